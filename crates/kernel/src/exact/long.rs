//! Products, quotients and common divisors that can be cancelled, however long the integers.
//!
//! Coordinates of thousands of digits lead to integers of millions, and one operation of the
//! library on those takes seconds. Here such an operation is cut into ones of a few milliseconds,
//! with a poll before each.

use dashu_int::ops::{Abs, BitTest, DivRem, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::limits::poll;

/// The library multiplies integers of this many bits in a few milliseconds.
const QUICK: usize = 1 << 18;

#[inline]
fn bits(x: &IBig) -> usize {
    x.as_sign_words().1.len() * dashu_int::Word::BITS as usize
}

#[inline]
pub fn product(x: &IBig, y: &IBig) -> IBig {
    poll();
    if bits(x).max(bits(y)) <= QUICK {
        x * y
    } else {
        long_product(x, y)
    }
}

/// Karatsuba's method.
#[cold]
fn long_product(x: &IBig, y: &IBig) -> IBig {
    let (x, y) = if bits(x) >= bits(y) { (x, y) } else { (y, x) };
    if bits(y) <= QUICK / 64 {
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

/// Toward zero.
#[inline]
pub fn quotient(x: &IBig, y: &IBig) -> IBig {
    poll();
    if bits(x) <= QUICK {
        return x / y;
    }
    let (quotient, _) = divide(x.abs(), &y.abs());
    quotient * x.sign() * y.sign()
}

/// Long division of positive integers, in digits of as many bits as are quick to find.
fn divide(mut rest: IBig, y: &IBig) -> (IBig, IBig) {
    let digit = (QUICK * QUICK / 8 / bits(y)).max(1024);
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

/// The greatest common divisor of two integers that are not both zero.
#[inline]
pub fn common_divisor(x: &IBig, y: &IBig) -> IBig {
    poll();
    if bits(x).max(bits(y)) <= QUICK / 2 {
        x.gcd(y).into()
    } else {
        long_divisor(x.abs(), y.abs())
    }
}

/// The least common multiple of two positive integers.
pub fn common_multiple(x: &IBig, y: &IBig) -> IBig {
    product(x, &quotient(y, &common_divisor(x, y)))
}

/// Euclid's algorithm, with Lehmer's shortcut: its next steps are found from the leading bits
/// alone, and then applied at once. Any steps keep the divisor, so it does no harm if the last of
/// them were not Euclid's.
#[cold]
fn long_divisor(mut x: IBig, mut y: IBig) -> IBig {
    const LEADING: usize = 4096;
    loop {
        if x < y {
            (x, y) = (y, x);
        }
        if y.is_zero() || bits(&x) <= QUICK / 2 {
            return if y.is_zero() { x } else { x.gcd(y).into() };
        }
        let shift = x.bit_len() - LEADING;
        let (mut leading, mut rows): ([UBig; 2], _) = (
            [&x, &y].map(|own| (own >> shift).unsigned_abs()),
            [[IBig::ONE, IBig::ZERO], [IBig::ZERO, IBig::ONE]],
        );
        while leading[1].bit_len() > LEADING / 2 + 64 {
            let (times, left) = (&leading[0]).div_rem(&leading[1]);
            leading = [std::mem::take(&mut leading[1]), left];
            let next = [0, 1].map(|column| &rows[0][column] - &times * &rows[1][column]);
            rows = [std::mem::take(&mut rows[1]), next];
        }
        let [p, q] = rows.map(|[of_x, of_y]| (product(&of_x, &x) + product(&of_y, &y)).abs());
        // One step in full makes sure of progress.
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
            [3 * QUICK, 2 * QUICK],
            [4 * QUICK, QUICK / 4],
            [2 * QUICK, 64],
        ] {
            let x = draw(sizes[0]);
            let y = draw(sizes[1]);
            let common = draw(QUICK / 2);
            assert!(product(&x, &y) == &x * &y && product(&y, &x) == &x * &y);
            assert!(quotient(&x, &y) == &x / &y && quotient(&y, &x) == &y / &x);
            let x = x * &common;
            let y = y * &common;
            assert!(common_divisor(&x, &y) == (&x).gcd(&y).into());
        }
    }
}
