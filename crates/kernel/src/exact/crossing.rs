//! The fast path for a *crossing*: the point where a line meets another line in 2D, or a plane in
//! 3D, when all the defining points have `f64` coordinates. It avoids big integers.
//!
//! Nearly every new vertex of an overlay is a crossing, and nearly all of them are only ever
//! rounded, compared and measured. So the point is computed in double-double arithmetic, with an
//! error bound. If the bound determines how each coordinate rounds, the exact fractions are
//! deferred until a predicate needs them, and are then computed from the stored defining points.
//! Otherwise the caller computes the fractions at once. Both ways give the same point.

use std::array::from_fn;

use dashu_int::IBig;

use super::linear_system::meet_on_grid;
use super::{Approx, DoubleDouble, Grid, Ring, determinant};

/// A bound on the error of a few [`DoubleDouble`] operations, relative to the sum of the absolute
/// values of their terms.
const RELATIVE_ERROR: f64 = 1.0 / (1u128 << 97) as f64;
/// The largest coordinate difference for which `UNDERFLOW` is a valid bound.
const MAX_DIFFERENCE: f64 = 1e50;
/// A bound on what a determinant loses to underflow if no coordinate difference exceeds
/// `MAX_DIFFERENCE`.
const UNDERFLOW: f64 = 1e-200;

/// The intersection point of a line with a line in 2D or a plane in 3D, stored as the points that
/// define the two.
#[derive(Debug)]
pub(super) struct Crossing {
    /// The dimension of the space, 2 or 3.
    n: usize,
    /// The two points that define the line, followed by the `n` points that define the other flat.
    points: [[f64; 3]; 5],
    /// The rounding error of each coordinate: the exact value minus the rounded value.
    pub residuals: [Approx; 3],
}

impl Crossing {
    /// Computes a crossing and its correctly rounded coordinates. `spanning` yields the two points
    /// of the line and then the `N` points of the other flat. Returns `None` if the error bound
    /// does not determine the rounding.
    pub fn of<'a, const N: usize>(
        spanning: impl Iterator<Item = &'a [f64]>,
    ) -> Option<(Self, [f64; 3])> {
        let mut points = [[0.0; 3]; 5];
        for (stored, coords) in points.iter_mut().zip(spanning) {
            stored[..N].copy_from_slice(&coords[..N]);
        }
        let start = points[0];
        let end = points[1];
        let flat = &points[2..2 + N];
        let (t, error) = line_parameter::<N>(start, end, flat)?;
        let mut coords = [0.0; 3];
        let mut residuals = [Approx::ZERO; 3];
        for axis in 0..N {
            if start[axis] == end[axis] {
                coords[axis] = start[axis];
            } else if flat.iter().all(|point| point[axis] == flat[0][axis]) {
                coords[axis] = flat[0][axis];
            } else {
                let delta = DoubleDouble::sum(end[axis], -start[axis]);
                let step = t.times(&delta);
                let DoubleDouble { high, low } = DoubleDouble {
                    high: start[axis],
                    low: 0.0,
                }
                .plus(&step);
                let error = 1.01 * error * delta.high.abs()
                    + RELATIVE_ERROR * (start[axis].abs() + step.high.abs())
                    + UNDERFLOW;
                // The test proves that the true coordinate differs from `high` but rounds to it. A
                // NaN fails both comparisons.
                let is_certain =
                    low.abs() > error && high + (low + 2.0 * error.copysign(low)) == high;
                if !is_certain {
                    return None;
                }
                (coords[axis], residuals[axis]) = (high, Approx { value: low, error });
            }
        }
        Some((
            Self {
                n: N,
                points,
                residuals,
            },
            coords,
        ))
    }

    /// Computes the exact coordinates of the crossing: the numerators, followed by their common
    /// denominator.
    pub fn integers(&self) -> Option<Vec<IBig>> {
        let points: [&[f64]; 5] = from_fn(|index| &self.points[index][..self.n]);
        meet_on_grid(&Grid::of_floats(&points[..2 + self.n]), 2, self.n)
    }

    /// Iterates over the two points of the line and then the points of the other flat.
    pub fn spanning_points(&self) -> impl Iterator<Item = &[f64]> {
        self.points[..2 + self.n]
            .iter()
            .map(|point| &point[..self.n])
    }

    /// Whether two crossings are defined by the same points, which proves them equal.
    pub fn has_same_definition(&self, other: &Self) -> bool {
        let are_same = |xs: &[[f64; 3]], ys: &[[f64; 3]]| xs.iter().all(|x| ys.contains(x));
        let [(line, flat), (other_line, other_flat)] =
            [self, other].map(|crossing| crossing.points[..2 + crossing.n].split_at(2));
        are_same(line, other_line) && are_same(flat, other_flat)
            || self.n == 2 && are_same(line, other_flat) && are_same(flat, other_line)
    }

    /// Returns the points that define the line and the plane of a 3D crossing.
    pub fn line_and_plane(&self) -> ([&[f64]; 2], [&[f64]; 3]) {
        (
            from_fn(|end| &self.points[end][..]),
            from_fn(|corner| &self.points[2 + corner][..]),
        )
    }

    /// Returns the points that define the two lines of a 2D crossing.
    pub fn lines(&self) -> [[&[f64]; 2]; 2] {
        from_fn(|line| from_fn(|end| &self.points[2 * line + end][..2]))
    }
}

/// Returns the parameter `t` at which `start + t (end - start)` lies on the flat, and a bound on
/// the error of `t`. The heights of `start` and `end` above the flat are determinants, and `t` is
/// the first height divided by their difference. Returns `None` if the coordinate differences are
/// too large, or the line is too nearly parallel to the flat, for the bound to hold.
#[inline]
fn line_parameter<const N: usize>(
    start: [f64; 3],
    end: [f64; 3],
    flat: &[[f64; 3]],
) -> Option<(DoubleDouble, f64)> {
    let from_origin = |point: [f64; 3]| -> [DoubleDouble; N] {
        from_fn(|axis| DoubleDouble::sum(point[axis], -flat[0][axis]))
    };
    let height = |point: [f64; 3]| {
        let rows: [[DoubleDouble; N]; N] =
            from_fn(|row| from_origin(if row == 0 { point } else { flat[row] }));
        let lengths = rows.map(|row| row.iter().map(|entry| entry.high.abs()).sum::<f64>());
        let error = RELATIVE_ERROR * lengths.iter().product::<f64>() + UNDERFLOW;
        lengths
            .iter()
            .all(|&length| length < MAX_DIFFERENCE)
            .then(|| (determinant(rows.as_flattened(), N), error))
    };
    let ((first, first_error), (second, second_error)) = (height(start)?, height(end)?);
    let drop = first.minus(&second);
    let drop_error = 2.0 * (first_error + second_error);
    if drop.high.abs() <= 1000.0 * drop_error {
        return None;
    }
    let estimate = first.high / drop.high;
    let remainder = first.minus(&drop.times(&DoubleDouble {
        high: estimate,
        low: 0.0,
    }));
    let error = 1.01 * (2.0 * first_error + estimate.abs() * drop_error) / drop.high.abs()
        + RELATIVE_ERROR * estimate.abs();
    Some((
        DoubleDouble::sum(estimate, remainder.high / drop.high),
        error,
    ))
}
