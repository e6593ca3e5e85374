//! Says whether a shape lies in the plane or on a globe.

use polytope_cells::complex::{Coordinates, Ellipsoid, Srid};
use polytope_kernel::error::{Error, Kind, Result};
use serde::{Deserialize, Serialize};

/// How lengths follow from coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Metric {
    /// All spatial axes are Cartesian, and have the same unit.
    #[default]
    Plane,
    /// The first two axes are longitude and latitude in degrees on this ellipsoid. Any further
    /// spatial axis is in metres, and so are all measures and distances.
    Globe(Ellipsoid),
}

impl Metric {
    /// Returns the metric that the library's own table gives an SRID.
    #[inline]
    pub fn of(srid: Option<Srid>) -> Self {
        match srid.and_then(Srid::coordinates) {
            Some(Coordinates::Degrees(ellipsoid)) => Self::Globe(ellipsoid),
            _ => Self::Plane,
        }
    }

    /// Returns the metric for the SQL argument `ellipsoid`. If that is NULL, the `coordinates` of
    /// the SRID decide. If it is true, unknown coordinates are taken for WGS 84, and those that are
    /// known not to be degrees are an error.
    pub fn chosen(
        ellipsoid: Option<bool>,
        srid: Option<Srid>,
        coordinates: Option<Coordinates>,
    ) -> Result<Self> {
        match (ellipsoid, coordinates) {
            (Some(false), _) | (None, None | Some(Coordinates::Other)) => Ok(Self::Plane),
            (_, Some(Coordinates::Degrees(ellipsoid))) => Ok(Self::Globe(ellipsoid)),
            (Some(true), None) => Ok(Self::Globe(Ellipsoid::WGS_84)),
            (Some(true), Some(Coordinates::Other)) => {
                let srid = Srid::or_zero(srid);
                let message = format!(
                    "ellipsoid needs longitude and latitude, but SRID {srid} is not in degrees"
                );
                let hint = "Leave it out, or use ST_Transform(geom, 4326) in the sources.";
                Err(Error::new(Kind::Argument, message, hint))
            }
        }
    }

    #[inline]
    pub fn is_globe(self) -> bool {
        matches!(self, Self::Globe(_))
    }

    /// Returns the length of one unit of X and of one unit of Y, where Y has the value `y`.
    #[inline]
    pub fn scale_at(self, y: f64) -> [f64; 2] {
        match self {
            Self::Plane => [1.0; 2],
            Self::Globe(ellipsoid) => ellipsoid.metres_per_degree(y),
        }
    }
}
