//! The identifier of a spatial reference system.

use std::num::NonZeroI32;

use serde::{Deserialize, Serialize};

/// An SRID, which is always positive. An unknown SRID is `None` in an `Option<Srid>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i32")]
pub struct Srid(NonZeroI32);

impl Srid {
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
