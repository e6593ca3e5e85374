//! The SQL functions for coverages whose features do not fit exactly: cleaning them, and finding
//! the gaps and the contacts between their features.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::assemble::dropped_z;
use polytope_geometry::features::{Plan, SpaceArguments};
use polytope_geometry::space::{Space, SpaceAxes};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::Catalog;
use polytope_layers::clean::{CleanedRow, Prefer, clean};
use polytope_layers::coverage::{Gap, OnMisfit, contacts, gaps};
use polytope_layers::settings::Settings;

use super::features::{checked_distance, read_distance, write_box_and_wkb};
use super::on_invalid;
use crate::call::{Call, table};
use crate::results::rows::Output;
use crate::runtime::report::send_notices;
use crate::sources::features::{common_space, read_catalog};
use crate::sources::layout::ColumnRequest;
use crate::sources::srid::space_arguments;

/// Returns the arguments for a function that works on full-dimensional features. Geometry that has
/// Z but no solid is full-dimensional only in 2D, so its Z is set aside.
fn full_dimensional_arguments(catalog: &Catalog) -> SpaceArguments {
    let is_map = catalog.is_3d_without_solid();
    space_arguments(
        if is_map {
            Plan::SetZAside
        } else {
            Plan::NotOffered
        },
        None,
    )
}

/// Returns the space under [`full_dimensional_arguments`], with a notice if that drops Z.
fn full_dimensional_space(catalog: &Catalog) -> Result<Space> {
    if catalog.is_3d_without_solid() {
        send_notices([Notice {
            detail: "It has no solid, so it is taken for a map.".into(),
            ..dropped_z(&catalog.survey.name)
        }]);
    }
    common_space(&[catalog], full_dimensional_arguments(catalog))
}

#[pg_extern(sql = false)]
fn complex_clean(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| write_cleaned(call, out, false));
}

/// Implements the overload of `complex_clean` that takes `gap_width`.
#[pg_extern(sql = false)]
fn complex_clean_gaps(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| write_cleaned(call, out, true));
}

/// Runs `complex_clean` and writes its rows. Without the argument `gap_width`, the tolerance is
/// used in its place.
fn write_cleaned(call: &Call, out: &mut Output, has_gap_width: bool) -> Result<()> {
    let source = call.text("source")?;
    let tolerance = read_distance(call, "tolerance")?;
    let gap_width = if has_gap_width {
        read_distance(call, "gap_width")?
    } else {
        tolerance
    };
    let prefer = Prefer::parse(&call.text("prefer")?)?;
    let settings = Settings {
        tolerance,
        with_wkb: true,
        on_invalid: on_invalid(call)?,
        ..Settings::default()
    };
    let catalog = read_catalog(&source, ColumnRequest::Priorities, settings.on_invalid)?;
    // The result rows get their Z back, so dropping it here needs no notice.
    let space = common_space(&[&catalog], full_dimensional_arguments(&catalog))?;
    if ![0, 2].contains(&space.n()) {
        let message = format!(
            "only polygons can be cleaned, but \"{}\" has {} dimensions",
            excerpt(&source),
            space.n()
        );
        let hint = "complex_dissolve with plan => true gives the footprints of solids.";
        return Err(Error::new(Kind::Argument, message, hint));
    }
    let write = |row: CleanedRow| {
        out.text(row.key)
            .float(row.measure)
            .float(row.change)
            .bytes(Some(&row.wkb))
            .end()
    };
    clean(&catalog, space, &settings, gap_width, prefer, write).map(send_notices)
}

#[pg_extern(sql = false)]
fn complex_gaps(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let settings = Settings {
            with_wkb: true,
            on_invalid: on_invalid(call)?,
            ..Settings::default()
        };
        let catalog = read_catalog(&source, ColumnRequest::Cells, settings.on_invalid)?;
        // Separate surfaces with Z may enclose a volume, so gaps are sought in 3D first. If there
        // is none, or if a Z is not finite, the surfaces are treated as 2D.
        let is_3d_without_solid = catalog.is_3d_without_solid();
        let has_unknown_z = catalog.survey.has_unknown_z;
        let source_space = common_space(&[&catalog], space_arguments(Plan::NotOffered, None))?;
        let (mut found, mut notices) = if is_3d_without_solid && has_unknown_z {
            Default::default()
        } else {
            gaps(&catalog, source_space, &settings)?
        };
        if found.is_empty() && is_3d_without_solid {
            let reason = if has_unknown_z {
                "Some of them are not finite"
            } else {
                "It encloses nothing in space"
            };
            send_notices([Notice {
                detail: format!("{reason}, so it is taken for a map."),
                ..dropped_z(&source)
            }]);
            (found, notices) = gaps(
                &catalog,
                Space {
                    axes: SpaceAxes::of_space(2),
                    ..source_space
                },
                &settings,
            )?;
        }
        send_notices(notices);
        found.iter().try_for_each(
            |Gap {
                 row,
                 width,
                 features,
             }| {
                out.float(row.measure).float(*width).texts(features);
                write_box_and_wkb(out, row, &[])
            },
        )
    });
}

#[pg_extern(sql = false)]
fn complex_contacts(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let tolerance = call.optional_float();
        let on_misfit = match tolerance {
            Some(_) => OnMisfit::Notice,
            None => OnMisfit::Error,
        };
        let settings = Settings {
            tolerance: checked_distance(tolerance.unwrap_or(0.0), "tolerance")?,
            on_invalid: on_invalid(call)?,
            ..Settings::default()
        };
        let catalog = read_catalog(&source, ColumnRequest::Cells, settings.on_invalid)?;
        let write = |[a, b]: [&str; 2], measure: f64| out.text(a).text(b).float(measure).end();
        contacts(
            &catalog,
            full_dimensional_space(&catalog)?,
            &settings,
            on_misfit,
            write,
        )
        .map(send_notices)
    });
}
