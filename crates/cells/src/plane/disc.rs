//! Tests whether a disc fits into a region. The test is approximate, and is made in floats.
//!
//! The centres of the discs that fit form the inward offset of the region by the radius. The
//! boundary of that offset lies on the *offset curves*: the edges moved inward by the radius, and
//! arcs around the reflex corners. So a disc fits if some point of the offset curves is inside the
//! region, and no nearer than the radius to any edge.

use nalgebra::Vector2;
use polytope_kernel::exact::Point;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, order};

use super::ring::Pair;
use super::{Location, Region};

type Xy = Vector2<f64>;

/// The largest angle, in radians, of the chords that approximate an arc. Such a chord deviates from
/// the arc by a two-hundredth of the radius.
const STEP: f64 = 0.2;
/// The distance that a centre must keep from all edges. It is slightly less than the radius of 1,
/// to allow for the deviation of chords from arcs.
const CLEARANCE: f64 = 0.99;

impl Region {
    /// Whether a disc of radius 1 fits into the region, after each axis is multiplied by its entry
    /// in `scales`. The radius is tested to within a hundredth.
    pub fn holds_unit_disc(&self, scales: [f64; 2]) -> bool {
        let scaled = |point: &Pair| {
            [0, 1].map(|axis| (point[axis] - self.extent.lo[axis]) * scales[axis] + 0.0)
        };
        let mut rings: Vec<Vec<Pair>> = self
            .rings()
            .map(|ring| self.rounded_ring(ring).iter().map(scaled).collect())
            .collect();
        rings.iter_mut().for_each(Vec::dedup);
        rings.retain(|ring| ring.len() > 3);
        let region = Self::of_paths(rings);
        let is_in_range = region
            .extent
            .hi
            .iter()
            .all(|size| (2.0 * CLEARANCE..1e100).contains(size));
        let direction = |edge: u32| {
            let [p, q] = region.rounded_ends(edge).map(Xy::from);
            (q - p).normalize()
        };
        let has_centre_at = |(edge, next): (u32, u32)| {
            let ([p, q], [before, after]) = (
                region.rounded_ends(edge).map(Xy::from),
                [edge, next].map(direction),
            );
            let inward = Xy::new(-before.y, before.x);
            if region.has_centre_on([p + inward, q + inward]) {
                return true;
            }
            let turn = if before.perp(&after) > 0.0 {
                0.0
            } else {
                before.dot(&after).clamp(-1.0, 1.0).acos()
            };
            let steps = (turn / STEP).ceil();
            let on_arc = |step: u32| {
                let (sin, cos) = (turn * f64::from(step) / steps).sin_cos();
                q + inward * cos + before * sin
            };
            (0..steps as u32).any(|step| region.has_centre_on([on_arc(step), on_arc(step + 1)]))
        };
        let corners = region
            .rings()
            .flat_map(|ring| ring.clone().zip(ring.clone().skip(1).chain([ring.start])));
        is_in_range && corners.polled().any(has_centre_at)
    }

    /// Whether some point of the segment from `p` to `q` is inside the region and at least
    /// [`CLEARANCE`] from all edges.
    fn has_centre_on(&self, [p, q]: [Xy; 2]) -> bool {
        let length = (q - p).norm();
        let along = (q - p).normalize();
        let in_frame = |point: Pair| {
            Xy::new(
                along.dot(&(Xy::from(point) - p)),
                along.perp(&(Xy::from(point) - p)),
            )
        };
        let mut blocked: smallvec::SmallVec<[[f64; 2]; 8]> = smallvec::smallvec![[length, length]];
        self.search_edges(
            &Extent::at(p.into()).union(Extent::at(q.into())).grown(1.0),
            |edge| {
                blocked.extend(blocked_interval(self.rounded_ends(edge).map(in_frame)));
            },
        );
        blocked.sort_unstable_by(order);
        let mut reached = 0.0;
        blocked.into_iter().any(|[from, to]| {
            let middle: Pair = (p + along * from.midpoint(reached)).into();
            let is_clear = from > reached && from <= length;
            reached = f64::max(reached, to);
            is_clear && self.locate(Point::plain(&middle)) == Location::Inside
        })
    }
}

/// Returns the interval of the x axis that is nearer than [`CLEARANCE`] to the edge from `p` to
/// `q`, if any. The interval ends where the axis crosses the circles of that radius around `p` and
/// `q`, or their two common tangents.
fn blocked_interval([p, q]: [Xy; 2]) -> Option<[f64; 2]> {
    let mut least = f64::INFINITY;
    let mut most = f64::NEG_INFINITY;
    let mut include = |x: f64| (least, most) = (least.min(x), most.max(x));
    for end in [p, q].into_iter().filter(|end| end.y.abs() < CLEARANCE) {
        let half_chord = (CLEARANCE * CLEARANCE - end.y * end.y).sqrt();
        [end.x - half_chord, end.x + half_chord]
            .into_iter()
            .for_each(&mut include);
    }
    let offset = Xy::new(p.y - q.y, q.x - p.x).normalize() * CLEARANCE;
    for [from, to] in [[p + offset, q + offset], [p - offset, q - offset]] {
        if (from.y < 0.0) != (to.y < 0.0) {
            include(from.x + (to.x - from.x) * from.y / (from.y - to.y));
        }
    }
    (least < most).then_some([least, most])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::complex::holds_unit_ball;

    /// Compares `holds_unit_disc`, and `holds_unit_ball` on the same region as cells, with the
    /// largest disc whose centre is on a fine grid.
    #[test]
    fn a_disc_fits_where_a_fine_grid_has_a_centre_for_it() {
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let corners: Vec<Pair> = (0..rng.usize(3..14))
                .map(|_| [rng.f64(), rng.f64()])
                .collect();
            let edges = corners
                .iter()
                .zip(corners.iter().cycle().skip(1))
                .map(|(&p, &q)| [p, q]);
            let Some(region) = Region::of_positive_winding(edges).unwrap() else {
                continue;
            };
            let clearance = |at: Pair| {
                let from = |edge: u32| {
                    let [p, q] = region
                        .rounded_ends(edge)
                        .map(|end| Xy::from(end) - Xy::from(at));
                    (p + (q - p) * (-p.dot(&(q - p)) / (q - p).norm_squared()).clamp(0.0, 1.0))
                        .norm()
                };
                region.rings().flatten().map(from).fold(f64::MAX, f64::min)
            };
            let grid = (0..40_000)
                .map(|place| [place / 200, place % 200].map(|step| f64::from(step) / 200.0));
            let interior = grid.filter(|at| region.locate(Point::plain(at)) == Location::Inside);
            let radius = interior.map(clearance).fold(0.001, f64::max);
            let complex = region.to_complex();
            let rim: Vec<u32> = complex.cells(1).collect();
            // No point is further than 0.004 from the grid.
            for (radius, fits) in [(radius, true), (1.02 * (radius + 0.004), false)]
                .into_iter()
                .filter(|case| case.0 > 0.001)
            {
                assert_eq!(
                    region.holds_unit_disc([1.0 / radius; 2]),
                    fits,
                    "seed {seed}"
                );
                assert_eq!(
                    holds_unit_ball(&complex, &[complex.len() - 1], &rim, &[1.0 / radius; 2]),
                    fits,
                    "seed {seed}"
                );
            }
        }
    }
}
