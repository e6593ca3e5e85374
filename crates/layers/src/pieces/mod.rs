//! Implements `complex_pieces`: the intersection of each feature of source a with each feature of
//! source b, and the rest of each feature.
//!
//! The work is divided into tiles (see [`crate::tiles`]). Within a tile, each feature of the driver
//! goes through these steps:
//!
//! | Step | File |
//! | --- | --- |
//! | If only measures are wanted, a fast path handles the simplest pairs | `direct` |
//! | The feature is intersected with each neighbour, and its rest is computed | `cut` |
//! | With `borders => 'once'`, what lies on a shared border goes to one neighbour | `borders` |
//! | With a tolerance, narrow parts join wide ones | `slivers/` |
//! | On the globe, the antimeridian and the poles are made no borders | `map_edges` |
//! | Each piece is measured and exported as a row | `rows` |
//!
//! The file `piece` holds the types that these steps share.
//!
//! Source a is the driver for the intersections and for the rest of a. Source b is the driver only
//! for the rest of b.

mod borders;
mod cut;
mod direct;
mod map_edges;
mod piece;
mod rows;
mod slivers;

use polytope_geometry::describe::Row;
use polytope_kernel::error::Result;
use polytope_kernel::notice::Notice;

use crate::tiles::{OverlayRun, Side};

/// Overlays the two sources of `run`, and returns the notices for the user. Calls `visit` for each
/// row, with the keys of the row's features of a and of b. A row of a rest has only one key.
pub fn pieces(
    run: OverlayRun,
    mut visit: impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
) -> Result<Vec<Notice>> {
    let drivers: &[Side] = if Side::B.keeps_its_rest(run.settings.mode) {
        &Side::BOTH
    } else {
        &[Side::A]
    };
    pieces_driven_by(&run, drivers, &mut visit)
}

/// Computes the rows of the overlay that are found with one of `drivers` as the driver, and returns
/// the notices for the user. Calls `visit` for each row, with the keys of the row's features of a
/// and of b. A batch of a job has just one driver.
pub fn pieces_driven_by(
    run: &OverlayRun,
    drivers: &[Side],
    visit: &mut impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
) -> Result<Vec<Notice>> {
    check_arguments(run)?;
    let OverlayRun {
        space, settings, ..
    } = *run;

    let mut remaining_slivers = 0;
    let mut notices = run.each_tile(
        drivers,
        |tile| rows::compute_rows(tile, &settings, space),
        |output| {
            remaining_slivers += output.slivers;
            output.each_row(&mut *visit)
        },
    )?;
    notices.extend(slivers::remaining_slivers_notice(remaining_slivers));
    Ok(notices)
}

/// Rejects a tolerance that cannot be applied to the sources, and a mode that asks for the rest of
/// a lifted source.
fn check_arguments(run: &OverlayRun) -> Result<()> {
    let OverlayRun {
        catalogs,
        space,
        settings,
    } = run;
    settings.check_tolerance(*space)?;
    for (side, catalog) in Side::BOTH.into_iter().zip(catalogs) {
        if side.keeps_its_rest(settings.mode) {
            catalog
                .placement(space.n())
                .check_rest_is_bounded(&catalog.survey.name)?;
        }
    }
    Ok(())
}
