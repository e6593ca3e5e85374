//! The hyperplane of a facet, and the height of a point above it at three precisions: in ordinary
//! floating point, to 73 bits, or as an exact sign.

use std::array::from_fn;

use polytope_kernel::exact::{
    Axes, DoubleDouble, Point, Ring, Sign, UNIT_ROUNDOFF, Vector, det_sign, determinant, parity,
};

use super::{dot, minus, power_above};

/// An oriented hyperplane through `N` points with `f64` coordinates.
///
/// Heights are measured along a normal whose absolute coordinates add up to between 1/2 and 1. So
/// moving a point by at most `e` on each axis changes its height by at most `e`.
#[derive(Clone, Copy)]
pub struct Plane<const N: usize> {
    /// The normal, rounded to floats. It points to the side that counts as above.
    pub normal: [f64; N],
    /// The low-order part of the normal: `normal + normal_low` is within `2^-78` of the true
    /// normal.
    normal_low: [f64; N],
    /// The points that span the plane. Heights are measured from the first.
    pub frame: [[f64; N]; N],
    /// The sign of `det(x - frame[0], frame[1] - frame[0], ...)` for a point `x` above the plane.
    upward: Sign,
}

/// A bound on the error of [`Plane::height`], relative to the largest coordinate difference. It
/// allows one rounding each for the normal, the difference and the product, and up to three for the
/// sum.
pub const HEIGHT_ERROR: f64 = 8.0 * UNIT_ROUNDOFF;
/// A bound on the error of [`Plane::fine_height`] relative to its argument `max_difference`, not
/// counting the rounding of the result. The inexact terms add up to less than `2^-24`, and each
/// goes through fewer than ten roundings.
pub const FINE_HEIGHT_ERROR: f64 = 1.0 / (1u128 << 73) as f64;

/// Returns the multiple of `unit` that is nearest to `x`. `unit` must be a power of two with
/// `|x| < 2^51 unit`.
#[inline]
fn snapped(x: f64, unit: f64) -> f64 {
    let shift = unit * (3u64 << 51) as f64;
    (x + shift) - shift
}

impl<const N: usize> Plane<N> {
    /// Returns the plane through the points of `frame`, or `None` if their simplex is so thin,
    /// small or large that the error bounds would not hold.
    #[inline]
    pub fn through(frame: [[f64; N]; N]) -> Option<Self> {
        let mut permanent = 1.0;
        for point in &frame[1..] {
            let length: f64 = minus(point, &frame[0]).iter().map(|x| x.abs()).sum();
            (1e-30..1e30).contains(&length).then_some(())?;
            permanent *= length;
        }
        let cofactor = |axis: usize| {
            let mut minor = [DoubleDouble::ZERO; 9];
            for (index, entry) in minor[..(N - 1) * (N - 1)].iter_mut().enumerate() {
                let row = 1 + index / (N - 1);
                let column = index % (N - 1);
                let column = column + usize::from(column >= axis);
                *entry = DoubleDouble::sum(frame[row][column], -frame[0][column]);
            }
            determinant(&minor, N - 1)
        };
        let cofactors: [DoubleDouble; N] = from_fn(cofactor);
        // The total error of the cofactors is less than 2^-98 times `permanent`.
        let length = cofactors.iter().map(|x| x.high.abs()).sum::<f64>() * (1.0 + HEIGHT_ERROR);
        (length * f64::from(1 << 19) > permanent).then_some(())?;
        let scale = 1.0 / power_above(length);
        let signed = |axis: usize, x: f64| x * scale * f64::from(parity(axis));
        let normal = from_fn(|axis| signed(axis, cofactors[axis].high));
        Some(Self {
            normal,
            normal_low: from_fn(|axis| signed(axis, cofactors[axis].low)),
            frame,
            upward: 1,
        })
    }

    /// Swaps the sides above and below the plane if `sign` is negative.
    #[inline]
    pub fn orient(&mut self, sign: Sign) {
        self.normal = self.normal.map(|x| x * f64::from(sign));
        self.normal_low = self.normal_low.map(|x| x * f64::from(sign));
        self.upward *= sign;
    }

    /// Returns the height of a point above the plane in ordinary floating point. [`HEIGHT_ERROR`]
    /// bounds the error.
    #[inline]
    pub fn height(&self, point: &[f64; N]) -> f64 {
        dot(&self.normal, &minus(point, &self.frame[0]))
    }

    /// Returns the height of a point above the plane, with the much smaller error that
    /// [`FINE_HEIGHT_ERROR`] bounds. `max_difference` must be a power of two that no coordinate of
    /// `point - frame[0]` exceeds in magnitude.
    ///
    /// The normal and that difference are each split into 26 leading bits and a remainder. The dot
    /// product of the leading parts is exact, and the remainders contribute so little that their
    /// rounding hardly matters.
    #[inline]
    pub fn fine_height(&self, point: &[f64; N], max_difference: f64) -> f64 {
        let mut exact = 0.0;
        let mut remainder = 0.0;
        for (axis, &x) in point.iter().enumerate() {
            let step = DoubleDouble::sum(x, -self.frame[0][axis]);
            let normal = self.normal[axis];
            let normal_low = self.normal_low[axis];
            let leading_normal = snapped(normal, 1.0 / f64::from(1 << 26));
            let leading_step = snapped(step.high, max_difference * (1.0 / f64::from(1 << 25)));
            exact += leading_normal * leading_step;
            remainder += (normal - leading_normal + normal_low) * leading_step
                + normal * (step.high - leading_step + step.low);
        }
        exact + remainder
    }

    /// Returns the exact sign of a point's height above the plane.
    #[cold]
    pub fn side(&self, point: &[f64; N]) -> Sign {
        if self.frame.contains(point) {
            return 0;
        }
        let tip = |row: usize| Point::plain(if row == 0 { point } else { &self.frame[row] });
        let vectors: [Vector; N] =
            from_fn(|row| Vector::new(Point::plain(&self.frame[0]), tip(row)));
        det_sign(&vectors, Axes::all(N)) * self.upward
    }
}
