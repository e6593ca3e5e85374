//! The ellipsoid of revolution on which a system of longitude and latitude lies.

use serde::{Deserialize, Serialize};

/// An oblate ellipsoid of revolution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ellipsoid {
    /// The equatorial radius in metres.
    pub radius: f64,
    /// The fraction by which the polar radius is shorter. It is 0 for a sphere.
    pub flattening: f64,
}

impl Ellipsoid {
    pub const WGS_84: Self = Self {
        radius: 6_378_137.0,
        flattening: 1.0 / 298.257_223_563,
    };

    /// Returns the ellipsoid with this equatorial radius and this inverse of the flattening, as
    /// registries give them. An inverse of 0 stands for a sphere.
    pub fn new(radius: f64, inverse_flattening: f64) -> Self {
        let is_a_sphere = inverse_flattening == 0.0;
        Self {
            radius,
            flattening: if is_a_sphere {
                0.0
            } else {
                1.0 / inverse_flattening
            },
        }
    }

    #[inline]
    pub fn eccentricity_squared(self) -> f64 {
        self.flattening * (2.0 - self.flattening)
    }

    /// Returns the length in metres of the shortest degree of a meridian, which is at the equator.
    /// A path of this length changes the direction of the vertical by at most one degree.
    #[inline]
    pub fn shortest_degree(self) -> f64 {
        self.radius.to_radians() * (1.0 - self.eccentricity_squared())
    }

    /// Returns the length in metres of a degree of longitude and of a degree of latitude, at the
    /// given latitude.
    #[inline]
    pub fn metres_per_degree(self, latitude: f64) -> [f64; 2] {
        let eccentricity_squared = self.eccentricity_squared();
        let (sin, cos) = latitude.to_radians().sin_cos();
        let squeeze = 1.0 - eccentricity_squared * sin * sin;
        let normal = self.radius.to_radians() / squeeze.sqrt();
        [
            if latitude.abs() < 90.0 {
                normal * cos
            } else {
                0.0
            },
            normal * (1.0 - eccentricity_squared) / squeeze,
        ]
    }
}
