//! Minkowski sums (sweeps) and buffers of values.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;

use super::shapes::clip_to_slab;
use super::{Polytope, common_srid};
use crate::features::{Prepared, Signature};
use crate::sweep::{Ball, buffer, discontinuity_times, sum};

impl Polytope {
    /// Returns the Minkowski sum of the two values. If one has time, as a track does, the other is
    /// a body that is carried along it. Fails if both have time, or if only one has Z.
    pub fn sweep(&self, path: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, path.srid)?;
        let (Some(all), Some(a), Some(b)) =
            (self.joint_axes(path)?, self.feature(), path.feature())
        else {
            return Ok(Self::new(None, false, srid));
        };
        if let Some(without_z) = [self, path]
            .into_iter()
            .find(|own| own.signature.space < all.space)
        {
            let hint =
                "Give it a height with polytope_extrude. polytope_extrude(p, 0, 0) keeps it flat.";
            return Err(Error {
                hint: hint.into(),
                ..without_z.signature.unbounded_error(all, "the sum")
            });
        }
        let at_time_0 = [Point::plain(&[0.0]); 2];
        let whole = match (self.signature.has_time, path.signature.has_time) {
            (false, false) => sum(a, b)?,
            (false, true) => sum(&a.prism(all.space, at_time_0)?, b)?,
            (true, false) => sum(a, &b.prism(all.space, at_time_0)?)?,
            (true, true) => {
                let hint = "Take the shape at one time with polytope_at.";
                return Err(Error::new(
                    Kind::Argument,
                    "two values that both have time cannot be added",
                    hint,
                ));
            }
        };
        Ok(Self::new(Some(whole), all.has_time, srid))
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
        let Signature { space, has_time } = self.signature;
        let Some(feature) = self.feature().filter(|_| distance != 0.0 && space > 0) else {
            return Ok(self.clone());
        };
        if distance < 0.0 && self.is_3d_without_solid() {
            return self.shrink_surfaces(-distance, error, cached_ball);
        }
        let mut buffer_of =
            |own: &Prepared| buffer(own, self.signature, [distance, error], cached_ball);
        let whole = buffer_of(feature)?;
        if distance > 0.0 || !has_time {
            return Ok(self.with(whole));
        }
        let mut parts = Vec::from_iter(whole);
        for time in discontinuity_times(feature, space) {
            if let Some(section) = clip_to_slab(feature, space, [time.get(); 2])? {
                parts.extend(buffer_of(&section)?);
            }
        }
        Ok(self.with(Prepared::union_of(&Vec::from_iter(&parts))?))
    }
}
