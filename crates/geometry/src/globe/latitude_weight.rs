//! Averages a smooth function of the latitude, the *weight*, over a cell.
//!
//! The weight is replaced by a polynomial on the cell's range of latitudes. The integral of that
//! polynomial is itself a polynomial in the coordinates of the vertices, and is evaluated in
//! floats. For a sliver, whose terms nearly cancel, it is evaluated in long fixed-point numbers
//! instead.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use dashu_int::IBig;
use polytope_cells::complex::{Complex, each_signed_simplex};
use polytope_cells::plane::Region;
use polytope_kernel::exact::{Approx, Grid, Point, Ring, round, sign_of};
use polytope_kernel::limits::Polled;
use smallvec::{SmallVec, smallvec};

/// The relative error that the polynomial may have.
const FIT_TOLERANCE: f64 = 1e-11;
/// The relative error of a mean up to which floats are accepted.
const FLOAT_TOLERANCE: f64 = 1e-9;

type Coefficients<R = f64> = SmallVec<[R; 8]>;

/// A weight as a polynomial in `u = (latitude - centre) * scale`, which runs from -1 to 1.
pub struct LatitudeWeight {
    centre: f64,
    scale: f64,
    /// The coefficients of the powers of `u`, from the constant one on.
    coefficients: Coefficients,
}

impl LatitudeWeight {
    /// Interpolates a positive `weight` between two latitudes, at Chebyshev's nodes.
    pub fn fit(weight: impl Fn(f64) -> f64, [south, north]: [f64; 2]) -> Self {
        let centre = south.midpoint(north);
        let half = (north - south) / 2.0;
        let at = |u: f64| weight(centre + half * u);
        // A weight changes on the scale of the distance from the pole.
        let relative_span = 2.0 * half / (90.0 - centre.abs());
        let coefficients = if half < 1e-100 {
            smallvec![at(0.0)]
        } else if relative_span < 1e-5 {
            let [low, high] = [-FRAC_1_SQRT_2, FRAC_1_SQRT_2].map(at);
            smallvec![low.midpoint(high), (high - low) * FRAC_1_SQRT_2]
        } else if relative_span < 1e-2 {
            as_powers(&chebyshev_series(at, 4))
        } else {
            let mut series = chebyshev_series(at, 8);
            while series.len() < 32
                && series
                    .iter()
                    .rev()
                    .take(2)
                    .any(|x| x.abs() > FIT_TOLERANCE * series[0])
            {
                series = chebyshev_series(at, 2 * series.len());
            }
            while series
                .last()
                .is_some_and(|x| x.abs() < FIT_TOLERANCE * series[0] / 8.0)
            {
                series.pop();
            }
            as_powers(&series)
        };
        Self {
            centre,
            scale: 1.0 / half.max(1e-100),
            coefficients,
        }
    }

    /// Returns the mean of the weight over a region of this `area`, by Green's theorem. Returns
    /// `None` if floats may not be accurate enough.
    pub fn mean_over_region(&self, region: &Region, area: f64) -> Option<f64> {
        let (constant, varying) = (self.coefficients[0], &self.coefficients[1..]);
        // The integral is the sum over the edges of the step in longitude times the mean of the
        // antiderivative along the edge. That mean is a divided difference of the second
        // antiderivative, which Horner's scheme gives without dividing.
        let integrated_twice = |(power, x): (u32, &f64)| x / f64::from((power + 1) * (power + 2));
        let mut series: Coefficients = smallvec![0.0; 3];
        series.extend((1..).zip(varying).map(integrated_twice));
        let mut integral = 0.0;
        let mut perimeter = 0.0;
        for edge in region.rings().flatten().polled() {
            let [p, q] = [edge, edge + 1].map(|end| region.point(end).coords);
            let [u, v] = [p, q].map(|end| (end[1] - self.centre) * self.scale);
            let (mut value, mut slope) = (0.0, 0.0);
            for coefficient in series.iter().rev() {
                slope = slope * v + value;
                value = value * u + coefficient;
            }
            integral += (p[0] - q[0]) * slope;
            perimeter += (p[0] - q[0]).abs() + (p[1] - q[1]).abs();
        }

        // Each rounding acts like moving the edges by a few units in the last place.
        let spread: f64 = varying.iter().map(|x| x.abs()).sum();
        let roundings = (4 * series.len() + region.size()) as f64;
        let of_vertices = if region.is_plain() { 0.0 } else { 360.0 };
        let error = spread * perimeter * f64::EPSILON * (roundings / self.scale + of_vertices);
        let mean = constant + integral / self.scale / area;
        (error <= FLOAT_TOLERANCE * mean * area).then_some(mean)
    }

    /// Returns the mean of the weight over a cell of one dimension or more.
    pub fn mean_over_cell(&self, complex: &Complex, cell: u32) -> f64 {
        let constant = self.coefficients[0];
        if self.coefficients.len() == 1 {
            return constant;
        }
        let apex = complex.anchor(cell);
        let (volume, integral) = self.integrate(complex, cell, Approx::exactly, |vertex, axis| {
            complex.points().difference(apex, vertex, axis)
        });
        let ratio = integral.value / volume.value;
        let error = integral.error + ratio.abs() * volume.error;
        if error <= FLOAT_TOLERANCE * (constant + ratio) * volume.value.abs()
            && volume.value.is_normal()
        {
            return constant + ratio;
        }

        let vertices = complex.vertices_of([cell]);
        let points: Vec<Point> = vertices.iter().map(|&own| complex.point(own)).collect();
        let grid = Grid::truncated(&points, Fixed::BITS);
        let at = |vertex: u32| grid.point(vertices.partition_point(|&other| other < vertex));
        let (Fixed(volume), Fixed(integral)) =
            self.integrate(complex, cell, Fixed::of, |vertex, axis| {
                Fixed(&at(vertex)[axis] - &at(apex)[axis])
            });
        let sign = sign_of(&volume);
        constant + round(&(integral * sign), &(volume * sign).max(IBig::ONE)).0
    }

    /// Returns the volume of a cell, and the integral over it of the weight without its constant
    /// term, both times the same factor. `offset` gives a coordinate of a vertex relative to the
    /// cell's anchor.
    ///
    /// The mean of `u^m` over a simplex of dimension `k` is the sum of all products of `m` of the
    /// values at its corners, with repetition, divided by the number of those products.
    fn integrate<R: Ring>(
        &self,
        complex: &Complex,
        cell: u32,
        number: impl Fn(f64) -> R,
        offset: impl Fn(u32, usize) -> R,
    ) -> (R, R) {
        let dim = complex.dim(cell) as f64;
        let mut count = 1.0;
        let divided = |(power, x): (u32, &f64)| {
            count *= (f64::from(power) + dim) / f64::from(power);
            number(x / count)
        };
        let factors: Coefficients<R> = (1..).zip(&self.coefficients[1..]).map(divided).collect();
        let start =
            number(complex.point(complex.anchor(cell)).coords[1]).minus(&number(self.centre));
        let scale = number(self.scale);

        let (mut total, mut integral) = (R::ZERO, R::ZERO);
        each_signed_simplex(complex, cell, &offset, |corners, volume| {
            let mut sums: Coefficients<R> = smallvec![R::ZERO; factors.len()];
            for &corner in corners {
                let u = start.plus(&offset(corner, 1)).times(&scale);
                sums[0] = sums[0].plus(&u);
                for power in 1..sums.len() {
                    sums[power] = sums[power].plus(&sums[power - 1].times(&u));
                }
            }
            let terms = sums.iter().zip(&factors);
            let mean = terms.fold(R::ZERO, |mean, (sum, factor)| mean.plus(&sum.times(factor)));
            total = total.plus(&volume);
            integral = integral.plus(&volume.times(&mean));
        });
        (total, integral)
    }
}

/// Returns the first `count` coefficients of a function on -1..1 in Chebyshev polynomials.
fn chebyshev_series(function: impl Fn(f64) -> f64, count: usize) -> Coefficients {
    let mut series: Coefficients = smallvec![0.0; count];
    for node in 0..count {
        let u = (PI * (node as f64 + 0.5) / count as f64).cos();
        let sample = 2.0 * function(u) / count as f64;
        let (mut previous, mut current) = (u, 1.0);
        for coefficient in &mut series {
            *coefficient += sample * current;
            (previous, current) = (current, 2.0 * u * current - previous);
        }
    }
    series[0] /= 2.0;
    series
}

/// Converts a series of Chebyshev polynomials to the coefficients of the powers, by Clenshaw's
/// recurrence.
fn as_powers(series: &[f64]) -> Coefficients {
    let mut next: Coefficients = smallvec![0.0; series.len()];
    let mut after_next = next.clone();
    for (degree, coefficient) in series.iter().enumerate().rev() {
        let factor = if degree == 0 { 1.0 } else { 2.0 };
        after_next[0] = coefficient - after_next[0];
        for power in 1..series.len() {
            after_next[power] = factor * next[power - 1] - after_next[power];
        }
        std::mem::swap(&mut next, &mut after_next);
    }
    next
}

/// A fixed-point number of arbitrary size, with [`Fixed::BITS`] binary places.
#[derive(Clone)]
struct Fixed(IBig);

impl Fixed {
    /// The number of binary places. It exceeds the places of the smallest float, with room for the
    /// error of the highest power of a latitude.
    const BITS: usize = 1400;

    fn of(x: f64) -> Self {
        Self(Grid::truncated(&[Point::plain(&[x])], Self::BITS).point(0)[0].clone())
    }
}

impl Ring for Fixed {
    const ZERO: Self = Self(IBig::ZERO);

    fn plus(&self, other: &Self) -> Self {
        Self(&self.0 + &other.0)
    }

    fn minus(&self, other: &Self) -> Self {
        Self(&self.0 - &other.0)
    }

    fn times(&self, other: &Self) -> Self {
        Self((&self.0 * &other.0) >> Self::BITS)
    }
}
