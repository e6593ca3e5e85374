//! The SQL functions that build cell rows (one row per cell of a complex) from geometry, CityJSON
//! and meshes.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::assemble::{AssemblyOptions, Source};
use polytope_cells::shape::Encoded;
use polytope_geometry::formats::{build_cityjson, build_mesh};
use polytope_kernel::error::{Error, Kind, excerpt};

use super::on_invalid;
use crate::call::table;
use crate::runtime::report::send_notices;
use crate::sources::cells::{build_layer, read, validate_and_notify};
use crate::sources::layout::ColumnRequest;

#[pg_extern(sql = false)]
fn complex_from_geometry(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let name = call.text("source")?;
        let solids = call.boolean("solids")?;
        let snap = call.float("snap")?;
        let policy = on_invalid(call)?;

        let source = read(&name, ColumnRequest::Cells, policy)?;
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

        let options = AssemblyOptions {
            solids,
            snap,
            flatten: false,
        };
        let layer = build_layer(source, options, policy)?;
        out.layer(&validate_and_notify(layer, policy)?.with_distinct_ids())
    });
}

#[pg_extern(sql = false)]
fn complex_from_cityjson(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let document = call.optional();
        let lod = call.optional_text();
        let policy = on_invalid(call)?;
        let Some(document) = document else {
            return Ok(());
        };

        let (layer, notices) = build_cityjson(&document.text(), lod.as_deref(), policy)?;
        send_notices(notices);
        out.layer(&layer)
    });
}

/// Runs a function that converts a mesh to cell rows. `is_binary` says whether the document is a
/// `bytea`. A NULL document gives no rows.
fn from_mesh(fcinfo: FunctionCallInfo, is_binary: bool) {
    table(fcinfo, |call, out| {
        let document = call.optional();
        let feature = call.optional_text();
        let policy = on_invalid(call)?;
        let Some(document) = document else {
            return Ok(());
        };

        let build = |file: Encoded| build_mesh(file, feature.as_deref(), policy);
        let (layer, notices) = if is_binary {
            build(Encoded::Binary(document.bytes()))?
        } else {
            build(Encoded::Text(&document.text()))?
        };
        send_notices(notices);
        out.layer(&layer)
    });
}

#[pg_extern(sql = false)]
fn complex_from_mesh(fcinfo: FunctionCallInfo) {
    from_mesh(fcinfo, false);
}

#[pg_extern(sql = false)]
fn complex_from_mesh_file(fcinfo: FunctionCallInfo) {
    from_mesh(fcinfo, true);
}
