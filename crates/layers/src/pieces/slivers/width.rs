//! Decides whether a connected part of a feature is wide or a sliver.
//!
//! Most parts are decided by their *mean width*, twice the measure over the measure of the
//! boundary, which must reach the tolerance. A lake with a long thin arm fails that test. But it
//! contains a ball that passes the test, and so it counts as wide too.

use std::f64::consts::PI;

use polytope_geometry::describe::RowDescriber;

/// The tolerance of a call, and how sizes are measured in its unit.
#[derive(Clone, Copy)]
pub struct Tolerance {
    /// The least mean width of a wide part.
    pub width: f64,
    pub describer: RowDescriber,
}

/// The measurements of one part, in the units of the tolerance.
pub struct PartSize {
    pub dim: usize,
    pub measure: f64,
    /// The measure of the part's boundary.
    pub boundary: f64,
    /// The Y of a point of the part. It is used only on the globe.
    pub latitude: f64,
}

impl PartSize {
    /// Whether the part is wide, and so no sliver.
    ///
    /// `holds_unit_ball` must return whether the part contains a ball of radius 1 after scaling. It
    /// receives the scale factors for the first axis, for the second, and for all further axes.
    pub fn is_wide(
        &self,
        tolerance: Tolerance,
        holds_unit_ball: impl FnOnce([f64; 3]) -> bool,
    ) -> bool {
        if 2.0 * self.measure >= tolerance.width * self.boundary {
            return true;
        }
        if self.measure < least_wide_measure(self.dim, tolerance.width) {
            return false;
        }
        let radius = radius(self.dim, tolerance.width);
        let [east, north] = tolerance.describer.space.metric.scale_at(self.latitude);
        holds_unit_ball([east, north, 1.0].map(|scale| scale / radius))
    }
}

/// Returns a lower bound on the measure of a wide part: the measure of the ball that is just wide,
/// less a tenth for the error of the test for that ball.
pub fn least_wide_measure(dim: usize, tolerance: f64) -> f64 {
    0.9 * ball_measure(dim, radius(dim, tolerance))
}

/// Returns the radius of the ball in `dim` dimensions whose mean width equals the tolerance.
fn radius(dim: usize, tolerance: f64) -> f64 {
    dim as f64 * tolerance / 2.0
}

fn ball_measure(dim: usize, radius: f64) -> f64 {
    match dim {
        0 => 1.0,
        1 => 2.0 * radius,
        _ => ball_measure(dim - 2, radius) * 2.0 * PI * radius * radius / dim as f64,
    }
}
