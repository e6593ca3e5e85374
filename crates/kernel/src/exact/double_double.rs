//! Double-double arithmetic: numbers with twice the precision of an `f64`, stored as the
//! unevaluated sum of two floats.
//!
//! Barring overflow and underflow, the error of a sum is less than `2^-102 (|x| + |y|)` and the
//! error of a product is less than `2^-102 |x y|`. The operations are built on Knuth's exact sum
//! (TwoSum) and Dekker's exact product, which need no fused multiply-add.

use super::Ring;

/// The number `high + low`, where `high` is that sum rounded to an `f64`.
#[derive(Clone, Copy, Debug)]
pub struct DoubleDouble {
    pub high: f64,
    pub low: f64,
}

impl DoubleDouble {
    /// Returns the exact sum of two floats.
    #[inline]
    pub fn sum(x: f64, y: f64) -> Self {
        let high = x + y;
        let y_part = high - x;
        Self {
            high,
            low: (x - (high - y_part)) + (y - y_part),
        }
    }
}

/// Splits `x` into two floats of 26 bits each that add up to `x`, so that products of such halves
/// are exact.
#[inline]
fn halves(x: f64) -> [f64; 2] {
    let scaled = x * f64::from((1 << 27) + 1);
    let high = scaled - (scaled - x);
    [high, x - high]
}

impl Ring for DoubleDouble {
    const ZERO: Self = Self {
        high: 0.0,
        low: 0.0,
    };

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let highs = Self::sum(self.high, other.high);
        Self::sum(highs.high, highs.low + (self.low + other.low))
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self {
            high: -other.high,
            low: -other.low,
        })
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        let (high, [a, b], [c, d]) = (
            self.high * other.high,
            halves(self.high),
            halves(other.high),
        );
        let rounding_error = a * c - high + a * d + b * c + b * d;
        Self::sum(
            high,
            rounding_error + (self.high * other.low + self.low * other.high),
        )
    }
}

#[cfg(test)]
mod tests {
    use dashu_ratio::RBig;

    use super::*;

    #[test]
    fn sums_and_products_keep_their_bounds() {
        let mut rng = fastrand::Rng::with_seed(1);
        let exact =
            |x: DoubleDouble| RBig::try_from(x.high).unwrap() + RBig::try_from(x.low).unwrap();
        let off = |x: DoubleDouble, truth: RBig| {
            (exact(x) - truth).to_f64().value().abs() * 2f64.powi(102)
        };
        for _ in 0..2000 {
            let [x, y] = [(); 2].map(|()| {
                DoubleDouble::sum(rng.f64() - 0.5, rng.f64() * 0.3f64.powi(rng.i32(0..40)))
            });
            assert!(off(x.minus(&y), exact(x) - exact(y)) <= x.high.abs() + y.high.abs());
            assert!(off(x.times(&y), exact(x) * exact(y)) <= (x.high * y.high).abs());
        }
    }
}
