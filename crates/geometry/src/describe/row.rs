//! The columns that describe a stratum.
//!
//! The point set is exact up to here. Its measure and its coordinates are rounded only now, and
//! nothing is decided from them afterwards.

use polytope_cells::complex::{Complex, Srid, in_range, measure, measure_over_time};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, sort_by};
use smallvec::SmallVec;

use super::ellipsoid::{self, check_latitudes, metres, metres_of};
use super::geometry::{to_measured_wkb, to_wkb};
use crate::features::{Cells, Prepared, Stratum};
use crate::formats::Drape;

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub dim: usize,
    pub measure: f64,
    /// Of the feature of a, and of b.
    pub shares: [Option<f64>; 2],
    pub lo: SmallVec<[f64; 4]>,
    pub hi: SmallVec<[f64; 4]>,
    pub wkb: Option<Vec<u8>>,
    /// Whether rounding has spoilt `wkb` beyond mending.
    pub is_spoilt: bool,
}

impl Row {
    /// One without geometry, in up to four dimensions.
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
            is_spoilt: false,
        }
    }
}

/// Rounding alone does not make a part larger than the whole.
pub fn share(part: f64, whole: f64) -> f64 {
    let share = part / whole;
    if (1.0..1.0 + 1e-9).contains(&share) {
        1.0
    } else {
        share
    }
}

/// How the rows of one call are measured, and what they hold.
#[derive(Clone, Copy)]
pub struct RowDescriber {
    /// Whether the first two axes are degrees, and measures are metres.
    pub ellipsoid: bool,
    /// Whether the last axis is time.
    pub has_time: bool,
    /// Whether each connected part gets a row of its own.
    pub components: bool,
    pub with_wkb: bool,
    pub srid: Option<Srid>,
}

impl RowDescriber {
    /// Whether measures are not simply those of the coordinates. They may then be 0.
    pub fn has_units(&self) -> bool {
        self.ellipsoid || self.has_time
    }

    pub fn measure(&self, stratum: &Stratum) -> f64 {
        if self.ellipsoid && stratum.dim() > 0 {
            metres(&stratum.cells())
        } else if self.has_time {
            stratum.measure_over_time()
        } else {
            stratum.measure()
        }
    }

    pub fn cell_measure(&self, complex: &Complex, cell: u32) -> f64 {
        if self.ellipsoid {
            metres_of(complex, cell)
        } else if self.has_time && complex.dim(cell) > 0 {
            measure_over_time(complex, cell)
        } else {
            measure(complex, cell)
        }
    }

    /// Of a segment in the plane, between its rounded ends.
    #[inline]
    pub fn length(&self, ends: [Point; 2]) -> f64 {
        if self.ellipsoid {
            return ellipsoid::length(ends);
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

    /// Twice its `measure` over that of its boundary. For a long strip that is its width, and for
    /// a slab its thickness. Points have none.
    pub fn width(&self, stratum: &Stratum, measure: f64) -> f64 {
        let boundary = match stratum {
            _ if stratum.dim() == 0 => return 0.0,
            // The ellipsoid measures areas over the ground, so it takes their outline there too.
            Stratum::Cells(cells) if self.ellipsoid && cells.dim() > 1 && cells.complex.n() > 2 => {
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

    /// Measures the part of a stratum's boundary on the map that is none on the globe, because the
    /// stratum goes on across the antimeridian there. Each side counts by itself: a line may end on
    /// one side where it branches on the other.
    fn boundary_on_antimeridian(&self, stratum: &Stratum) -> f64 {
        if !self.ellipsoid {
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
        let on_copy = |turn: f64| {
            // What is not valid has no width to speak of.
            let common = boundary
                .intersection(&stratum.shifted(turn).into())
                .ok()??;
            let facets = common
                .strata
                .iter()
                .find(|part| part.dim() == boundary.dim())?;
            Some(self.measure(facets))
        };
        [-360.0, 360.0].into_iter().filter_map(on_copy).sum()
    }

    /// Visits one row, or one for each component, with what it describes. The rows have no shares
    /// yet. The stratum's measure may be `known` already.
    pub fn describe(
        &self,
        stratum: &Stratum,
        known: Option<f64>,
        drape: Option<&Drape>,
        mut visit: impl FnMut(Row, &Stratum),
    ) -> Result<()> {
        if !self.components {
            visit(self.row(stratum, known, drape)?, stratum);
            return Ok(());
        }
        for part in &stratum.components() {
            let known = if part.is(stratum) { known } else { None };
            visit(self.row(part, known, drape)?, part);
        }
        Ok(())
    }

    fn row(&self, stratum: &Stratum, known: Option<f64>, drape: Option<&Drape>) -> Result<Row> {
        let [lo, hi] = stratum.corners();
        if self.ellipsoid {
            check_latitudes([lo[1], hi[1]])?;
        }

        let measure = known.unwrap_or_else(|| self.measure(stratum));
        // Without units no stratum has the measure 0, so there a 0 is too small for a float.
        let is_truly_zero = measure == 0.0 && self.has_units();
        let measure = if is_truly_zero {
            measure
        } else {
            in_range(measure)?
        };

        let mut wkb = None;
        let mut is_spoilt = false;
        if self.with_wkb && self.has_time {
            wkb = to_measured_wkb(std::slice::from_ref(stratum), self.srid);
        } else if self.with_wkb && matches!(lo.len(), 2 | 3) {
            let (bytes, is_valid) = to_wkb(stratum, self.srid, drape);
            wkb = Some(bytes);
            is_spoilt = !is_valid;
        }
        Ok(Row {
            dim: stratum.dim(),
            measure,
            shares: [None; 2],
            lo,
            hi,
            wkb,
            is_spoilt,
        })
    }
}

/// Returns the facets that just one top cell has, ascending.
fn outer_facets(cells: &Cells) -> Vec<u32> {
    let facets = cells.tops().flat_map(|top| cells.complex.facets(top));
    let mut facets: Vec<u32> = facets.map(|facet| facet.cell()).collect();
    sort_by(&mut facets, u32::cmp);
    let uses = facets.chunk_by(u32::eq).polled();
    uses.filter(|uses| uses.len() == 1)
        .map(|uses| uses[0])
        .collect()
}
