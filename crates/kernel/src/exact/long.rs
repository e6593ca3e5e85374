//! Big-integer products, quotients and greatest common divisors that can be cancelled, however long
//! the integers are.
//!
//! Coordinates with thousands of digits lead to integers with millions, and a single `dashu`
//! operation on those takes seconds. This file splits such an operation into steps of a few
//! milliseconds, and polls for cancellation before each.

use dashu_int::ops::{Abs, BitTest, DivRem, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::limits::poll;

/// The size in bits of the integers that `dashu` multiplies in a few milliseconds.
const QUICK_BITS: usize = 1 << 18;

/// Returns the size of `x` in bits, rounded up to whole words.
#[inline]
fn bits(x: &IBig) -> usize {
    x.as_sign_words().1.len() * dashu_int::Word::BITS as usize
}

/// Returns `x * y`, polling for cancellation.
#[inline]
pub fn product(x: &IBig, y: &IBig) -> IBig {
    poll();
    if bits(x).max(bits(y)) <= QUICK_BITS {
        x * y
    } else {
        long_product(x, y)
    }
}

/// Multiplies two long integers by Karatsuba's method.
#[cold]
fn long_product(x: &IBig, y: &IBig) -> IBig {
    let (x, y) = if bits(x) >= bits(y) { (x, y) } else { (y, x) };
    if bits(y) <= QUICK_BITS / 64 {
        return x * y;
    }
    let half = bits(x) / 2;
    let split = |x: &IBig| (x >> half, x - ((x >> half) << half));
    let (x_high, x_low) = split(x);
    if bits(y) <= half {
        return (product(&x_high, y) << half) + product(&x_low, y);
    }
    let (y_high, y_low) = split(y);
    let high = product(&x_high, &y_high);
    let low = product(&x_low, &y_low);
    let middle = product(&(x_high + x_low), &(y_high + y_low)) - &high - &low;
    (((high << half) + middle) << half) + low
}

/// Returns `x / y` rounded toward zero, polling for cancellation.
#[inline]
pub fn quotient(x: &IBig, y: &IBig) -> IBig {
    poll();
    if bits(x) <= QUICK_BITS {
        return x / y;
    }
    let (quotient, _) = divide(x.abs(), &y.abs());
    quotient * x.sign() * y.sign()
}

/// Returns the quotient and remainder of two positive integers by long division. Each digit of the
/// quotient has as many bits as can be computed quickly.
fn divide(mut rest: IBig, y: &IBig) -> (IBig, IBig) {
    let digit = (QUICK_BITS * QUICK_BITS / 8 / bits(y)).max(1024);
    let mut quotient = IBig::ZERO;
    for shift in (0..bits(&rest).saturating_sub(bits(y)) + 1)
        .step_by(digit)
        .rev()
    {
        poll();
        let high = &rest >> shift;
        let low = rest - (&high << shift);
        let (found, left) = high.div_rem(y);
        (quotient, rest) = (quotient + (found << shift), (left << shift) + low);
    }
    (quotient, rest)
}

/// Returns the greatest common divisor of two integers that are not both zero, polling for
/// cancellation.
#[inline]
pub fn gcd(x: &IBig, y: &IBig) -> IBig {
    poll();
    if bits(x).max(bits(y)) <= QUICK_BITS / 2 {
        x.gcd(y).into()
    } else {
        long_gcd(x.abs(), y.abs())
    }
}

/// Returns the least common multiple of two positive integers.
pub fn lcm(x: &IBig, y: &IBig) -> IBig {
    product(x, &quotient(y, &gcd(x, y)))
}

/// Returns the greatest common divisor of two long non-negative integers by Lehmer's variant of
/// Euclid's algorithm. The next several steps are found from the leading bits alone, and are then
/// applied at once. Any such steps preserve the divisor, so it does no harm if the last ones differ
/// from Euclid's.
#[cold]
fn long_gcd(mut x: IBig, mut y: IBig) -> IBig {
    const LEADING: usize = 4096;
    loop {
        if x < y {
            (x, y) = (y, x);
        }
        if y.is_zero() || bits(&x) <= QUICK_BITS / 2 {
            return if y.is_zero() { x } else { x.gcd(y).into() };
        }
        let shift = x.bit_len() - LEADING;
        let (mut leading, mut rows): ([UBig; 2], _) = (
            [&x, &y].map(|value| (value >> shift).unsigned_abs()),
            [[IBig::ONE, IBig::ZERO], [IBig::ZERO, IBig::ONE]],
        );
        while leading[1].bit_len() > LEADING / 2 + 64 {
            let (times, left) = (&leading[0]).div_rem(&leading[1]);
            leading = [std::mem::take(&mut leading[1]), left];
            let next = [0, 1].map(|column| &rows[0][column] - &times * &rows[1][column]);
            rows = [std::mem::take(&mut rows[1]), next];
        }
        let [p, q] = rows
            .map(|[x_factor, y_factor]| (product(&x_factor, &x) + product(&y_factor, &y)).abs());
        // One full-precision step guarantees progress.
        (x, y) = if q.is_zero() {
            (p, q)
        } else {
            (q.clone(), divide(p, &q).1)
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_operations_agree_with_the_library() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut draw = |bits: usize| {
            let bytes: Vec<u8> = (0..rng.usize(bits / 16..bits / 8))
                .map(|_| rng.u8(..))
                .collect();
            IBig::from(UBig::from_le_bytes(&bytes) + 1u8) * if rng.bool() { 1 } else { -1 }
        };
        for sizes in [
            [3 * QUICK_BITS, 2 * QUICK_BITS],
            [4 * QUICK_BITS, QUICK_BITS / 4],
            [2 * QUICK_BITS, 64],
        ] {
            let x = draw(sizes[0]);
            let y = draw(sizes[1]);
            let common = draw(QUICK_BITS / 2);
            assert!(product(&x, &y) == &x * &y && product(&y, &x) == &x * &y);
            assert!(quotient(&x, &y) == &x / &y && quotient(&y, &x) == &y / &x);
            let x = x * &common;
            let y = y * &common;
            assert!(gcd(&x, &y) == (&x).gcd(&y).into());
        }
    }
}
