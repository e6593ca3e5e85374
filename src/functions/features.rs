//! The functions that speak of whole features.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::overlay::Mode;
use polytope_geometry::describe::Row;
use polytope_geometry::features::{Ground, View};
use polytope_geometry::formats::invalid_exports;
use polytope_kernel::error::{Error, Kind, Result, excerpt, place};
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::Catalog;
use polytope_layers::coverage::overlaps;
use polytope_layers::dissolve::{dissolve, merge};
use polytope_layers::pieces::pieces;
use polytope_layers::settings::{Borders, Settings, Tuning};
use polytope_layers::tiles::Run;
use polytope_layers::under::under;

use super::on_invalid;
use crate::call::{Call, table};
use crate::results::rows::Output;
use crate::runtime::report::send_notices;
use crate::runtime::threads::helpers;
use crate::sources::features::{ground, read_catalogs, read_whole};
use crate::sources::layout::Want;
use crate::sources::srid::Units;

/// From the arguments `components` to `on_invalid`.
fn last_settings(call: &Call) -> Result<Settings> {
    let components = call.boolean("components")?;
    let view = View {
        plan: call.boolean("plan")?,
        ellipsoid: call.boolean("ellipsoid")?,
    };
    let tuning = Tuning {
        helpers: helpers(),
        ..Tuning::default()
    };
    Ok(Settings {
        components,
        view,
        tuning,
        on_invalid: on_invalid(call)?,
        ..Settings::default()
    })
}

pub(super) fn distance(call: &Call, name: &str) -> Result<f64> {
    checked_distance(call.float(name)?, name)
}

/// Refuses a value of the argument `name` that is negative or not finite.
pub(super) fn checked_distance(distance: f64, name: &str) -> Result<f64> {
    if !(0.0..f64::INFINITY).contains(&distance) {
        let message = format!("{name} {distance} is not a distance");
        return Err(Error::new(
            Kind::Argument,
            message,
            "Use 0 or a finite positive number.",
        ));
    }
    Ok(distance)
}

/// From the arguments `mode` to `on_invalid`.
pub(super) fn settings(call: &Call) -> Result<Settings> {
    let mode = Mode::parse(&call.text("mode")?)?;
    let with_wkb = call.boolean("with_wkb")?;
    let tolerance = distance(call, "tolerance")?;
    let borders = Borders::parse(&call.text("borders")?)?;
    let touching = call.boolean("touching")?;
    Ok(Settings {
        mode,
        with_wkb,
        tolerance,
        borders,
        touching,
        ..last_settings(call)?
    })
}

/// A row of `complex_pieces`.
pub(super) fn write_piece(out: &mut Output, keys: [Option<&str>; 2], row: &Row) -> Result<()> {
    out.text(keys[0])
        .text(keys[1])
        .int(row.dim as i32)
        .float(row.measure)
        .float(row.shares[0])
        .float(row.shares[1]);
    end_row(out, row, &keys)
}

/// The columns `lo`, `hi` and `wkb` of a row about these features.
pub(super) fn end_row(out: &mut Output, row: &Row, keys: &[Option<&str>]) -> Result<()> {
    let name = || {
        let keys: Vec<String> = keys
            .iter()
            .flatten()
            .map(|key| format!(" of \"{}\"", excerpt(key)))
            .collect();
        format!("the shape{} from {}", keys.join(" and"), place(&row.lo))
    };
    if row.is_spoilt {
        send_notices(invalid_exports([name()]));
    }
    out.floats(Some(&row.lo))
        .floats(Some(&row.hi))
        .bytes(row.wkb.as_deref())
        .end()
}

#[pg_extern(sql = false)]
fn complex_pieces(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let a = call.text("a")?;
        let b = call.text("b")?;
        let mut settings = settings(call)?;
        let (catalogs, ground) = read_catalogs([&a, &b], &mut settings)?;
        let run = Run {
            catalogs: catalogs.each_ref(),
            ground,
            settings,
        };
        pieces(run, |keys, row| write_piece(out, keys, row)).map(send_notices)
    });
}

/// Of one layer by itself, or against itself if it is given twice. Geography puts the `settings` on
/// the ellipsoid. If the layer might be meant as a map, the user is told what is `done` in space.
fn own_ground(
    catalogs: &[&Catalog],
    settings: &mut Settings,
    done: &str,
    detail: &str,
) -> Result<Ground> {
    let catalog = catalogs[0];
    settings.view.ellipsoid |= catalog.survey.is_geography;
    // The number matters only to cell rows, and would repeat the notices on geometry.
    let ground = ground(
        if catalog.survey.is_geometry {
            &catalogs[..1]
        } else {
            catalogs
        },
        settings.view,
        Units::OrEllipsoid,
    )?;
    if ground.n == 3 && catalog.survey.may_be_a_map() {
        let source = excerpt(&catalog.survey.name);
        let message =
            format!("\"{source}\" has Z, so it is {done} in space; plan => true gives the map");
        send_notices([Notice {
            warning: false,
            message,
            detail: detail.into(),
        }]);
    }
    Ok(ground)
}

#[pg_extern(sql = false)]
fn complex_overlaps(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let at_least = call.float("at_least")?;
        let with_wkb = call.boolean("with_wkb")?;
        let mut settings = Settings {
            with_wkb,
            ..last_settings(call)?
        };
        if at_least < 1.0 {
            let hint = "Use 2 for the overlaps, or 1 for all parts of the layer.";
            return Err(Error::new(
                Kind::Argument,
                format!("at_least {at_least} is not a count of features"),
                hint,
            ));
        }
        let catalog = read_whole(&source, Want::Cells, settings.on_invalid)?;
        let ground = own_ground(
            &[&catalog; 2],
            &mut settings,
            "overlaid",
            "In space, things at different heights do not overlap.",
        )?;
        let write = |keys: &[&str], row: &Row, width: f64| {
            out.texts(keys)
                .int(row.dim as i32)
                .float(row.measure)
                .float(width);
            end_row(
                out,
                row,
                &keys
                    .iter()
                    .copied()
                    .map(Some)
                    .take(if row.is_spoilt { 2 } else { 0 })
                    .collect::<Vec<_>>(),
            )
        };
        overlaps(&catalog, ground, &settings, at_least as usize, write).map(send_notices)
    });
}

#[pg_extern(sql = false)]
fn complex_dissolve(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let mut settings = Settings {
            with_wkb: true,
            ..last_settings(call)?
        };
        let catalog = read_whole(&source, Want::Cells, settings.on_invalid)?;
        let detail =
            "In space, measures follow the slope, and things at different heights are not united.";
        let ground = own_ground(&[&catalog], &mut settings, "dissolved", detail)?;
        let write = |key: &str, row: &Row| {
            out.text(key).int(row.dim as i32).float(row.measure);
            end_row(out, row, &[Some(key)])
        };
        dissolve(&catalog, ground, &settings, write).map(send_notices)
    });
}

#[pg_extern(sql = false)]
fn complex_merge(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let settings = Settings {
            on_invalid: on_invalid(call)?,
            ..Settings::default()
        };
        let catalog = read_whole(&source, Want::Cells, settings.on_invalid)?;
        let ground = ground(&[&catalog], settings.view, Units::Ignored)?;
        let (layer, notices) = merge(&catalog, ground, &settings)?;
        send_notices(notices);
        out.layer(&layer)
    });
}

#[pg_extern(sql = false)]
fn complex_under(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let base = call.float("base")?;
        let settings = Settings {
            on_invalid: on_invalid(call)?,
            ..Settings::default()
        };
        let catalog = read_whole(&source, Want::Cells, settings.on_invalid)?;
        let (layer, notices) = under(
            &catalog,
            ground(&[&catalog], settings.view, Units::Ignored)?,
            &settings,
            base,
        )?;
        send_notices(notices);
        out.layer(&layer)
    });
}
