//! A fast path that builds a complex directly from cell rows in the form that this extension's
//! functions return.
//!
//! Such *ordered* rows have consecutive ids and come in order of dimension. Each boundary consists
//! of distinct facets, without slits or punctures, and no vertex has exact fractions. So nothing
//! needs to be sorted or looked up, and none of the problems that the module `rows` looks for can
//! occur.

use std::ops::Range;

use polytope_kernel::exact::{Point, Points, Sign};
use polytope_kernel::index::NONE;

use crate::complex::{Complex, Incidence, Row};

/// A complex under construction from cell rows that have consecutive ids and come in order of
/// dimension.
pub(super) struct OrderedRows {
    /// The id of cell 0.
    pub first_id: i64,
    /// The vertices, until the first edge arrives. Until then `complex` is empty.
    vertices: Points,
    complex: Complex,
    /// The dimension of the last cell.
    dim: usize,
    /// The cells of dimension `dim - 1`, which alone may bound a cell of dimension `dim`.
    facets: Range<u32>,
    /// The last cell whose boundary listed each of `facets`, for detecting a facet that is listed
    /// twice.
    last_coface: Vec<u32>,
    /// The feature label of each cell so far.
    pub labels: Vec<u32>,
}

impl OrderedRows {
    pub fn new(first_id: i64, n: usize) -> Self {
        let vertices = Points::new(n);
        let complex = Complex::new(Points::new(n));
        Self {
            first_id,
            vertices,
            complex,
            dim: 0,
            facets: 0..0,
            last_coface: Vec::new(),
            labels: Vec::new(),
        }
    }

    pub fn n(&self) -> usize {
        self.complex.n()
    }

    /// Adds a row, which must have passed the checks on a single row. Returns `None` if the row
    /// does not qualify for the fast path, after which no more rows may be pushed.
    #[inline]
    pub fn push(&mut self, row: &Row, label: u32) -> Option<()> {
        let cell = self.labels.len() as u32;
        (self.cell_number(row.cell?) == cell).then_some(())?;
        if let Some(&first) = row.boundary.first() {
            if self.cell_number(first) >= self.facets.end {
                self.start_next_dimension();
            }
            self.admits_cell(row, cell).then_some(())?;
            let face = |(&id, &sigma): (&i64, &i64)| {
                Incidence::new(id.wrapping_sub(self.first_id) as u32, sigma as Sign)
            };
            self.complex
                .push(self.dim, row.boundary.iter().zip(&row.sigma).map(face));
        } else {
            (self.dim == 0 && row.coords.len() == self.n() && row.dim.is_none_or(|dim| dim == 0))
                .then_some(())?;
            self.vertices.push(Point::plain(&row.coords));
        }
        self.labels.push(label);
        Some(())
    }

    /// Returns the cell number that corresponds to `id`, or `NONE` if it is out of range.
    #[inline]
    fn cell_number(&self, id: i64) -> u32 {
        id.checked_sub(self.first_id)
            .and_then(|index| u32::try_from(index).ok())
            .unwrap_or(NONE)
    }

    /// Ends the cells of the current dimension, which become the possible facets of the next.
    fn start_next_dimension(&mut self) {
        if self.dim == 0 {
            self.complex = Complex::new(std::mem::take(&mut self.vertices));
        }
        (self.facets, self.dim) = (self.complex.cells(self.dim), self.dim + 1);
        self.last_coface = vec![NONE; self.facets.len()];
    }

    /// Whether `row` is a cell of the current dimension, with valid sigmas and distinct facets.
    /// Records `cell` as the last coface of those facets.
    #[inline]
    fn admits_cell(&mut self, row: &Row, cell: u32) -> bool {
        let has_signs = if self.dim == 1 {
            matches!(row.sigma[..], [-1, 1] | [1, -1])
        } else {
            !row.sigma.contains(&0)
        };
        let has_its_dim = self.dim <= self.n() && row.dim.is_none_or(|dim| dim == self.dim as i64);
        let is_new_facet = |&id: &i64| {
            let index = self.cell_number(id).wrapping_sub(self.facets.start) as usize;
            self.last_coface
                .get_mut(index)
                .is_some_and(|last| std::mem::replace(last, cell) != cell)
        };
        has_its_dim && has_signs && row.coords.is_empty() && row.boundary.iter().all(is_new_facet)
    }

    /// Returns the complex and the feature label of each cell.
    pub fn finish(mut self) -> (Complex, Vec<u32>) {
        if self.dim == 0 {
            self.start_next_dimension();
        }
        (self.complex, self.labels)
    }
}
