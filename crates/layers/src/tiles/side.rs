//! Identifies the two sources of an overlay: as the arguments a and b, and by their role in a tile.

use polytope_cells::overlay::Mode;

/// One of the two sources of an overlay, named after the SQL arguments `a` and `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    A,
    B,
}

impl Side {
    /// Both sides in the order of the arguments. Jobs store a side as its index in this array.
    pub const BOTH: [Self; 2] = [Self::A, Self::B];

    pub fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }

    /// Returns this side's element of a pair that is ordered `[a, b]`.
    #[inline]
    pub fn of<T>(self, [a, b]: [T; 2]) -> T {
        match self {
            Self::A => a,
            Self::B => b,
        }
    }

    /// Whether `mode` returns this source's rest: the parts that lie in no feature of the other
    /// source.
    pub fn keeps_its_rest(self, mode: Mode) -> bool {
        self.other().of(mode.outsides())
    }
}

/// A pair with one value for the driver of a tile, and one for the other source.
#[derive(Clone, Copy, Default)]
pub struct PerRole<T> {
    /// The value for the driver.
    pub own: T,
    /// The value for the other source.
    pub other: T,
}

impl<T> PerRole<T> {
    /// Returns the two values in the order `[a, b]`, given which side is the driver.
    #[inline]
    pub fn by_side(self, driver: Side) -> [T; 2] {
        match driver {
            Side::A => [self.own, self.other],
            Side::B => [self.other, self.own],
        }
    }
}
