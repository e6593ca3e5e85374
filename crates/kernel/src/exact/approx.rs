//! Floats with a running bound on their error.

use super::{Ring, Sign};

/// The greatest relative error of one rounding, `u` in the error bounds.
pub const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// More than a product, or the products in its bound, can lose to underflow.
const UNDERFLOW: f64 = 1e-305;
/// Covers the rounding of the bound itself, through fewer than 2^40 operations in a row.
const SLACK: f64 = 1.001;

/// The true value lies within `error * SLACK` of `value`. Overflow gives infinity or NaN, which
/// settle nothing.
#[derive(Clone, Copy, Debug)]
pub struct Approx {
    pub value: f64,
    pub error: f64,
}

impl Approx {
    #[inline]
    pub fn exactly(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// A number that rounds to `value`.
    #[inline]
    pub fn rounded(value: f64) -> Self {
        Self {
            value,
            error: value.abs() * UNIT_ROUNDOFF + UNDERFLOW,
        }
    }

    /// How far along the way from one number to another it passes 0. Their true signs are
    /// opposite, so that is between 0 and 1 even where the errors swamp the values.
    #[inline]
    pub fn share_to_zero(from: Self, to: Self) -> Self {
        let way = from.value.abs() + to.value.abs();
        let doubt = 1.01 * (from.error + to.error);
        if way.is_normal() && way > 2.0 * doubt {
            // The errors move the quotient by at most their sum over the true way.
            Self {
                value: from.value.abs() / way,
                error: doubt / (way - doubt) + 3.0 * UNIT_ROUNDOFF,
            }
        } else {
            Self {
                value: 0.5,
                error: 0.5,
            }
        }
    }

    #[inline]
    fn is_zero(self) -> bool {
        self.value == 0.0 && self.error == 0.0
    }

    /// The sign, unless the bound leaves it in doubt.
    #[inline]
    pub fn sign(self) -> Option<Sign> {
        if self.value.abs() > self.error * SLACK {
            Some(if self.value > 0.0 { 1 } else { -1 })
        } else {
            self.is_zero().then_some(0)
        }
    }
}

impl Ring for Approx {
    const ZERO: Self = Self {
        value: 0.0,
        error: 0.0,
    };

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let value = self.value + other.value;
        Self {
            value,
            error: self.error + other.error + value.abs() * UNIT_ROUNDOFF,
        }
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self {
            value: -other.value,
            error: other.error,
        })
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let value = self.value * other.value;
        let carried =
            (self.value.abs() + self.error) * other.error + other.value.abs() * self.error;
        Self {
            value,
            error: carried + value.abs() * UNIT_ROUNDOFF + UNDERFLOW,
        }
    }
}
