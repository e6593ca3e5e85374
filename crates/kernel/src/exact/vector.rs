//! Vectors between exact points.

use super::{Approx, Grid, Integers, Point, Ring, Sign, product};
use crate::limits::MAX_DIM;

/// The vector `to - from`. The subtraction is deferred until a predicate needs it.
#[derive(Clone, Copy, Debug)]
pub struct Vector<'a> {
    pub from: Point<'a>,
    pub to: Point<'a>,
}

/// A single 1 surrounded by zeros. The origin and every unit vector are slices of this array.
static UNITS: [f64; 2 * MAX_DIM + 1] = {
    let mut units = [0.0; 2 * MAX_DIM + 1];
    units[MAX_DIM] = 1.0;
    units
};

impl<'a> Vector<'a> {
    #[inline]
    pub fn new(from: Point<'a>, to: Point<'a>) -> Self {
        Self { from, to }
    }

    /// Returns the vector from the origin to `point`.
    pub fn position(point: Point<'a>) -> Self {
        Self::new(Point::plain(&UNITS[..point.coords.len()]), point)
    }

    /// Returns the unit vector along `axis` in `n` dimensions.
    pub fn unit(n: usize, axis: usize) -> Self {
        Self::position(Point::plain(&UNITS[MAX_DIM - axis..][..n]))
    }

    /// Returns the vector, reversed if `sign` is negative.
    #[inline]
    pub fn signed(self, sign: Sign) -> Self {
        if sign < 0 {
            Self::new(self.to, self.from)
        } else {
            self
        }
    }

    /// Returns the exact sign of one component.
    #[inline]
    pub fn sign(self, axis: usize) -> Sign {
        self.to.compare(self.from, axis)
    }

    /// Returns one component as a float with an error bound.
    #[inline]
    pub fn approx(self, axis: usize) -> Approx {
        if self.is_plain() {
            Approx::exactly(self.to.coords[axis]).minus(&Approx::exactly(self.from.coords[axis]))
        } else {
            self.from.difference(self.to, axis)
        }
    }

    /// Returns the integer components of a positive multiple of the vector.
    pub fn integers(self) -> Integers {
        if let (Some((p, q)), Some((r, s))) = (self.from.fractions(), self.to.fractions()) {
            return p
                .iter()
                .zip(r)
                .map(|(p, r)| {
                    if q == s {
                        r - p
                    } else {
                        product(r, q) - product(p, s)
                    }
                })
                .collect();
        }
        Grid::new(&[self.from, self.to]).difference(0, 1).collect()
    }

    /// Whether all coordinates of both endpoints are exactly `f64` values.
    #[inline]
    pub(super) fn is_plain(self) -> bool {
        self.from.is_plain() && self.to.is_plain()
    }

    /// Returns one component, computed in floating point from the rounded endpoints.
    #[inline]
    pub(super) fn float(self, axis: usize) -> f64 {
        self.to.coords[axis] - self.from.coords[axis]
    }
}
