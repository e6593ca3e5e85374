//! A fast path for the union of the parts that a shape sweeps along the segments of a track.
//!
//! The shape has no extent in time, and time advances from one segment to the next. So two parts
//! meet only where one segment ends and the next begins, and there both contain the same copy of
//! the shape. Such parts are *stacked*. They only need to be welded, which merges their equal
//! boundary cells, whereas an overlay would test each cell of the shared copy against all others.

use polytope_cells::complex::{Complex, simplify};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, sort_by};

use crate::features::{ComplexBatch, Prepared, Stratum};

/// Whether every segment has a positive duration, and no two have a time in common except at an
/// endpoint where one continues the other. The last axis serves as time.
fn are_in_sequence(mut segments: Vec<[Point; 2]>) -> bool {
    let time = segments[0][0].coords.len() - 1;
    for segment in segments.iter_mut().polled() {
        match segment[0].compare(segment[1], time) {
            0 => return false,
            1 => segment.reverse(),
            _ => {}
        }
    }
    sort_by(&mut segments, |x, y| x[0].compare(y[0], time).cmp(&0));
    segments
        .array_windows()
        .polled()
        .all(|[[_, end], [start, _]]| end.same(*start) || end.compare(*start, time) < 0)
}

/// Returns the union of `parts` by merging their equal boundary cells, or `None` unless the parts
/// follow each other in time. Each part is the Minkowski sum of one of the `segments` and a shape
/// that lies at a single time.
pub fn weld_stacked(segments: Vec<[Point; 2]>, parts: &[Prepared]) -> Result<Option<Prepared>> {
    let n = parts[0].n();
    let is_supported = n > 2 && parts[0].strata.len() == 1 && parts[0].dim() > 1;
    if parts.len() < 2 || !is_supported || !are_in_sequence(segments) {
        return Ok(None);
    }
    let cells = |part: &Prepared| part.strata[0].cells().complex.clone();
    let all: Vec<Complex> = parts.iter().polled().map(cells).collect();
    let whole = simplify(&ComplexBatch::welded(n, &all), |_| true).complex;
    let stratum = Stratum::of_proper(whole).map_err(|failure| failure.to_feature_error())?;
    Ok(Some(stratum.into()))
}
