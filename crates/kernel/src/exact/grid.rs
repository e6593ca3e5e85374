//! Points as integers over one denominator.
//!
//! A point gets its fractions from a grid of floats, so the grid of any points is made in
//! `point.rs`.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::fraction::split;

/// Coordinate `axis` of point `i` is `point(i)[axis] / scale`.
pub struct Grid {
    pub(super) n: usize,
    pub(super) integers: SmallVec<[IBig; 12]>,
    pub scale: IBig,
}

impl Grid {
    /// Of points that are floats. There is at least one.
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

/// A shift that makes integers of all these floats.
#[inline]
pub(super) fn binary_places<'a>(floats: impl Iterator<Item = &'a f64>) -> i32 {
    -floats.map(|&x| split(x).1).fold(0, i32::min)
}

/// `x * 2^shift`, which is an integer.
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
