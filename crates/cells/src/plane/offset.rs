//! Buffers in the plane, by offset curves.
//!
//! The *offset curve* of a closed path runs beside it on its right. It is the sum of the path
//! itself, a rectangle on each edge, and a wedge at each left turn, all counterclockwise. So it
//! winds positively around just their union, which is the buffer of what lies left of the path.
//!
//! ```text
//!    .--------+---.        At a left turn the curve follows a polygon around the arc. At a right
//!   /         |    \       turn it goes back through the corner, or cuts across where the two
//!   |   +-----+    |       rectangles cross. A line is a path that runs there and back.
//! ```
//!
//! The curve is computed in floats, a little beyond the distance so that rounding cannot bring it
//! nearer. Its winding numbers are exact.

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use nalgebra::{Rotation2, Vector2};
use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::limits::{Polled, poll};

use super::ring::Pair;
use super::winding::SelfNoded;
use super::{Operation, Region, clip, unite_regions};
use crate::overlay::EngineResult;

/// The share of the allowed error that the polygons around arcs may use.
const ARC_SHARE: f64 = 0.8;
/// The share that leaving out shallow dents may use. Rounding may use the rest.
const DENT_SHARE: f64 = 0.15;
/// The most edges whose offset curve is noded at once. Crossings can grow with its square.
const STRETCH: usize = 256;

type Place = Vector2<f64>;

/// The distance and the accuracy of a buffer.
pub struct Offset {
    /// The distance at which straight sides are drawn.
    radius: f64,
    /// Half of the greatest angle that one corner of the polygon around an arc stands for.
    half_angle: f64,
    /// The greatest depth of a dent that is left out.
    dent: f64,
    /// The least length of an edge. Rounding could turn the offset of a shorter one round.
    least_edge: f64,
}

/// A corner of a path that is to be offset.
#[derive(Clone, Copy)]
struct Corner {
    at: Place,
    /// Whether the path turns back here without a round cap, since another stretch goes on.
    is_cut: bool,
}

/// Returns the exact sign of the turn at `q`: +1 to the left.
fn turn(p: Place, q: Place, r: Place) -> i8 {
    let [p, q, r] = [&p, &q, &r].map(|own| Point::plain(own.as_slice()));
    orient2(p, q, r, Axes::XY)
}

/// Returns a point as a pair without -0.
fn pair(point: Place) -> Pair {
    [point.x + 0.0, point.y + 0.0]
}

impl Offset {
    /// Returns `None` if floats of up to the size `largest` are too coarse for this accuracy, or
    /// are so large or small that their products leave the range.
    pub fn new(distance: f64, error: f64, largest: f64) -> Option<Self> {
        let error = error.min(1.0);
        let last_place = (largest + 2.0 * distance) * f64::EPSILON;
        let margin = 8.0 * last_place + 1e-11 * distance;
        let is_in_range = distance > 1e-100 && largest + distance < 1e100;
        (is_in_range && 5.0 * margin < (1.0 - ARC_SHARE - DENT_SHARE) * error * distance).then(
            || Self {
                radius: distance + margin,
                half_angle: (1.0 + ARC_SHARE * error).recip().acos().min(FRAC_PI_4),
                dent: DENT_SHARE * error * distance,
                least_edge: 4.0 * last_place,
            },
        )
    }

    /// Returns the buffer of a point: a regular polygon with a side across each axis.
    pub fn disc(&self, centre: Pair) -> Region {
        let count = (FRAC_PI_4 / self.half_angle).ceil();
        let half_step = FRAC_PI_4 / count;
        let first = Rotation2::new(half_step) * Place::new(self.radius / half_step.cos(), 0.0);
        let step = Rotation2::new(2.0 * half_step);
        let quarter = std::iter::successors(Some(first), |&spoke| Some(step * spoke));
        let mut spokes: Vec<Place> = quarter.take(count as usize).polled().collect();
        for index in 0..=3 * count as usize {
            spokes.push(Place::new(-spokes[index].y, spokes[index].x));
        }
        Region::of_ring(
            spokes
                .iter()
                .map(|spoke| pair(Place::from(centre) + spoke))
                .collect(),
        )
    }

    /// Adds to `parts` regions whose union is the buffer of a line.
    pub fn add_line(&self, line: &[Pair], parts: &mut Vec<Arc<Region>>) -> EngineResult<()> {
        self.add_path(&self.thinned(line), false, parts)
    }

    /// Adds to `parts` regions whose union is the buffer of a path. If `are_ends_cut` is set, its
    /// ends get no round caps.
    fn add_path(
        &self,
        line: &[Place],
        are_ends_cut: bool,
        parts: &mut Vec<Arc<Region>>,
    ) -> EngineResult<()> {
        if let &[only] = line {
            parts.push(Arc::new(self.disc(pair(only))));
        }
        // Stretches overlap by an edge, so each turn lies within one of them.
        for start in (0..line.len() - 1).step_by(STRETCH) {
            let end = (start + STRETCH + 1).min(line.len() - 1);
            let corner = |index: usize| Corner {
                at: line[index],
                is_cut: (index == start || index == end)
                    && (are_ends_cut || (1..line.len() - 1).contains(&index)),
            };
            let path = (start..end)
                .chain((start + 1..=end).rev())
                .map(corner)
                .collect();
            parts.extend(wound(vec![self.curve(path)])?.map(Arc::new));
        }
        Ok(())
    }

    /// Returns the buffer of a region if `grows` is set, and otherwise the region less the buffer
    /// of its border. Returns `None` if nothing is left.
    pub fn of_region(
        &self,
        region: &Arc<Region>,
        grows: bool,
    ) -> EngineResult<Option<Arc<Region>>> {
        let rings = || region.rings().map(|ring| region.rounded_ring(ring));
        if region.size() <= 2 * STRETCH {
            let curve = |ring: &[Pair]| self.curve_of_ring(ring, grows);
            if let Some(curves) = rings().map(curve).collect() {
                return Ok(wound(curves)?.map(Arc::new));
            }
        }
        let mut parts = Vec::new();
        for ring in rings() {
            // The path goes on for one edge, so that the turn at its start is within it too.
            let mut path = self.corners_of_ring(ring);
            if path.len() > 1 {
                path.extend_from_within(..2);
            }
            self.add_path(&path, true, &mut parts)?;
        }
        if grows {
            parts.push(region.clone());
            return unite_regions(&parts).map(Some);
        }
        clip([region, &unite_regions(&parts)?], Operation::Difference)
    }

    /// Returns the offset curve of a ring, outward or inward, or `None` if the ring is all but a
    /// point.
    fn curve_of_ring(&self, ring: &[Pair], is_outward: bool) -> Option<Vec<Pair>> {
        let mut corners = self.corners_of_ring(ring);
        (corners.len() > 1).then_some(())?;
        if !is_outward {
            corners.reverse();
        }
        let mut curve = self.curve(
            corners
                .into_iter()
                .map(|at| Corner { at, is_cut: false })
                .collect(),
        );
        if !is_outward {
            curve.reverse();
        }
        Some(curve)
    }

    /// Returns the corners of a path without those that are too near the one before.
    fn thinned(&self, path: &[Pair]) -> Vec<Place> {
        let mut places: Vec<Place> = path.iter().polled().map(|&corner| corner.into()).collect();
        places.dedup_by(|next, kept| (*next - *kept).amax() < self.least_edge);
        places
    }

    /// Returns the thinned corners of a ring, without the first one again at the end.
    fn corners_of_ring(&self, ring: &[Pair]) -> Vec<Place> {
        let mut corners = self.thinned(ring);
        while let [first, .., last] = corners[..]
            && (last - first).amax() < self.least_edge
        {
            corners.pop();
        }
        corners
    }

    /// Leaves out the shallow right turns between short edges. Their rectangles would cross many
    /// others, and add next to nothing.
    fn without_dents(&self, path: Vec<Corner>) -> Vec<Corner> {
        // Each corner comes with the depth of what the edge before it stands for.
        let mut kept: Vec<(Corner, f64)> = Vec::with_capacity(path.len());
        for next in path {
            let mut depth: f64 = 0.0;
            while let [.., (before, _), (dent, so_far)] = kept[..] {
                let [back, ahead, chord] =
                    [dent.at - before.at, next.at - dent.at, next.at - before.at];
                let deeper = depth.max(so_far) + chord.perp(&back) / chord.norm();
                let is_a_dent = back.perp(&ahead) < 0.0 && back.dot(&ahead) > 0.0 && !dent.is_cut;
                if !(is_a_dent && chord.norm() < self.radius / 2.0 && deeper <= self.dent) {
                    break;
                }
                depth = deeper;
                kept.pop();
            }
            kept.push((next, depth));
        }
        kept.into_iter().map(|(corner, _)| corner).collect()
    }

    /// Returns the offset curve of a closed path of two or more corners. The curve repeats its
    /// first point at its end.
    fn curve(&self, path: Vec<Corner>) -> Vec<Pair> {
        let path = self.without_dents(path);
        let mut curve = Vec::with_capacity(4 * path.len());
        let mut before = path[path.len() - 1].at;
        for (index, &corner) in path.iter().enumerate().polled() {
            let after = path[(index + 1) % path.len()].at;
            self.add_join([before, after], corner, &mut curve);
            before = corner.at;
        }
        curve.push(curve[0]);
        curve.dedup();
        curve
    }

    /// Adds the points of the offset curve at one corner of a path.
    fn add_join(&self, [before, after]: [Place; 2], corner: Corner, curve: &mut Vec<Pair>) {
        let at = corner.at;
        let edges = [at - before, after - at];
        let lengths = edges.map(|edge| edge.norm());
        let [first, last] =
            [0, 1].map(|side| Place::new(edges[side].y, -edges[side].x) / lengths[side]);
        let (sine, cosine) = (first.perp(&last).abs(), first.dot(&last));
        let turns_left = !corner.is_cut && turn(before, at, after) >= 0;
        let has_one_point = if turns_left {
            cosine >= (2.0 * self.half_angle).cos()
        } else {
            // What the shortcut leaves out then lies in the nearer half of both rectangles.
            cosine > 0.0 && 2.0 * self.radius * sine <= lengths[0].min(lengths[1])
        };
        if has_one_point {
            curve.push(pair(at + (first + last) * (self.radius / (1.0 + cosine))));
        } else if turns_left {
            let angle = sine.atan2(cosine);
            let count = (angle / (2.0 * self.half_angle)).ceil().max(1.0);
            let half_step = angle / count / 2.0;
            let step = Rotation2::new(2.0 * half_step);
            let mut spoke = Rotation2::new(half_step) * first * (self.radius / half_step.cos());
            for _ in 0..count as usize {
                poll();
                curve.push(pair(at + spoke));
                spoke = step * spoke;
            }
        } else {
            curve.extend([at + first * self.radius, at, at + last * self.radius].map(pair));
        }
    }
}

/// Returns the region around which closed curves wind positively.
fn wound(mut curves: Vec<Vec<Pair>>) -> EngineResult<Option<Region>> {
    curves.retain(|curve| curve.len() > 3);
    if curves.is_empty() {
        return Ok(None);
    }
    SelfNoded::of(&Region::of_paths(curves)).region(|winding| winding > 0)
}
