//! Cell rows from geometry, city models and meshes.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;

use super::on_invalid;
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{Building, Source, build_cityjson, read_mesh};
use crate::pg::call::table;
use crate::pg::layers::{built, checked, read};
use crate::pg::layout::Want;
use crate::pg::report::tell;
use crate::pg::rows::Output;
use crate::sound::OnInvalid;

fn write(out: &mut Output, source: Source, building: Building, policy: OnInvalid) -> Result<()> {
    out.layer(&checked(built(source, building, policy)?, policy)?.with_distinct_ids())
}

#[pg_extern(sql = false)]
fn complex_from_geometry(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (name, solids, snap, policy) =
            (call.text("source")?, call.boolean("solids")?, call.float("snap")?, on_invalid(call)?);
        let source = read(&name, Want::Cells, policy)?;
        if matches!(source, Source::Cells(_)) && (snap != 0.0 || !solids) {
            let message = format!("solids and snap need geometry rows, but \"{}\" has cell rows", excerpt(&name));
            return Err(Error::new(
                Kind::Argument,
                message,
                "Leave them out, or export the cells with complex_as_wkb first.",
            ));
        }
        write(out, source, Building { solids, snap, flatten: false }, policy)
    });
}

#[pg_extern(sql = false)]
fn complex_from_cityjson(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (document, lod, policy) = (call.optional(), call.optional_text(), on_invalid(call)?);
        let Some(document) = document else { return Ok(()) };
        let (layer, notes) = build_cityjson(&document.text(), lod.as_deref(), policy)?;
        tell(notes);
        out.layer(&layer)
    });
}

#[pg_extern(sql = false)]
fn complex_from_mesh(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (document, feature, policy) = (call.optional(), call.optional_text(), on_invalid(call)?);
        let Some(document) = document else { return Ok(()) };
        write(out, Source::Geometry(read_mesh(&document.text(), feature.as_deref())?), Building::default(), policy)
    });
}
