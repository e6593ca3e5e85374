//! The two sides of a cell, within a flat of one dimension more.
//!
//! A vertex on a line has the line before it and behind it, and an edge in a plane has a left and a
//! right. A coface lies on one side, which gives the cell a sigma of +1 or -1 in it, or on both,
//! which makes the cell a slit with sigma 0.

use polytope_kernel::exact::Sign;

/// A side is named for the sigma that the cell has in a coface there, with both in the standard
/// orientations of their flats. See [`polytope_kernel::exact::Span`] for those.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sides {
    positive: bool,
    negative: bool,
}

impl Sides {
    pub const NONE: Self = Self {
        positive: false,
        negative: false,
    };
    pub const BOTH: Self = Self {
        positive: true,
        negative: true,
    };

    /// Where a coface lies in which the cell has this sigma.
    #[inline]
    pub fn of_sigma(sigma: Sign) -> Self {
        Self {
            positive: sigma >= 0,
            negative: sigma <= 0,
        }
    }

    /// Of the cell in a coface that lies on these sides.
    #[inline]
    pub fn sigma(self) -> Sign {
        Sign::from(self.positive) - Sign::from(self.negative)
    }

    #[inline]
    pub fn common(self, other: Self) -> Self {
        Self {
            positive: self.positive & other.positive,
            negative: self.negative & other.negative,
        }
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self {
            positive: self.positive | other.positive,
            negative: self.negative | other.negative,
        }
    }

    #[inline]
    pub fn without(self, other: Self) -> Self {
        Self {
            positive: self.positive & !other.positive,
            negative: self.negative & !other.negative,
        }
    }
}

/// The same two sides before it is known which is the positive one: along some direction, and
/// against it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ways {
    pub forward: bool,
    pub backward: bool,
}

impl Ways {
    pub const NONE: Self = Self {
        forward: false,
        backward: false,
    };
    pub const BOTH: Self = Self {
        forward: true,
        backward: true,
    };

    #[inline]
    pub fn common(self, other: Self) -> Self {
        Self {
            forward: self.forward & other.forward,
            backward: self.backward & other.backward,
        }
    }
}
