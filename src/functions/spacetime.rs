//! The SQL functions that add, change or remove axes of a layer: extrusion, Cartesian product,
//! affine transformation and slicing.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::srid_of_sources;
use polytope_cells::spacetime::{extrude_by, product, slice, transform};
use polytope_kernel::error::{Error, Kind, excerpt};

use super::on_invalid;
use crate::call::table;
use crate::runtime::report::send_notices;
use crate::sources::cells::{
    read_base_of_prisms, read_cells, read_layer, validate_and_notify, validate_flat_pair,
};
use crate::sources::layout::ColumnRequest;
use crate::sources::reader::Reader;

#[pg_extern(sql = false)]
fn complex_extrude(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let given = [call.optional_float(), call.optional_float()];
        let policy = on_invalid(call)?;
        let reader = Reader::open(
            &source,
            if given.contains(&None) {
                ColumnRequest::Intervals
            } else {
                ColumnRequest::Cells
            },
        )?;
        for (end, name) in ["lo", "hi"].into_iter().enumerate() {
            if given[end].is_none() && reader.roles.interval[end].is_none() {
                let message = format!(
                    "argument {name} is not given, and \"{}\" has no column {name}",
                    excerpt(&source)
                );
                let hint =
                    format!("Give the argument, or select a column AS {name} in the source.");
                return Err(Error::new(Kind::Argument, message, hint));
            }
        }
        let layer = validate_and_notify(read_base_of_prisms(&reader, policy)?, policy)?.flat();
        out.layer(&extrude_by(layer, given, |feature, end| {
            reader.bounds(feature, end)
        })?)
    });
}

#[pg_extern(sql = false)]
fn complex_product(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let a = call.text("a")?;
        let b = call.text("b")?;
        let policy = on_invalid(call)?;
        let [mut a, b] = validate_flat_pair(
            [
                read_layer(&a, ColumnRequest::Cells, policy)?,
                read_layer(&b, ColumnRequest::Cells, policy)?,
            ],
            policy,
        )?;
        a.srid = srid_of_sources([&a.name, &b.name], [a.srid, b.srid])?;
        out.layer(&product(a, b)?)
    });
}

#[pg_extern(sql = false)]
fn complex_transform(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let matrix = call.matrix("matrix")?;
        let shift = call.optional_floats("shift")?;
        let layer = read_cells(&source)?;
        out.layer(&transform(layer, &matrix, shift.as_deref())?)
    });
}

#[pg_extern(sql = false)]
fn complex_slice(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let axis = call.float("axis")? as i32;
        let at = call.float("at")?;
        let policy = on_invalid(call)?;
        let mut notices = Vec::new();
        let layer = slice(
            read_layer(&source, ColumnRequest::Cells, policy)?,
            axis,
            at,
            policy,
            &mut notices,
        )?;
        send_notices(notices);
        out.layer(&layer)
    });
}
