//! Computes the columns of a result row that describe a stratum.
//!
//! The point set is exact up to this step. Its measure and its coordinates are rounded here, and no
//! geometric decision depends on the rounded values.

use polytope_cells::complex::{
    Complex, Ellipsoid, Srid, check_measure_range, measure, measure_over_time,
};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, sort_by};
use smallvec::SmallVec;

use super::ellipsoid::{self, cell_measure_on_ellipsoid, check_latitudes, metres};
use super::geometry::{to_measured_wkb, to_wkb};
use crate::features::{Cells, Prepared, Stratum};
use crate::formats::Drape;

/// The columns of a result row that describe one stratum, or one connected component of a stratum.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The dimension of the point set.
    pub dim: usize,
    /// The count, length, area or volume of the point set, as [`RowDescriber::measure`] defines it.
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
    /// The ellipsoid on which measures are in metres, if the first two axes are longitude and
    /// latitude in degrees.
    pub ellipsoid: Option<Ellipsoid>,
    /// Whether the last axis is time.
    pub has_time: bool,
    /// Whether each connected component of a stratum gets a row of its own.
    pub components: bool,
    /// Whether the rows include their geometry as WKB.
    pub with_wkb: bool,
    /// The SRID that is written into the WKB.
    pub srid: Option<Srid>,
}

impl RowDescriber {
    /// Whether measures are taken on the ellipsoid or over time, instead of being Euclidean in the
    /// coordinates. Such a measure can be 0 for a stratum that is not empty.
    pub fn has_non_euclidean_measure(&self) -> bool {
        self.ellipsoid.is_some() || self.has_time
    }

    /// Returns the measure of a stratum: on the ellipsoid if `ellipsoid` is set, else integrated
    /// over time if `has_time` is set, and otherwise Euclidean.
    pub fn measure(&self, stratum: &Stratum) -> f64 {
        if let Some(ellipsoid) = self.ellipsoid
            && stratum.dim() > 0
        {
            metres(ellipsoid, &stratum.cells())
        } else if self.has_time {
            stratum.measure_over_time()
        } else {
            stratum.measure()
        }
    }

    /// Returns the measure of one cell, in the units of [`Self::measure`].
    pub fn cell_measure(&self, complex: &Complex, cell: u32) -> f64 {
        if let Some(ellipsoid) = self.ellipsoid {
            cell_measure_on_ellipsoid(ellipsoid, complex, cell)
        } else if self.has_time && complex.dim(cell) > 0 {
            measure_over_time(complex, cell)
        } else {
            measure(complex, cell)
        }
    }

    /// Returns the length of a segment in 2D: in metres on the ellipsoid if `ellipsoid` is set, and
    /// otherwise the distance between its rounded ends.
    #[inline]
    pub fn length(&self, ends: [Point; 2]) -> f64 {
        if let Some(ellipsoid) = self.ellipsoid {
            return ellipsoid::length(ellipsoid, ends);
        }
        let [x, y] = [0, 1].map(|axis| ends[1].coords[axis] - ends[0].coords[axis]);
        let square = x * x + y * y;
        // `hypot` is slow, and needed only where the squares leave the range of floats.
        if square.is_normal() {
            square.sqrt()
        } else {
            x.hypot(y)
        }
    }

    /// Returns the mean width of a stratum: twice its `measure` divided by the measure of its
    /// boundary. That is the width of a long strip, and the thickness of a slab. Points have the
    /// width 0.
    pub fn width(&self, stratum: &Stratum, measure: f64) -> f64 {
        let boundary = match stratum {
            _ if stratum.dim() == 0 => return 0.0,
            // The measure on the ellipsoid is the area of the footprint, so the boundary is taken
            // from the footprint too.
            Stratum::Cells(cells)
                if self.ellipsoid.is_some() && cells.dim() > 1 && cells.complex.n() > 2 =>
            {
                let footprint = ellipsoid::footprint(cells);
                return footprint.map_or(0.0, |area| self.width(&area.into(), measure));
            }
            Stratum::Cells(cells) => {
                let facets = outer_facets(cells).into_iter().polled();
                facets
                    .map(|facet| self.cell_measure(&cells.complex, facet))
                    .sum()
            }
            Stratum::Region(_) => {
                let mut perimeter = 0.0;
                stratum.each_edge(|ends| perimeter += self.length(ends));
                perimeter
            }
        };
        2.0 * measure / (boundary - self.boundary_on_antimeridian(stratum)).max(0.0)
    }

    /// Measures the part of a stratum's boundary that is no boundary on the globe, because the
    /// stratum continues across the antimeridian there. The two sides of the antimeridian count
    /// separately: a line may end on one side where it branches on the other.
    fn boundary_on_antimeridian(&self, stratum: &Stratum) -> f64 {
        if self.ellipsoid.is_none() {
            return 0.0;
        }
        let [lo, hi] = stratum.corners();
        if hi[0] - lo[0] < 360.0 {
            return 0.0;
        }
        let cells = stratum.cells();
        let facets = outer_facets(&cells);
        if facets.is_empty() {
            return 0.0;
        }
        let boundary = Stratum::from(Cells::select(&cells.complex, facets, |_| None));
        let boundary = Prepared::from(boundary);
        let on_shifted_copy = |shift: f64| {
            // The intersection fails only for invalid input, which has no meaningful width.
            let common = boundary
                .intersection(&stratum.shifted(shift).into())
                .ok()??;
            let facets = common
                .strata
                .iter()
                .find(|part| part.dim() == boundary.dim())?;
            Some(self.measure(facets))
        };
        [-360.0, 360.0]
            .into_iter()
            .filter_map(on_shifted_copy)
            .sum()
    }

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
        mut visit: impl FnMut(Row, &Stratum),
    ) -> Result<()> {
        if !self.components {
            visit(self.row(stratum, known_measure, drape)?, stratum);
            return Ok(());
        }
        for part in &stratum.components() {
            let known_measure = if part.is(stratum) {
                known_measure
            } else {
                None
            };
            visit(self.row(part, known_measure, drape)?, part);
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
        let [lo, hi] = stratum.corners();
        if self.ellipsoid.is_some() {
            check_latitudes([lo[1], hi[1]])?;
        }

        let measure = known_measure.unwrap_or_else(|| self.measure(stratum));
        // No stratum has a Euclidean measure of 0, so a Euclidean 0 means that the measure is too
        // small for a float.
        let is_truly_zero = measure == 0.0 && self.has_non_euclidean_measure();
        let measure = if is_truly_zero {
            measure
        } else {
            check_measure_range(measure)?
        };

        let mut wkb = None;
        let mut is_wkb_invalid = false;
        if self.with_wkb && self.has_time {
            wkb = to_measured_wkb(std::slice::from_ref(stratum), self.srid);
        } else if self.with_wkb && matches!(lo.len(), 2 | 3) {
            let (bytes, is_valid) = to_wkb(stratum, self.srid, drape);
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

/// Returns the facets that belong to exactly one top cell, in ascending order.
pub fn outer_facets(cells: &Cells) -> Vec<u32> {
    let facets = cells.tops().flat_map(|top| cells.complex.facets(top));
    let mut facets: Vec<u32> = facets.map(|facet| facet.cell()).collect();
    sort_by(&mut facets, u32::cmp);
    let uses = facets.chunk_by(u32::eq).polled();
    uses.filter(|uses| uses.len() == 1)
        .map(|uses| uses[0])
        .collect()
}
