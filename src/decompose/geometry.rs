//! The simplices of a decomposition in space.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::Decomposition;
use crate::complex::{Complex, best_projection, chain_sign};
use crate::exact::{Grid, OwnedPoint, Point, Sign, Vector, det_sign};
use crate::limits::{MAX_DIM, poll};

pub struct Simplex<'a> {
    /// Vertices, and the cells whose apexes it has.
    pub vertices: &'a [u32],
    pub points: SmallVec<[Point<'a>; 5]>,
    pub coefficient: i32,
    /// The sign of its determinant in a full-dimensional cell; else its sign against the cell's own orientation.
    pub orientation: Sign,
}

/// The exact mean of some of a cell's vertices, which lies in its flat.
pub(super) fn centre(complex: &Complex, cell: u32) -> OwnedPoint {
    // Each fraction lengthens the common denominator, so only floats are taken without limit.
    let all = complex
        .vertices_of([cell])
        .into_iter()
        .map(|vertex| complex.point(vertex));
    let points: Vec<Point> = all
        .enumerate()
        .filter(|(place, point)| point.is_plain() || *place < 4 * MAX_DIM)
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

impl Decomposition<'_> {
    pub fn simplices(&self, cell: u32) -> impl Iterator<Item = Simplex<'_>> {
        let (complex, dim) = (self.complex, self.complex.dim(cell));
        let axes = best_projection(complex, cell);
        let own = if dim == 0 || dim == complex.n() {
            1
        } else {
            chain_sign(complex, dim, complex.boundary(cell), axes) | 1
        };
        let point = move |&vertex: &u32| match vertex.checked_sub(complex.first(2)) {
            Some(index) => self.apexes[index as usize].get(),
            None => complex.point(vertex),
        };
        self.chain(cell)
            .terms()
            .map(move |(vertices, coefficient)| {
                poll();
                let points: SmallVec<[Point; 5]> = vertices.iter().map(point).collect();
                let edges: SmallVec<[Vector; 4]> = points[1..]
                    .iter()
                    .map(|&to| Vector::new(points[0], to))
                    .collect();
                let orientation = own * det_sign(&edges, axes);
                drop(edges);
                Simplex {
                    vertices,
                    points,
                    coefficient,
                    orientation,
                }
            })
    }
}
