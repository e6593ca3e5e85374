//! The volume of a convex polytope, computed from its corners and the planes that each corner lies
//! on.
//!
//! The sets of planes alone determine a triangulation of the polytope. Coordinates are used only
//! for the determinants of the resulting simplices.

use std::array::from_fn;
use std::ops::Range;

use polytope_kernel::exact::{Approx, Ring, UNIT_ROUNDOFF, determinant};

use super::{has_at_least, is_subset, larger, set_bits, smaller};
use crate::complex::measure_from_float_volumes;

/// The volume and bounding box of a polytope.
#[derive(Clone, Copy, Debug)]
pub struct VolumeAndBox<const N: usize> {
    /// The volume, with a relative error of at most 1e-9.
    pub volume: f64,
    /// The smallest coordinate on each axis, correctly rounded.
    pub lo: [f64; N],
    /// The largest coordinate on each axis, correctly rounded.
    pub hi: [f64; N],
}

/// A corner whose true position is within `error` of `at + shift` on each axis.
#[derive(Clone, Copy)]
pub(super) struct RefinedCorner<const N: usize> {
    pub at: [f64; N],
    pub shift: [f64; N],
    pub error: f64,
    /// The set of planes through the corner.
    pub planes: u64,
}

impl<const N: usize> RefinedCorner<N> {
    /// Returns a corner whose coordinates are exactly `at`.
    #[inline]
    pub fn exactly(at: [f64; N], planes: u64) -> Self {
        Self {
            at,
            shift: [0.0; N],
            error: 0.0,
            planes,
        }
    }

    /// Returns the smallest and the largest float that the true coordinate on `axis` can round to.
    #[inline]
    pub fn rounding_range(&self, axis: usize) -> [f64; 2] {
        [-self.error, self.error].map(|error| self.at[axis] + (self.shift[axis] + error))
    }
}

/// Computes the volumes of polytopes, reusing its buffers from one polytope to the next.
#[derive(Default)]
pub struct VolumeCalculator<const N: usize> {
    /// The corners of the polytope being measured.
    pub(super) corners: Vec<RefinedCorner<N>>,
    /// A stack of faces, each a set of corners: the facets of the polytope, then the facets of one
    /// of those, and so on.
    faces: Vec<u64>,
    /// The simplices that triangulate the polytope. Each lists its corners except corner 0, which
    /// all of them share.
    simplices: Vec<[u8; N]>,
    /// The vector from corner 0 to each corner.
    offsets: Vec<[f64; N]>,
}

impl<const N: usize> VolumeCalculator<N> {
    /// Returns the volume of the convex hull of `self.corners`, or `None` if floating point is not
    /// accurate enough. The set `bounding` must include the planes of all facets.
    #[inline]
    pub fn volume(&mut self, bounding: u64) -> Option<f64> {
        self.triangulate(bounding);
        let origin = self.corners[0];
        let mut sizes = [0.0; N];
        let mut error = 0.0;
        self.offsets.clear();
        for corner in &self.corners {
            let offset = from_fn(|axis| {
                (corner.at[axis] - origin.at[axis]) + (corner.shift[axis] - origin.shift[axis])
            });
            sizes = from_fn(|axis| larger(sizes[axis], f64::abs(offset[axis])));
            error = larger(error, corner.error + origin.error);
            self.offsets.push(offset);
        }
        // Each determinant is a sum of N! products of N offset coordinates. Relative to the size on
        // its axis, each coordinate is off by `error / size` plus a few roundings. If this crude
        // bound is too wide, a running error bound is computed instead.
        let rows = |simplex: &[u8; N]| -> [[f64; N]; N] {
            from_fn(|row| self.offsets[usize::from(simplex[row])])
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
        measure_from_float_volumes(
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
            measure_from_float_volumes(
                &[volumes.fold(Approx::ZERO, |sum, volume| sum.plus(&volume))],
                N,
            )
        })
    }

    /// Fills `self.simplices` with a triangulation of the polytope, whose facets lie on planes in
    /// the set `bounding`.
    #[inline]
    fn triangulate(&mut self, bounding: u64) {
        self.simplices.clear();
        if self.corners.len() == N + 1 {
            return self.simplices.push(from_fn(|row| row as u8 + 1));
        }
        self.faces.clear();
        for plane in set_bits(bounding) {
            let on_plane = self
                .corners
                .iter()
                .rev()
                .fold(0, |set, corner| set << 1 | corner.planes >> plane & 1);
            if has_at_least(on_plane, N) {
                self.faces.push(on_plane);
            }
        }
        // Above 3D, a face of lower dimension can have as many corners as a facet needs, so only
        // the maximal sets are kept.
        if N > 3 {
            let all = self.faces.clone();
            self.faces.retain(|&face| {
                !all.iter()
                    .any(|&other| other != face && is_subset(face, other))
            });
        }
        self.triangulate_face(0, 0..self.faces.len(), N - 1, [0; N]);
    }

    /// Triangulates a face by the cones from its corner `apex` over the facets that do not contain
    /// that corner. `facets` is a range of `self.faces`, and those facets have dimension `dim`. The
    /// entries of `simplex` after index `dim` hold the apexes chosen so far in the recursion, other
    /// than corner 0.
    fn triangulate_face(
        &mut self,
        apex: u32,
        facets: Range<usize>,
        dim: usize,
        mut simplex: [u8; N],
    ) {
        for index in facets.clone() {
            let facet = self.faces[index];
            if facet >> apex & 1 == 1 {
                continue;
            }
            if !has_at_least(facet, dim + 2) {
                set_bits(facet)
                    .zip(&mut simplex)
                    .for_each(|(corner, slot)| *slot = corner as u8);
                self.simplices.push(simplex);
                continue;
            }
            // A ridge lies in exactly two facets. It has at most two dimensions here, so its number
            // of corners distinguishes it from a face of lower dimension.
            let start = self.faces.len();
            for other in facets.clone().filter(|&other| other != index) {
                let ridge = facet & self.faces[other];
                if has_at_least(ridge, dim) {
                    self.faces.push(ridge);
                }
            }
            simplex[dim] = facet.trailing_zeros() as u8;
            self.triangulate_face(
                facet.trailing_zeros(),
                start..self.faces.len(),
                dim - 1,
                simplex,
            );
            self.faces.truncate(start);
        }
    }
}
