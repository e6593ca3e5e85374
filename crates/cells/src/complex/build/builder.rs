//! A complex under construction, whose cells come in any order of dimension.

use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::{MAX_DIM, poll};
use polytope_kernel::lists::Lists;

use crate::complex::{Complex, Derived, Incidence};

pub struct ComplexBuilder {
    points: Points,
    dims: Vec<u8>,
    /// A vertex holds its index in `points` here.
    boundaries: Lists<Incidence>,
}

impl ComplexBuilder {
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

    #[inline]
    pub fn vertex(&mut self, point: Point) -> u32 {
        let index = self.points.push(point);
        self.cell(0, [Incidence::new(index, 0)])
    }

    #[inline]
    pub fn edge(&mut self, start: u32, end: u32) -> u32 {
        self.cell(1, [Incidence::new(start, -1), Incidence::new(end, 1)])
    }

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

    /// Of a cell that is no vertex.
    #[inline]
    pub fn boundary(&self, cell: u32) -> &[Incidence] {
        self.boundaries.get(cell)
    }

    /// Copies one cell of `complex`, putting `pieces` of each boundary cell in its place.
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

    /// Copies all of `complex`, and returns what its cell numbers went up by.
    pub fn append(&mut self, complex: &Complex) -> u32 {
        let offset = self.len();
        (0..complex.len()).for_each(|cell| {
            _ = self.copy(complex, cell, |face| [Incidence::new(face + offset, 1)])
        });
        offset
    }

    /// `complex` with the pieces that `divide` adds to the draft in the place of each of `cells`,
    /// unless it declines. These ascend and have one dimension, so their boundary cells have the
    /// same numbers in the draft.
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

    /// Sorts the cells by dimension, keeping their order within each. The origins are the draft's
    /// numbers.
    pub fn finish(self) -> Derived {
        let by_dim = Lists::group(
            MAX_DIM + 1,
            self.dims.iter().map(|&dim| u32::from(dim)).zip(0..),
        );
        let origins: Vec<u32> = by_dim.items().to_vec();
        drop(by_dim);
        let mut places = vec![0; origins.len()];
        origins
            .iter()
            .zip(0..)
            .for_each(|(&origin, place)| places[origin as usize] = place);
        let mut complex = Complex::new(self.points);
        for &origin in &origins[complex.len() as usize..] {
            poll();
            let boundary = self
                .boundaries
                .get(origin)
                .iter()
                .map(|face| face.on(places[face.cell() as usize]));
            complex.push(self.dims[origin as usize].into(), boundary);
        }
        complex.shrink();
        Derived { complex, origins }
    }

    /// The same, given the origin of each cell of the draft.
    pub fn finish_from(self, origins: &[u32]) -> Derived {
        let mut derived = self.finish();
        derived
            .origins
            .iter_mut()
            .for_each(|origin| *origin = origins[*origin as usize]);
        derived
    }
}
