//! Where a line through two float points meets a line of the plane, or a plane in space, without
//! long integers.
//!
//! Nearly every new vertex of an overlay is such a point, and nearly all are only ever rounded,
//! compared and measured. So the point is worked out in twice a float's precision, with an error
//! bound. If that settles how each coordinate rounds, the exact fractions are left until a
//! predicate needs them, and are then made from the points that are kept here. Otherwise the caller
//! makes them at once. Either way it is the same point.

use std::array::from_fn;

use dashu_int::IBig;

use super::kernel::meet_on_grid;
use super::{Approx, DoubleDouble, Grid, Ring, determinant};

/// Bounds the error of a few steps in [`DoubleDouble`], relative to the sum of the absolute terms.
const STEPS: f64 = 1.0 / (1u128 << 97) as f64;
/// With no difference of coordinates above `LARGEST`, underflow takes less than `UNDERFLOW` from a
/// determinant.
const LARGEST: f64 = 1e50;
const UNDERFLOW: f64 = 1e-200;

#[derive(Debug)]
pub(super) struct Crossing {
    n: usize,
    /// The two ends of the line, and then the `n` points of the other flat.
    points: [[f64; 3]; 5],
    /// What rounding has taken from each coordinate.
    pub residuals: [Approx; 3],
}

impl Crossing {
    /// From the two points of a line, and then the `N` of the other flat. With it come its
    /// correctly rounded coordinates. `None` where the bound leaves the rounding in doubt.
    pub fn of<'a, const N: usize>(
        spanning: impl Iterator<Item = &'a [f64]>,
    ) -> Option<(Self, [f64; 3])> {
        let mut points = [[0.0; 3]; 5];
        for (own, coords) in points.iter_mut().zip(spanning) {
            own[..N].copy_from_slice(&coords[..N]);
        }
        let start = points[0];
        let end = points[1];
        let flat = &points[2..2 + N];
        let (share, error) = share_of_the_way::<N>(start, end, flat)?;
        let mut coords = [0.0; 3];
        let mut residuals = [Approx::ZERO; 3];
        for axis in 0..N {
            if start[axis] == end[axis] {
                coords[axis] = start[axis];
            } else if flat.iter().all(|point| point[axis] == flat[0][axis]) {
                coords[axis] = flat[0][axis];
            } else {
                let way = DoubleDouble::sum(end[axis], -start[axis]);
                let step = share.times(&way);
                let DoubleDouble { high, low } = DoubleDouble {
                    high: start[axis],
                    low: 0.0,
                }
                .plus(&step);
                let error = 1.01 * error * way.high.abs()
                    + STEPS * (start[axis].abs() + step.high.abs())
                    + UNDERFLOW;
                // The true coordinate is not `high`, but rounds to it. NaN shows neither.
                let is_settled =
                    low.abs() > error && high + (low + 2.0 * error.copysign(low)) == high;
                if !is_settled {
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

    /// Its numerators, and then their denominator.
    pub fn integers(&self) -> Option<Vec<IBig>> {
        let points: [&[f64]; 5] = from_fn(|place| &self.points[place][..self.n]);
        meet_on_grid(&Grid::of_floats(&points[..2 + self.n]), 2, self.n)
    }

    /// Those of the line, and then those of the other flat.
    pub fn spanning_points(&self) -> impl Iterator<Item = &[f64]> {
        self.points[..2 + self.n]
            .iter()
            .map(|point| &point[..self.n])
    }

    /// Whether the two are given by the same points, and so are one.
    pub fn is_made_like(&self, other: &Self) -> bool {
        let are_same = |xs: &[[f64; 3]], ys: &[[f64; 3]]| xs.iter().all(|x| ys.contains(x));
        let [(line, flat), (other_line, other_flat)] =
            [self, other].map(|own| own.points[..2 + own.n].split_at(2));
        are_same(line, other_line) && are_same(flat, other_flat)
            || self.n == 2 && are_same(line, other_flat) && are_same(flat, other_line)
    }

    /// Of a crossing in space.
    pub fn line_and_plane(&self) -> ([&[f64]; 2], [&[f64]; 3]) {
        (
            from_fn(|end| &self.points[end][..]),
            from_fn(|corner| &self.points[2 + corner][..]),
        )
    }

    /// The two lines of a crossing in the plane.
    pub fn lines(&self) -> [[&[f64]; 2]; 2] {
        from_fn(|line| from_fn(|end| &self.points[2 * line + end][..2]))
    }
}

/// How far from `start` to `end` the flat is met, and a bound on the error of that. The heights of
/// the two above the flat are determinants, and the share is the first over their difference.
#[inline]
fn share_of_the_way<const N: usize>(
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
        let error = STEPS * lengths.iter().product::<f64>() + UNDERFLOW;
        lengths
            .iter()
            .all(|&length| length < LARGEST)
            .then(|| (determinant(rows.as_flattened(), N), error))
    };
    let ((first, first_error), (second, second_error)) = (height(start)?, height(end)?);
    let drop = first.minus(&second);
    let drop_error = 2.0 * (first_error + second_error);
    if drop.high.abs() <= 1000.0 * drop_error {
        return None;
    }
    let rough = first.high / drop.high;
    let rest = first.minus(&drop.times(&DoubleDouble {
        high: rough,
        low: 0.0,
    }));
    let error = 1.01 * (2.0 * first_error + rough.abs() * drop_error) / drop.high.abs()
        + STEPS * rough.abs();
    Some((DoubleDouble::sum(rough, rest.high / drop.high), error))
}
