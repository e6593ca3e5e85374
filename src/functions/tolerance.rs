//! The functions for dirty data: cleaning, gaps and contacts.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::assemble::dropped_z;
use polytope_geometry::features::{Ground, View};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::Catalog;
use polytope_layers::clean::{Cleaned, Prefer, clean};
use polytope_layers::coverage::{Gap, OnMisfit, contacts, gaps};
use polytope_layers::settings::Settings;

use super::features::{checked_distance, distance, end_row};
use super::on_invalid;
use crate::call::{Call, table};
use crate::results::rows::Output;
use crate::runtime::report::send_notices;
use crate::sources::features::{ground, read_whole};
use crate::sources::layout::Want;
use crate::sources::srid::Units;

/// For work on what fills its space. Geometry with Z and without a solid does that only on the map.
fn filled_ground(catalog: &Catalog) -> Result<Ground> {
    let plan = catalog.survey.may_be_a_map();
    if plan {
        send_notices([Notice {
            detail: "It has no solid, so it is taken for a map.".into(),
            ..dropped_z(&catalog.survey.name)
        }]);
    }
    ground(
        &[catalog],
        View {
            plan,
            ellipsoid: false,
        },
        Units::Own,
    )
}

#[pg_extern(sql = false)]
fn complex_clean(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| write_cleaned(call, out, false));
}

/// The overload with `gap_width`.
#[pg_extern(sql = false)]
fn complex_clean_gaps(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| write_cleaned(call, out, true));
}

fn write_cleaned(call: &Call, out: &mut Output, has_gap_width: bool) -> Result<()> {
    let source = call.text("source")?;
    let tolerance = distance(call, "tolerance")?;
    let gap_width = if has_gap_width {
        distance(call, "gap_width")?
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
    let catalog = read_whole(&source, Want::Priorities, settings.on_invalid)?;
    // The rows get their Z back, so there is nothing to tell of it.
    let ground = ground(
        &[&catalog],
        View {
            plan: catalog.survey.may_be_a_map(),
            ellipsoid: false,
        },
        Units::Own,
    )?;
    if ![0, 2].contains(&ground.n) {
        let message = format!(
            "only polygons can be cleaned, but \"{}\" has {} dimensions",
            excerpt(&source),
            ground.n
        );
        let hint = "complex_dissolve with plan => true gives the footprints of solids.";
        return Err(Error::new(Kind::Argument, message, hint));
    }
    let write = |row: Cleaned| {
        out.text(row.key)
            .float(row.measure)
            .float(row.change)
            .bytes(Some(&row.wkb))
            .end()
    };
    clean(&catalog, ground, &settings, gap_width, prefer, write).map(send_notices)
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
        let catalog = read_whole(&source, Want::Cells, settings.on_invalid)?;
        // Loose surfaces may enclose a room. If they do not, or if a height is not known, they are
        // a map.
        let may_be_a_map = catalog.survey.may_be_a_map();
        let has_unknown_z = catalog.survey.has_unknown_z;
        let own_ground = ground(&[&catalog], View::default(), Units::Own)?;
        let (mut found, mut notices) = if may_be_a_map && has_unknown_z {
            Default::default()
        } else {
            gaps(&catalog, own_ground, &settings)?
        };
        if found.is_empty() && may_be_a_map {
            let reason = if has_unknown_z {
                "Some of them are not finite"
            } else {
                "It encloses nothing in space"
            };
            send_notices([Notice {
                detail: format!("{reason}, so it is taken for a map."),
                ..dropped_z(&source)
            }]);
            (found, notices) = gaps(&catalog, Ground { n: 2, ..own_ground }, &settings)?;
        }
        send_notices(notices);
        found.iter().try_for_each(
            |Gap {
                 row,
                 width,
                 features,
             }| {
                out.float(row.measure).float(*width).texts(features);
                end_row(out, row, &[])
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
        let catalog = read_whole(&source, Want::Cells, settings.on_invalid)?;
        let write = |[a, b]: [&str; 2], measure: f64| out.text(a).text(b).float(measure).end();
        contacts(
            &catalog,
            filled_ground(&catalog)?,
            &settings,
            on_misfit,
            write,
        )
        .map(send_notices)
    });
}
