//! Clips one convex polytope by the planes of another, in floating point.
//!
//! No faces are stored, only the corners, each with the set of planes that pass through it. Those
//! sets determine which corners are joined by an edge. Clipping by a plane creates a new corner on
//! each edge from a corner below the plane to a corner above it.
//!
//! Whether an input corner lies on a plane is decided exactly. A new corner lies on every plane
//! that contains both ends of its edge, which handles polytopes that share vertices, edges or
//! facets. The height of a new corner above any other plane must exceed its error bound, or else
//! the result for the pair is uncertain.

use std::array::from_fn;

use polytope_kernel::exact::UNIT_ROUNDOFF;

use super::plane::{HEIGHT_ERROR, Plane};
use super::polytope::{MAX_ELEMENTS, Polytope, Sides};
use super::refine::{ApproxCorner, PolytopePair};
use super::volume::{VolumeAndBox, VolumeCalculator};
use super::{has_at_least, is_subset, larger, max_norm, minus, set_bits, smaller, without_lowest};

/// The result of intersecting two convex polytopes on the fast path.
pub enum ClipResult<const N: usize> {
    /// The interiors are disjoint, though the boundaries may touch.
    Nothing,
    /// The intersection is full-dimensional, and has this volume and bounding box.
    Piece(VolumeAndBox<N>),
    /// Floating point cannot decide, so the caller must use exact arithmetic.
    Uncertain,
}

/// Intersects pairs of convex polytopes, reusing its buffers from one pair to the next.
pub struct Clipper<const N: usize> {
    /// The corners of what remains of the clipped polytope.
    corners: Vec<ApproxCorner<N>>,
    /// The height of each corner above the current clipping plane.
    heights: [f64; 64],
    /// The planes that bound what remains: the clipped polytope's own planes, and the clipping
    /// planes that have cut something off.
    bounding: u64,
    /// The sides on which the corners of each polytope lie, for each plane of the other polytope.
    sides: [[Sides; MAX_ELEMENTS]; 2],
    /// The buffers for computing volumes, which the constructors of [`Polytope`] also borrow.
    pub calculator: VolumeCalculator<N>,
}

impl<const N: usize> Default for Clipper<N> {
    fn default() -> Self {
        let (corners, sides, calculator) = Default::default();
        Self {
            corners,
            heights: [0.0; 64],
            bounding: 0,
            sides,
            calculator,
        }
    }
}

/// The rounding errors that are the same for all corners of one pair.
#[derive(Clone, Copy)]
struct RoundingErrors {
    /// A bound on the rounding error of a height.
    height: f64,
    /// A bound on the rounding error of an interpolated coordinate: three roundings of numbers up
    /// to twice the largest coordinate.
    coordinate: f64,
}

/// The failure of a clipping step: a sign is uncertain, or there are more corners than fit in a bit
/// set.
struct ClipFailure;

impl<const N: usize> Clipper<N> {
    /// Returns the volume and bounding box of the intersection of two polytopes, if their interiors
    /// intersect and floating point can decide.
    pub fn common(&mut self, both: [&Polytope<N>; 2]) -> ClipResult<N> {
        let lo: [f64; N] = from_fn(|axis| smaller(both[0].whole.lo[axis], both[1].whole.lo[axis]));
        let hi: [f64; N] = from_fn(|axis| larger(both[0].whole.hi[axis], both[1].whole.hi[axis]));
        let max_difference = max_norm(minus(&hi, &lo));
        if max_difference > 1e40 {
            return ClipResult::Uncertain;
        }
        // For each polytope, the set of the other polytope's planes that pass through its interior.
        let mut cutting_planes = [0u64; 2];
        for side in 0..2 {
            for (index, plane) in both[1 - side].planes.iter().enumerate() {
                let sides = Sides::of(&both[side].corners, plane, max_difference);
                if sides.above == 0 {
                    return ClipResult::Nothing;
                }
                cutting_planes[side] |= u64::from(sides.below != 0) << index;
                self.sides[side][index] = sides;
            }
            if cutting_planes[side] == 0 {
                return ClipResult::Piece(both[side].whole);
            }
        }
        let side = usize::from(cutting_planes[1].count_ones() < cutting_planes[0].count_ones());
        let pair = PolytopePair {
            polytopes: [both[side], both[1 - side]],
            max_difference,
        };
        let rounding = RoundingErrors {
            height: HEIGHT_ERROR * max_difference,
            coordinate: 6.0 * UNIT_ROUNDOFF * larger(max_norm(lo), max_norm(hi)),
        };
        self.start(&pair, side);
        for plane in set_bits(cutting_planes[side] << MAX_ELEMENTS) {
            match self.cut(pair.plane(plane), 1 << plane, rounding) {
                Ok(()) if self.corners.is_empty() => return ClipResult::Nothing,
                Ok(()) => {}
                Err(ClipFailure) => return ClipResult::Uncertain,
            }
        }
        self.calculator
            .measure_clipped(&pair, &self.corners, self.bounding)
            .map_or(ClipResult::Uncertain, ClipResult::Piece)
    }

    /// Loads the corners of the polytope to be clipped, whose index in `self.sides` is `side`.
    #[inline]
    fn start(&mut self, pair: &PolytopePair<N>, side: usize) {
        let [clipped, other] = pair.polytopes;
        self.bounding = (1 << clipped.planes.len()) - 1;
        self.corners.clear();
        self.corners
            .extend(clipped.corners.iter().map(|corner| ApproxCorner {
                at: corner.at,
                error: 0.0,
                planes: corner.planes,
                defining_planes: 0,
            }));
        for (index, sides) in self.sides[side][..other.planes.len()].iter().enumerate() {
            set_bits(sides.on)
                .for_each(|corner| self.corners[corner].planes |= 1 << (MAX_ELEMENTS + index));
        }
    }

    /// Keeps the part of the polytope on or above `plane`, which has the mask `plane_bit` in sets
    /// of planes. No corners remain if that part has no volume.
    #[inline]
    fn cut(
        &mut self,
        plane: &Plane<N>,
        plane_bit: u64,
        rounding: RoundingErrors,
    ) -> Result<(), ClipFailure> {
        let mut above = 0u64;
        let mut below = 0u64;
        let mut is_certain = true;
        for (index, (corner, height)) in self.corners.iter().zip(&mut self.heights).enumerate() {
            *height = plane.height(&corner.at);
            let is_off = corner.planes & plane_bit == 0;
            is_certain &= !is_off | (height.abs() > 2.0 * (corner.error + rounding.height));
            above |= u64::from(is_off & (*height > 0.0)) << index;
            below |= u64::from(is_off & (*height < 0.0)) << index;
        }
        if !is_certain {
            return Err(ClipFailure);
        }
        if above == 0 {
            self.corners.clear();
        }
        if above == 0 || below == 0 {
            return Ok(());
        }
        let count = self.corners.len();
        for low in set_bits(below) {
            for high in set_bits(self.neighbours(low, count) & above) {
                self.corners
                    .push(self.split(low, high, plane_bit, rounding));
            }
        }
        // Remove in descending order, so that the corner that `swap_remove` moves into a gap is
        // always one that stays.
        while let Some(last) = below.checked_ilog2() {
            self.corners.swap_remove(last as usize);
            below ^= 1 << last;
        }
        self.bounding |= plane_bit;
        if self.corners.len() > self.heights.len() {
            Err(ClipFailure)
        } else {
            Ok(())
        }
    }

    /// Returns the set of `corner` itself and the corners that share an edge with it, among the
    /// first `count` corners.
    ///
    /// Two corners share an edge if no third corner lies on all the planes that they have in
    /// common. Up to 3D, having `N - 1` planes in common is enough, because the bounding planes are
    /// distinct.
    #[inline]
    fn neighbours(&self, corner: usize, count: usize) -> u64 {
        let corners = &self.corners[..count];
        let planes = self.corners[corner].planes & self.bounding;
        let mut found = 0;
        for (index, other) in corners.iter().enumerate() {
            found |= u64::from(has_at_least(planes & other.planes, N - 1)) << index;
        }
        if N > 3 && has_at_least(planes, N + 1) {
            for other in set_bits(found) {
                let on_all = corners
                    .iter()
                    .filter(|third| is_subset(planes & corners[other].planes, third.planes));
                found ^= u64::from(on_all.count() > 2) << other;
            }
        }
        found
    }

    /// Returns the corner where the clipping plane crosses the edge from corner `low`, below the
    /// plane, to corner `high`, above it.
    ///
    /// Let `E` be the error of a height, and let the rise be the difference of the two heights. The
    /// computed fraction gives a point of the true edge whose height is less than `1.25 E`. The
    /// true rise is more than half the computed rise, because both heights exceed `2 E` in
    /// magnitude. So that point is off by less than `2.5 E / rise` of the length of the edge.
    #[inline]
    fn split(
        &self,
        low: usize,
        high: usize,
        plane_bit: u64,
        rounding: RoundingErrors,
    ) -> ApproxCorner<N> {
        let from = &self.corners[low];
        let to = &self.corners[high];
        let along = minus(&to.at, &from.at);
        let per_rise = 1.0 / (self.heights[high] - self.heights[low]);
        let fraction = -self.heights[low] * per_rise;
        let end_error = larger(from.error, to.error);
        let error_along_edge =
            3.0 * (end_error + rounding.height) * per_rise * (max_norm(along) + 2.0 * end_error);
        let common = from.planes & to.planes;
        let edge = from.planes & to.planes & self.bounding;
        ApproxCorner {
            at: from_fn(|axis| from.at[axis] + fraction * along[axis]),
            error: end_error + error_along_edge + rounding.coordinate,
            planes: common | plane_bit,
            defining_planes: (edge ^ without_lowest(edge, N - 1)) | plane_bit,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Clips random pairs of simplices, and returns the numbers of intersections and of uncertain
    /// results. Other tests compare the answers with the general engine's, but a clipper that is
    /// always uncertain would pass those.
    fn count_uncertain<const N: usize>(offset: f64) -> [usize; 2] {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut clipper = Clipper::<N>::default();
        let mut pieces = 0;
        let mut doubts = 0;
        for case in 0..3000 {
            let mut coords = [(); 2].map(|()| {
                (0..N * (N + 1))
                    .map(|_| rng.f64() + offset)
                    .collect::<Vec<_>>()
            });
            // Up to a whole facet in common.
            let [first, second] = &mut coords;
            second[..N * (case % (N + 1))].copy_from_slice(&first[..N * (case % (N + 1))]);
            let both = coords.map(|coords| Polytope::simplex(&coords, &mut clipper.calculator));
            let [Some(x), Some(y)] = &both else { continue };
            match clipper.common([x, y]) {
                ClipResult::Nothing => {}
                ClipResult::Piece(_) => pieces += 1,
                ClipResult::Uncertain => doubts += 1,
            }
        }
        [pieces, doubts]
    }

    #[test]
    fn few_pairs_are_uncertain() {
        for offset in [0.0, 446_453.0] {
            for [pieces, doubts] in [
                count_uncertain::<2>(offset),
                count_uncertain::<3>(offset),
                count_uncertain::<4>(offset),
            ] {
                assert!(
                    pieces > 400 && doubts < pieces / 10,
                    "{pieces} pieces, {doubts} in doubt"
                );
            }
        }
    }
}
