//! The SQL functions that inspect one source (incidences, validity, measures) or export it.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::Layer;
use polytope_cells::repair::{OnInvalid, Validated};
use polytope_geometry::formats::{
    EwkbWriter, invalid_export_warning, write_glb, write_obj, write_svg,
};
use polytope_kernel::error::Result;

use super::on_invalid;
use crate::call::{Call, scalar, table, text_result};
use crate::results::rows::{Output, check_size};
use crate::runtime::report::send_notices;
use crate::sources::cells::{read, read_cells, read_layer, validate_and_notify};
use crate::sources::layout::ColumnRequest;
use crate::sources::srid::space_of_cells;

#[pg_extern(sql = false)]
fn complex_incidence(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let layer = read_cells(&call.text("source")?)?;
        let mut incidences = (0..layer.complex.len()).flat_map(|cell| {
            layer
                .complex
                .boundary(cell)
                .iter()
                .map(move |face| (cell, face))
        });
        incidences.try_for_each(|(cell, face)| {
            out.bigint(layer.id(cell))
                .bigint(layer.id(face.cell()))
                .int(i32::from(face.sigma()))
                .end()
        })
    });
}

#[pg_extern(sql = false)]
fn complex_validate(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        for problem in
            read(&call.text("source")?, ColumnRequest::Cells, OnInvalid::Skip)?.problems()?
        {
            out.bigint(problem.cell)
                .text(problem.feature.as_deref())
                .text(problem.fault.name())
                .text(&problem.detail[..]);
            out.floats(problem.location.as_deref()).end()?;
        }
        Ok(())
    });
}

/// Consumes the arguments `source` and `on_invalid`, and returns the source's validated layer.
fn read_validated(call: &Call, want: ColumnRequest) -> Result<Validated> {
    let source = call.text("source")?;
    let policy = on_invalid(call)?;
    validate_and_notify(read_layer(&source, want, policy)?, policy)
}

/// Writes the first columns of a row about a cell: `cell`, `dim` and `feature`.
fn write_cell_columns<'a>(out: &'a mut Output, layer: &Layer, cell: u32) -> &'a mut Output {
    out.bigint(layer.id(cell))
        .int(layer.complex.dim(cell) as i32)
        .text(layer.key(cell))
}

#[pg_extern(sql = false)]
fn complex_measure(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let validated = read_validated(call, ColumnRequest::Cells)?;
        let (flat, pieces) = validated.pieces();
        let space = space_of_cells(&[&validated.layer], validated.layer.srid)?;
        pieces.iter().zip(0..).try_for_each(|(pieces, cell)| {
            let total = space
                .checked_measure_of_cells(flat, pieces)
                .map_err(|error| error.within(validated.layer.describe(cell)))?;
            write_cell_columns(out, &validated.layer, cell)
                .float(total)
                .end()
        })
    });
}

#[pg_extern(sql = false)]
fn complex_as_wkb(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let validated = read_validated(call, ColumnRequest::Cells)?;
        let (flat, pieces) = validated.pieces();
        let mut writer = EwkbWriter::new(flat, validated.layer.srid)
            .map_err(|error| error.within(validated.layer.quoted()))?;
        pieces.iter().zip(0..).try_for_each(|(pieces, cell)| {
            write_cell_columns(out, &validated.layer, cell)
                .bytes(Some(writer.write(pieces)))
                .end()
        })?;
        // Splitting bent cells into flat pieces leaves the solids whole and in their order, so a
        // solid has the same rank among the 3-cells of both complexes.
        let name = |&piece: &u32| {
            validated
                .layer
                .describe(validated.layer.complex.first(3) + piece - flat.first(3))
        };
        send_notices(invalid_export_warning(writer.invalid.iter().map(name)));
        Ok(())
    });
}

#[pg_extern(sql = false)]
fn complex_as_svg(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| {
        text_result(&write_svg(
            &read_validated(call, ColumnRequest::Parents)?.flat(),
        )?)
    })
}

#[pg_extern(sql = false)]
fn complex_as_obj(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| {
        let (text, notice) = write_obj(&read_validated(call, ColumnRequest::Parents)?.flat())?;
        send_notices(notice);
        text_result(&text)
    })
}

#[pg_extern(sql = false)]
fn complex_as_glb(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| {
        let file = write_glb(&read_validated(call, ColumnRequest::Parents)?.flat())?;
        check_size(file.len()).map(|()| file)
    })
}
