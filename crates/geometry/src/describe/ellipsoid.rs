//! Measures lengths in metres and areas in square metres on an ellipsoid. The edges of the
//! shapes are straight in longitude and latitude.
//!
//! An area is the integral over the shape of a *weight*: the square metres per square degree, which
//! depend on the latitude. The weight is replaced by a polynomial with a relative error below 1e-7.
//! Green's theorem then makes the integral a polynomial in the coordinates of the vertices. That
//! polynomial is evaluated in floats. For a sliver, whose terms nearly cancel, it is evaluated in
//! long fixed-point numbers instead.

use std::cell::Cell;
use std::f64::consts::PI;

use dashu_int::IBig;
use polytope_cells::complex::{Complex, Ellipsoid, Srid};
use polytope_cells::spacetime::shadow;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Approx, Grid, Point, Ring, round};
use polytope_kernel::limits::{Polled, poll};

use crate::features::{Cells, union_of_cells};

/// One degree in radians.
const DEGREE: f64 = PI / 180.0;
/// The number of terms in the Taylor series of the area weight. This many suffice for a shape that
/// reaches from pole to pole.
const TERMS: usize = 30;

/// Returns an error if either latitude lies beyond a pole. A millionth of a degree is tolerated,
/// because files overshoot the poles by rounding errors.
pub fn check_latitudes(latitudes: [f64; 2]) -> Result<()> {
    let Some(latitude) = latitudes
        .into_iter()
        .find(|latitude| latitude.abs() > 90.000_001)
    else {
        return Ok(());
    };
    let hint = "ellipsoid => true takes x for the longitude and y for the latitude, in degrees. \
                Leave it out for projected coordinates, or use ST_FlipCoordinates if the axes \
                are swapped.";
    Err(Error::new(
        Kind::Data,
        format!("latitude {latitude} is out of range"),
        hint,
    ))
}

/// Returns the error for the argument `ellipsoid` with an SRID that is not in degrees.
pub fn not_in_degrees(srid: Srid) -> Error {
    let message =
        format!("ellipsoid needs longitude and latitude, but SRID {srid} is not in degrees");
    let hint = "Leave it out, or use ST_Transform(geom, 4326) in the sources.";
    Error::new(Kind::Argument, message, hint)
}

/// Returns the measure of cells on the ellipsoid, from their longitude and latitude alone. Lines
/// give their length in metres. Surfaces and solids give the area of their footprint in square
/// metres. Points are counted.
pub fn metres(ellipsoid: Ellipsoid, cells: &Cells) -> f64 {
    if cells.dim() > 1 && cells.complex.n() > 2 {
        return footprint(cells).map_or(0.0, |area| metres(ellipsoid, &area));
    }
    cells
        .tops()
        .polled()
        .map(|top| cell_measure_on_ellipsoid(ellipsoid, &cells.complex, top))
        .sum()
}

/// Returns the projection of cells onto the first two axes, or `None` if the projection has no
/// area.
pub fn footprint(cells: &Cells) -> Option<Cells> {
    let shadow = shadow(&cells.complex, &[0, 1]);
    let areas = shadow.select(shadow.cells(2)).complex;
    // Projections of valid cells are valid, so their union cannot fail.
    (!areas.is_empty())
        .then(|| union_of_cells(areas).ok())
        .flatten()
}

/// Returns the measure on the ellipsoid of one cell whose coordinates are longitude and latitude: 1
/// for a vertex, metres for an edge, and square metres for a face.
pub fn cell_measure_on_ellipsoid(ellipsoid: Ellipsoid, complex: &Complex, cell: u32) -> f64 {
    match complex.dim(cell) {
        0 => 1.0,
        1 => length(ellipsoid, complex.ends(cell).map(|end| complex.point(end))),
        _ => area(ellipsoid, complex, cell),
    }
}

/// Returns the length in metres of an edge that is straight in longitude and latitude.
pub fn length(ellipsoid: Ellipsoid, [p, q]: [Point; 2]) -> f64 {
    let [east, north] = difference(p, q);
    let speed = |t: f64| {
        let per_degree = ellipsoid.metres_per_degree(p.coords[1] + t * north);
        (east * per_degree[0]).hypot(north * per_degree[1])
    };
    integrate(&speed, [0.0, 1.0], 12)
}

/// Returns `q - p` on the first two axes. The difference is taken exactly, and rounded only once.
fn difference(p: Point, q: Point) -> [f64; 2] {
    if p.is_plain() && q.is_plain() {
        return [0, 1].map(|axis| q.coords[axis] - p.coords[axis]);
    }
    let grid = Grid::new(&[p, q]);
    [0, 1].map(|axis| round(&(&grid.point(1)[axis] - &grid.point(0)[axis]), &grid.scale).0)
}

/// Integrates a function over an interval by adaptive three-point Gauss-Legendre quadrature. An
/// interval is halved until that changes its result by at most 1e-9 of the value, but at most
/// `depth` times.
fn integrate(function: &impl Fn(f64) -> f64, [from, to]: [f64; 2], depth: u32) -> f64 {
    let gauss = |from: f64, to: f64| {
        let middle = from.midpoint(to);
        let half = (to - from) / 2.0;
        let step = half * 0.6f64.sqrt();
        half * (5.0 * function(middle - step)
            + 8.0 * function(middle)
            + 5.0 * function(middle + step))
            / 9.0
    };
    let middle = from.midpoint(to);
    let coarse = gauss(from, to);
    let fine = gauss(from, middle) + gauss(middle, to);
    if depth > 0 && (coarse - fine).abs() > 1e-9 * fine {
        integrate(function, [from, middle], depth - 1)
            + integrate(function, [middle, to], depth - 1)
    } else {
        fine
    }
}

/// Returns the Fourier coefficients of the area weight: the square metres in a square degree are
/// the sum of `harmonics[k] cos((2k + 1) latitude)`. On the Earth, each coefficient is about a
/// five-hundredth of the one before. Six suffice for any ellipsoid that is no flatter than Saturn.
fn harmonics(ellipsoid: Ellipsoid) -> [f64; 6] {
    const SAMPLES: u32 = 16;
    thread_local!(static LAST: Cell<Option<(Ellipsoid, [f64; 6])>> = const { Cell::new(None) });
    if let Some((_, harmonics)) = LAST.get().filter(|(last, _)| *last == ellipsoid) {
        return harmonics;
    }
    let harmonics = std::array::from_fn(|k| {
        let term = |sample: u32| {
            let latitude = 90.0 * (f64::from(sample) + 0.5) / f64::from(SAMPLES);
            ellipsoid
                .metres_per_degree(latitude)
                .iter()
                .product::<f64>()
                * ((2 * k + 1) as f64 * latitude * DEGREE).cos()
        };
        (0..SAMPLES).map(term).sum::<f64>() * 2.0 / f64::from(SAMPLES)
    });
    LAST.set(Some((ellipsoid, harmonics)));
    harmonics
}

/// Returns the Taylor coefficients of the second antiderivative of the area weight, in powers of
/// `latitude - centre`. The first entry belongs to the second power.
fn series(ellipsoid: Ellipsoid, centre: f64) -> [f64; TERMS] {
    let mut series = [0.0; TERMS];
    for (k, harmonic) in harmonics(ellipsoid).iter().enumerate() {
        let frequency = (2 * k + 1) as f64 * DEGREE;
        let (sin, cos) = (frequency * centre).sin_cos();
        let mut factor = harmonic / 2.0;
        for (power, coefficient) in series.iter_mut().enumerate() {
            *coefficient += factor * [cos, -sin, -cos, sin][power % 4];
            factor *= frequency / (power + 3) as f64;
        }
    }
    series
}

/// Returns the signed area of a face by Green's theorem. `series` comes from [`series`], and `at`
/// returns the longitude of a vertex and its latitude relative to the centre of that series.
///
/// The area is the sum over the edges of the step in longitude times the mean of the weight's
/// antiderivative along the edge. That mean is a divided difference of the series, which Horner's
/// scheme gives without dividing.
fn area_by_green<R: Ring>(
    complex: &Complex,
    face: u32,
    series: &[R],
    at: impl Fn(u32) -> [R; 2],
) -> R {
    let mut sum = R::ZERO;
    for edge in complex.facets(face) {
        poll();
        let [[x0, u0], [x1, u1]] = complex.run(edge).map(&at);
        let mut value = R::ZERO;
        let mut slope = R::ZERO;
        for coefficient in series.iter().rev().chain([&R::ZERO, &R::ZERO]) {
            slope = slope.times(&u1).plus(&value);
            value = value.times(&u0).plus(coefficient);
        }
        sum = sum.plus(&x0.minus(&x1).times(&slope));
    }
    sum
}

/// Returns the area of a face in square metres. It is computed in floats if their relative error is
/// at most 1e-7, and otherwise in fixed point.
fn area(ellipsoid: Ellipsoid, complex: &Complex, face: u32) -> f64 {
    let latitudes = || {
        complex
            .facets(face)
            .map(|edge| complex.points().float(complex.run(edge)[0], 1))
    };
    let centre = latitudes()
        .fold(f64::MAX, f64::min)
        .midpoint(latitudes().fold(f64::MIN, f64::max));
    let series = series(ellipsoid, centre);
    let approx = area_by_green(complex, face, &series.map(Approx::exactly), |vertex| {
        let point = complex.point(vertex);
        [
            point.approx(0),
            point.approx(1).minus(&Approx::exactly(centre)),
        ]
    });
    if approx.error <= 1e-7 * approx.value.abs() {
        return approx.value.abs();
    }
    let fixed = |point: Point| {
        Grid::truncated(&[point], Fixed::BITS)
            .point(0)
            .iter()
            .cloned()
            .map(Fixed)
            .collect::<Vec<_>>()
    };
    let centre = fixed(Point::plain(&[centre])).swap_remove(0);
    let Fixed(sum) = area_by_green(complex, face, &fixed(Point::plain(&series)), |vertex| {
        let coords = fixed(complex.point(vertex));
        [coords[0].clone(), coords[1].minus(&centre)]
    });
    round(&sum, &(IBig::ONE << Fixed::BITS)).0.abs()
}

/// A fixed-point number of arbitrary size, with [`Fixed::BITS`] binary places.
#[derive(Clone)]
struct Fixed(IBig);

impl Fixed {
    /// The number of binary places. It exceeds the places of the smallest float, with room for the
    /// error of the highest power of a latitude.
    const BITS: usize = 1400;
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
