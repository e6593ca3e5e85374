//! Cuts one polytope by the planes of another.
//!
//! No faces are kept, only the corners, each with the set of the planes that pass through it. Those
//! sets tell which corners have an edge between them, and a cut puts a new corner on each edge from
//! a corner below to one above.
//!
//! Which of the given corners lie on a plane is found exactly. A new corner lies on the planes that
//! both ends of its edge lie on, which covers common vertices, edges and facets. Its height above
//! any other plane must be clear of its error bound, or the pair is in doubt.

use std::array::from_fn;

use polytope_kernel::exact::UNIT_ROUNDOFF;

use super::gauge::{Pair, Rough};
use super::plane::{Plane, ROUGH};
use super::polytope::{MOST, Polytope, Sides};
use super::volume::{Gauged, Scales};
use super::{beyond, has_at_least, is_subset, larger, longest, members, minus, smaller};

/// What two polytopes have in common.
pub enum Common<const N: usize> {
    /// They at most touch.
    Nothing,
    Piece(Gauged<N>),
    /// Floats cannot tell.
    InDoubt,
}

/// Keeps its buffers from one pair to the next.
pub struct Clipper<const N: usize> {
    corners: Vec<Rough<N>>,
    /// Of the corners, above the plane that is cutting.
    heights: [f64; 64],
    /// The planes that bound what is left: the polytope's own, and those that have cut something
    /// off.
    bounding: u64,
    /// For each of the two, where its corners lie to each plane of the other.
    sides: [[Sides; MOST]; 2],
    pub scales: Scales<N>,
}

impl<const N: usize> Default for Clipper<N> {
    fn default() -> Self {
        let (corners, sides, scales) = Default::default();
        Self {
            corners,
            heights: [0.0; 64],
            bounding: 0,
            sides,
            scales,
        }
    }
}

/// The errors that do not depend on the corner.
#[derive(Clone, Copy)]
struct Noise {
    /// Of a height.
    height: f64,
    /// Of a coordinate that is interpolated: three roundings of numbers up to twice the largest
    /// coordinate.
    coordinate: f64,
}

/// A sign is in doubt, or there are more corners than a set holds.
struct Doubt;

impl<const N: usize> Clipper<N> {
    pub fn common(&mut self, both: [&Polytope<N>; 2]) -> Common<N> {
        let lo: [f64; N] = from_fn(|axis| smaller(both[0].whole.lo[axis], both[1].whole.lo[axis]));
        let hi: [f64; N] = from_fn(|axis| larger(both[0].whole.hi[axis], both[1].whole.hi[axis]));
        let reach = longest(minus(&hi, &lo));
        if reach > 1e40 {
            return Common::InDoubt;
        }
        // For each of the two, the planes of the other that pass through its interior.
        let mut knives = [0u64; 2];
        for side in 0..2 {
            for (place, plane) in both[1 - side].planes.iter().enumerate() {
                let sides = Sides::of(&both[side].corners, plane, reach);
                if sides.above == 0 {
                    return Common::Nothing;
                }
                knives[side] |= u64::from(sides.below != 0) << place;
                self.sides[side][place] = sides;
            }
            if knives[side] == 0 {
                return Common::Piece(both[side].whole);
            }
        }
        let side = usize::from(knives[1].count_ones() < knives[0].count_ones());
        let pair = Pair {
            polytopes: [both[side], both[1 - side]],
            reach,
        };
        let noise = Noise {
            height: ROUGH * reach,
            coordinate: 6.0 * UNIT_ROUNDOFF * larger(longest(lo), longest(hi)),
        };
        self.start(&pair, side);
        for knife in members(knives[side] << MOST) {
            match self.cut(pair.plane(knife), 1 << knife, noise) {
                Ok(()) if self.corners.is_empty() => return Common::Nothing,
                Ok(()) => {}
                Err(Doubt) => return Common::InDoubt,
            }
        }
        self.scales
            .gauge(&pair, &self.corners, self.bounding)
            .map_or(Common::InDoubt, Common::Piece)
    }

    #[inline]
    fn start(&mut self, pair: &Pair<N>, side: usize) {
        let [own, other] = pair.polytopes;
        self.bounding = (1 << own.planes.len()) - 1;
        self.corners.clear();
        self.corners.extend(own.corners.iter().map(|own| Rough {
            at: own.at,
            error: 0.0,
            planes: own.planes,
            made_by: 0,
        }));
        for (place, sides) in self.sides[side][..other.planes.len()].iter().enumerate() {
            members(sides.on).for_each(|corner| self.corners[corner].planes |= 1 << (MOST + place));
        }
    }

    /// Keeps what lies on or above a plane, whose bit is `knife`. No corner is left if that has no
    /// volume.
    #[inline]
    fn cut(&mut self, plane: &Plane<N>, knife: u64, noise: Noise) -> Result<(), Doubt> {
        let mut above = 0u64;
        let mut below = 0u64;
        let mut is_clear = true;
        for (place, (corner, height)) in self.corners.iter().zip(&mut self.heights).enumerate() {
            *height = plane.height(&corner.at);
            let is_off = corner.planes & knife == 0;
            is_clear &= !is_off | (height.abs() > 2.0 * (corner.error + noise.height));
            above |= u64::from(is_off & (*height > 0.0)) << place;
            below |= u64::from(is_off & (*height < 0.0)) << place;
        }
        if !is_clear {
            return Err(Doubt);
        }
        if above == 0 {
            self.corners.clear();
        }
        if above == 0 || below == 0 {
            return Ok(());
        }
        let count = self.corners.len();
        for low in members(below) {
            for high in members(self.neighbours(low, count) & above) {
                self.corners.push(self.split(low, high, knife, noise));
            }
        }
        // From the last one down, so that the corner that fills a gap is one that stays.
        while let Some(last) = below.checked_ilog2() {
            self.corners.swap_remove(last as usize);
            below ^= 1 << last;
        }
        self.bounding |= knife;
        if self.corners.len() > self.heights.len() {
            Err(Doubt)
        } else {
            Ok(())
        }
    }

    /// Among the first `count` corners, a corner itself and those with which it has an edge.
    ///
    /// Two corners have one if no third lies on all planes that they have in common. Up to 3D it is
    /// enough that those are `N - 1`, since the bounding planes differ.
    #[inline]
    fn neighbours(&self, own: usize, count: usize) -> u64 {
        let corners = &self.corners[..count];
        let planes = self.corners[own].planes & self.bounding;
        let mut found = 0;
        for (place, other) in corners.iter().enumerate() {
            found |= u64::from(has_at_least(planes & other.planes, N - 1)) << place;
        }
        if N > 3 && has_at_least(planes, N + 1) {
            for other in members(found) {
                let on_all = corners
                    .iter()
                    .filter(|third| is_subset(planes & corners[other].planes, third.planes));
                found ^= u64::from(on_all.count() > 2) << other;
            }
        }
        found
    }

    /// The point of an edge on the knife.
    ///
    /// With `E` for the error of a height, the computed share leads to a point of the true edge
    /// whose height is below `1.25 E`. The true rise of the edge is above half the computed one,
    /// since both heights exceed `2 E`. So that point is off by less than `2.5 E / rise` of the
    /// edge.
    #[inline]
    fn split(&self, low: usize, high: usize, knife: u64, noise: Noise) -> Rough<N> {
        let from = &self.corners[low];
        let to = &self.corners[high];
        let along = minus(&to.at, &from.at);
        let per_rise = 1.0 / (self.heights[high] - self.heights[low]);
        let share = -self.heights[low] * per_rise;
        let ends = larger(from.error, to.error);
        let slip = 3.0 * (ends + noise.height) * per_rise * (longest(along) + 2.0 * ends);
        let common = from.planes & to.planes;
        let edge = from.planes & to.planes & self.bounding;
        Rough {
            at: from_fn(|axis| from.at[axis] + share * along[axis]),
            error: ends + slip + noise.coordinate,
            planes: common | knife,
            made_by: (edge ^ beyond(edge, N - 1)) | knife,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answers are held to the general engine's elsewhere, which a clipper that is always in
    /// doubt would pass.
    fn count_doubts<const N: usize>(offset: f64) -> [usize; 2] {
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
            let both = coords.map(|coords| Polytope::simplex(&coords, &mut clipper.scales));
            let [Some(x), Some(y)] = &both else { continue };
            match clipper.common([x, y]) {
                Common::Nothing => {}
                Common::Piece(_) => pieces += 1,
                Common::InDoubt => doubts += 1,
            }
        }
        [pieces, doubts]
    }

    #[test]
    fn few_pairs_are_in_doubt() {
        for offset in [0.0, 446_453.0] {
            for [pieces, doubts] in [
                count_doubts::<2>(offset),
                count_doubts::<3>(offset),
                count_doubts::<4>(offset),
            ] {
                assert!(
                    pieces > 400 && doubts < pieces / 10,
                    "{pieces} pieces, {doubts} in doubt"
                );
            }
        }
    }
}
