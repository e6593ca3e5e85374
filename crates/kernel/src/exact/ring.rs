//! The arithmetic needed to evaluate a polynomial, so that one formula serves both the
//! floating-point filter and the exact computation.

use dashu_int::IBig;

use super::Sign;

/// A number type with addition, subtraction and multiplication: a ring in the algebraic sense,
/// unrelated to the rings of a polygon.
pub trait Ring: Clone {
    const ZERO: Self;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;

    /// Returns `self + sign * other`.
    #[inline]
    fn plus_signed(&self, sign: Sign, other: &Self) -> Self {
        match sign {
            0 => self.clone(),
            1.. => self.plus(other),
            _ => self.minus(other),
        }
    }
}

impl Ring for IBig {
    const ZERO: Self = IBig::ZERO;

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn times(&self, other: &Self) -> Self {
        super::product(self, other)
    }
}

/// Bare floats track no error. They serve callers that bound the error of a whole formula in
/// advance.
impl Ring for f64 {
    const ZERO: Self = 0.0;

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        self * other
    }
}

/// Returns the sign of a big integer.
pub fn sign_of(x: &IBig) -> Sign {
    match x.sign() {
        _ if x.is_zero() => 0,
        dashu_int::Sign::Positive => 1,
        dashu_int::Sign::Negative => -1,
    }
}
