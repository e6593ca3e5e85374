//! The box and the volume of a polytope whose corners are known roughly, but their planes exactly.

use std::array::from_fn;

use polytope_kernel::exact::{Point, Span, UNIT_ROUNDOFF, determinant, meet};

use super::plane::{FINE, Plane};
use super::polytope::{MOST, Polytope};
use super::volume::{Gauged, Placed, Scales};
use super::{dot, larger, longest, members, power_above, smaller};

/// A corner of what is left of the polytope that is cut.
#[derive(Clone, Copy)]
pub(super) struct Rough<const N: usize> {
    pub at: [f64; N],
    /// Bounds the error of each coordinate.
    pub error: f64,
    /// The planes through it: those of the polytope that is cut, and from bit `MOST` on those of
    /// the other.
    pub planes: u64,
    /// For a new corner, `N` planes that meet in it. 0 for a given one.
    pub made_by: u64,
}

/// The polytope that is cut, and the one that cuts it.
pub(super) struct Pair<'a, const N: usize> {
    pub polytopes: [&'a Polytope<N>; 2],
    /// The longest side of the box around both.
    pub reach: f64,
}

impl<const N: usize> Pair<'_, N> {
    #[inline]
    pub fn plane(&self, bit: usize) -> &Plane<N> {
        &self.polytopes[bit / MOST].planes[bit % MOST]
    }

    /// One step of Newton's method on the planes that made a corner. `None` if they are nearly
    /// parallel.
    ///
    /// The bound comes from the heights that the step leaves. No normal is longer than 1, so no
    /// cofactor exceeds 1, and the corner is within `N / |det|` times the greatest of those
    /// heights. The determinant is good to 1e-14.
    #[inline]
    fn place(&self, corner: &Rough<N>) -> Option<Placed<N>> {
        if corner.made_by == 0 {
            return Some(Placed::exactly(corner.at, corner.planes));
        }
        let reach = power_above(1.01 * self.reach);
        let mut bits = members(corner.made_by);
        let planes: [&Plane<N>; N] = from_fn(|_| self.plane(bits.next().unwrap_or(0)));
        let normals: [[f64; N]; N] = from_fn(|row| planes[row].normal);
        let heights: [f64; N] = from_fn(|row| planes[row].fine_height(&corner.at, reach));
        let det = determinant(normals.as_flattened(), N);
        (det.abs() > 1e-9 && corner.error < self.reach / 128.0).then_some(())?;
        let inverse = 1.0 / det;
        let shift: [f64; N] = from_fn(|axis| {
            let mut replaced = normals;
            (0..N).for_each(|row| replaced[row][axis] = heights[row]);
            -determinant(replaced.as_flattened(), N) * inverse
        });
        let left = longest::<N>(from_fn(|row| heights[row] + dot(&normals[row], &shift)));
        let unseen = FINE * reach + 10.0 * UNIT_ROUNDOFF * (longest(heights) + longest(shift));
        let error = 1.01 * N as f64 * inverse.abs() * (left + unseen);
        Some(Placed {
            at: corner.at,
            shift,
            error,
            planes: corner.planes,
        })
    }

    /// One coordinate of the corner on these planes, correctly rounded. That corner is where two
    /// faces meet.
    #[cold]
    fn exact_coordinate(&self, planes: u64, axis: usize) -> Option<f64> {
        let faces = [
            self.polytopes[0].face(planes % (1 << MOST)),
            self.polytopes[1].face(planes >> MOST),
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

impl<const N: usize> Scales<N> {
    /// `bounding` holds at least the planes of the facets. `None` if floats do not serve.
    #[inline]
    pub(super) fn gauge(
        &mut self,
        pair: &Pair<N>,
        corners: &[Rough<N>],
        bounding: u64,
    ) -> Option<Gauged<N>> {
        self.corners.clear();
        for corner in corners {
            self.corners.push(pair.place(corner)?);
        }
        let mut gauged = Gauged {
            volume: self.volume(bounding)?,
            lo: [0.0; N],
            hi: [0.0; N],
        };
        for axis in 0..N {
            [gauged.lo[axis], gauged.hi[axis]] = self.range(pair, axis)?.map(|x| x + 0.0);
        }
        Some(gauged)
    }

    /// The least and the greatest coordinate on one axis.
    #[inline]
    fn range(&self, pair: &Pair<N>, axis: usize) -> Option<[f64; 2]> {
        let mut lo = [f64::MAX; 2];
        let mut hi = [f64::MIN; 2];
        for rounded in self.corners.iter().map(|corner| corner.rounded(axis)) {
            (lo, hi) = (
                from_fn(|i| smaller(lo[i], rounded[i])),
                from_fn(|i| larger(hi[i], rounded[i])),
            );
        }
        if lo[0] == lo[1] && hi[0] == hi[1] {
            return Some([lo[0], hi[0]]);
        }
        let mut range = [lo[1], hi[0]];
        for corner in &self.corners {
            let [least, most] = corner.rounded(axis);
            if least < range[0] || most > range[1] {
                let x = pair.exact_coordinate(corner.planes, axis)?;
                range = [smaller(range[0], x), larger(range[1], x)];
            }
        }
        Some(range)
    }
}
