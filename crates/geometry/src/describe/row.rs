//! Computes the columns of a result row that describe a stratum.
//!
//! The point set is exact up to this step. Its measure and its coordinates are rounded here, and no
//! geometric decision depends on the rounded values.

use polytope_kernel::error::Result;
use smallvec::SmallVec;

use super::geometry::{timed_paths, to_wkb};
use crate::features::{Stratum, extent_of};
use crate::formats::{Drape, write_measured};
use crate::space::Space;

/// The columns of a result row that describe one stratum, or one connected component of a stratum.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The dimension of the point set.
    pub dim: usize,
    /// The count, length, area or volume of the point set, as [`Space::measure`] defines it.
    pub measure: f64,
    /// The fraction that the point set makes up of its feature in source `a`, and of its feature in
    /// source `b`.
    pub shares: [Option<f64>; 2],
    /// The least coordinate on each axis.
    pub lo: SmallVec<[f64; 4]>,
    /// The greatest coordinate on each axis.
    pub hi: SmallVec<[f64; 4]>,
    /// The geometry as EWKB, if it was asked for and WKB can express it.
    pub wkb: Option<Vec<u8>>,
    /// Whether rounding has made `wkb` invalid, and no repair succeeded.
    pub is_wkb_invalid: bool,
}

impl Row {
    /// Returns a row without WKB, for a space of `N` dimensions. `N` is at most 4.
    #[inline]
    pub fn plain<const N: usize>(
        dim: usize,
        measure: f64,
        shares: [Option<f64>; 2],
        [lo, hi]: [[f64; N]; 2],
    ) -> Self {
        let inline = |corner: [f64; N]| {
            let padded = std::array::from_fn(|axis| corner.get(axis).copied().unwrap_or(0.0));
            SmallVec::from_buf_and_len(padded, N)
        };
        Self {
            dim,
            measure,
            shares,
            lo: inline(lo),
            hi: inline(hi),
            wkb: None,
            is_wkb_invalid: false,
        }
    }
}

/// Returns `part / whole`. A ratio that exceeds 1 by less than 1e-9 becomes 1, so that rounding
/// alone does not make a part larger than the whole.
pub fn share(part: f64, whole: f64) -> f64 {
    let share = part / whole;
    if (1.0..1.0 + 1e-9).contains(&share) {
        1.0
    } else {
        share
    }
}

/// The options of one SQL call that say how its result rows are measured, and which columns they
/// have.
#[derive(Clone, Copy)]
pub struct RowDescriber {
    /// The space of the rows, which decides their measures and the SRID of their WKB.
    pub space: Space,
    /// Whether each connected component of a stratum gets a row of its own.
    pub components: bool,
    /// Whether the rows include their geometry as WKB.
    pub with_wkb: bool,
}

impl RowDescriber {
    /// Calls `visit` with the row of a stratum and the stratum itself, or, if `components` is set,
    /// with the row and the point set of each connected component. The rows' `shares` are left
    /// empty.
    ///
    /// `known_measure` is the stratum's measure, if the caller has it already. If `drape` is given,
    /// it supplies Z for the WKB.
    pub fn describe(
        &self,
        stratum: &Stratum,
        known_measure: Option<f64>,
        drape: Option<&Drape>,
        mut visit: impl FnMut(Row, &Stratum) -> Result<()>,
    ) -> Result<()> {
        if !self.components {
            return visit(self.row(stratum, known_measure, drape)?, stratum);
        }
        for part in &stratum.components_in(self.space.metric)? {
            let known_measure = if part.is(stratum) {
                known_measure
            } else {
                None
            };
            visit(self.row(part, known_measure, drape)?, part)?;
        }
        Ok(())
    }

    /// Returns the row of a whole stratum, without shares. Fails if a latitude is out of range, or
    /// if the measure does not fit a float.
    fn row(
        &self,
        stratum: &Stratum,
        known_measure: Option<f64>,
        drape: Option<&Drape>,
    ) -> Result<Row> {
        let corners = stratum.corners();
        self.space.check_coordinates(extent_of(&corners))?;
        let [lo, hi] = corners;
        let measure = known_measure.unwrap_or_else(|| self.space.measure(stratum));
        let measure = self.space.checked_measure(measure)?;

        let mut wkb = None;
        let mut is_wkb_invalid = false;
        if self.with_wkb && self.space.axes.has_time {
            wkb = timed_paths(std::slice::from_ref(stratum))
                .map(|paths| write_measured(&paths, self.space.srid));
        } else if self.with_wkb && matches!(lo.len(), 2 | 3) {
            let (bytes, is_valid) = to_wkb(stratum, self.space.srid, drape);
            wkb = Some(bytes);
            is_wkb_invalid = !is_valid;
        }
        Ok(Row {
            dim: stratum.dim(),
            measure,
            shares: [None; 2],
            lo,
            hi,
            wkb,
            is_wkb_invalid,
        })
    }
}
