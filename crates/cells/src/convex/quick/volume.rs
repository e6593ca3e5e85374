//! The volume of a convex polytope, from its corners and the planes that each lies on.
//!
//! The sets of planes alone say how simplices tile it. Coordinates enter only the determinants of
//! those.

use std::array::from_fn;
use std::ops::Range;

use polytope_kernel::exact::{Approx, Ring, UNIT_ROUNDOFF, determinant};

use super::{has_at_least, is_subset, larger, members, smaller};
use crate::complex::norm_of_floats;

/// The volume and the box of a polytope.
#[derive(Clone, Copy, Debug)]
pub struct Gauged<const N: usize> {
    /// Within 1e-9, relatively.
    pub volume: f64,
    /// Correctly rounded.
    pub lo: [f64; N],
    pub hi: [f64; N],
}

/// A corner that lies within `error` of `at + shift` on each axis.
#[derive(Clone, Copy)]
pub(super) struct Placed<const N: usize> {
    pub at: [f64; N],
    pub shift: [f64; N],
    pub error: f64,
    pub planes: u64,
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
    pub fn rounded(&self, axis: usize) -> [f64; 2] {
        [-self.error, self.error].map(|error| self.at[axis] + (self.shift[axis] + error))
    }
}

/// Buffers for measuring.
#[derive(Default)]
pub struct Scales<const N: usize> {
    pub(super) corners: Vec<Placed<N>>,
    /// A stack of faces, as sets of corners: the facets of the polytope, those of one of them, and
    /// so on.
    faces: Vec<u64>,
    /// The corners of simplices that tile the polytope, but for corner 0, which all have.
    simplices: Vec<[u8; N]>,
    /// The corners, seen from corner 0.
    spokes: Vec<[f64; N]>,
}

impl<const N: usize> Scales<N> {
    /// Of the hull of `corners`.
    #[inline]
    pub fn volume(&mut self, bounding: u64) -> Option<f64> {
        self.triangulate(bounding);
        let origin = self.corners[0];
        let mut sizes = [0.0; N];
        let mut error = 0.0;
        self.spokes.clear();
        for corner in &self.corners {
            let spoke = from_fn(|axis| {
                (corner.at[axis] - origin.at[axis]) + (corner.shift[axis] - origin.shift[axis])
            });
            sizes = from_fn(|axis| larger(sizes[axis], f64::abs(spoke[axis])));
            error = larger(error, corner.error + origin.error);
            self.spokes.push(spoke);
        }
        // Each determinant is N! products of N spokes' coordinates, each with a relative error of
        // `error / size` and a few roundings. Where that crude bound is too wide, the error is
        // carried along.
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

    /// Tiles a face by the cones from its corner `apex` over those of its `facets` that do not have
    /// that corner. The facets have `dim` dimensions. Above that place, `simplex` holds the apexes
    /// of the faces that this one is from.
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
            // A ridge lies in just two facets. Up to 2D, a face is told from a lower one by its
            // number of corners.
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
