//! Points as integers over one denominator.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::fraction::split;
use super::long::common_multiple;
use super::{Point, product, quotient};
use crate::limits::poll;

/// Coordinate `axis` of point `i` is `point(i)[axis] / scale`.
pub struct Grid {
    n: usize,
    integers: SmallVec<[IBig; 12]>,
    pub scale: IBig,
}

impl Grid {
    /// The points exactly. There is at least one.
    pub fn new(points: &[Point]) -> Self {
        let floats = points
            .iter()
            .filter(|point| point.is_plain())
            .flat_map(|point| point.coords);
        let shift = -floats.map(|&x| split(x).1).fold(0, i32::min);
        let mut common = IBig::ONE;
        for (_, denominator) in points.iter().filter_map(|point| point.fractions()) {
            common = if common.is_one() {
                denominator.clone()
            } else {
                common_multiple(&common, denominator)
            };
        }
        let scale = &common << shift as usize;
        let mut integers = SmallVec::new();
        for point in points {
            match point.fractions() {
                Some((numerators, denominator)) => {
                    let factor = quotient(&scale, denominator);
                    integers.extend(numerators.iter().map(|x| product(x, &factor)));
                }
                None if common.is_one() => {
                    integers.extend(point.coords.iter().map(|&x| shifted(x, shift)))
                }
                None => integers.extend(
                    point
                        .coords
                        .iter()
                        .map(|&x| product(&shifted(x, shift), &common)),
                ),
            }
        }
        Self {
            n: points[0].coords.len(),
            integers,
            scale,
        }
    }

    /// The points cut to `bits` binary places: each integer is off by less than one.
    pub fn truncated(points: &[Point], bits: usize) -> Self {
        let mut integers = SmallVec::new();
        for &point in points {
            poll();
            let exact = Self::new(&[point]);
            integers.extend(
                exact
                    .integers
                    .iter()
                    .map(|x| quotient(&(x << bits), &exact.scale)),
            );
        }
        Self {
            n: points[0].coords.len(),
            integers,
            scale: IBig::ONE << bits,
        }
    }

    #[inline]
    pub fn point(&self, index: usize) -> &[IBig] {
        &self.integers[index * self.n..][..self.n]
    }

    /// Point `to` minus point `from`.
    pub fn difference(&self, from: usize, to: usize) -> impl Iterator<Item = IBig> {
        self.point(to)
            .iter()
            .zip(self.point(from))
            .map(|(x, y)| x - y)
    }
}

/// `x * 2^shift`, which is an integer.
#[inline]
fn shifted(x: f64, shift: i32) -> IBig {
    match split(x) {
        (0, _) => IBig::ZERO,
        (mantissa, exponent) if exponent + shift < 70 => {
            IBig::from(i128::from(mantissa) << (exponent + shift))
        }
        (mantissa, exponent) => IBig::from(mantissa) << (exponent + shift) as usize,
    }
}
