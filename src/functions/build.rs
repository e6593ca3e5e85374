//! The SQL functions that build cell rows (one row per cell of a complex) from geometry, CityJSON
//! and meshes.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::InputKind;
use polytope_cells::repair::{ValidationReport, validate_document};
use polytope_geometry::formats::{build_cityjson, read_mesh, read_mesh_file};
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::on_invalid;
use crate::call::table;
use crate::runtime::report::send_notices;
use crate::server::datum::Value;
use crate::sources::cells::{build_layer, read, validate_and_notify};
use crate::sources::layout::ColumnRequest;

/// Marks the input as a mesh document, so that the hint of a validation error says how to list all
/// its problems through `complex_from_mesh`.
const MESH: InputKind = InputKind::Document {
    reader: "complex_from_mesh",
};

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

/// Runs a function that converts a mesh to cell rows. `read` parses the document, given the
/// optional argument `feature`. A NULL document gives no rows.
fn from_mesh(fcinfo: FunctionCallInfo, read: impl Fn(Value, Option<&str>) -> Result<GeometryRows>) {
    table(fcinfo, |call, out| {
        let document = call.optional();
        let feature = call.optional_text();
        let policy = on_invalid(call)?;
        let Some(document) = document else {
            return Ok(());
        };

        let source = Source::Geometry(read(document, feature.as_deref())?);
        let mut report = ValidationReport::default();
        let mut notices = Vec::new();
        let layer = source.build_with_report(
            AssemblyOptions::default(),
            policy,
            MESH,
            &mut report,
            &mut notices,
        )?;
        notices.extend(report.notices(&layer.name));
        send_notices(notices);

        let validated = validate_document(layer, policy, MESH)?;
        send_notices(validated.notices());
        out.layer(&validated.with_distinct_ids())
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
