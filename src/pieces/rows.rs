//! The columns that describe a stratum.

use smallvec::SmallVec;

use super::Settings;
use super::ellipsoid::{self, check_latitudes, metres, metres_of};
use super::export::{to_measured_wkb, to_wkb};
use crate::complex::{Complex, in_range, measure, measure_over_time};
use crate::error::Result;
use crate::exact::Point;
use crate::features::Stratum;
use crate::formats::Drape;
use crate::limits::{Polled, sort_by};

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
    pub(super) fn plain<const N: usize>(
        dim: usize,
        measure: f64,
        shares: [Option<f64>; 2],
        corners: [[f64; N]; 2],
    ) -> Self {
        let inline = |corner: [f64; N]| {
            SmallVec::from_buf_and_len(
                std::array::from_fn(|axis| corner.get(axis).copied().unwrap_or(0.0)),
                N,
            )
        };
        let (lo, hi) = (inline(corners[0]), inline(corners[1]));
        Self {
            dim,
            measure,
            shares,
            lo,
            hi,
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

pub struct Describer<'a> {
    pub settings: &'a Settings,
    pub srid: Option<i32>,
    /// Whether the last axis is time.
    pub has_time: bool,
}

impl Describer<'_> {
    /// Whether measures are not simply those of the coordinates. They may then be 0.
    pub fn has_units(&self) -> bool {
        self.settings.view.ellipsoid || self.has_time
    }

    pub fn measure(&self, stratum: &Stratum) -> f64 {
        match (
            self.settings.view.ellipsoid && stratum.dim() > 0,
            self.has_time,
        ) {
            (true, _) => metres(&stratum.cells()),
            (false, true) => stratum.measure_over_time(),
            (false, false) => stratum.measure(),
        }
    }

    pub fn cell_measure(&self, complex: &Complex, cell: u32) -> f64 {
        match (
            self.settings.view.ellipsoid,
            self.has_time && complex.dim(cell) > 0,
        ) {
            (true, _) => metres_of(complex, cell),
            (false, true) => measure_over_time(complex, cell),
            (false, false) => measure(complex, cell),
        }
    }

    /// Of a segment in the plane, between its rounded ends.
    #[inline]
    pub fn length(&self, ends: [Point; 2]) -> f64 {
        if self.settings.view.ellipsoid {
            return ellipsoid::length(ends);
        }
        let [x, y] = [0, 1].map(|axis| ends[1].coords[axis] - ends[0].coords[axis]);
        // `hypot` is slow, and needed only where the squares leave the range of floats.
        if (x * x + y * y).is_normal() {
            (x * x + y * y).sqrt()
        } else {
            x.hypot(y)
        }
    }

    /// Twice its `measure` over that of its boundary. Points have none.
    pub fn width(&self, stratum: &Stratum, measure: f64) -> f64 {
        let mut boundary = 0.0;
        match stratum {
            _ if stratum.dim() == 0 => return 0.0,
            Stratum::Cells(cells)
                if self.settings.view.ellipsoid && cells.dim() > 1 && cells.complex.n() > 2 =>
            {
                return ellipsoid::footprint(cells)
                    .map_or(0.0, |area| self.width(&area.into(), measure));
            }
            Stratum::Region(_) => stratum.each_edge(|ends| boundary += self.length(ends)),
            Stratum::Cells(cells) => {
                let facets = cells
                    .tops()
                    .flat_map(|top| cells.complex.facets(top))
                    .map(|facet| facet.cell());
                let mut facets: Vec<u32> = facets.collect();
                sort_by(&mut facets, u32::cmp);
                let lone = facets
                    .chunk_by(u32::eq)
                    .filter(|uses| uses.len() == 1)
                    .polled();
                lone.for_each(|uses| boundary += self.cell_measure(&cells.complex, uses[0]));
            }
        }
        2.0 * measure / boundary
    }

    /// Visits one row, or one for each component, without shares and with what it describes. The stratum's measure may be `known`.
    pub fn describe(
        &self,
        stratum: &Stratum,
        known: Option<f64>,
        drape: Option<&Drape>,
        mut visit: impl FnMut(Row, &Stratum),
    ) -> Result<()> {
        let components = self.settings.components.then(|| stratum.components());
        for part in components
            .as_deref()
            .unwrap_or(std::slice::from_ref(stratum))
        {
            let [lo, hi] = part.corners();
            if self.settings.view.ellipsoid {
                check_latitudes([lo[1], hi[1]])?;
            }
            let measure = known
                .filter(|_| part.is(stratum))
                .unwrap_or_else(|| self.measure(part));
            let measure = if measure == 0.0 && self.has_units() {
                measure
            } else {
                in_range(measure)?
            };
            let (wkb, is_sound) = match lo.len() {
                _ if !self.settings.with_wkb => (None, None),
                _ if self.has_time => {
                    (to_measured_wkb(std::slice::from_ref(part), self.srid), None)
                }
                2 | 3 => Some(to_wkb(part, self.srid, drape)).unzip(),
                _ => (None, None),
            };
            visit(
                Row {
                    dim: part.dim(),
                    measure,
                    shares: [None; 2],
                    lo,
                    hi,
                    wkb,
                    is_spoilt: is_sound == Some(false),
                },
                part,
            );
        }
        Ok(())
    }
}
