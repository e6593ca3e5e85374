//! Minkowski sums (sweeps) and buffers of values.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;

use super::Polytope;
use crate::features::{Prepared, spatially_full_part};
use crate::globe;
use crate::space::{Metric, SpaceAxes, common_srid};
use crate::sweep::{self, Ball, PlanarBuffer, discontinuity_times, sum};

impl Polytope {
    /// Returns the Minkowski sum of the two values. If one has time, as a track does, the other is
    /// a body that is carried along it. Fails if both have time, or if only one has Z.
    pub fn sweep(&self, path: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, path.srid)?;
        let (Some(all), Some(a), Some(b)) =
            (self.joint_axes(path)?, self.feature(), path.feature())
        else {
            return Ok(Self::empty(srid));
        };
        if let Some(without_z) = [self, path]
            .into_iter()
            .find(|own| own.axes.space < all.space)
        {
            let hint =
                "Give it a height with polytope_extrude. polytope_extrude(p, 0, 0) keeps it flat.";
            return Err(Error {
                hint: hint.into(),
                ..without_z.axes.unbounded_error(all, "the sum")
            });
        }
        let at_time_0 = [Point::plain(&[0.0]); 2];
        let whole = match (self.axes.has_time, path.axes.has_time) {
            (false, false) => sum(a, b)?,
            (false, true) => {
                let body = a.prism(all.space, at_time_0)?;
                b.mapped_at_each_time(|path| sum(&body, path))?
            }
            (true, false) => {
                let body = b.prism(all.space, at_time_0)?;
                a.mapped_at_each_time(|path| sum(path, &body))?
            }
            (true, true) => {
                let hint = "Take the shape at one time with polytope_at.";
                return Err(Error::new(
                    Kind::Argument,
                    "two values that both have time cannot be added",
                    hint,
                ));
            }
        };
        Self::new(Some(whole), all.has_time, srid)
    }

    /// Returns a buffer that contains every point within `distance` of the value, and no point
    /// farther than `distance * (1 + error)`. A negative distance shrinks the value. `cached_ball`
    /// keeps the polytope that approximates the ball, for the next call.
    pub fn buffer(
        &self,
        distance: f64,
        error: f64,
        cached_ball: &mut Option<Ball>,
    ) -> Result<Self> {
        if !distance.is_finite() || !(0.0..f64::INFINITY).contains(&error) {
            let message = format!("cannot make a buffer of {distance} with the error {error}");
            return Err(Error::new(
                Kind::Argument,
                message,
                "Give a finite distance, and an error such as 0.02.",
            ));
        }
        if self.feature.is_none() || distance == 0.0 || self.axes.space == 0 {
            return Ok(self.clone());
        }
        if distance < 0.0 && self.is_3d_without_solid() {
            return self.at_each_time(|own| {
                let closed = self.with(Some(own.closure()))?;
                Ok(closed
                    .shrink_surfaces(-distance, error, cached_ball)?
                    .into_feature())
            });
        }
        let metric = self.metric_for_shapes();
        if self.axes == SpaceAxes::of_space(2)
            && metric == Metric::Plane
            && let Some(feature) = self.feature()
            && let Some(planar) = PlanarBuffer::of(feature, distance, error)?
        {
            return self.with(planar.compute()?);
        }
        let width = [distance.abs(), error];
        let mut grow = |own: &Prepared| match metric {
            Metric::Plane => sweep::buffer(own, self.axes.space, width, cached_ball),
            Metric::Globe(ellipsoid) => {
                globe::buffer(ellipsoid, own, self.axes, width, cached_ball)?.into_normal_form()
            }
        };
        if distance > 0.0 {
            return self.at_each_time(|own| grow(own).map(Some));
        }
        self.at_each_time(|own| {
            let mut parts = shrunk_solids(own, self.axes, metric, &mut grow)?;
            let times = self
                .axes
                .has_time
                .then(|| discontinuity_times(own, self.axes.space));
            for time in times.into_iter().flatten() {
                if let Some(section) = own.section_at(time.get())? {
                    parts.extend(shrunk_solids(&section, self.axes, metric, &mut grow)?);
                }
            }
            Prepared::union_of(&Vec::from_iter(&parts))
        })
    }
}

/// Returns the parts of a feature that fill space, each without the buffer of its border, which
/// `grow` computes.
fn shrunk_solids(
    feature: &Prepared,
    axes: SpaceAxes,
    metric: Metric,
    grow: &mut impl FnMut(&Prepared) -> Result<Prepared>,
) -> Result<Vec<Prepared>> {
    let mut parts = Vec::new();
    for whole in feature
        .strata
        .iter()
        .filter_map(|stratum| spatially_full_part(stratum, axes))
    {
        let whole = Prepared::from(whole);
        // The facets at which the feature begins and ends in time are no boundary in space. Their
        // buffers have no duration, so they do not affect the difference.
        parts.extend(match whole.border_in(metric)? {
            Some(border) => whole.difference(&grow(&border)?)?,
            None => Some(whole),
        });
    }
    Ok(parts)
}
