//! Spatial reference systems: their identifiers, and what the library knows about them.
//!
//! | File | Contents |
//! | --- | --- |
//! | `ellipsoid.rs` | [`Ellipsoid`]: the body on which longitude and latitude are measured |
//! | `table.rs` | The reader of `table.txt`, which `scripts/srid_table.py` generates |

mod ellipsoid;
mod table;

use std::num::NonZeroI32;

use serde::{Deserialize, Serialize};

pub use ellipsoid::Ellipsoid;
use table::TABLE;

/// What the first two coordinates of a spatial reference system are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coordinates {
    /// Longitude and latitude in degrees, on this ellipsoid.
    Degrees(Ellipsoid),
    /// Lengths, or angles in another unit than degrees.
    Other,
}

/// An SRID, which is always positive. An unknown SRID is `None` in an `Option<Srid>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i32")]
pub struct Srid(NonZeroI32);

impl Srid {
    /// The SRID of longitude and latitude on WGS 84.
    pub const WGS_84: Self = Self(NonZeroI32::new(4326).unwrap());

    /// Returns `None` for 0 and for a negative number, which both stand for an unknown system.
    #[inline]
    pub fn new(number: i32) -> Option<Self> {
        NonZeroI32::new(number.max(0)).map(Self)
    }

    #[inline]
    pub fn get(self) -> i32 {
        self.0.get()
    }

    /// Returns the number that stands for an SRID in SQL and in stored formats: 0 if it is unknown.
    #[inline]
    pub fn or_zero(srid: Option<Self>) -> i32 {
        srid.map_or(0, Self::get)
    }

    /// Returns what the system's coordinates are, or `None` if the library does not know the SRID.
    #[inline]
    pub fn coordinates(self) -> Option<Coordinates> {
        // An index search asks for every key, so the usual system is not looked up.
        if self == Self::WGS_84 {
            return Some(Coordinates::Degrees(Ellipsoid::WGS_84));
        }
        TABLE.coordinates(self.get())
    }

    /// Whether the library knows the system's coordinates to be degrees.
    pub fn is_in_degrees(self) -> bool {
        matches!(self.coordinates(), Some(Coordinates::Degrees(_)))
    }

    /// Whether this is a compound system, with heights, whose horizontal part is `other`.
    fn extends(self, other: Self) -> bool {
        TABLE.horizontal_part(self.get()) == Some(other.get())
    }

    /// Returns both SRIDs if shapes in them cannot be combined. An unknown SRID goes with any, and
    /// a compound system goes with its horizontal part.
    #[inline]
    pub fn conflict(a: Option<Self>, b: Option<Self>) -> Option<(Self, Self)> {
        a.zip(b)
            .filter(|&(a, b)| a != b && !a.extends(b) && !b.extends(a))
    }

    /// Returns the SRID of a result that combines shapes in two SRIDs that do not conflict: the one
    /// that says more.
    #[inline]
    pub fn join(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        match (a, b) {
            (Some(a), Some(b)) if a != b && b.extends(a) => Some(b),
            _ => a.or(b),
        }
    }
}

impl TryFrom<i32> for Srid {
    type Error = &'static str;

    fn try_from(number: i32) -> Result<Self, Self::Error> {
        Self::new(number).ok_or("an SRID must be positive")
    }
}

impl std::fmt::Display for Srid {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}
