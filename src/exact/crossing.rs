//! Where a line through two float points meets a line of the plane, or a plane in space, without long integers.
//!
//! Nearly every new vertex of an overlay is such a point, and nearly all are only ever rounded, compared and measured.
//! So the point is worked out in twice a float's precision, with an error bound. If that settles how each coordinate
//! rounds, the exact fractions are left until a predicate needs them, and are then made from the points that are kept
//! here. Otherwise the caller makes them at once. Either way it is the same point.

use std::array::from_fn;

use super::{Approx, Point, Ring, Twice, determinant};

/// Bounds the error of a few steps in [`Twice`], relative to the sum of the absolute terms.
const STEPS: f64 = 1.0 / (1u128 << 97) as f64;
/// With no difference of coordinates above `LARGEST`, underflow takes less than `UNDERFLOW` from a determinant.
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
    /// With its correctly rounded coordinates. `None` for other flats, and where the bound leaves the rounding in doubt.
    pub fn of(line: &[Point], flat: &[Point]) -> Option<(Self, [f64; 3])> {
        if line.len() != 2 || !line.iter().chain(flat).all(|point| point.is_plain()) {
            return None;
        }
        match (line[0].coords.len(), flat.len()) {
            (2, 2) => Self::in_space::<2>(line, flat),
            (3, 3) => Self::in_space::<3>(line, flat),
            _ => None,
        }
    }

    fn in_space<const N: usize>(line: &[Point], flat: &[Point]) -> Option<(Self, [f64; 3])> {
        let mut points = [[0.0; 3]; 5];
        for (own, point) in points.iter_mut().zip(line.iter().chain(flat)) {
            own[..N].copy_from_slice(&point.coords[..N]);
        }
        let (start, end, flat) = (points[0], points[1], &points[2..2 + N]);
        let (share, error) = share_of_the_way::<N>(start, end, flat)?;
        let (mut coords, mut residuals) = ([0.0; 3], [Approx::ZERO; 3]);
        for axis in 0..N {
            if start[axis] == end[axis] {
                coords[axis] = start[axis];
            } else if flat.iter().all(|point| point[axis] == flat[0][axis]) {
                coords[axis] = flat[0][axis];
            } else {
                let way = Twice::sum(end[axis], -start[axis]);
                let step = share.times(&way);
                let Twice { high, low } = Twice {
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

    /// The line, and the other flat.
    pub fn flats<T>(&self, read: impl FnOnce(&[Point], &[Point]) -> T) -> T {
        let points: [Point; 5] = from_fn(|place| Point::plain(&self.points[place][..self.n]));
        read(&points[..2], &points[2..2 + self.n])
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
    pub fn line_and_plane(&self) -> ([Point<'_>; 2], [Point<'_>; 3]) {
        (
            from_fn(|end| Point::plain(&self.points[end])),
            from_fn(|corner| Point::plain(&self.points[2 + corner])),
        )
    }

    /// The two lines of a crossing in the plane.
    pub fn lines(&self) -> [[Point<'_>; 2]; 2] {
        from_fn(|line| from_fn(|end| Point::plain(&self.points[2 * line + end][..2])))
    }
}

/// How far from `start` to `end` the flat is met, and a bound on the error of that. The heights of the two above the flat
/// are determinants, and the share is the first over their difference.
#[inline]
fn share_of_the_way<const N: usize>(
    start: [f64; 3],
    end: [f64; 3],
    flat: &[[f64; 3]],
) -> Option<(Twice, f64)> {
    let from_origin =
        |point: [f64; 3]| -> [Twice; N] { from_fn(|axis| Twice::sum(point[axis], -flat[0][axis])) };
    let height = |point: [f64; 3]| {
        let rows: [[Twice; N]; N] =
            from_fn(|row| from_origin(if row == 0 { point } else { flat[row] }));
        let lengths = rows.map(|row| row.iter().map(|entry| entry.high.abs()).sum::<f64>());
        let error = STEPS * lengths.iter().product::<f64>() + UNDERFLOW;
        lengths
            .iter()
            .all(|&length| length < LARGEST)
            .then(|| (determinant(rows.as_flattened(), N), error))
    };
    let ((first, first_error), (second, second_error)) = (height(start)?, height(end)?);
    let (drop, drop_error) = (first.minus(&second), 2.0 * (first_error + second_error));
    if drop.high.abs() <= 1000.0 * drop_error {
        return None;
    }
    let rough = first.high / drop.high;
    let rest = first.minus(&drop.times(&Twice {
        high: rough,
        low: 0.0,
    }));
    let error = 1.01 * (2.0 * first_error + rough.abs() * drop_error) / drop.high.abs()
        + STEPS * rough.abs();
    Some((Twice::sum(rough, rest.high / drop.high), error))
}

#[cfg(test)]
mod tests {
    use dashu_ratio::RBig;

    use super::*;
    use crate::exact::OwnedPoint;
    use crate::exact::kernel::meet_exactly;

    #[test]
    fn coordinates_and_residuals_are_those_of_the_fractions() {
        let (mut rng, mut settled) = (fastrand::Rng::with_seed(5), 0);
        for case in 0..6000 {
            let n = 2 + case % 2;
            let scale = [1.0, 0.1, 0.1, 1e-70, 1e-40, 1e40, 1e120][rng.usize(..7)];
            let (offset, steps) = (
                [0.0, 446_453.0][rng.usize(..2)],
                [4, 1 << 30][rng.usize(..2)],
            );
            let mut coordinate =
                || (f64::from(rng.u32(..steps)) / f64::from(steps) + offset) * scale;
            let coords: Vec<Vec<f64>> = (0..2 + n)
                .map(|_| (0..n).map(|_| coordinate()).collect())
                .collect();
            let points: Vec<Point> = coords.iter().map(|coords| Point::plain(coords)).collect();
            let Some((crossing, rounded)) = Crossing::of(&points[..2], &points[2..]) else {
                continue;
            };
            let integers = meet_exactly(&points[..2], &points[2..]).unwrap();
            assert_eq!(
                OwnedPoint::from_homogeneous(integers.clone()).get().coords,
                &rounded[..n]
            );
            for axis in 0..n {
                let truth = RBig::from(integers[axis].clone()) / RBig::from(integers[n].clone());
                let residual = truth - RBig::try_from(rounded[axis]).unwrap();
                let Approx { value, error } = crossing.residuals[axis];
                assert_eq!(residual.is_zero(), value == 0.0);
                assert!(
                    (residual - RBig::try_from(value).unwrap())
                        .to_f64()
                        .value()
                        .abs()
                        <= error
                );
            }
            settled += 1;
        }
        assert!(settled > 2500, "{settled}");
    }
}
