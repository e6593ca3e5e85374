//! Exact points. A point has rounded `f64` coordinates and, if those are not exact, rational
//! coordinates as well.
//!
//! A point is *plain* if its floats are exact. A *crossing* is a point that is stored as the
//! intersection of a line with a line in 2D or a plane in 3D, all through plain points. The
//! fractions of a crossing are computed only when they are needed.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use smallvec::SmallVec;

use super::crossing::Crossing;
use super::grid::{binary_places, shifted};
use super::long::lcm;
use super::{Approx, DoubleDouble, Grid, Ring, Sign, gcd, product, quotient, round, sign_of};
use crate::limits::poll;

/// The exact coordinates of a point of which at least one coordinate is not an `f64` value.
#[derive(Debug)]
pub(super) struct Exact {
    form: ExactForm,
    /// A bit mask of the axes on which the point's float differs from the exact coordinate.
    rounded: u8,
}

#[derive(Debug)]
enum ExactForm {
    /// The numerators, followed by their common positive denominator.
    Fractions(Box<[IBig]>),
    /// The points that define a crossing, and its fractions once they have been needed.
    Crossing(Box<(Crossing, OnceLock<Box<[IBig]>>)>),
}

impl Exact {
    fn integers(&self) -> &[IBig] {
        match &self.form {
            ExactForm::Fractions(integers) => integers,
            ExactForm::Crossing(both) => both.1.get_or_init(|| {
                let integers = both.0.integers().expect("a crossing is a single point");
                with_positive_denominator(integers).into()
            }),
        }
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

/// A borrowed exact point.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// The correctly rounded coordinates. Rounding is monotone, so two floats that differ are in
    /// the same order as the exact coordinates.
    pub coords: &'a [f64],
    /// The exact coordinates, or `None` if `coords` is exact.
    pub(super) exact: Option<&'a Arc<Exact>>,
}

impl<'a> Point<'a> {
    /// Returns the point whose coordinates are exactly `coords`.
    #[inline]
    pub const fn plain(coords: &'a [f64]) -> Self {
        Self {
            coords,
            exact: None,
        }
    }

    /// Whether the floats in `coords` are the exact coordinates.
    #[inline]
    pub fn is_plain(self) -> bool {
        self.exact.is_none()
    }

    /// Returns the numerators of the exact coordinates and their positive common denominator, or
    /// `None` if the floats in `coords` are exact.
    pub fn fractions(self) -> Option<(&'a [IBig], &'a IBig)> {
        let (denominator, numerators) = self.exact?.integers().split_last()?;
        Some((numerators, denominator))
    }

    #[inline]
    fn crossing(self) -> Option<&'a Crossing> {
        match &self.exact?.form {
            ExactForm::Crossing(both) => Some(&both.0),
            ExactForm::Fractions(_) => None,
        }
    }

    /// Returns two lines, each through two plain points, if this point is stored as their
    /// intersection in 2D.
    pub(super) fn crossed_lines(self) -> Option<[[Point<'a>; 2]; 2]> {
        let crossing = self.crossing()?;
        if self.coords.len() != 2 {
            return None;
        }
        Some(crossing.lines().map(|line| line.map(Point::plain)))
    }

    /// Returns a line and a plane through plain points, if this point is stored as their
    /// intersection in 3D.
    pub(super) fn crossed_line_and_plane(self) -> Option<([Point<'a>; 2], [Point<'a>; 3])> {
        let crossing = self.crossing()?;
        if self.coords.len() != 3 {
            return None;
        }
        let (line, plane) = crossing.line_and_plane();
        Some((line.map(Point::plain), plane.map(Point::plain)))
    }

    /// Returns the points that define this point, if it is stored as the intersection of a line
    /// with a line in 2D or a plane in 3D: first the two points of the line, then the points of the
    /// other flat.
    pub fn defining_points(self) -> Option<impl Iterator<Item = &'a [f64]>> {
        Some(self.crossing()?.spanning_points())
    }

    /// Returns the rounding error of one coordinate: the exact value minus the float.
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

    /// Whether the float on `axis` differs from the exact coordinate.
    #[inline]
    pub fn is_rounded(self, axis: usize) -> bool {
        self.exact
            .is_some_and(|exact| exact.rounded >> axis & 1 == 1)
    }

    /// Returns one coordinate as a float with an error bound.
    #[inline]
    pub fn approx(self, axis: usize) -> Approx {
        if self.is_rounded(axis) {
            Approx::rounded(self.coords[axis])
        } else {
            Approx::exactly(self.coords[axis])
        }
    }

    /// Returns `to - self` on one axis, with an error bound. If the two coordinates are equal, the
    /// result is exactly zero with no error.
    #[inline(never)]
    pub(super) fn difference(self, to: Point, axis: usize) -> Approx {
        if self.coords[axis] == to.coords[axis] && self.compare(to, axis) == 0 {
            return Approx::ZERO;
        }
        let float_difference =
            Approx::exactly(to.coords[axis]).minus(&Approx::exactly(self.coords[axis]));
        float_difference.plus(&to.residual(axis).minus(&self.residual(axis)))
    }

    /// Returns the exact sign of `self - other` on one axis. The two points may have different
    /// numbers of axes.
    #[inline(always)]
    pub fn compare(self, other: Point, axis: usize) -> Sign {
        let x = self.coords[axis];
        let y = other.coords[axis];
        if (x != y) | (self.is_plain() & other.is_plain()) {
            return Sign::from(x > y) - Sign::from(x < y);
        }
        self.break_tie(other, axis)
    }

    /// Returns the exact sign of `self - other` on an axis on which their floats are equal.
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
            .is_some_and(|(x, y)| x.has_same_definition(y))
        {
            return 0;
        }
        let grid = Grid::new(&[self, other]);
        sign_of(&(&grid.point(0)[axis] - &grid.point(1)[axis]))
    }

    /// Compares two points lexicographically and exactly. For points on one line, this is also
    /// their order along the line.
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

    /// Whether the two points are exactly equal.
    #[inline]
    pub fn same(self, other: Point) -> bool {
        self.coords.iter().zip(other.coords).all(|(x, y)| x == y)
            && (self.is_plain() && other.is_plain() || self.order(other).is_eq())
    }

    /// Returns the point translated exactly along the first axis.
    pub fn shifted(self, by: f64) -> OwnedPoint {
        self.moved(Point::plain(&[by]), 1)
    }

    /// Returns `self + sign * by` exactly, for a `sign` of +1 or -1. If `by` has fewer axes than
    /// the point, the remaining coordinates are unchanged.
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
        let start = Grid::new(&[self]);
        let step = Grid::new(&[by]);
        let scale = lcm(&start.scale, &step.scale);
        let factors = [
            quotient(&scale, &start.scale),
            quotient(&scale, &step.scale) * sign,
        ];
        let mut sums: Vec<IBig> = start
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

    /// Returns `self + share * (other - self)` exactly.
    pub fn toward(self, other: Point, share: f64) -> OwnedPoint {
        let (ends, share) = (
            Grid::new(&[self, other]),
            Grid::new(&[Point::plain(&[share])]),
        );
        let sums = ends
            .point(0)
            .iter()
            .zip(ends.difference(0, 1))
            .map(|(x, way)| product(x, &share.scale) + product(&way, &share.point(0)[0]));
        OwnedPoint::reduced(sums.chain([product(&ends.scale, &share.scale)]).collect())
    }

    /// Returns one exact coordinate as a one-dimensional point.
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

/// An exact point that owns its coordinates. [`Self::get`] borrows it as a [`Point`].
#[derive(Clone, Debug)]
pub struct OwnedPoint {
    coords: SmallVec<[f64; 3]>,
    exact: Option<Arc<Exact>>,
}

impl OwnedPoint {
    /// Builds a point from its numerators followed by their common denominator, which must not be
    /// zero.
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
        Self::of_rounded(coords, rounded, || integers)
    }

    /// Builds a point from its correctly rounded coordinates. `rounded` has a bit for each axis on
    /// which those are not exact. If there is one, `integers` must give the numerators followed by
    /// their positive denominator.
    pub(super) fn of_rounded(
        coords: SmallVec<[f64; 3]>,
        rounded: u8,
        integers: impl FnOnce() -> Vec<IBig>,
    ) -> Self {
        let exact = || Exact {
            form: ExactForm::Fractions(integers().into()),
            rounded,
        };
        Self {
            coords,
            exact: (rounded != 0).then(exact).map(Arc::new),
        }
    }

    /// Builds a point from a crossing and its correctly rounded coordinates.
    pub(super) fn of_crossing(crossing: Crossing, coords: &[f64]) -> Self {
        let rounded = (0..coords.len())
            .map(|axis| u8::from(crossing.residuals[axis].value != 0.0) << axis)
            .sum();
        let exact = || Exact {
            form: ExactForm::Crossing(Box::new((crossing, OnceLock::new()))),
            rounded,
        };
        Self {
            coords: coords.iter().map(|x| x + 0.0).collect(),
            exact: (rounded != 0).then(exact).map(Arc::new),
        }
    }

    /// Builds a point from its numerators followed by their common denominator, reduced to lowest
    /// terms. Reducing keeps the number of digits from growing along a chain of constructions.
    pub fn reduced(mut integers: Vec<IBig>) -> Self {
        let denominator = integers[integers.len() - 1].clone();
        // Sums and products of floats have a power of two for their denominator.
        if denominator.trailing_zeros() == Some(denominator.bit_len().saturating_sub(1))
            && denominator > IBig::ZERO
        {
            let twos = integers
                .iter()
                .filter_map(IBig::trailing_zeros)
                .min()
                .unwrap_or(0);
            integers.iter_mut().for_each(|x| *x >>= twos);
            return Self::from_homogeneous(integers);
        }
        let common = integers
            .iter()
            .fold(denominator, |common, x| gcd(&common, x));
        integers.iter_mut().for_each(|x| *x = quotient(x, &common));
        Self::from_homogeneous(integers)
    }

    /// Builds a point from one `(numerator, denominator)` pair per axis.
    pub fn from_fractions(fractions: &[(IBig, IBig)]) -> Self {
        let denominator = fractions.iter().fold(IBig::ONE, |all, (_, q)| lcm(&all, q));
        let mut integers: Vec<_> = fractions
            .iter()
            .map(|(p, q)| product(&quotient(&denominator, q), p))
            .collect();
        integers.push(denominator);
        Self::from_homogeneous(integers)
    }

    /// Builds a point whose coordinates are copied exactly from other points, given as one
    /// `(point, axis)` pair per coordinate.
    pub fn gather<'a>(parts: impl Iterator<Item = (Point<'a>, usize)> + Clone) -> Self {
        let coords = parts
            .clone()
            .map(|(point, axis)| point.coords[axis])
            .collect();
        let Some((first, _)) = parts.clone().find(|&(point, axis)| point.is_rounded(axis)) else {
            return Self {
                coords,
                exact: None,
            };
        };
        let is_first = |point: Point| {
            point
                .exact
                .zip(first.exact)
                .is_some_and(|(x, y)| Arc::ptr_eq(x, y))
        };
        if let Some((numerators, denominator)) = first.fractions()
            && parts.clone().all(|(point, _)| is_first(point))
        {
            let bits = parts.clone().enumerate();
            let rounded = bits
                .map(|(new, (_, axis))| u8::from(first.is_rounded(axis)) << new)
                .sum();
            let integers = parts
                .map(|(_, axis)| &numerators[axis])
                .chain([denominator]);
            return Self::of_rounded(coords, rounded, || integers.cloned().collect());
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
    /// Converts one or more points to integers over a common denominator, exactly.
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
                lcm(&common, denominator)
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

    /// Converts points to fixed point with `bits` binary places. Each integer is truncated, so it
    /// is off by less than one.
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
