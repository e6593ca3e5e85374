//! Finds the diameter of the largest ball in a value without time, by bisection with the test of
//! whether one ball fits. On the globe the diameter is in metres.

use polytope_cells::complex::holds_unit_ball;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{MAX_DIM, Polled};

use super::Polytope;
use crate::describe::outer_facets;
use crate::features::{Prepared, Stratum};

/// The test accepts a ball if one of 0.99 to 1 times its diameter fits. This is the middle.
const TEST_BIAS: f64 = 0.995;
/// The ratio of two diameters at which the bisection stops.
const RESOLUTION: f64 = 1.001;
/// The least diameter that floats can test for, as a share of the size of a part.
const LEAST_SHARE: f64 = 1e-11;
/// The ratio by which the scale of longitude may vary over a part that is taken to be flat.
const FLAT_SCALES: f64 = 1.004;

/// The state of a search for a ball, which may go through several values.
pub(super) struct BallSearch {
    /// The largest diameter so far.
    best: f64,
    /// The diameter to exceed, if the search is for any such ball and not for the largest.
    goal: Option<f64>,
}

impl BallSearch {
    pub fn for_largest() -> Self {
        Self {
            best: 0.0,
            goal: None,
        }
    }

    pub fn for_any_above(diameter: f64) -> Self {
        Self {
            best: 0.0,
            goal: Some(diameter),
        }
    }

    /// Returns the largest diameter so far.
    pub fn found(&self) -> f64 {
        self.best
    }

    pub fn include(&mut self, diameter: f64) {
        self.best = self.best.max(diameter);
    }

    /// Whether the search has exceeded its goal.
    pub fn is_over(&self) -> bool {
        self.goal.is_some_and(|goal| self.best > goal)
    }

    /// Whether a ball of this diameter would change the result by an amount that matters.
    pub fn would_gain_by(&self, diameter: f64) -> bool {
        diameter > self.goal.unwrap_or(self.best) * RESOLUTION.powi(3)
    }

    /// Searches a value without time.
    pub fn look_in(&mut self, value: &Polytope) -> Result<()> {
        let Some(full) = value
            .stratum(value.axes.n())
            .filter(|_| !value.axes.has_time)
        else {
            return Ok(());
        };
        for part in full
            .components_in(value.metric_for_shapes())?
            .into_iter()
            .polled()
        {
            if !self.is_over() {
                self.look_in_part(&Polytope::verbatim(Some(part.into()), false, value.srid))?;
            }
        }
        Ok(())
    }

    /// Searches a value that is connected and fills space.
    fn look_in_part(&mut self, part: &Polytope) -> Result<()> {
        let room = Room::of(part)?;
        let [narrowest, widest] = room.sides;
        if !self.would_gain_by(narrowest) {
            return Ok(());
        }
        let least = LEAST_SHARE * widest;
        let first = self
            .goal
            .map_or(self.best, |goal| goal * RESOLUTION.powi(12))
            .max(least);
        if first > narrowest / TEST_BIAS.powi(2) || !room.holds(first)? {
            // A film that is too thin for the test is as deep as it is on average.
            if first == least {
                self.include(room.mean_width()?.min(least));
            }
            return Ok(());
        }
        let (mut fits, mut fails) = (first, narrowest / TEST_BIAS.powi(3));
        while self.goal.is_none() && fails > fits * RESOLUTION {
            let middle = fits.sqrt() * fails.sqrt();
            *(if room.holds(middle)? {
                &mut fits
            } else {
                &mut fails
            }) = middle;
        }
        self.include((fits * TEST_BIAS).min(narrowest));
        Ok(())
    }
}

/// A value that fills space, prepared for many tests.
struct Room<'a> {
    value: &'a Polytope,
    /// The point set, in one piece across the antimeridian, and moved exactly to the origin so
    /// that floats resolve its details.
    local: Stratum,
    /// The least and the greatest length of a unit on each axis.
    scales: [[f64; MAX_DIM]; 2],
    /// The shortest and the longest side of the bounding box.
    sides: [f64; 2],
}

impl<'a> Room<'a> {
    fn of(value: &'a Polytope) -> Result<Self> {
        let feature = value.feature().expect("the value fills space");
        let metric = value.metric_for_shapes();
        let continued = if metric.is_globe() {
            feature.continued(feature.map_edges())?
        } else {
            None
        };
        let anchor = feature.strata[0].vertices()[0];
        let local = continued
            .as_ref()
            .unwrap_or(feature)
            .with_vertices_moved(feature.n(), |point| point.moved(anchor, -1))?;

        let [south, north] = [feature.extent().lo[1], feature.extent().hi[1]];
        let latitudes = [south.abs().max(north.abs()), 0f64.clamp(south, north).abs()];
        let [polar, equatorial] = latitudes.map(|latitude| metric.scale_at(latitude));
        let mut scales = [[1.0; MAX_DIM]; 2];
        scales[0][..2].copy_from_slice(&[polar[0], equatorial[1]]);
        scales[1][..2].copy_from_slice(&[equatorial[0], polar[1]]);

        let reaches_a_pole = metric.is_globe() && latitudes[0] >= 90.0;
        let side = |axis: usize| {
            let across_the_pole = if axis == 1 && reaches_a_pole {
                2.0
            } else {
                1.0
            };
            (local.corners[1][axis] - local.corners[0][axis]) * scales[1][axis] * across_the_pole
        };
        let sides =
            [f64::min, f64::max].map(|pick| (0..feature.n()).map(side).reduce(pick).unwrap_or(0.0));
        Ok(Self {
            value,
            local: local.strata[0].clone(),
            scales,
            sides,
        })
    }

    /// Returns twice the measure over the measure of the border.
    fn mean_width(&self) -> Result<f64> {
        let (value, n) = (self.value, self.value.axes.n());
        Ok(2.0 * value.measure(n, None)? / value.boundary()?.measure(n - 1, None)?)
    }

    /// Whether a ball of this diameter fits.
    fn holds(&self, diameter: f64) -> Result<bool> {
        let [least, most] = &self.scales;
        if (0..2).all(|axis| most[axis] <= FLAT_SCALES * least[axis]) {
            return Ok(self.holds_in_scale(
                diameter,
                &std::array::from_fn(|axis| least[axis].midpoint(most[axis])),
            ));
        }
        let feature = self.value.feature().expect("the value fills space");
        let [south, north] = [feature.corners[0][1], feature.corners[1][1]];
        let reaches_a_pole = south <= -90.0 || north >= 90.0;
        if !reaches_a_pole && !self.holds_in_scale(diameter, most) {
            return Ok(false);
        }
        if !reaches_a_pole && self.holds_in_scale(diameter, least) {
            return Ok(true);
        }
        let (middle, reach) = (south.midpoint(north), 0.51 * diameter / least[1]);
        if north - south < 6.0 * reach {
            // The map is not flat even over one ball, which fits if shrinking leaves something.
            return Ok(self
                .value
                .buffer(-0.495 * diameter, 0.01, &mut None)?
                .feature
                .is_some());
        }
        for band in [[south - 1.0, middle + reach], [middle - reach, north + 1.0]] {
            let ends = [Point::plain(&band[..1]), Point::plain(&band[1..])];
            let part = feature
                .clipped_to_slab(1, ends)?
                .and_then(|own| own.stratum(own.n()).cloned());
            let part = self.value.with(part.map(Prepared::from))?;
            if part.feature.is_some() && Room::of(&part)?.holds(diameter)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a ball of this diameter fits, if a unit on each axis has the length in `scale`.
    fn holds_in_scale(&self, diameter: f64, scale: &[f64; MAX_DIM]) -> bool {
        let scales = scale.map(|scale| 2.0 * scale / diameter);
        match &self.local {
            Stratum::Region(region) => region.holds_unit_disc([scales[0], scales[1]]),
            Stratum::Cells(cells) if cells.dim() == 1 => self.sides[0] >= TEST_BIAS * diameter,
            Stratum::Cells(cells) => holds_unit_ball(
                &cells.complex,
                &Vec::from_iter(cells.tops()),
                &outer_facets(cells),
                &scales,
            ),
        }
    }
}
