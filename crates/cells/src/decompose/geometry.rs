//! The coordinates and orientations of the simplices of a decomposition.

use polytope_kernel::exact::{Point, Sign, Vector, det_sign};
use polytope_kernel::limits::poll;
use smallvec::SmallVec;

use super::Decomposition;
use crate::complex::{best_projection, chain_sign};

/// One simplex of a cell's decomposition, with its coordinates.
pub struct Simplex<'a> {
    /// The cell index of each corner: either a vertex of the complex, or a higher cell that stands
    /// for its apex, the point from which the simplices of its boundary are coned.
    pub vertices: &'a [u32],
    /// The position of each corner.
    pub points: SmallVec<[Point<'a>; 5]>,
    /// The coefficient of the simplex in the cell's chain.
    pub coefficient: i32,
    /// The orientation of the simplex, or 0 if it is degenerate. In a full-dimensional cell, this
    /// is the sign of the simplex's determinant. In any other cell, it is relative to the
    /// orientation of the cell.
    pub orientation: Sign,
}

impl Decomposition<'_> {
    /// Iterates over the simplices that a cell is decomposed into.
    pub fn simplices(&self, cell: u32) -> impl Iterator<Item = Simplex<'_>> {
        let complex = self.complex;
        let dim = self.complex.dim(cell);
        let axes = best_projection(complex, cell);
        let cell_sign = if dim == 0 || dim == complex.n() {
            1
        } else {
            // This is the cell's orientation in the projection. A degenerate cell counts as
            // positive.
            chain_sign(complex, dim, complex.boundary(cell), axes) | 1
        };
        // Cells are numbered by dimension, and those from dimension 2 on have an apex.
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
                let orientation = cell_sign * det_sign(&edges, axes);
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
