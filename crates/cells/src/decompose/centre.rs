//! The point that the cone method of decomposition uses as the apex of a cell.

use dashu_int::IBig;
use polytope_kernel::exact::{Grid, OwnedPoint, Point};
use polytope_kernel::limits::MAX_DIM;

use crate::complex::Complex;

/// Returns the exact mean of some of a cell's vertices, which lies in the cell's flat.
pub(super) fn centre(complex: &Complex, cell: u32) -> OwnedPoint {
    // Each vertex with rational coordinates lengthens the common denominator, so only a few of
    // those are used. All vertices with exact `f64` coordinates are used.
    let all = complex
        .vertices_of([cell])
        .into_iter()
        .map(|vertex| complex.point(vertex));
    let points: Vec<Point> = all
        .enumerate()
        .filter(|(index, point)| point.is_plain() || *index < 4 * MAX_DIM)
        .map(|(_, point)| point)
        .collect();
    let grid = Grid::new(&points);
    let sums = (0..complex.n()).map(|axis| {
        (0..points.len())
            .map(|i| &grid.point(i)[axis])
            .sum::<IBig>()
    });
    OwnedPoint::from_homogeneous(sums.chain([&grid.scale * points.len()]).collect())
}
