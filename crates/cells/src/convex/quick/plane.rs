//! The hyperplane of a facet, and the height of a point above it: roughly, to 73 bits, or just its
//! sign exactly.

use std::array::from_fn;

use polytope_kernel::exact::{
    Axes, DoubleDouble, Point, Ring, Sign, UNIT_ROUNDOFF, Vector, det_sign, determinant, parity,
};

use super::{dot, minus, power_above};

/// Heights are taken along a normal whose absolute coordinates add up to between 1/2 and 1. So a
/// point that moves by `e` on each axis changes its height by no more than `e`.
#[derive(Clone, Copy)]
pub struct Plane<const N: usize> {
    pub normal: [f64; N],
    /// `normal + fine` is the normal within `2^-78`.
    fine: [f64; N],
    /// Points that span the plane. Heights are taken from the first.
    pub frame: [[f64; N]; N],
    /// The sign of `det(x - frame[0], frame[1] - frame[0], ...)` for a point `x` above the plane.
    upward: Sign,
}

/// Bounds the error of [`Plane::height`], in units of the greatest difference of coordinates: one
/// rounding each for the normal, the difference and the product, and up to three for the sum.
pub const ROUGH: f64 = 8.0 * UNIT_ROUNDOFF;
/// Bounds the error of [`Plane::fine_height`] in units of its `reach`, but for the rounding of the
/// result. The terms that are not exact add up to less than `2^-24`, and each passes through fewer
/// than ten roundings.
pub const FINE: f64 = 1.0 / (1u128 << 73) as f64;

/// The multiple of `unit` that is nearest to `x`. The unit is a power of two, and
/// `|x| < 2^51 unit`.
#[inline]
fn snapped(x: f64, unit: f64) -> f64 {
    let shift = unit * (3u64 << 51) as f64;
    (x + shift) - shift
}

impl<const N: usize> Plane<N> {
    /// `None` for a frame that is so thin, small or large that the bounds would not hold.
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
            for (place, entry) in minor[..(N - 1) * (N - 1)].iter_mut().enumerate() {
                let row = 1 + place / (N - 1);
                let column = place % (N - 1);
                let column = column + usize::from(column >= axis);
                *entry = DoubleDouble::sum(frame[row][column], -frame[0][column]);
            }
            determinant(&minor, N - 1)
        };
        let cofactors: [DoubleDouble; N] = from_fn(cofactor);
        // Together the cofactors are off by less than 2^-98 times the permanent.
        let length = cofactors.iter().map(|x| x.high.abs()).sum::<f64>() * (1.0 + ROUGH);
        (length * f64::from(1 << 19) > permanent).then_some(())?;
        let scale = 1.0 / power_above(length);
        let signed = |axis: usize, x: f64| x * scale * f64::from(parity(axis));
        let normal = from_fn(|axis| signed(axis, cofactors[axis].high));
        Some(Self {
            normal,
            fine: from_fn(|axis| signed(axis, cofactors[axis].low)),
            frame,
            upward: 1,
        })
    }

    /// Swaps above and below if `sign` is negative.
    #[inline]
    pub fn turn(&mut self, sign: Sign) {
        self.normal = self.normal.map(|x| x * f64::from(sign));
        self.fine = self.fine.map(|x| x * f64::from(sign));
        self.upward *= sign;
    }

    #[inline]
    pub fn height(&self, point: &[f64; N]) -> f64 {
        dot(&self.normal, &minus(point, &self.frame[0]))
    }

    /// `reach` is a power of two that no coordinate of `point - frame[0]` exceeds.
    ///
    /// The normal and that difference are each split into 26 leading bits and a rest. The dot
    /// product of the leading parts is exact, and what the rests add is so small that its rounding
    /// hardly counts.
    #[inline]
    pub fn fine_height(&self, point: &[f64; N], reach: f64) -> f64 {
        let mut exact = 0.0;
        let mut rest = 0.0;
        for (axis, &x) in point.iter().enumerate() {
            let step = DoubleDouble::sum(x, -self.frame[0][axis]);
            let normal = self.normal[axis];
            let fine = self.fine[axis];
            let leading_normal = snapped(normal, 1.0 / f64::from(1 << 26));
            let leading_step = snapped(step.high, reach * (1.0 / f64::from(1 << 25)));
            exact += leading_normal * leading_step;
            rest += (normal - leading_normal + fine) * leading_step
                + normal * (step.high - leading_step + step.low);
        }
        exact + rest
    }

    /// The sign of a point's height, exactly.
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
