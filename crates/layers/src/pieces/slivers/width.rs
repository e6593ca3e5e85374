//! Tells a wide part from a sliver.
//!
//! Most parts are decided by their mean width. A lake with a long thin arm fails that test, but
//! holds a ball that passes it, and so is wide all the same.

use std::f64::consts::PI;

use polytope_geometry::describe::scales;

use crate::settings::Settings;

/// Of one part, in the units of the tolerance.
pub struct Size {
    pub dim: usize,
    pub measure: f64,
    pub boundary: f64,
    /// Of any of its points. It counts only on the ellipsoid.
    pub latitude: f64,
}

impl Size {
    /// `holds_unit_ball` gets the factors by which to scale the first axis, the second, and all
    /// others.
    pub fn is_wide(
        &self,
        settings: &Settings,
        holds_unit_ball: impl FnOnce([f64; 3]) -> bool,
    ) -> bool {
        if 2.0 * self.measure >= settings.tolerance * self.boundary {
            return true;
        }
        if self.measure < least_wide_measure(self.dim, settings.tolerance) {
            return false;
        }
        let radius = radius(self.dim, settings.tolerance);
        let [east, north] = if settings.view.ellipsoid {
            scales(self.latitude)
        } else {
            [1.0; 2]
        };
        holds_unit_ball([east, north, 1.0].map(|scale| scale / radius))
    }
}

/// No part with less is wide. The test for a ball may be off by a tenth.
pub fn least_wide_measure(dim: usize, tolerance: f64) -> f64 {
    0.9 * ball_measure(dim, radius(dim, tolerance))
}

/// Of the ball whose mean width is the tolerance.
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
