//! `complex_pieces`: what each two features have in common, and what is left of each.
//!
//! The work comes in `tiles`. In each, the driver's features take turns:
//!
//! | Step | File |
//! | --- | --- |
//! | If only measures are wanted, the simplest pairs are answered from their coordinates | `direct` |
//! | The feature is asked what it has in common with each neighbour, and what is left | `cut` |
//! | What lies on the border of several neighbours may go to one of them | `borders` |
//! | Under a tolerance, narrow parts join wide ones | `slivers/` |
//! | Each piece is measured and exported | `rows` |
//!
//! a drives for the common parts and its own rest. b drives only for its rest.

mod borders;
mod cut;
mod direct;
mod piece;
mod rows;
mod slivers;

use polytope_geometry::describe::Row;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::notice::Notice;

use crate::tiles::{Run, Side};

/// Visits all rows, each with its two keys, and returns what the user is to be told.
pub fn pieces(
    run: Run,
    mut visit: impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
) -> Result<Vec<Notice>> {
    let drivers: &[Side] = if Side::B.keeps_its_rest(run.settings.mode) {
        &Side::BOTH
    } else {
        &[Side::A]
    };
    pieces_driven_by(&run, drivers, &mut visit)
}

/// The same for the rows that belong to some of the sources. A batch of a job has one driver.
pub fn pieces_driven_by(
    run: &Run,
    drivers: &[Side],
    visit: &mut impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
) -> Result<Vec<Notice>> {
    check_arguments(run)?;
    let settings = run.settings;
    let srid = run.ground.srid;

    let mut slivers = 0;
    let mut notices = run.each_tile(
        drivers,
        |tile| rows::of_tile(tile, &settings, srid),
        |outcome| {
            slivers += outcome.slivers;
            outcome.each_row(&mut *visit)
        },
    )?;
    notices.extend(slivers::tell_of_remaining(slivers));
    Ok(notices)
}

fn check_arguments(run: &Run) -> Result<()> {
    let Run {
        catalogs,
        ground,
        settings,
    } = run;
    if settings.view.ellipsoid && settings.tolerance > 0.0 && ground.n > 2 {
        let message = format!(
            "a tolerance in metres cannot be applied to {} axes on the ellipsoid",
            ground.n
        );
        let hint = "Leave it out, or project the sources and leave out ellipsoid.";
        return Err(Error::new(Kind::Argument, message, hint));
    }
    settings.check_tolerance(catalogs[0])?;
    for (side, catalog) in Side::BOTH.into_iter().zip(catalogs) {
        if let Some(fit) = catalog.fit()
            && side.keeps_its_rest(settings.mode)
        {
            fit.check_rest(&catalog.survey.name)?;
        }
    }
    Ok(())
}
