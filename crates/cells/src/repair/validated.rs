//! The result of validating a layer.

use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

use super::report::{ValidationReport, invalid_cell_notices};
use crate::complex::{Complex, Derived, Layer, Problem};

/// A layer whose cells have been validated, with a record of the cells that were skipped or
/// repaired.
pub struct Validated {
    /// The validated layer. Its bent cells are still whole.
    pub layer: Layer,
    /// The layer's complex with the bent cells cut into flat pieces. It is `None` if no cell is
    /// bent.
    pub(super) refined: Option<Derived>,
    /// The problems of each cell that was left out.
    pub skipped: Vec<Vec<Problem>>,
    /// The problems of each cell that was repaired.
    pub repaired: Vec<Vec<Problem>>,
}

impl Validated {
    /// Moves the problems of the skipped and the repaired cells into a report. If the cells were
    /// built from geometry, their ids mean nothing outside this check, so the problems lose their
    /// cell ids.
    pub fn take_report(&mut self) -> ValidationReport {
        let skipped = std::mem::take(&mut self.skipped);
        let repaired = std::mem::take(&mut self.repaired);
        let mut report = ValidationReport {
            skipped,
            repaired,
            ..ValidationReport::default()
        };
        for problem in report
            .skipped
            .iter_mut()
            .chain(&mut report.repaired)
            .flatten()
            .filter(|_| self.layer.built)
        {
            problem.cell = None;
        }
        report
    }

    /// Returns the layer with its bent cells cut into flat pieces.
    pub fn flat(self) -> Layer {
        match self.refined {
            Some(refined) => self.layer.derive(refined),
            None => self.layer,
        }
    }

    /// Returns the layer in a form that a table of cells can hold: the pieces of a repaired cell
    /// get distinct ids.
    pub fn with_distinct_ids(self) -> Layer {
        let last = self.layer.last_id();
        if self.repaired.is_empty() {
            self.layer
        } else {
            self.layer.with_unique_ids(last)
        }
    }

    /// Returns the complex with its bent cells cut into flat pieces, and for each cell of the layer
    /// the cells of that complex that are its pieces.
    pub fn pieces(&self) -> (&Complex, Lists<u32>) {
        let whole = &self.layer.complex;
        let count = self.layer.complex.len() as usize;
        let Some(Derived { complex, origins }) = &self.refined else {
            return (whole, Lists::group(count, (0..whole.len()).zip(0..)));
        };
        let pieces = origins
            .iter()
            .copied()
            .zip(0..)
            .filter(|&(origin, piece)| whole.dim(origin) == complex.dim(piece));
        (complex, Lists::group(count, pieces))
    }

    /// Returns the messages that tell the user which cells were repaired or skipped.
    pub fn notices(&self) -> Vec<Notice> {
        invalid_cell_notices(&self.layer.name, &self.repaired, &self.skipped)
    }
}
