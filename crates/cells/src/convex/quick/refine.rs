//! Computes the bounding box and volume of a clipped polytope, whose corners are known only
//! approximately but whose planes are known exactly. Each corner is first refined from the planes
//! that meet in it.

use std::array::from_fn;

use polytope_kernel::exact::{Point, Span, UNIT_ROUNDOFF, determinant, meet};

use super::plane::{FINE_HEIGHT_ERROR, Plane};
use super::polytope::{MAX_ELEMENTS, Polytope};
use super::volume::{RefinedCorner, VolumeAndBox, VolumeCalculator};
use super::{dot, larger, max_norm, power_above, set_bits, smaller};

/// An approximate corner of the polytope that is being clipped.
#[derive(Clone, Copy)]
pub(super) struct ApproxCorner<const N: usize> {
    /// The approximate coordinates.
    pub at: [f64; N],
    /// A bound on the error of each coordinate.
    pub error: f64,
    /// The set of planes through the corner. The planes of the clipped polytope take the low bits,
    /// and the planes of the clipping polytope start at bit `MAX_ELEMENTS`.
    pub planes: u64,
    /// The set of `N` planes whose intersection defines a corner created by clipping, or 0 for a
    /// corner of the input.
    pub defining_planes: u64,
}

/// The two polytopes of one intersection.
pub(super) struct PolytopePair<'a, const N: usize> {
    /// The polytope that is clipped, followed by the polytope that clips it.
    pub polytopes: [&'a Polytope<N>; 2],
    /// The longest side of the bounding box of both polytopes, which bounds every coordinate
    /// difference.
    pub max_difference: f64,
}

impl<const N: usize> PolytopePair<'_, N> {
    /// Returns the plane that a bit position in a set of planes stands for.
    #[inline]
    pub fn plane(&self, bit: usize) -> &Plane<N> {
        &self.polytopes[bit / MAX_ELEMENTS].planes[bit % MAX_ELEMENTS]
    }

    /// Refines a corner by one step of Newton's method on its defining planes. Returns `None` if
    /// the planes are nearly parallel or the corner's error is too large.
    ///
    /// The new error bound comes from the residual heights above the planes after the step. No
    /// normal is longer than 1, so no cofactor exceeds 1, and the corner is within `N / |det|`
    /// times the largest residual height of its true position. The determinant is accurate to
    /// 1e-14.
    #[inline]
    fn refine(&self, corner: &ApproxCorner<N>) -> Option<RefinedCorner<N>> {
        if corner.defining_planes == 0 {
            return Some(RefinedCorner::exactly(corner.at, corner.planes));
        }
        let max_difference = power_above(1.01 * self.max_difference);
        let mut bits = set_bits(corner.defining_planes);
        let planes: [&Plane<N>; N] = from_fn(|_| self.plane(bits.next().unwrap_or(0)));
        let normals: [[f64; N]; N] = from_fn(|row| planes[row].normal);
        let heights: [f64; N] = from_fn(|row| planes[row].fine_height(&corner.at, max_difference));
        let det = determinant(normals.as_flattened(), N);
        (det.abs() > 1e-9 && corner.error < self.max_difference / 128.0).then_some(())?;
        let inverse = 1.0 / det;
        let shift: [f64; N] = from_fn(|axis| {
            let mut replaced = normals;
            (0..N).for_each(|row| replaced[row][axis] = heights[row]);
            -determinant(replaced.as_flattened(), N) * inverse
        });
        let residual = max_norm::<N>(from_fn(|row| heights[row] + dot(&normals[row], &shift)));
        let residual_error = FINE_HEIGHT_ERROR * max_difference
            + 10.0 * UNIT_ROUNDOFF * (max_norm(heights) + max_norm(shift));
        let error = 1.01 * N as f64 * inverse.abs() * (residual + residual_error);
        Some(RefinedCorner {
            at: corner.at,
            shift,
            error,
            planes: corner.planes,
        })
    }

    /// Returns one correctly rounded coordinate of the corner that lies on `planes`. The corner is
    /// computed exactly, as the intersection of one face of each polytope.
    #[cold]
    fn exact_coordinate(&self, planes: u64, axis: usize) -> Option<f64> {
        let faces = [
            self.polytopes[0].face(planes % (1 << MAX_ELEMENTS)),
            self.polytopes[1].face(planes >> MAX_ELEMENTS),
        ];
        for mut face in faces.clone() {
            let first = face.next()?[axis];
            if face.all(|corner| corner[axis] == first) {
                return Some(first);
            }
        }
        let [x, y] = faces.map(|face| {
            let span = Span::through(face.map(|corner| Point::plain(corner)), N);
            [span.vectors[0].from]
                .into_iter()
                .chain(span.vectors.iter().map(|vector| vector.to))
                .collect::<Vec<_>>()
        });
        Some(meet(&x, &y)?.get().coords[axis])
    }
}

impl<const N: usize> VolumeCalculator<N> {
    /// Returns the volume and bounding box of the clipped polytope with these `corners`, or `None`
    /// if floating point is not accurate enough. The set `bounding` must include the planes of all
    /// facets.
    #[inline]
    pub(super) fn measure_clipped(
        &mut self,
        pair: &PolytopePair<N>,
        corners: &[ApproxCorner<N>],
        bounding: u64,
    ) -> Option<VolumeAndBox<N>> {
        self.corners.clear();
        for corner in corners {
            self.corners.push(pair.refine(corner)?);
        }
        let mut result = VolumeAndBox {
            volume: self.volume(bounding)?,
            lo: [0.0; N],
            hi: [0.0; N],
        };
        for axis in 0..N {
            [result.lo[axis], result.hi[axis]] = self.range(pair, axis)?.map(|x| x + 0.0);
        }
        Some(result)
    }

    /// Returns the smallest and largest coordinate of the refined corners on one axis, correctly
    /// rounded.
    #[inline]
    fn range(&self, pair: &PolytopePair<N>, axis: usize) -> Option<[f64; 2]> {
        let mut lo = [f64::MAX; 2];
        let mut hi = [f64::MIN; 2];
        for rounding_range in self
            .corners
            .iter()
            .map(|corner| corner.rounding_range(axis))
        {
            (lo, hi) = (
                from_fn(|i| smaller(lo[i], rounding_range[i])),
                from_fn(|i| larger(hi[i], rounding_range[i])),
            );
        }
        if lo[0] == lo[1] && hi[0] == hi[1] {
            return Some([lo[0], hi[0]]);
        }
        let mut range = [lo[1], hi[0]];
        for corner in &self.corners {
            let [lowest, highest] = corner.rounding_range(axis);
            if lowest < range[0] || highest > range[1] {
                let x = pair.exact_coordinate(corner.planes, axis)?;
                range = [smaller(range[0], x), larger(range[1], x)];
            }
        }
        Some(range)
    }
}
