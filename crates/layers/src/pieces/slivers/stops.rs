//! Shows that a line has no sliver without finding its parts.
//!
//! A part of a line runs from one *stop* to another: an end of the line, or of one of its pieces.
//! If no two stops are as close as the tolerance, each part is longer than that, and so is wide. A
//! line with a junction is left to the general way.

use polytope_geometry::features::{Cells, Stratum};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, poll, sort_by};

/// The search gives up at a stop with more others level with it, or it would be quadratic.
const CROWD: usize = 32;

/// For a line and its pieces. False if that is in doubt.
pub fn are_far_apart(line: &Stratum, pieces: &[&Stratum], tolerance: f64) -> bool {
    let mut stops = Vec::new();
    for stratum in [line].into_iter().chain(pieces.iter().copied()) {
        let Stratum::Cells(cells) = stratum else {
            return false;
        };
        if add_ends(cells, &mut stops).is_none() {
            return false;
        }
    }

    // Rounding has moved each coordinate by less than the second term.
    let [lo, hi] = line.corners();
    let largest = lo
        .iter()
        .chain(&hi)
        .fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let reach = 1.001 * tolerance + 16.0 * f64::EPSILON * largest;
    let width = |axis: &usize| hi[*axis] - lo[*axis];
    let axis = (0..lo.len())
        .max_by(|x, y| width(x).total_cmp(&width(y)))
        .unwrap_or(0);

    sort_by(&mut stops, |p, q| p.coords[axis].total_cmp(&q.coords[axis]));
    for (place, &stop) in stops.iter().enumerate().polled() {
        let is_level = |other: &&Point| other.coords[axis] - stop.coords[axis] <= reach;
        for (count, &other) in stops[place + 1..].iter().take_while(is_level).enumerate() {
            let is_near = stop
                .coords
                .iter()
                .zip(other.coords)
                .all(|(x, y)| (x - y).abs() <= reach);
            if count == CROWD || is_near && !stop.same(other) {
                return false;
            }
        }
    }
    true
}

/// `None` at a junction.
fn add_ends<'a>(line: &'a Cells, stops: &mut Vec<Point<'a>>) -> Option<()> {
    let complex = &line.complex;
    let mut uses = vec![0u32; complex.first(1) as usize];
    for edge in complex.cells(1) {
        poll();
        for end in complex.ends(edge) {
            uses[end as usize] += 1;
        }
    }
    for (vertex, count) in (0..).zip(uses) {
        match count {
            1 => stops.push(complex.point(vertex)),
            2 => {}
            _ => return None,
        }
    }
    Some(())
}
