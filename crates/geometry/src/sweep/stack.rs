//! The union of the parts that a body sweeps along the legs of a track.
//!
//! A body has no extent in time, and time goes on from leg to leg. So two parts meet only where one
//! leg ends and the next begins, and there both have the same copy of the body. They are *stacked*,
//! and need only be welded, where an overlay would test each cell of that copy against all others.

use polytope_cells::complex::{Complex, simplify};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, sort_by};

use crate::features::{Batch, Prepared, Stratum};

/// Whether no two `legs` have a time in common, but for a point at which one follows the other.
/// The last axis serves as time.
fn are_in_sequence(mut legs: Vec<[Point; 2]>) -> bool {
    let time = legs[0][0].coords.len() - 1;
    for leg in legs.iter_mut().polled() {
        match leg[0].compare(leg[1], time) {
            0 => return false,
            1 => leg.reverse(),
            _ => {}
        }
    }
    sort_by(&mut legs, |x, y| x[0].compare(y[0], time).cmp(&0));
    legs.array_windows()
        .polled()
        .all(|[[_, end], [start, _]]| end.same(*start) || end.compare(*start, time) < 0)
}

/// Each of the `parts` is the sum of one of the `legs` and a body that lies at one time. `None`
/// unless they are stacked.
pub fn welded(legs: Vec<[Point; 2]>, parts: &[Prepared]) -> Result<Option<Prepared>> {
    let n = parts[0].n();
    let is_plain = n > 2 && parts[0].strata.len() == 1 && parts[0].dim() > 1;
    if parts.len() < 2 || !is_plain || !are_in_sequence(legs) {
        return Ok(None);
    }
    let cells = |part: &Prepared| part.strata[0].cells().complex.clone();
    let all: Vec<Complex> = parts.iter().polled().map(cells).collect();
    let whole = simplify(&Batch::welded(n, &all), |_| true).complex;
    let stratum = Stratum::of_proper(whole).map_err(|failure| failure.of_features())?;
    Ok(Some(stratum.into()))
}
