//! Cell rows from geometry, city models and meshes.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;

use super::on_invalid;
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{Building, Shapes, Source, build_cityjson, read_mesh, read_mesh_file};
use crate::pg::call::table;
use crate::pg::runtime::report::tell;
use crate::pg::server::datum::Value;
use crate::pg::sources::cells::{built, checked, read};
use crate::pg::sources::layout::Want;
use crate::sound::settle_document;

#[pg_extern(sql = false)]
fn complex_from_geometry(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (name, solids, snap, policy) = (
            call.text("source")?,
            call.boolean("solids")?,
            call.float("snap")?,
            on_invalid(call)?,
        );
        let source = read(&name, Want::Cells, policy)?;
        if matches!(source, Source::Cells(_)) && (snap != 0.0 || !solids) {
            let message = format!(
                "solids and snap need geometry rows, but \"{}\" has cell rows",
                excerpt(&name)
            );
            return Err(Error::new(
                Kind::Argument,
                message,
                "Leave them out, or export the cells with complex_as_wkb first.",
            ));
        }
        let layer = built(
            source,
            Building {
                solids,
                snap,
                flatten: false,
            },
            policy,
        )?;
        out.layer(&checked(layer, policy)?.with_distinct_ids())
    });
}

#[pg_extern(sql = false)]
fn complex_from_cityjson(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (document, lod, policy) = (call.optional(), call.optional_text(), on_invalid(call)?);
        let Some(document) = document else {
            return Ok(());
        };
        let (layer, notes) = build_cityjson(&document.text(), lod.as_deref(), policy)
            .map_err(hint_for("complex_from_cityjson"))?;
        tell(notes);
        out.layer(&layer)
    });
}

/// A document is no source, so a hint cannot give it to `complex_validate` as it is.
fn hint_for(reader: &str) -> impl Fn(Error) -> Error {
    move |error| match error.hint.split_once(") lists every problem.") {
        Some((_, remedy)) => {
            let rows =
                format!("CREATE TABLE t AS SELECT * FROM {reader}(doc, on_invalid => 'trust')");
            Error {
                hint: format!("After {rows}, complex_validate('t') lists every problem.{remedy}"),
                ..error
            }
        }
        None => error,
    }
}

fn from_mesh(fcinfo: FunctionCallInfo, read: impl Fn(Value, Option<&str>) -> Result<Shapes>) {
    table(fcinfo, |call, out| {
        let (document, feature, policy) =
            (call.optional(), call.optional_text(), on_invalid(call)?);
        let Some(document) = document else {
            return Ok(());
        };
        let layer = built(
            Source::Geometry(read(document, feature.as_deref())?),
            Building::default(),
            policy,
        );
        let settled = layer
            .and_then(|layer| settle_document(layer, policy))
            .map_err(hint_for("complex_from_mesh"))?;
        tell(settled.notes());
        out.layer(&settled.with_distinct_ids())
    });
}

#[pg_extern(sql = false)]
fn complex_from_mesh(fcinfo: FunctionCallInfo) {
    from_mesh(fcinfo, |document, feature| {
        read_mesh(&document.text(), feature)
    });
}

#[pg_extern(sql = false)]
fn complex_from_mesh_file(fcinfo: FunctionCallInfo) {
    from_mesh(fcinfo, |document, feature| {
        read_mesh_file(document.bytes(), feature)
    });
}
