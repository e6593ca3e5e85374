//! The fast path for exact affine images of points whose coordinates are floats.
//!
//! Sums of products of floats are *dyadic*: fractions whose denominator is a power of two. Unless
//! the floats differ widely in size, the numerators fit in 128 bits.

use dashu_int::IBig;

use super::OwnedPoint;
use super::fraction::split;

/// The highest number of axes that the fast path serves.
const MAX_AXES: usize = 4;

/// A point whose coordinates are small integers, divided by a power of two.
pub struct DyadicPoint {
    n: usize,
    numerators: [i128; MAX_AXES],
    /// The exponent of the denominator, which is below 127.
    places: u32,
}

/// Returns the number of binary places that some floats need.
#[inline]
fn places_of<'a>(floats: impl Iterator<Item = &'a f64>) -> u32 {
    floats.map(|&x| split(x).1).fold(0, i32::min).unsigned_abs()
}

/// Returns `x * 2^places`, which must be an integer, or `None` if that has more than `bits` bits.
#[inline]
fn scaled(x: f64, places: u32, bits: u32) -> Option<i128> {
    let (mantissa, exponent) = split(x);
    if mantissa == 0 {
        return Some(0);
    }
    let shift = places.checked_add_signed(exponent)?;
    (mantissa.unsigned_abs().ilog2() + shift < bits).then(|| i128::from(mantissa) << shift)
}

/// Returns the float nearest to `numerator / 2^places`, and whether it equals that fraction.
/// `places` must be below 127.
#[inline]
pub(super) fn round_dyadic(numerator: i128, places: u32) -> (f64, bool) {
    let magnitude = numerator.unsigned_abs();
    let bits = u128::BITS - magnitude.leading_zeros();
    // The lowest kept bit stands for all that are dropped, so that the conversion rounds only once.
    let dropped = bits.saturating_sub(62);
    let kept = (magnitude >> dropped) as i64 | i64::from(magnitude.trailing_zeros() < dropped);
    let scale = f64::from_bits(u64::from(1023 + dropped - places) << 52);
    let signed = if numerator < 0 { -kept } else { kept };
    (
        signed as f64 * scale,
        bits <= magnitude.trailing_zeros() + f64::MANTISSA_DIGITS,
    )
}

impl DyadicPoint {
    pub fn numerators(&self) -> &[i128] {
        &self.numerators[..self.n]
    }

    pub fn denominator(&self) -> i128 {
        1 << self.places
    }

    /// Returns the float nearest to one coordinate, and whether it equals the coordinate.
    #[inline]
    pub fn rounded(&self, axis: usize) -> (f64, bool) {
        round_dyadic(self.numerators[axis], self.places)
    }

    pub fn to_point(&self) -> OwnedPoint {
        let mut rounded = 0;
        let rounding = |axis: usize| {
            let (x, is_exact) = self.rounded(axis);
            rounded |= u8::from(!is_exact) << axis;
            x
        };
        let coords = (0..self.n).map(rounding).collect();
        OwnedPoint::of_rounded(coords, rounded, || {
            let integers = self
                .numerators()
                .iter()
                .copied()
                .chain([self.denominator()]);
            integers.map(IBig::from).collect()
        })
    }
}

/// An affine map whose matrix consists of small integers, divided by a power of two.
pub struct DyadicMap {
    /// The number of axes of an image.
    m: usize,
    rows: [[i64; MAX_AXES]; MAX_AXES],
    /// The exponent of the denominator of `rows`.
    places: u32,
    shift: [f64; MAX_AXES],
    /// The number of binary places that `shift` needs.
    shift_places: u32,
}

impl DyadicMap {
    /// Prepares the map `x -> rows x + shift`, whose entries must be finite. Returns `None` if it
    /// has too many axes, or if the entries differ too widely in size.
    pub fn new(rows: &[Vec<f64>], shift: &[f64]) -> Option<Self> {
        let mut map = Self {
            m: rows.len(),
            rows: [[0; MAX_AXES]; MAX_AXES],
            places: places_of(rows.iter().flatten()),
            shift: [0.0; MAX_AXES],
            shift_places: places_of(shift.iter()),
        };
        map.shift.get_mut(..shift.len())?.copy_from_slice(shift);
        for (integers, row) in map.rows.get_mut(..rows.len())?.iter_mut().zip(rows) {
            for (integer, &x) in integers.get_mut(..row.len())?.iter_mut().zip(row) {
                *integer = scaled(x, map.places, 61)? as i64;
            }
        }
        Some(map)
    }

    /// Returns the exact image of a point in lowest terms, or `None` if that needs longer integers.
    #[inline]
    pub fn image(&self, coords: &[f64]) -> Option<DyadicPoint> {
        let own_places =
            places_of(coords.iter()).max(self.shift_places.saturating_sub(self.places));
        let places = Some(self.places + own_places).filter(|&places| places < 127)?;
        // The shift and each of up to four products are below 2^124, so their sum cannot overflow.
        let mut numerators = [0; MAX_AXES];
        for (sum, &shift) in numerators[..self.m].iter_mut().zip(&self.shift) {
            *sum = scaled(shift, places, 124)?;
        }
        for (axis, &x) in coords.iter().enumerate() {
            let x = scaled(x, own_places, 63)? as i64;
            for (sum, row) in numerators[..self.m].iter_mut().zip(&self.rows) {
                *sum += i128::from(row[axis]) * i128::from(x);
            }
        }
        let twos = numerators
            .iter()
            .fold(0, |all, x| all | x)
            .trailing_zeros()
            .min(places);
        numerators[..self.m].iter_mut().for_each(|x| *x >>= twos);
        Some(DyadicPoint {
            n: self.m,
            numerators,
            places: places - twos,
        })
    }
}

#[cfg(test)]
mod tests {
    use dashu_ratio::RBig;

    use super::*;

    #[test]
    fn images_and_their_rounding_are_those_of_fractions() {
        let mut rng = fastrand::Rng::with_seed(3);
        let exact = |x: f64| RBig::try_from(x).unwrap();
        let mut served = 0;
        for case in 0..4000 {
            let mut draw = |size: f64| -> Vec<f64> {
                let any = |_| match rng.u8(..4) {
                    0 => f64::from(rng.i8(-3..4)),
                    _ => (rng.f64() - 0.3) * size,
                };
                (0..1 + case % 4).map(any).collect()
            };
            let size = [1.0, 3e6, 1e17, 1e-20][case / 4 % 4];
            let rows = [draw(1.0), draw(1.0)];
            let (coords, shift) = (draw(size), [draw(size)[0], 0.0]);
            let Some(image) = DyadicMap::new(&rows, &shift).and_then(|map| map.image(&coords))
            else {
                continue;
            };
            for (axis, row) in rows.iter().enumerate() {
                let terms = row.iter().zip(&coords).map(|(&a, &x)| exact(a) * exact(x));
                let truth = terms.fold(exact(shift[axis]), |sum, term| sum + term);
                assert_eq!(
                    RBig::from(image.numerators()[axis]) / RBig::from(image.denominator()),
                    truth
                );
                let nearest = truth.to_f64().value();
                assert_eq!(image.rounded(axis), (nearest, exact(nearest) == truth));
            }
            served += 1;
        }
        assert!(served > 1500, "{served}");
    }
}
