//! The simplices of a decomposition in space.

use polytope_kernel::exact::{Point, Sign, Vector, det_sign};
use polytope_kernel::limits::poll;
use smallvec::SmallVec;

use super::Decomposition;
use crate::complex::{best_projection, chain_sign};

pub struct Simplex<'a> {
    /// Vertices, and the cells whose apexes it has.
    pub vertices: &'a [u32],
    pub points: SmallVec<[Point<'a>; 5]>,
    pub coefficient: i32,
    /// The sign of its determinant in a full-dimensional cell; else its sign against the cell's own
    /// orientation.
    pub orientation: Sign,
}

impl Decomposition<'_> {
    pub fn simplices(&self, cell: u32) -> impl Iterator<Item = Simplex<'_>> {
        let complex = self.complex;
        let dim = self.complex.dim(cell);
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
