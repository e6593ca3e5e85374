//! A point is floats plus, where they are not enough, exact fractions.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use dashu_int::IBig;
use smallvec::SmallVec;

use super::crossing::Crossing;
use super::grid::{binary_places, shifted};
use super::long::common_multiple;
use super::{
    Approx, DoubleDouble, Grid, Ring, Sign, common_divisor, product, quotient, round, sign_of,
};
use crate::limits::poll;

/// What a point has beyond its floats. At least one coordinate is no float.
#[derive(Debug)]
pub(super) struct Exact {
    /// Numerators, then their common positive denominator. Those of a crossing are made when first
    /// needed.
    integers: OnceLock<Box<[IBig]>>,
    crossing: Option<Box<Crossing>>,
    /// One bit for each axis whose float is rounded.
    rounded: u8,
}

impl Exact {
    fn integers(&self) -> &[IBig] {
        self.integers.get_or_init(|| {
            let integers = self
                .crossing
                .as_ref()
                .and_then(|crossing| crossing.integers());
            with_positive_denominator(integers.expect("a point without integers is a crossing"))
                .into()
        })
    }
}

fn with_positive_denominator(mut integers: Vec<IBig>) -> Vec<IBig> {
    if integers
        .last()
        .is_some_and(|denominator| sign_of(denominator) < 0)
    {
        integers.iter_mut().for_each(|x| *x = -std::mem::take(x));
    }
    integers
}

/// `coords` is correctly rounded, so floats that differ order the exact coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    pub coords: &'a [f64],
    pub(super) exact: Option<&'a Arc<Exact>>,
}

impl<'a> Point<'a> {
    #[inline]
    pub const fn plain(coords: &'a [f64]) -> Self {
        Self {
            coords,
            exact: None,
        }
    }

    /// Whether the floats are the point.
    #[inline]
    pub fn is_plain(self) -> bool {
        self.exact.is_none()
    }

    /// The numerators and the denominator of a point that is not plain.
    pub fn fractions(self) -> Option<(&'a [IBig], &'a IBig)> {
        let (denominator, numerators) = self.exact?.integers().split_last()?;
        Some((numerators, denominator))
    }

    #[inline]
    fn crossing(self) -> Option<&'a Crossing> {
        self.exact?.crossing.as_deref()
    }

    /// Two lines through floats, if this is known as their crossing in the plane.
    pub(super) fn crossed_lines(self) -> Option<[[Point<'a>; 2]; 2]> {
        let crossing = self.crossing()?;
        if self.coords.len() != 2 {
            return None;
        }
        Some(crossing.lines().map(|line| line.map(Point::plain)))
    }

    /// A line and a plane through floats, if this is known as their crossing in space.
    pub(super) fn crossed_in_space(self) -> Option<([Point<'a>; 2], [Point<'a>; 3])> {
        let crossing = self.crossing()?;
        if self.coords.len() != 3 {
            return None;
        }
        let (line, plane) = crossing.line_and_plane();
        Some((line.map(Point::plain), plane.map(Point::plain)))
    }

    /// The two points of a line and then those of the flat that it crosses here, if this is known
    /// as such a crossing.
    pub fn crossed_flats(self) -> Option<impl Iterator<Item = &'a [f64]>> {
        Some(self.crossing()?.spanning_points())
    }

    /// What rounding has taken from a coordinate.
    #[inline]
    fn residual(self, axis: usize) -> Approx {
        match self.crossing() {
            Some(crossing) => crossing.residuals[axis],
            None => Approx {
                value: 0.0,
                ..self.approx(axis)
            },
        }
    }

    #[inline]
    pub fn is_rounded(self, axis: usize) -> bool {
        self.exact
            .is_some_and(|exact| exact.rounded >> axis & 1 == 1)
    }

    #[inline]
    pub fn approx(self, axis: usize) -> Approx {
        if self.is_rounded(axis) {
            Approx::rounded(self.coords[axis])
        } else {
            Approx::exactly(self.coords[axis])
        }
    }

    /// `to - self` on one axis. It is known to be zero wherever it is.
    #[inline(never)]
    pub(super) fn difference(self, to: Point, axis: usize) -> Approx {
        if self.coords[axis] == to.coords[axis] && self.compare(to, axis) == 0 {
            return Approx::ZERO;
        }
        let of_floats = Approx::exactly(to.coords[axis]).minus(&Approx::exactly(self.coords[axis]));
        of_floats.plus(&to.residual(axis).minus(&self.residual(axis)))
    }

    /// The sign of `self - other` on one axis. Either may have more axes than the other.
    #[inline(always)]
    pub fn compare(self, other: Point, axis: usize) -> Sign {
        let x = self.coords[axis];
        let y = other.coords[axis];
        if (x != y) | (self.is_plain() & other.is_plain()) {
            return Sign::from(x > y) - Sign::from(x < y);
        }
        self.break_tie(other, axis)
    }

    #[cold]
    #[inline(never)]
    fn break_tie(self, other: Point, axis: usize) -> Sign {
        if !(self.is_rounded(axis) || other.is_rounded(axis))
            || self
                .exact
                .zip(other.exact)
                .is_some_and(|(x, y)| Arc::ptr_eq(x, y))
        {
            return 0;
        }
        if let Some(sign) = self.residual(axis).minus(&other.residual(axis)).sign() {
            return sign;
        }
        if self.coords.len() != other.coords.len() {
            let [x, y] = [self, other].map(|point| point.on_axis(axis));
            return x.get().compare(y.get(), 0);
        }
        if self
            .crossing()
            .zip(other.crossing())
            .is_some_and(|(x, y)| x.is_made_like(y))
        {
            return 0;
        }
        let grid = Grid::new(&[self, other]);
        sign_of(&(&grid.point(0)[axis] - &grid.point(1)[axis]))
    }

    /// The lexicographic order, which is also an order along every line.
    #[inline(always)]
    pub fn order(self, other: Point) -> Ordering {
        for axis in 0..self.coords.len() {
            let sign = self.compare(other, axis);
            if sign != 0 {
                return sign.cmp(&0);
            }
        }
        Ordering::Equal
    }

    #[inline]
    pub fn same(self, other: Point) -> bool {
        self.coords.iter().zip(other.coords).all(|(x, y)| x == y)
            && (self.is_plain() && other.is_plain() || self.order(other).is_eq())
    }

    /// Moved along the first axis, exactly.
    pub fn shifted(self, by: f64) -> OwnedPoint {
        self.moved(Point::plain(&[by]), 1)
    }

    /// Moved by a vector on as many of its first axes as that has, exactly. With the `sign` -1 it
    /// is moved back.
    pub fn moved(self, by: Point, sign: Sign) -> OwnedPoint {
        let mut coords = SmallVec::from_slice(self.coords);
        let add = |(x, &step): (&mut f64, &f64)| {
            let sum = DoubleDouble::sum(*x, f64::from(sign) * step);
            *x = sum.high + 0.0;
            sum.low == 0.0
        };
        if self.is_plain() && by.is_plain() && coords.iter_mut().zip(by.coords).all(add) {
            return OwnedPoint {
                coords,
                exact: None,
            };
        }
        let own = Grid::new(&[self]);
        let step = Grid::new(&[by]);
        let scale = common_multiple(&own.scale, &step.scale);
        let factors = [
            quotient(&scale, &own.scale),
            quotient(&scale, &step.scale) * sign,
        ];
        let mut sums: Vec<IBig> = own
            .point(0)
            .iter()
            .map(|x| product(x, &factors[0]))
            .collect();
        sums.iter_mut()
            .zip(step.point(0))
            .for_each(|(sum, step)| *sum += product(step, &factors[1]));
        sums.push(scale);
        OwnedPoint::from_homogeneous(sums)
    }

    /// One coordinate, as a point of a line.
    pub fn on_axis(self, axis: usize) -> OwnedPoint {
        OwnedPoint::gather(std::iter::once((self, axis)))
    }

    pub fn to_owned(self) -> OwnedPoint {
        OwnedPoint {
            coords: self.coords.into(),
            exact: self.exact.cloned(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct OwnedPoint {
    coords: SmallVec<[f64; 3]>,
    exact: Option<Arc<Exact>>,
}

impl OwnedPoint {
    /// From numerators followed by their denominator, which is not zero.
    pub fn from_homogeneous(integers: Vec<IBig>) -> Self {
        let n = integers.len() - 1;
        let integers = with_positive_denominator(integers);
        let mut rounded = 0;
        let rounding = |axis: usize| {
            let (x, equal) = round(&integers[axis], &integers[n]);
            rounded |= u8::from(!equal) << axis;
            x
        };
        let coords = (0..n).map(rounding).collect();
        let exact = || Exact {
            integers: OnceLock::from(integers.into_boxed_slice()),
            crossing: None,
            rounded,
        };
        Self {
            coords,
            exact: (rounded != 0).then(exact).map(Arc::new),
        }
    }

    pub(super) fn of_crossing(crossing: Crossing, coords: &[f64]) -> Self {
        let rounded = (0..coords.len())
            .map(|axis| u8::from(crossing.residuals[axis].value != 0.0) << axis)
            .sum();
        let exact = || Exact {
            integers: OnceLock::new(),
            crossing: Some(Box::new(crossing)),
            rounded,
        };
        Self {
            coords: coords.iter().map(|x| x + 0.0).collect(),
            exact: (rounded != 0).then(exact).map(Arc::new),
        }
    }

    /// The same in lowest terms, which keeps the digits from growing along a chain of
    /// constructions.
    pub fn reduced(mut integers: Vec<IBig>) -> Self {
        let denominator = integers[integers.len() - 1].clone();
        let common = integers
            .iter()
            .fold(denominator, |common, x| common_divisor(&common, x));
        integers.iter_mut().for_each(|x| *x = quotient(x, &common));
        Self::from_homogeneous(integers)
    }

    /// From one `(numerator, denominator)` an axis.
    pub fn from_fractions(fractions: &[(IBig, IBig)]) -> Self {
        let denominator = fractions
            .iter()
            .fold(IBig::ONE, |all, (_, q)| common_multiple(&all, q));
        let mut integers: Vec<_> = fractions
            .iter()
            .map(|(p, q)| product(&quotient(&denominator, q), p))
            .collect();
        integers.push(denominator);
        Self::from_homogeneous(integers)
    }

    /// The point whose coordinates are the given axes of the given points.
    pub fn gather<'a>(parts: impl Iterator<Item = (Point<'a>, usize)> + Clone) -> Self {
        if parts.clone().all(|(point, axis)| !point.is_rounded(axis)) {
            return Self {
                coords: parts.map(|(point, axis)| point.coords[axis]).collect(),
                exact: None,
            };
        }
        let fraction = |(point, axis): (Point, usize)| {
            let grid = Grid::new(&[point]);
            (grid.point(0)[axis].clone(), grid.scale)
        };
        Self::from_fractions(&parts.map(fraction).collect::<Vec<_>>())
    }

    #[inline]
    pub fn get(&self) -> Point<'_> {
        Point {
            coords: &self.coords,
            exact: self.exact.as_ref(),
        }
    }
}

impl Grid {
    /// The points exactly. There is at least one.
    pub fn new(points: &[Point]) -> Self {
        let floats = points
            .iter()
            .filter(|point| point.is_plain())
            .flat_map(|point| point.coords);
        let shift = binary_places(floats);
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
}
