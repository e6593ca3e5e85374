//! The two sides of a cell within a flat of one more dimension.
//!
//! A vertex divides a line into the parts before and behind it, and an edge in a plane has a left
//! and a right. A coface lies on one side, which gives the cell a sigma of +1 or -1 in the coface,
//! or on both sides, which makes the cell a slit with sigma 0.

use polytope_kernel::exact::Sign;

/// A subset of the two sides of a cell within a flat of one more dimension.
///
/// Each side is named for the sigma that the cell has in a coface on that side, with both cells in
/// the standard orientations of their flats. [`polytope_kernel::exact::Span`] defines those
/// orientations.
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

    /// Returns the sides on which a coface lies if the cell has this sigma in it.
    #[inline]
    pub fn of_sigma(sigma: Sign) -> Self {
        Self {
            positive: sigma >= 0,
            negative: sigma <= 0,
        }
    }

    /// Returns the sigma of the cell in a coface that lies on these sides.
    #[inline]
    pub fn sigma(self) -> Sign {
        Sign::from(self.positive) - Sign::from(self.negative)
    }

    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self {
            positive: self.positive & other.positive,
            negative: self.negative & other.negative,
        }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            positive: self.positive | other.positive,
            negative: self.negative | other.negative,
        }
    }

    #[inline]
    pub fn difference(self, other: Self) -> Self {
        Self {
            positive: self.positive & !other.positive,
            negative: self.negative & !other.negative,
        }
    }
}

/// A subset of the two sides of a cell, named relative to some direction: along it and against it.
/// This stands in for [`Sides`] until it is known which side is the positive one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RelativeSides {
    pub forward: bool,
    pub backward: bool,
}

impl RelativeSides {
    pub const NONE: Self = Self {
        forward: false,
        backward: false,
    };
    pub const BOTH: Self = Self {
        forward: true,
        backward: true,
    };

    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self {
            forward: self.forward & other.forward,
            backward: self.backward & other.backward,
        }
    }
}
