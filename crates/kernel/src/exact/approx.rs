//! Floats with a running error bound, which serve as the filter of the exact predicates.

use super::{Ring, Sign};

/// The largest relative error of one rounding. Error bounds write it as `u`.
pub const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// An upper bound on what a product, or the products in its error bound, can lose to underflow.
const UNDERFLOW: f64 = 1e-305;
/// A factor that covers the rounding of the error bound itself, for fewer than 2^40 consecutive
/// operations.
const SAFETY_FACTOR: f64 = 1.001;

/// A float with an error bound: the true value lies within `error * SAFETY_FACTOR` of `value`.
/// Overflow gives infinity or NaN, which leave the sign undecided.
#[derive(Clone, Copy, Debug)]
pub struct Approx {
    pub value: f64,
    pub error: f64,
}

impl Approx {
    /// Represents a float that has no error.
    #[inline]
    pub fn exactly(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// Represents an unknown number that rounds to `value`.
    #[inline]
    pub fn rounded(value: f64) -> Self {
        Self {
            value,
            error: value.abs() * UNIT_ROUNDOFF + UNDERFLOW,
        }
    }

    /// Returns the fraction of the way from `from` to `to` at which linear interpolation passes
    /// zero. The true values must have opposite signs, so the result is between 0 and 1 even if the
    /// errors are larger than the values.
    #[inline]
    pub fn zero_crossing_fraction(from: Self, to: Self) -> Self {
        let distance = from.value.abs() + to.value.abs();
        let total_error = 1.01 * (from.error + to.error);
        if distance.is_normal() && distance > 2.0 * total_error {
            // The errors move the quotient by at most their sum divided by the true distance.
            Self {
                value: from.value.abs() / distance,
                error: total_error / (distance - total_error) + 3.0 * UNIT_ROUNDOFF,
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

    /// Returns the sign of the true value, or `None` if the error bound leaves it uncertain.
    #[inline]
    pub fn sign(self) -> Option<Sign> {
        if self.value.abs() > self.error * SAFETY_FACTOR {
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
        let propagated =
            (self.value.abs() + self.error) * other.error + other.value.abs() * self.error;
        Self {
            value,
            error: propagated + value.abs() * UNIT_ROUNDOFF + UNDERFLOW,
        }
    }
}
