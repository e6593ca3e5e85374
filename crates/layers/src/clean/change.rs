//! Measures the area that a parcel gained plus the area that it lost in cleaning.
//!
//! That is the area of the symmetric difference of the parcel's old and new outlines. Edges that
//! both outlines have are left out. Along a vertical sweep line, the symmetric difference then lies
//! between the first edge from below and the second, between the third and the fourth, and so on:
//!
//! ```text
//!             ____:____  new
//!            /    :    \           Between the third edge and the fourth, area was gained.
//!       +---+-----:-----+---+  old
//!       |         :         |
//!       +---+-----:-----+---+  new
//!            \____:____/           Between the first and the second, it was lost.
//!                 :      old
//! ```
//!
//! The sum is stable in floats, since heights that rounding puts in the wrong order are nearly
//! equal. On the globe, where floats are not precise enough, or where the outlines are too
//! intricate for so simple a sweep, the exact differences are measured instead.

use std::sync::Arc;

use polytope_cells::overlay::TopologyError;
use polytope_cells::plane::{Operation, Region, clip};
use polytope_geometry::features::Stratum;
use polytope_geometry::space::Space;
use polytope_kernel::limits::{order, poll, sort_by};
use smallvec::{SmallVec, smallvec};

use super::floats::{Xy, distance};

/// The two ends of an edge, the left end first.
type Edge = [Xy; 2];

/// The most edges that the sweep line may cross. With more, the sweep gives up.
const MOST_EDGES: usize = 32;

/// Returns the area of the symmetric difference of two regions, with a relative error of at most
/// 1e-9 in the plane.
pub fn change(
    space: Space,
    before: &Arc<Region>,
    after: &Arc<Region>,
) -> Result<f64, TopologyError> {
    if let Some(area) = in_floats(before, after).filter(|&area| area == 0.0 || space.is_euclidean())
    {
        return Ok(area);
    }
    let only_in = |pair| {
        Ok(clip(pair, Operation::Difference)?
            .map_or(0.0, |rest| space.measure(&Stratum::Region(rest))))
    };
    Ok(only_in([before, after])? + only_in([after, before])?)
}

/// Returns the area of the symmetric difference by a sweep in floats, or `None` if the sweep cannot
/// guarantee a relative error of at most 1e-9.
fn in_floats(before: &Region, after: &Region) -> Option<f64> {
    let extent = before.extent.union(after.extent);
    let mut edges = differing_edges([before, after])?;
    for end in edges.iter_mut().flatten() {
        *end = [end[0] - extent.lo[0], end[1] - extent.lo[1]];
    }
    let area = sweep(&edges)?;

    // The translation, the computation of a height and that of a crossing each move an edge by at
    // most a few rounding errors of `size`.
    let size = distance(extent.lo, extent.hi);
    let length: f64 = edges.iter().map(|&[p, q]| distance(p, q)).sum();
    let error = 8.0 * f64::EPSILON * size * length;
    let is_precise = area.is_normal() && error <= 1e-9 * area;
    (edges.is_empty() || is_precise).then_some(area)
}

/// Returns the edges that only one of the two regions has, sorted. Returns `None` if a vertex has
/// coordinates that are not floats.
fn differing_edges(regions: [&Region; 2]) -> Option<Vec<Edge>> {
    let mut edges = Vec::new();
    for region in regions {
        for start in region.rings().flatten() {
            poll();
            if !region.point(start).is_plain() {
                return None;
            }
            let [p, q] = [start, start + 1].map(|corner| {
                let coords = region.point(corner).coords;
                [coords[0], coords[1]]
            });
            edges.push(if p < q { [p, q] } else { [q, p] });
        }
    }
    sort_by(&mut edges, order);
    let single = edges
        .chunk_by(|x, y| x == y)
        .filter(|equal| equal.len() == 1);
    Some(single.map(|only| only[0]).collect())
}

/// Returns the area that the sorted `edges` enclose by the even-odd rule. The area is summed over
/// vertical strips from x = 0 on, and no edge ends inside a strip. Returns `None` if a strip has
/// too many edges or is not finite.
fn sweep(edges: &[Edge]) -> Option<f64> {
    let mut waiting = edges.iter().peekable();
    let mut active: Vec<Edge> = Vec::new();
    let mut heights = Vec::new();
    let mut left = 0.0;
    let mut area = 0.0;
    loop {
        poll();
        while let Some(&edge) = waiting.next_if(|[start, _]| start[0] <= left) {
            active.push(edge);
        }
        active.retain(|[_, end]| end[0] > left);

        let next_start = waiting.peek().map(|[start, _]| start[0]);
        let ends = active.iter().map(|[_, end]| end[0]);
        let Some(right) = ends.chain(next_start).reduce(f64::min) else {
            return Some(area);
        };
        if active.len() > MOST_EDGES || !right.is_finite() {
            return None;
        }

        heights.clear();
        for [p, q] in &active {
            heights.push([left, right].map(|x| p[1] + (x - p[0]) / (q[0] - p[0]) * (q[1] - p[1])));
        }
        area += (right - left) * mean_enclosed_length(&mut heights);
        left = right;
    }
}

/// Returns the mean length of a vertical line in one strip that lies between the first edge from
/// below and the second, the third and the fourth, and so on. `heights` holds each edge's height at
/// the left and at the right of the strip.
fn mean_enclosed_length(heights: &mut [[f64; 2]]) -> f64 {
    // Find the positions at which two edges cross, as fractions of the strip's width.
    let mut breakpoints: SmallVec<[f64; 8]> = smallvec![0.0, 1.0];
    for (index, x) in heights.iter().enumerate() {
        for y in &heights[..index] {
            let above_at_left = x[0] - y[0];
            let below_at_right = y[1] - x[1];
            if above_at_left * below_at_right > 0.0 {
                breakpoints.push(above_at_left / (above_at_left + below_at_right));
            }
        }
    }
    breakpoints.sort_unstable_by(f64::total_cmp);

    // Between two breakpoints the edges keep their order. So the length is linear there, and its
    // mean is its value at the midpoint.
    let between = |pair: &[f64]| {
        let midway = |[start, end]: &[f64; 2]| start + (end - start) * 0.5 * (pair[0] + pair[1]);
        heights.sort_unstable_by(|x, y| midway(x).total_cmp(&midway(y)));
        let length: f64 = heights
            .chunks_exact(2)
            .map(|two| midway(&two[1]) - midway(&two[0]))
            .sum();
        (pair[1] - pair[0]) * length
    };
    breakpoints.windows(2).map(between).sum()
}
