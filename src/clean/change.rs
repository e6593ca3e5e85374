//! The area that a parcel gained plus the area that it lost.
//!
//! That is what a vertical line finds between the first edge of either outline and the second, the third and the fourth,
//! and so on. Floats sum this well, since heights that they put in the wrong order are nearly equal. Where they are
//! not precise enough, or the outlines are too intricate for so plain a sweep, the exact differences are measured.

use std::sync::Arc;

use super::{Xy, distance};
use crate::limits::{order, poll, sort_by};
use crate::overlay::Inconsistency;
use crate::plane::{Operation, Region, clip};

/// Left end first.
type Edge = [Xy; 2];

/// A vertical line that meets more edges than this ends the sweep.
const MOST_EDGES: usize = 32;

/// Within 1e-9, relatively.
pub fn change(before: &Arc<Region>, after: &Arc<Region>) -> Result<f64, Inconsistency> {
    if let Some(area) = in_floats(before, after) {
        return Ok(area);
    }
    let only_in = |pair| Ok(clip(pair, Operation::Difference)?.map_or(0.0, |rest| rest.area()));
    Ok(only_in([before, after])? + only_in([after, before])?)
}

fn in_floats(before: &Region, after: &Region) -> Option<f64> {
    let extent = before.extent.union(after.extent);
    let mut edges = differing_edges([before, after])?;
    edges
        .iter_mut()
        .flatten()
        .for_each(|end| *end = [end[0] - extent.lo[0], end[1] - extent.lo[1]]);
    // The shift, a height and a crossing each move an edge by a few roundings of the size at most.
    let (size, length) = (
        distance(extent.lo, extent.hi),
        edges.iter().map(|&[p, q]| distance(p, q)).sum::<f64>(),
    );
    let area = sweep(&edges)?;
    (edges.is_empty() || area.is_normal() && 8.0 * f64::EPSILON * size * length <= 1e-9 * area)
        .then_some(area)
}

/// Those that only one of the two has, sorted. `None` if a point is no float.
fn differing_edges(regions: [&Region; 2]) -> Option<Vec<Edge>> {
    let mut edges = Vec::new();
    for region in regions {
        for edge in region.rings().flatten() {
            poll();
            region.point(edge).is_plain().then_some(())?;
            let [p, q] = [edge, edge + 1]
                .map(|end| region.point(end).coords)
                .map(|end| [end[0], end[1]]);
            edges.push(if p < q { [p, q] } else { [q, p] });
        }
    }
    sort_by(&mut edges, order);
    Some(
        edges
            .chunk_by(|x, y| x == y)
            .filter(|equal| equal.len() == 1)
            .map(|only| only[0])
            .collect(),
    )
}

/// The area between the edges, strip by strip. No edge ends inside a strip.
fn sweep(edges: &[Edge]) -> Option<f64> {
    let (mut waiting, mut active) = (edges.iter().peekable(), Vec::<Edge>::new());
    let (mut left, mut area, mut heights) = (0.0, 0.0, Vec::new());
    loop {
        poll();
        active.extend(std::iter::from_fn(|| {
            waiting.next_if(|[start, _]| start[0] <= left)
        }));
        active.retain(|[_, end]| end[0] > left);
        let ahead = active
            .iter()
            .map(|[_, end]| end[0])
            .chain(waiting.peek().map(|[start, _]| start[0]));
        let Some(right) = ahead.reduce(f64::min) else {
            return Some(area);
        };
        if active.len() > MOST_EDGES || !right.is_finite() {
            return None;
        }
        heights.clear();
        heights.extend(active.iter().map(|[p, q]| {
            [left, right].map(|x| p[1] + (x - p[0]) / (q[0] - p[0]) * (q[1] - p[1]))
        }));
        area += (right - left) * mean_cover(&mut heights);
        left = right;
    }
}

/// For edges that cross a strip from one height to another: the mean length between the first and the second from
/// below, the third and the fourth, and so on.
fn mean_cover(heights: &mut [[f64; 2]]) -> f64 {
    // Where two cross, as shares of the strip's width. Between those the order stays.
    let mut stops: smallvec::SmallVec<[f64; 8]> = smallvec::smallvec![0.0, 1.0];
    for (place, x) in heights.iter().enumerate() {
        let gaps = heights[..place].iter().map(|y| [x[0] - y[0], y[1] - x[1]]);
        stops.extend(
            gaps.filter(|[start, end]| start * end > 0.0)
                .map(|[start, end]| start / (start + end)),
        );
    }
    stops.sort_unstable_by(f64::total_cmp);
    let between = |pair: &[f64]| {
        let midway = |[start, end]: &[f64; 2]| start + (end - start) * 0.5 * (pair[0] + pair[1]);
        heights.sort_unstable_by(|x, y| midway(x).total_cmp(&midway(y)));
        (pair[1] - pair[0])
            * heights
                .chunks_exact(2)
                .map(|two| midway(&two[1]) - midway(&two[0]))
                .sum::<f64>()
    };
    stops.windows(2).map(between).sum()
}
