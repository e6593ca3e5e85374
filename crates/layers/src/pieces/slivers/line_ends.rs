//! A fast path that proves that a line has no sliver, without computing the parts into which it is
//! cut.
//!
//! Each part of a line runs between two endpoints, each of which is an end of the line or of one of
//! its pieces. If no two endpoints are within the tolerance of each other, every part is longer
//! than the tolerance, and so is no sliver. A line with a junction is left to the general
//! algorithm.

use polytope_geometry::features::{Cells, Stratum};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, poll, sort_by};

/// The most endpoints with which the sweep compares one endpoint. If more are close to it along the
/// sweep axis, the search gives up, since it would take quadratic time.
const MOST_COMPARISONS: usize = 32;

/// Whether all distinct endpoints of `line` and its `pieces` are more than `tolerance` apart.
/// Returns false when in doubt.
pub fn ends_are_far_apart(line: &Stratum, pieces: &[&Stratum], tolerance: f64) -> bool {
    let mut endpoints = Vec::new();
    for stratum in [line].into_iter().chain(pieces.iter().copied()) {
        let Stratum::Cells(cells) = stratum else {
            return false;
        };
        if add_ends(cells, &mut endpoints).is_none() {
            return false;
        }
    }

    // Rounding has moved each coordinate by less than the second term.
    let [lo, hi] = line.corners();
    let largest = lo
        .iter()
        .chain(&hi)
        .fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let min_distance = 1.001 * tolerance + 16.0 * f64::EPSILON * largest;
    let width = |axis: &usize| hi[*axis] - lo[*axis];
    let axis = (0..lo.len())
        .max_by(|x, y| width(x).total_cmp(&width(y)))
        .unwrap_or(0);

    sort_by(&mut endpoints, |p, q| {
        p.coords[axis].total_cmp(&q.coords[axis])
    });
    for (index, &endpoint) in endpoints.iter().enumerate().polled() {
        let is_near_on_axis =
            |other: &&Point| other.coords[axis] - endpoint.coords[axis] <= min_distance;
        for (count, &other) in endpoints[index + 1..]
            .iter()
            .take_while(is_near_on_axis)
            .enumerate()
        {
            let is_near = endpoint
                .coords
                .iter()
                .zip(other.coords)
                .all(|(x, y)| (x - y).abs() <= min_distance);
            if count == MOST_COMPARISONS || is_near && !endpoint.same(other) {
                return false;
            }
        }
    }
    true
}

/// Adds the endpoints of `line` to `endpoints`. Returns `None` if the line has a junction.
fn add_ends<'a>(line: &'a Cells, endpoints: &mut Vec<Point<'a>>) -> Option<()> {
    let complex = &line.complex;
    let mut degrees = vec![0u32; complex.first(1) as usize];
    for edge in complex.cells(1) {
        poll();
        for end in complex.ends(edge) {
            degrees[end as usize] += 1;
        }
    }
    for (vertex, count) in (0..).zip(degrees) {
        match count {
            1 => endpoints.push(complex.point(vertex)),
            2 => {}
            _ => return None,
        }
    }
    Some(())
}
