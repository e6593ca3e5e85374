//! Builds a complex straight from cell rows that stand as our own functions write them.
//!
//! Such rows are numbered without gaps and come by dimension. Each cell is bounded by different
//! facets alone, and no point has fractions. Then there is nothing to sort or look up, and none of
//! the problems that `rows` looks for.

use std::ops::Range;

use polytope_kernel::exact::{Point, Points, Sign};
use polytope_kernel::index::NONE;

use crate::complex::{Complex, Incidence, Row};

pub(super) struct Tidy {
    pub first_id: i64,
    /// Until the first edge comes, the complex is empty and its points are here.
    vertices: Points,
    complex: Complex,
    /// The dimension of the last cell, and the cells that may bound one of that dimension.
    dim: usize,
    facets: Range<u32>,
    /// For each of the facets, the last cell that it was found to bound.
    bounded: Vec<u32>,
    pub labels: Vec<u32>,
}

impl Tidy {
    pub fn new(first_id: i64, n: usize) -> Self {
        let vertices = Points::new(n);
        let complex = Complex::new(Points::new(n));
        Self {
            first_id,
            vertices,
            complex,
            dim: 0,
            facets: 0..0,
            bounded: Vec::new(),
            labels: Vec::new(),
        }
    }

    pub fn n(&self) -> usize {
        self.complex.n()
    }

    /// Takes a row that has no problem by itself, unless it is not tidy. Then no more may be
    /// offered.
    #[inline]
    pub fn push(&mut self, row: &Row, label: u32) -> Option<()> {
        let cell = self.labels.len() as u32;
        (self.place(row.cell?) == cell).then_some(())?;
        if let Some(&first) = row.boundary.first() {
            if self.place(first) >= self.facets.end {
                self.go_up();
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

    #[inline]
    fn place(&self, id: i64) -> u32 {
        id.checked_sub(self.first_id)
            .and_then(|place| u32::try_from(place).ok())
            .unwrap_or(NONE)
    }

    fn go_up(&mut self) {
        if self.dim == 0 {
            self.complex = Complex::new(std::mem::take(&mut self.vertices));
        }
        (self.facets, self.dim) = (self.complex.cells(self.dim), self.dim + 1);
        self.bounded = vec![NONE; self.facets.len()];
    }

    #[inline]
    fn admits_cell(&mut self, row: &Row, cell: u32) -> bool {
        let has_signs = if self.dim == 1 {
            matches!(row.sigma[..], [-1, 1] | [1, -1])
        } else {
            !row.sigma.contains(&0)
        };
        let has_its_dim = self.dim <= self.n() && row.dim.is_none_or(|dim| dim == self.dim as i64);
        let is_new_facet = |&id: &i64| {
            let place = self.place(id).wrapping_sub(self.facets.start) as usize;
            self.bounded
                .get_mut(place)
                .is_some_and(|last| std::mem::replace(last, cell) != cell)
        };
        has_its_dim && has_signs && row.coords.is_empty() && row.boundary.iter().all(is_new_facet)
    }

    /// With the label of each cell.
    pub fn finish(mut self) -> (Complex, Vec<u32>) {
        if self.dim == 0 {
            self.go_up();
        }
        (self.complex, self.labels)
    }
}
