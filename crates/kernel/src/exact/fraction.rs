//! Fractions of big integers: correct rounding to a float, and the text format `p/q`.

use dashu_int::ops::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::dyadic::round_dyadic;
use super::{gcd, quotient, sign_of};
use crate::error::{Error, Kind, Result, excerpt};
use crate::limits::MAX_DIGITS;

/// Returns `(mantissa, exponent)` such that `x = mantissa * 2^exponent` and the mantissa is odd.
/// Zero gets the largest exponent, so that it never determines a common scale.
#[inline]
pub(super) fn split(x: f64) -> (i64, i32) {
    let bits = x.to_bits();
    let biased = (bits >> 52 & 0x7ff) as i32;
    let mantissa = (bits & ((1 << 52) - 1) | u64::from(biased != 0) << 52) as i64;
    if mantissa == 0 {
        return (0, i32::MAX);
    }
    let zeros = mantissa.trailing_zeros();
    let odd = mantissa >> zeros;
    (
        if x < 0.0 { -odd } else { odd },
        biased.max(1) - 1075 + zeros as i32,
    )
}

/// Returns the float nearest to `numerator / denominator`, with ties to even, and whether that
/// float equals the fraction exactly. The denominator must be positive.
pub fn round(numerator: &IBig, denominator: &IBig) -> (f64, bool) {
    if numerator.is_zero() {
        return (0.0, true);
    }
    if let (Ok(top), Ok(bottom)) = (i128::try_from(numerator), i128::try_from(denominator))
        && bottom.unsigned_abs().is_power_of_two()
    {
        return round_dyadic(top, bottom.trailing_zeros());
    }
    let top = numerator.unsigned_abs();
    let bottom = denominator.unsigned_abs();
    // The quotient gets 56 or 57 bits: the mantissa, and enough below it to round by.
    let shift = 56 + bottom.bit_len() as i64 - top.bit_len() as i64;
    let (quotient, remainder) = if shift >= 0 {
        (top << shift as usize).div_rem(bottom)
    } else {
        top.div_rem(bottom << -shift as usize)
    };
    let quotient = u64::try_from(quotient).expect("the shift leaves 57 bits");
    let dropped = (i64::from(quotient.ilog2()) - 52).max(shift - 1074);
    if dropped > 58 {
        return (0.0, false);
    }
    let kept = quotient >> dropped;
    let rest = quotient & ((1 << dropped) - 1);
    let half = 1 << (dropped - 1);
    let up = rest > half || rest == half && (!remainder.is_zero() || kept & 1 == 1);
    // The mantissa's leading bit is added into the exponent field, and so is any carry from
    // rounding up.
    let field = (dropped - shift + 1074).min(2046) as u64;
    let magnitude =
        f64::from_bits(((field << 52) + kept + u64::from(up)).min(f64::INFINITY.to_bits()));
    (
        magnitude * f64::from(sign_of(numerator)) + 0.0,
        rest == 0 && remainder.is_zero() && magnitude.is_finite(),
    )
}

/// Formats a fraction as `p/q` in lowest terms. Fails if `p` or `q` has more than [`MAX_DIGITS`]
/// digits.
pub fn format_fraction(numerator: &IBig, denominator: &IBig) -> Result<String> {
    let common = gcd(numerator, denominator);
    // A decimal digit takes less than four bits, so a longer integer exceeds the limit. Converting
    // it would be slow, so a placeholder that also exceeds the limit is used instead.
    let digits = |x: IBig| {
        if x.bit_len() > 4 * MAX_DIGITS + 4 {
            "9".repeat(MAX_DIGITS + 1)
        } else {
            x.to_string()
        }
    };
    let top = digits(quotient(numerator, &common));
    let bottom = digits(quotient(denominator, &common));
    check_digits(&top, &bottom)?;
    Ok(format!("{top}/{bottom}"))
}

/// Parses `p/q` or `p` into a numerator and a positive denominator.
pub fn parse_fraction(text: &str) -> Result<(IBig, IBig)> {
    let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
    let top = top.trim();
    let bottom = bottom.trim();
    check_digits(top, bottom)?;
    match (
        IBig::from_str_radix(top, 10),
        UBig::from_str_radix(bottom, 10),
    ) {
        (Ok(top), Ok(bottom)) if !bottom.is_zero() => Ok((top, bottom.into())),
        _ => Err(Error::new(
            Kind::Syntax,
            format!("\"{}\" is not a fraction", excerpt(text)),
            "Write p/q with integers p and q > 0.",
        )),
    }
}

fn check_digits(top: &str, bottom: &str) -> Result<()> {
    if top.trim_start_matches('-').len().max(bottom.len()) <= MAX_DIGITS {
        return Ok(());
    }
    let message = format!("exact coordinate has more than the limit of {MAX_DIGITS} digits");
    Err(Error::new(
        Kind::Limit,
        message,
        "Leave the column exact out of the source to go on from rounded points.",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_that_of_ieee_division() {
        let mut rng = fastrand::Rng::with_seed(1);
        let scaled = |x: f64| {
            let (mantissa, exponent) = split(x);
            IBig::from(mantissa) << (exponent + 1074) as usize
        };
        for case in 0..20_000 {
            // Small integers give exact quotients; random bits reach overflow and the subnormals.
            let mut draw = || {
                if case % 2 == 0 {
                    f64::from(rng.u8(1..))
                } else {
                    f64::from_bits(rng.u64(1..0x7ff << 52))
                }
            };
            let x = -draw();
            let y = draw();
            let (rounded, equal) = round(&scaled(x), &scaled(y));
            assert_eq!(rounded, x / y, "{x:e} / {y:e}");
            let product_matches =
                rounded.is_normal() && scaled(rounded) * scaled(y) == scaled(x) << 1074;
            assert_eq!(equal && rounded.is_normal(), product_matches);
        }
        let tie = |k: i64| round(&IBig::from((1i64 << 53) + k), &IBig::ONE).0 - 2f64.powi(53);
        assert_eq!([tie(1), tie(3)], [0.0, 4.0]);
    }

    #[test]
    fn fractions_are_written_in_lowest_terms_and_read_back() {
        assert_eq!(format_fraction(&(-6).into(), &4.into()).unwrap(), "-3/2");
        assert_eq!(format_fraction(&0.into(), &4.into()).unwrap(), "0/1");
        assert_eq!(parse_fraction(" -3 / 2").unwrap(), ((-3).into(), 2.into()));
        for bad in ["", "1/0", "1/-2", "0.5", "1/2/3"] {
            assert_eq!(parse_fraction(bad).unwrap_err().kind, Kind::Syntax);
        }
        assert_eq!(
            parse_fraction(&"7".repeat(MAX_DIGITS + 1))
                .unwrap_err()
                .kind,
            Kind::Limit
        );
    }
}
