//! A layer whose cells have been checked, and what that did to it.

use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

use super::report::{ValidationReport, notes_on};
use crate::complex::{Complex, Derived, Layer, Problem};

pub struct Validated {
    /// With its bent cells as they were.
    pub layer: Layer,
    /// The same cut into flat cells. `None` if none is bent.
    pub(super) refined: Option<Derived>,
    /// The problems of each cell that was left out, and of each that was repaired.
    pub skipped: Vec<Vec<Problem>>,
    pub repaired: Vec<Vec<Problem>>,
}

impl Validated {
    /// Takes out what was left out and what was repaired. Cells that were made for this check alone
    /// have ids that mean nothing elsewhere, so those are dropped.
    pub fn take_report(&mut self) -> ValidationReport {
        let skipped = std::mem::take(&mut self.skipped);
        let repaired = std::mem::take(&mut self.repaired);
        let mut found = ValidationReport {
            skipped,
            repaired,
            ..ValidationReport::default()
        };
        for problem in found
            .skipped
            .iter_mut()
            .chain(&mut found.repaired)
            .flatten()
            .filter(|_| self.layer.built)
        {
            problem.cell = None;
        }
        found
    }

    /// The layer with flat cells.
    pub fn flat(self) -> Layer {
        match self.refined {
            Some(refined) => self.layer.derive(refined),
            None => self.layer,
        }
    }

    /// The layer as cell rows can hold it: the pieces of a repaired cell do not share ids.
    pub fn with_distinct_ids(self) -> Layer {
        let last = self.layer.last_id();
        if self.repaired.is_empty() {
            self.layer
        } else {
            self.layer.distinguished(last)
        }
    }

    /// The flat complex, and for each cell of the layer its pieces there.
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

    pub fn notices(&self) -> Vec<Notice> {
        notes_on(&self.layer.name, &self.repaired, &self.skipped)
    }
}
