//! The arithmetic that a polynomial needs, so that one formula serves both the filter and the exact
//! answer.

use dashu_int::IBig;

use super::Sign;

pub trait Ring: Clone {
    const ZERO: Self;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;

    /// `self + sign * other`.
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

/// For callers that bound the error of a whole formula beforehand.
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

pub fn sign_of(x: &IBig) -> Sign {
    match x.sign() {
        _ if x.is_zero() => 0,
        dashu_int::Sign::Positive => 1,
        dashu_int::Sign::Negative => -1,
    }
}
