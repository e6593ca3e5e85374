//! Integrates over a cell by way of its signed simplices, and finds its centroid.

use dashu_int::IBig;
use polytope_kernel::exact::{Approx, Grid, Point, Ring, Sign, determinant, round, sign_of};
use polytope_kernel::limits::poll;
use smallvec::SmallVec;

use super::measure::best_projection;
use crate::complex::Complex;

/// Returns the centroid of one cell. It is computed in floating point where the error bound allows,
/// and otherwise, as for a sliver, in long fixed-point numbers.
pub fn centroid(complex: &Complex, cell: u32) -> Vec<f64> {
    /// The number of fractional bits in fixed point, which is more than the smallest `f64` needs.
    const BITS: usize = 1200;
    let apex = complex.anchor(cell);
    let corners = complex.dim(cell) + 1;
    let origin = complex.point(apex).coords;
    if corners == 1 {
        return origin.to_vec();
    }
    let (volume, moments): (Approx, _) = moments_of(complex, cell, |to, axis| {
        complex.points().difference(apex, to, axis)
    });
    let is_accurate = volume.error < 1e-11 * volume.value.abs()
        && moments.iter().all(|own| own.value.is_finite());
    let offsets: Vec<f64> = if is_accurate && (1e-100..1e100).contains(&volume.value.abs()) {
        moments
            .iter()
            .map(|moment| moment.value / volume.value / corners as f64)
            .collect()
    } else {
        let vertices = complex.vertices_of([cell]);
        let grid = Grid::truncated(
            &vertices
                .iter()
                .map(|&own| complex.point(own))
                .collect::<Vec<Point>>(),
            BITS,
        );
        let at = |vertex: u32| grid.point(vertices.partition_point(|&other| other < vertex));
        let (volume, moments): (IBig, _) =
            moments_of(complex, cell, |to, axis| &at(to)[axis] - &at(apex)[axis]);
        let sign = sign_of(&volume);
        let divisor = volume * &grid.scale * corners;
        moments
            .iter()
            .map(|moment| round(&(moment * sign), &(&divisor * sign).max(IBig::ONE)).0)
            .collect()
    };
    origin
        .iter()
        .zip(offsets)
        .map(|(x, offset)| x + offset)
        .collect()
}

/// Returns the sum of the signed volumes of a cell's simplices, and for each axis the sum of each
/// volume times the sum of its simplex's vertex coordinates. `at` gives a coordinate of a vertex
/// relative to the cell's anchor vertex.
fn moments_of<R: Ring>(complex: &Complex, cell: u32, at: impl Fn(u32, usize) -> R) -> (R, Vec<R>) {
    let mut total = R::ZERO;
    let mut moments = vec![R::ZERO; complex.n()];
    each_signed_simplex(complex, cell, &at, |corners, volume| {
        total = total.plus(&volume);
        for (axis, moment) in moments.iter_mut().enumerate() {
            let sum = corners[1..]
                .iter()
                .fold(R::ZERO, |sum, &corner| sum.plus(&at(corner, axis)));
            *moment = moment.plus(&volume.times(&sum));
        }
    });
    (total, moments)
}

/// Visits the vertices of each of the signed simplices that sum to a cell, with a number that is
/// proportional to the simplex's signed volume. `at` gives a coordinate of a vertex relative to the
/// cell's anchor vertex, which is the first vertex of every simplex.
pub fn each_signed_simplex<R: Ring>(
    complex: &Complex,
    cell: u32,
    at: impl Fn(u32, usize) -> R,
    mut visit: impl FnMut(&[u32], R),
) {
    let axes = best_projection(complex, cell);
    let mut with_volume = |corners: &[u32], sign: Sign| {
        let entries: SmallVec<[R; 9]> = corners[1..]
            .iter()
            .flat_map(|&corner| axes.iter().map(move |axis| (corner, axis)))
            .map(|(corner, axis)| at(corner, axis))
            .collect();
        visit(
            corners,
            R::ZERO.plus_signed(sign, &determinant(&entries, axes.count())),
        );
    };
    each_simplex(complex, cell, 1, &mut SmallVec::new(), &mut with_volume);
}

/// Visits the signed simplices that sum to a cell. A cell is the signed sum of the cones from its
/// anchor vertex over its facets, and each facet is decomposed in the same way. `corners` holds the
/// anchors chosen so far in the recursion.
fn each_simplex(
    complex: &Complex,
    cell: u32,
    sign: Sign,
    corners: &mut SmallVec<[u32; 9]>,
    visit: &mut impl FnMut(&[u32], Sign),
) {
    poll();
    let apex = complex.anchor(cell);
    if corners.contains(&apex) {
        return;
    }
    corners.push(apex);
    if cell == apex {
        visit(corners, sign);
    }
    for facet in complex.facets(cell) {
        each_simplex(complex, facet.cell(), sign * facet.sigma(), corners, visit);
    }
    corners.pop();
}
