//! Builds a complex from cells that come in any order of dimension.

use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::{MAX_DIM, poll};
use polytope_kernel::lists::Lists;

use crate::complex::{Complex, Derived, Incidence};

/// A complex under construction. Cells are numbered in the order in which they are added, whatever
/// their dimensions, and [`Self::finish`] renumbers them. Equal cells are not merged: `Welder` does
/// that.
pub struct ComplexBuilder {
    points: Points,
    dims: Vec<u8>,
    /// The boundary of each cell. The list of a vertex instead has one entry, with its index in
    /// `points`.
    boundaries: Lists<Incidence>,
}

impl ComplexBuilder {
    /// Creates an empty builder for a space of `n` dimensions.
    pub fn new(n: usize) -> Self {
        Self {
            points: Points::new(n),
            dims: Vec::new(),
            boundaries: Lists::default(),
        }
    }

    pub fn len(&self) -> u32 {
        self.dims.len() as u32
    }

    pub fn is_empty(&self) -> bool {
        self.dims.is_empty()
    }

    /// Adds a vertex at `point`, and returns its number.
    #[inline]
    pub fn vertex(&mut self, point: Point) -> u32 {
        let index = self.points.push(point);
        self.cell(0, [Incidence::new(index, 0)])
    }

    /// Adds an edge between two vertices, and returns its number.
    #[inline]
    pub fn edge(&mut self, start: u32, end: u32) -> u32 {
        self.cell(1, [Incidence::new(start, -1), Incidence::new(end, 1)])
    }

    /// Adds a `dim`-cell with this boundary, and returns its number.
    #[inline]
    pub fn cell(&mut self, dim: usize, boundary: impl IntoIterator<Item = Incidence>) -> u32 {
        poll();
        self.dims.push(dim as u8);
        self.boundaries.push(boundary)
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point<'_> {
        self.points.get(self.boundaries.get(vertex)[0].cell())
    }

    /// Returns the boundary of `cell`, which must not be a vertex.
    #[inline]
    pub fn boundary(&self, cell: u32) -> &[Incidence] {
        self.boundaries.get(cell)
    }

    /// Adds a copy of one cell of `complex`, and returns its number. Each boundary cell is replaced
    /// by the cells of this builder that `pieces` gives for it.
    pub fn copy<I: IntoIterator<Item = Incidence>>(
        &mut self,
        complex: &Complex,
        cell: u32,
        pieces: impl Fn(u32) -> I,
    ) -> u32 {
        let replace = |face: &Incidence| {
            let sigma = face.sigma();
            pieces(face.cell())
                .into_iter()
                .map(move |piece| piece.times(sigma))
        };
        match complex.dim(cell) {
            0 => self.vertex(complex.point(cell)),
            dim => self.cell(dim, complex.boundary(cell).iter().flat_map(replace)),
        }
    }

    /// Adds a copy of all cells of `complex`, and returns the offset that was added to their
    /// numbers.
    pub fn append(&mut self, complex: &Complex) -> u32 {
        let offset = self.len();
        (0..complex.len()).for_each(|cell| {
            _ = self.copy(complex, cell, |face| [Incidence::new(face + offset, 1)])
        });
        offset
    }

    /// Returns a copy of `complex` in which each of `cells` is replaced by pieces. `divide` adds
    /// the pieces of a cell to the builder and returns them, or returns `None` to keep the cell
    /// whole.
    ///
    /// `cells` must ascend and have the same dimension. Their boundary cells then have the same
    /// numbers in the builder as in `complex`.
    pub fn substitute(
        complex: &Complex,
        cells: impl Iterator<Item = u32>,
        mut divide: impl FnMut(u32, &mut ComplexBuilder) -> Option<Vec<Incidence>>,
    ) -> Derived {
        let mut builder = ComplexBuilder::new(complex.n());
        let mut origins = Vec::new();
        let mut pieces = Lists::default();
        let mut cells = cells.peekable();
        for cell in 0..complex.len() {
            match cells
                .next_if_eq(&cell)
                .and_then(|cell| divide(cell, &mut builder))
            {
                Some(parts) => pieces.push(parts),
                None => {
                    let copy = builder.copy(complex, cell, |face| pieces.get(face).iter().copied());
                    pieces.push([Incidence::new(copy, 1)])
                }
            };
            origins.resize(builder.len() as usize, cell);
        }
        builder.finish_from(&origins)
    }

    /// Returns the complex, with the cells sorted stably by dimension. The origin of each cell is
    /// the number that it had in the builder.
    pub fn finish(self) -> Derived {
        let by_dim = Lists::group(
            MAX_DIM + 1,
            self.dims.iter().map(|&dim| u32::from(dim)).zip(0..),
        );
        let origins: Vec<u32> = by_dim.items().to_vec();
        drop(by_dim);
        let mut new_numbers = vec![0; origins.len()];
        origins
            .iter()
            .zip(0..)
            .for_each(|(&origin, new_number)| new_numbers[origin as usize] = new_number);
        let mut complex = Complex::new(self.points);
        for &origin in &origins[complex.len() as usize..] {
            poll();
            let boundary = self
                .boundaries
                .get(origin)
                .iter()
                .map(|face| face.on(new_numbers[face.cell() as usize]));
            complex.push(self.dims[origin as usize].into(), boundary);
        }
        complex.shrink();
        Derived { complex, origins }
    }

    /// Returns the complex, with the cells sorted stably by dimension. `origins` has a value for
    /// each cell of the builder, such as a label or a cell of another complex, which becomes that
    /// cell's origin in the result.
    pub fn finish_from(self, origins: &[u32]) -> Derived {
        let mut derived = self.finish();
        derived
            .origins
            .iter_mut()
            .for_each(|origin| *origin = origins[*origin as usize]);
        derived
    }
}
