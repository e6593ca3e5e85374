//! Tells the cells that last from those that lie at a single instant. In a feature with time, a
//! solid at an instant has the same dimension as a surface that lasts.

use polytope_cells::complex::Complex;
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::Polled;

use super::{Cells, Prepared, Stratum};
use crate::space::SpaceAxes;

/// Whether a feature on the axes `axes` has the full spatial dimension at some time.
pub fn ever_fills_space(feature: &Prepared, axes: SpaceAxes) -> bool {
    let mut strata = feature.strata.iter();
    strata.any(|stratum| spatially_full_part(stratum, axes).is_some())
}

/// Returns the cells of a stratum that have the full spatial dimension at some time, if there are
/// any.
pub fn spatially_full_part(
    stratum: &Stratum,
    SpaceAxes { space, has_time }: SpaceAxes,
) -> Option<Stratum> {
    if stratum.dim() != space || !has_time {
        return (stratum.dim() >= space).then(|| stratum.clone());
    }
    let cells = stratum.cells();
    let instantaneous: Vec<u32> = cells
        .tops()
        .polled()
        .filter(|&top| instant_of(&cells.complex, top).is_some())
        .collect();
    (!instantaneous.is_empty())
        .then(|| Cells::select(&cells.complex, instantaneous, |_| None).into())
}

/// Returns the time of a cell that lies at a single instant, and `None` for any other cell.
pub fn instant_of(complex: &Complex, cell: u32) -> Option<OwnedPoint> {
    let corners = complex.vertices_of([cell]).into_iter();
    common_time(corners.map(|corner| complex.point(corner)))
}

/// Returns the time that all of the points share, or `None` if their times differ. Time is the last
/// coordinate.
pub fn common_time<'a>(mut points: impl Iterator<Item = Point<'a>>) -> Option<OwnedPoint> {
    let first = points.next()?;
    let time = first.coords.len() - 1;
    let is_simultaneous = |point: Point| point.compare(first, time) == 0;
    points
        .polled()
        .all(is_simultaneous)
        .then(|| first.on_axis(time))
}
