//! The SQL functions that work on whole features rather than on single cells.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::overlay::Mode;
use polytope_geometry::describe::Row;
use polytope_geometry::features::{Plan, SpaceArguments};
use polytope_geometry::formats::invalid_export_warning;
use polytope_kernel::error::{Error, Kind, Result, excerpt, format_point};
use polytope_layers::coverage::overlaps;
use polytope_layers::dissolve::{dissolve, merge};
use polytope_layers::pieces::pieces;
use polytope_layers::settings::{Borders, Settings, Tuning};
use polytope_layers::tiles::OverlayRun;
use polytope_layers::under::under;

use super::on_invalid;
use crate::call::{Call, table};
use crate::results::rows::Output;
use crate::runtime::report::send_notices;
use crate::runtime::threads::helpers;
use crate::sources::features::{common_space, read_catalog, read_catalogs};
use crate::sources::layout::ColumnRequest;
use crate::sources::srid::space_arguments;

/// Consumes the arguments `components`, `plan`, `ellipsoid` and `on_invalid`, which end the
/// argument lists of several functions. All other settings get their defaults.
fn read_common_settings(call: &Call) -> Result<Settings> {
    let components = call.boolean("components")?;
    // Until `ALTER EXTENSION` has run, false is still the default that lets the data decide.
    let choice = || {
        call.optional_boolean()
            .filter(|&given| given || call.is_updated_to_0_4())
    };
    let plan = match choice() {
        None => Plan::Infer,
        Some(true) => Plan::SetZAside,
        Some(false) => Plan::KeepZ,
    };
    let space_arguments = space_arguments(plan, choice());
    let tuning = Tuning {
        helpers: helpers(),
        ..Tuning::default()
    };
    Ok(Settings {
        components,
        space_arguments,
        tuning,
        on_invalid: on_invalid(call)?,
        ..Settings::default()
    })
}

/// Consumes the next argument, a distance called `name`, and rejects it if it is negative or not
/// finite.
pub(super) fn read_distance(call: &Call, name: &str) -> Result<f64> {
    checked_distance(call.float(name)?, name)
}

/// Returns `distance`, or an error about the argument `name` if it is negative or not finite.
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

/// Consumes the arguments of `complex_pieces` from `mode` to `on_invalid`.
pub(super) fn read_piece_settings(call: &Call) -> Result<Settings> {
    let mode = Mode::parse(&call.text("mode")?)?;
    let with_wkb = call.boolean("with_wkb")?;
    let tolerance = read_distance(call, "tolerance")?;
    let borders = Borders::parse(&call.text("borders")?)?;
    let touching = call.boolean("touching")?;
    Ok(Settings {
        mode,
        with_wkb,
        tolerance,
        borders,
        touching,
        ..read_common_settings(call)?
    })
}

/// Writes one row of `complex_pieces`. `keys` are those of the piece's features in `a` and `b`.
pub(super) fn write_piece(out: &mut Output, keys: [Option<&str>; 2], row: &Row) -> Result<()> {
    out.text(keys[0])
        .text(keys[1])
        .int(row.dim as i32)
        .float(row.measure)
        .float(row.shares[0])
        .float(row.shares[1]);
    write_box_and_wkb(out, row, &keys)
}

/// Writes the last columns of a row, `lo`, `hi` and `wkb`, and ends it. If the exported geometry is
/// invalid, this sends a warning that names the features by their `keys`.
pub(super) fn write_box_and_wkb(out: &mut Output, row: &Row, keys: &[Option<&str>]) -> Result<()> {
    let name = || {
        let keys: Vec<String> = keys
            .iter()
            .flatten()
            .map(|key| format!(" of \"{}\"", excerpt(key)))
            .collect();
        format!(
            "the shape{} from {}",
            keys.join(" and"),
            format_point(&row.lo)
        )
    };
    if row.is_wkb_invalid {
        send_notices(invalid_export_warning([name()]));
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
        let settings = read_piece_settings(call)?;
        let (catalogs, space) = read_catalogs([&a, &b], &settings)?;
        let run = OverlayRun {
            catalogs: catalogs.each_ref(),
            space,
            settings,
        };
        pieces(run, |keys, row| write_piece(out, keys, row)).map(send_notices)
    });
}

#[pg_extern(sql = false)]
fn complex_overlaps(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let at_least = call.float("at_least")?;
        let with_wkb = call.boolean("with_wkb")?;
        let settings = Settings {
            with_wkb,
            ..read_common_settings(call)?
        };
        if at_least < 1.0 {
            let hint = "Use 2 for the overlaps, or 1 for all parts of the layer.";
            return Err(Error::new(
                Kind::Argument,
                format!("at_least {at_least} is not a count of features"),
                hint,
            ));
        }
        let catalog = read_catalog(&source, ColumnRequest::Cells, settings.on_invalid)?;
        let space = common_space(&[&catalog], settings.space_arguments)?;
        let write = |keys: &[&str], row: &Row, width: f64| {
            out.texts(keys)
                .int(row.dim as i32)
                .float(row.measure)
                .float(width);
            write_box_and_wkb(
                out,
                row,
                &keys
                    .iter()
                    .copied()
                    .map(Some)
                    .take(if row.is_wkb_invalid { 2 } else { 0 })
                    .collect::<Vec<_>>(),
            )
        };
        overlaps(&catalog, space, &settings, at_least as usize, write).map(send_notices)
    });
}

#[pg_extern(sql = false)]
fn complex_dissolve(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let settings = Settings {
            with_wkb: true,
            ..read_common_settings(call)?
        };
        let catalog = read_catalog(&source, ColumnRequest::Cells, settings.on_invalid)?;
        let space = common_space(&[&catalog], settings.space_arguments)?;
        let write = |key: &str, row: &Row| {
            out.text(key).int(row.dim as i32).float(row.measure);
            write_box_and_wkb(out, row, &[Some(key)])
        };
        dissolve(&catalog, space, &settings, write).map(send_notices)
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
        let catalog = read_catalog(&source, ColumnRequest::Cells, settings.on_invalid)?;
        let space = common_space(&[&catalog], SpaceArguments::flat_map())?;
        let (layer, notices) = merge(&catalog, space, &settings)?;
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
        let catalog = read_catalog(&source, ColumnRequest::Cells, settings.on_invalid)?;
        let (layer, notices) = under(
            &catalog,
            common_space(&[&catalog], SpaceArguments::flat_map())?,
            &settings,
            base,
        )?;
        send_notices(notices);
        out.layer(&layer)
    });
}
