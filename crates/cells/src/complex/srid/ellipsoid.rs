//! The ellipsoid of revolution on which a system of longitude and latitude lies.

use super::{Coordinates, Srid};

/// An oblate ellipsoid of revolution.
#[derive(Clone, Copy, Debug, PartialEq)]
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

    /// Returns the ellipsoid for coordinates that are taken to be degrees: that of the SRID if the
    /// library knows one, and otherwise WGS 84.
    pub fn of(srid: Option<Srid>) -> Self {
        match srid.and_then(Srid::coordinates) {
            Some(Coordinates::Degrees(ellipsoid)) => ellipsoid,
            _ => Self::WGS_84,
        }
    }

    /// Returns the length in metres of a degree of longitude and of a degree of latitude, at the
    /// given latitude.
    pub fn metres_per_degree(self, latitude: f64) -> [f64; 2] {
        let eccentricity_squared = self.flattening * (2.0 - self.flattening);
        let (sin, cos) = latitude.to_radians().sin_cos();
        let squeeze = 1.0 - eccentricity_squared * sin * sin;
        let normal = self.radius.to_radians() / squeeze.sqrt();
        [
            normal * cos,
            normal * (1.0 - eccentricity_squared) / squeeze,
        ]
    }
}
