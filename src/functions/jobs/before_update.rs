//! The symbols that only the SQL of older releases names. PostgreSQL looks them up when it runs an
//! update script, and a scheduled job calls them between installing and `ALTER EXTENSION`.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::overlay::Mode;
use polytope_geometry::features::Plan;
use polytope_kernel::error::Result;
use polytope_layers::jobs::PlanOutput;
use polytope_layers::settings::Settings;

use super::planning::{open_sources, survey};
use super::{batch, checksum, json};
use crate::call::{Call, table};
use crate::functions::features::read_piece_settings;
use crate::functions::on_invalid;
use crate::results::rows::Output;
use crate::sources::srid::space_arguments;

/// Consumes the arguments `mode`, `with_wkb` and `on_invalid` of `complex_overlay_into`.
fn read_overlay_settings(call: &Call) -> Result<Settings> {
    Ok(Settings {
        mode: Mode::parse(&call.text("mode")?)?,
        with_wkb: call.boolean("with_wkb")?,
        on_invalid: on_invalid(call)?,
        space_arguments: space_arguments(Plan::Infer, None),
        ..Settings::default()
    })
}

/// Writes the rows `batch, plan, side, payload` for all features, and returns the description of
/// the result.
fn plan(
    call: &Call,
    out: &mut Output,
    read_settings: fn(&Call) -> Result<Settings>,
) -> Result<String> {
    let names = [call.text("a")?, call.text("b")?];
    let settings = read_settings(call)?;
    let sources = open_sources(&names, &settings)?;
    let (planner, columns) = survey(&sources, &settings, |_, _| {})?;
    planner.plan_all(
        call.integer("batch_size")? as usize,
        |planned| match planned {
            PlanOutput::Batch(number, batch) => out
                .int(number as i32)
                .text(&json(batch)[..])
                .null()
                .null()
                .end(),
            PlanOutput::Copy(number, side, payload) => out
                .int(number as i32)
                .null()
                .int(side as i32)
                .bytes(Some(&payload.0))
                .end(),
            PlanOutput::Stale(..) => Ok(()),
        },
    )?;
    Ok(json(&columns))
}

#[pg_extern(sql = false)]
fn complex_job_digest(fcinfo: FunctionCallInfo) -> Vec<u8> {
    checksum(fcinfo)
}

#[pg_extern(sql = false)]
fn complex_job_plan(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        plan(call, out, read_overlay_settings).map(drop)
    });
}

#[pg_extern(sql = false)]
fn complex_job_feature_plan(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let columns = plan(call, out, read_piece_settings)?;
        out.int(0).text(&columns[..]).null().null().end()
    });
}

#[pg_extern(sql = false)]
fn complex_job_batch(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        batch::compute(call, &names, read_overlay_settings(call)?, |[a, b], row| {
            out.text(a)
                .text(b)
                .int(row.dim as i32)
                .float(row.measure)
                .bytes(row.wkb.as_deref())
                .end()
        })
    });
}
