//! The box and the volume of a polytope whose corners are known roughly, but their planes exactly.

use std::array::from_fn;
use std::ops::Range;

use super::cut::Rough;
use super::plane::{FINE, Plane};
use super::polytope::{MOST, Polytope};
use super::{dot, has_at_least, is_subset, larger, longest, members, power_above, smaller};
use crate::complex::norm_of_floats;
use crate::exact::{Approx, Point, Ring, Span, UNIT_ROUNDOFF, determinant, meet};

#[derive(Clone, Copy, Debug)]
pub struct Gauged<const N: usize> {
    /// Within 1e-9, relatively.
    pub volume: f64,
    /// Correctly rounded.
    pub lo: [f64; N],
    pub hi: [f64; N],
}

/// The polytope that is cut, and the one that cuts it.
pub(super) struct Pair<'a, const N: usize> {
    pub polytopes: [&'a Polytope<N>; 2],
    /// The longest side of the box around both.
    pub reach: f64,
}

/// A corner that lies within `error` of `at + shift` on each axis.
#[derive(Clone, Copy)]
pub(super) struct Placed<const N: usize> {
    at: [f64; N],
    shift: [f64; N],
    error: f64,
    planes: u64,
}

impl<const N: usize> Placed<N> {
    #[inline]
    pub fn exactly(at: [f64; N], planes: u64) -> Self {
        Self {
            at,
            shift: [0.0; N],
            error: 0.0,
            planes,
        }
    }

    /// The least and the greatest float that a coordinate can round to.
    #[inline]
    fn rounded(&self, axis: usize) -> [f64; 2] {
        [-self.error, self.error].map(|error| self.at[axis] + (self.shift[axis] + error))
    }
}

impl<const N: usize> Pair<'_, N> {
    #[inline]
    pub fn plane(&self, bit: usize) -> &Plane<N> {
        &self.polytopes[bit / MOST].planes[bit % MOST]
    }

    /// One step of Newton's method on the planes that made a corner. `None` if they are nearly parallel.
    ///
    /// The bound comes from the heights that the step leaves. No normal is longer than 1, so no cofactor exceeds 1,
    /// and the corner is within `N / |det|` times the greatest of those heights. The determinant is good to 1e-14.
    #[inline]
    fn place(&self, corner: &Rough<N>) -> Option<Placed<N>> {
        if corner.made_by == 0 {
            return Some(Placed::exactly(corner.at, corner.planes));
        }
        let (reach, mut bits) = (power_above(1.01 * self.reach), members(corner.made_by));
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

    /// One coordinate of the corner on these planes, correctly rounded. That corner is where two faces meet.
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

/// Buffers for measuring.
#[derive(Default)]
pub struct Scales<const N: usize> {
    pub(super) corners: Vec<Placed<N>>,
    /// A stack of faces, as sets of corners: the facets of the polytope, those of one of them, and so on.
    faces: Vec<u64>,
    /// The corners of simplices that tile the polytope, but for corner 0, which all have.
    simplices: Vec<[u8; N]>,
    /// The corners, seen from corner 0.
    spokes: Vec<[f64; N]>,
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
        let (mut lo, mut hi) = ([f64::MAX; 2], [f64::MIN; 2]);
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

    /// Of the hull of `corners`.
    #[inline]
    pub(super) fn volume(&mut self, bounding: u64) -> Option<f64> {
        self.triangulate(bounding);
        let (origin, mut sizes, mut error) = (self.corners[0], [0.0; N], 0.0);
        self.spokes.clear();
        for corner in &self.corners {
            let spoke = from_fn(|axis| {
                (corner.at[axis] - origin.at[axis]) + (corner.shift[axis] - origin.shift[axis])
            });
            sizes = from_fn(|axis| larger(sizes[axis], f64::abs(spoke[axis])));
            error = larger(error, corner.error + origin.error);
            self.spokes.push(spoke);
        }
        // Each determinant is N! products of N spokes' coordinates, each with a relative error of `error / size` and
        // a few roundings. Where that crude bound is too wide, the error is carried along.
        let rows = |simplex: &[u8; N]| -> [[f64; N]; N] {
            from_fn(|row| self.spokes[usize::from(simplex[row])])
        };
        let value = self
            .simplices
            .iter()
            .map(|simplex| determinant(rows(simplex).as_flattened(), N).abs())
            .sum();
        let products = (self.simplices.len() * (1..=N).product::<usize>()) as f64
            * sizes.iter().product::<f64>();
        let relative =
            2.0 * error / sizes.into_iter().fold(f64::MAX, smaller) + 8.0 * UNIT_ROUNDOFF;
        norm_of_floats(
            &[Approx {
                value,
                error: products * N as f64 * relative,
            }],
            N,
        )
        .or_else(|| {
            let entry = |value: f64| Approx {
                value,
                error: 2.0 * error + 3.0 * UNIT_ROUNDOFF * value.abs(),
            };
            let volumes = self.simplices.iter().map(|simplex| {
                let det = determinant(rows(simplex).map(|row| row.map(entry)).as_flattened(), N);
                Approx {
                    value: det.value.abs(),
                    ..det
                }
            });
            norm_of_floats(
                &[volumes.fold(Approx::ZERO, |sum, volume| sum.plus(&volume))],
                N,
            )
        })
    }

    #[inline]
    fn triangulate(&mut self, bounding: u64) {
        self.simplices.clear();
        if self.corners.len() == N + 1 {
            return self.simplices.push(from_fn(|row| row as u8 + 1));
        }
        self.faces.clear();
        for plane in members(bounding) {
            let on_it = self
                .corners
                .iter()
                .rev()
                .fold(0, |set, corner| set << 1 | corner.planes >> plane & 1);
            if has_at_least(on_it, N) {
                self.faces.push(on_it);
            }
        }
        // Above 3D, a lower face can have as many corners as a facet needs.
        if N > 3 {
            let all = self.faces.clone();
            self.faces.retain(|&own| {
                !all.iter()
                    .any(|&other| other != own && is_subset(own, other))
            });
        }
        self.cones(0, 0..self.faces.len(), N - 1, [0; N]);
    }

    /// Tiles a face by the cones from its corner `apex` over those of its `facets` that do not have that corner. The
    /// facets have `dim` dimensions. Above that place, `simplex` holds the apexes of the faces that this one is from.
    fn cones(&mut self, apex: u32, facets: Range<usize>, dim: usize, mut simplex: [u8; N]) {
        for place in facets.clone() {
            let facet = self.faces[place];
            if facet >> apex & 1 == 1 {
                continue;
            }
            if !has_at_least(facet, dim + 2) {
                members(facet)
                    .zip(&mut simplex)
                    .for_each(|(corner, slot)| *slot = corner as u8);
                self.simplices.push(simplex);
                continue;
            }
            // A ridge lies in just two facets. Up to 2D, a face is told from a lower one by its number of corners.
            let start = self.faces.len();
            for other in facets.clone().filter(|&other| other != place) {
                let ridge = facet & self.faces[other];
                if has_at_least(ridge, dim) {
                    self.faces.push(ridge);
                }
            }
            simplex[dim] = facet.trailing_zeros() as u8;
            self.cones(
                facet.trailing_zeros(),
                start..self.faces.len(),
                dim - 1,
                simplex,
            );
            self.faces.truncate(start);
        }
    }
}
