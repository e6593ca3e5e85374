//! The measures of a value: length, area, volume and centroid.

use polytope_cells::complex::{
    Complex, Srid, centroid, check_measure_range, measure, measure_over_time,
};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::Polled;

use super::Polytope;
use crate::features::{Cells, Stratum};
use crate::globe::{self, Projections};
use crate::space::{Metric, Space};

impl Polytope {
    /// Returns the space in which the value is measured, given the SQL argument `ellipsoid`. Fails
    /// if that is a globe, and the coordinates are no degrees.
    fn measuring_space(&self, ellipsoid: Option<bool>) -> Result<Space> {
        let mut space = self.space();
        if ellipsoid.is_some() {
            space = space.with_ellipsoid(ellipsoid, self.srid.and_then(Srid::coordinates))?;
        }
        self.feature()
            .map_or(Ok(()), |own| space.check_coordinates(own.extent()))?;
        Ok(space)
    }

    /// Returns the measure of the stratum of dimension `dim`, or 0 if there is none. If the value
    /// has time, the result is the spatial measure integrated over time. `ellipsoid` says whether
    /// the value lies on the globe, and if it is `None` the SRID does.
    pub fn measure(&self, dim: usize, ellipsoid: Option<bool>) -> Result<f64> {
        let space = self.measuring_space(ellipsoid)?;
        self.stratum(dim).map_or(Ok(0.0), |stratum| {
            space.checked_measure(space.measure(stratum))
        })
    }

    /// Returns the length of the value's lines. For a track this is the distance travelled.
    pub fn length(&self, ellipsoid: Option<bool>) -> Result<f64> {
        let Some(lines) = self.stratum(1).filter(|_| self.axes.has_time) else {
            return self.measure(1, ellipsoid);
        };
        let space = self.measuring_space(ellipsoid)?;
        space.checked_measure(space.distance_travelled(lines))
    }

    /// Fails if the value has time and is wider than a track, because it then has no single length.
    pub fn require_track_if_timed(&self) -> Result<()> {
        if self.may_be_a_track() {
            return Ok(());
        }
        self.require_no_time("length")
    }

    /// Fails if the value has time, because it then has no single area or volume. `what` names the
    /// measure in the message.
    pub fn require_no_time(&self, what: &str) -> Result<()> {
        if !self.axes.has_time {
            return Ok(());
        }
        let hint = "Take one time with polytope_at, or sum over time with polytope_measure.";
        Err(Error::new(
            Kind::Argument,
            format!("a value that has time has no one {what}"),
            hint,
        ))
    }

    /// Returns the centroid of the highest stratum, with its cells weighted by their measures.
    /// Returns `None` if the value is empty, or has no centre on the globe, as the equator has
    /// none.
    pub fn centroid(&self) -> Result<Option<Vec<f64>>> {
        let Some(stratum) = self.feature().and_then(|feature| feature.strata.last()) else {
            return Ok(None);
        };
        let space = self.measuring_space(None)?;
        let Metric::Globe(ellipsoid) = space.metric else {
            return self.planar_centroid(stratum).map(Some);
        };
        let lasts = space.axes.has_time && stratum.measure_over_time() > 0.0;
        let projections = if lasts {
            Projections::OverTime
        } else {
            Projections::All
        };
        Ok(globe::centroid(ellipsoid, stratum, projections))
    }

    fn planar_centroid(&self, stratum: &Stratum) -> Result<Vec<f64>> {
        if let Stratum::Region(region) = stratum
            && let Some(centre) = region.centroid()
        {
            return Ok(centre.into());
        }
        let cells = stratum.cells();
        let weights = self.weights(&cells);
        let total = check_measure_range(weights.iter().sum())?;
        let origin = cells.complex.point(0).coords;
        let mut offset = vec![0.0; origin.len()];
        for (top, weight) in cells.tops().zip(weights) {
            for ((sum, x), origin) in offset
                .iter_mut()
                .zip(centroid(&cells.complex, top))
                .zip(origin)
            {
                *sum += (x - origin) * (weight / total);
            }
        }
        Ok(offset
            .iter()
            .zip(origin)
            .map(|(offset, origin)| origin + offset)
            .collect())
    }

    /// Returns the weight of each top cell in the centroid. If the value has time, the weights are
    /// the measures over time, unless those are all 0.
    fn weights(&self, cells: &Cells) -> Vec<f64> {
        let all = |weigh: fn(&Complex, u32) -> f64| {
            cells
                .tops()
                .polled()
                .map(|top| weigh(&cells.complex, top))
                .collect()
        };
        if cells.tops().len() == 1 {
            return vec![1.0];
        }
        let over_time: Vec<f64> = if self.axes.has_time && cells.dim() > 0 {
            all(measure_over_time)
        } else {
            Vec::new()
        };
        if over_time.iter().any(|&weight| weight > 0.0) {
            over_time
        } else {
            all(measure)
        }
    }
}
