//! Points as big integers over one common denominator.
//!
//! The constructors that take exact points, [`Grid::new`] and [`Grid::truncated`], are in
//! `point.rs`, because a point itself depends on this file to compute its fractions.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::fraction::split;

/// A list of points with integer coordinates over one common denominator. Coordinate `axis` of
/// point `i` is `point(i)[axis] / scale`.
pub struct Grid {
    /// The number of coordinates of each point.
    pub(super) n: usize,
    pub(super) integers: SmallVec<[IBig; 12]>,
    /// The common denominator, which is positive.
    pub scale: IBig,
}

impl Grid {
    /// Converts one or more points with `f64` coordinates, exactly.
    pub(super) fn of_floats(points: &[&[f64]]) -> Self {
        let shift = binary_places(points.iter().copied().flatten());
        let mut integers = SmallVec::new();
        for point in points {
            integers.extend(point.iter().map(|&x| shifted(x, shift)));
        }
        Self {
            n: points[0].len(),
            integers,
            scale: IBig::ONE << shift as usize,
        }
    }

    /// Returns the numerators of point `index`.
    #[inline]
    pub fn point(&self, index: usize) -> &[IBig] {
        &self.integers[index * self.n..][..self.n]
    }

    /// Iterates over the numerators of point `to` minus point `from`.
    pub fn difference(&self, from: usize, to: usize) -> impl Iterator<Item = IBig> {
        self.point(to)
            .iter()
            .zip(self.point(from))
            .map(|(x, y)| x - y)
    }
}

/// Returns the smallest `shift >= 0` for which `x * 2^shift` is an integer for every `x` in
/// `floats`.
#[inline]
pub(super) fn binary_places<'a>(floats: impl Iterator<Item = &'a f64>) -> i32 {
    -floats.map(|&x| split(x).1).fold(0, i32::min)
}

/// Returns `x * 2^shift`, which must be an integer.
#[inline]
pub(super) fn shifted(x: f64, shift: i32) -> IBig {
    match split(x) {
        (0, _) => IBig::ZERO,
        (mantissa, exponent) if exponent + shift < 70 => {
            IBig::from(i128::from(mantissa) << (exponent + shift))
        }
        (mantissa, exponent) => IBig::from(mantissa) << (exponent + shift) as usize,
    }
}
