//! The functions that make values of values.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_geometry::values::{Envelope, Polytope, common_srid};

use super::notices::warn_if_footprint_has_z;
use super::operators::boxes_allow;
use super::site::{make, make_rows, run, stored};

#[pg_extern(sql = false)]
fn polytope_intersection(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        let a = call.operand();
        let b = call.operand();
        if !boxes_allow([&a, &b], Envelope::may_meet)? {
            return Ok(Polytope::new(
                None,
                false,
                common_srid(a.header()?.srid, b.header()?.srid)?,
            ));
        }
        a.unpack()?.intersection(&*b.unpack()?)
    })
}

#[pg_extern(sql = false)]
fn polytope_union(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        Polytope::union(&[&*call.polytope()?, &*call.polytope()?])
    })
}

#[pg_extern(sql = false)]
fn polytope_difference(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        call.polytope()?.difference(&*call.polytope()?)
    })
}

#[pg_extern(sql = false)]
fn polytope_parts(fcinfo: FunctionCallInfo) {
    make_rows(fcinfo, |call| Ok(call.operand().unpack_once()?.parts()));
}

#[pg_extern(sql = false)]
fn polytope_split(fcinfo: FunctionCallInfo) {
    make_rows(fcinfo, |call| call.polytope()?.split(&*call.polytope()?));
}

#[pg_extern(sql = false)]
fn polytope_boundary(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| Ok(call.operand().unpack_once()?.boundary()))
}

#[pg_extern(sql = false)]
fn polytope_hull(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| call.operand().unpack_once()?.hull())
}

#[pg_extern(sql = false)]
fn polytope_extrude(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        let value = call.operand().unpack_once()?;
        warn_if_footprint_has_z(call, &value);
        value.extrude([call.float("lo")?, call.float("hi")?])
    })
}

#[pg_extern(sql = false)]
fn polytope_slice(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        call.polytope()?
            .slice(call.integer("axis")?, call.float("at")?)
    })
}

#[pg_extern(sql = false)]
fn polytope_project(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        call.operand()
            .unpack_once()?
            .project(&call.integers("axes")?)
    })
}

/// It is not strict, since the shift may be NULL.
#[pg_extern(sql = false)]
fn polytope_transform(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        let Some(value) = call.optional_operand().filter(|_| !call.is_next_null()) else {
            return Ok(None);
        };
        let matrix = call.matrix("matrix")?;
        let shift = call.optional_floats("shift")?;
        stored(&value.unpack()?.transform(&matrix, shift.as_deref())?).map(Some)
    })
}
