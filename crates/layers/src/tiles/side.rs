//! The two sources of an overlay, as the user names them and as a tile sees them.

use polytope_cells::overlay::Mode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    A,
    B,
}

impl Side {
    /// In the order of the arguments, by which jobs store them.
    pub const BOTH: [Self; 2] = [Self::A, Self::B];

    pub fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }

    /// Its own of a pair that has a's first.
    #[inline]
    pub fn of<T>(self, [a, b]: [T; 2]) -> T {
        match self {
            Self::A => a,
            Self::B => b,
        }
    }

    /// Whether `mode` returns what the other source leaves of this one.
    pub fn keeps_its_rest(self, mode: Mode) -> bool {
        self.other().of(mode.outsides())
    }
}

/// One thing for the driver of a tile, and one for the other source.
#[derive(Clone, Copy, Default)]
pub struct Roles<T> {
    pub own: T,
    pub other: T,
}

impl<T> Roles<T> {
    /// That of a, then that of b.
    #[inline]
    pub fn by_side(self, driver: Side) -> [T; 2] {
        match driver {
            Side::A => [self.own, self.other],
            Side::B => [self.other, self.own],
        }
    }
}
