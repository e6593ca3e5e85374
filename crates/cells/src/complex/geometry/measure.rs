//! Volumes, and their signs.
//!
//! A `k`-cell has one signed volume for each projection on `k` axes; its measure is the norm of
//! these. They come from cones over its facets, in floats where the error bound allows and in
//! integers where it does not.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{
    Approx, Axes, Grid, Point, Ring, Sign, Vector, determinant, parity, round, sign_of,
};
use polytope_kernel::limits::Polled;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::complex::{Complex, Incidence, Layer};

/// Floats are accepted up to this relative error, a fifth of what is promised.
const TOLERANCE: f64 = 2e-10;

/// `k!` times the projected volumes, in the order of [`Axes::subsets`].
type Volumes<R> = SmallVec<[R; 6]>;

/// The place of a set of axes among those of its size.
fn rank(axes: Axes) -> usize {
    const RANKS: [u8; 256] = {
        let mut ranks = [0; 256];
        let mut seen = [0; 9];
        let mut bits = 0usize;
        while bits < 256 {
            ranks[bits] = seen[bits.count_ones() as usize];
            seen[bits.count_ones() as usize] += 1;
            bits += 1;
        }
        ranks
    };
    RANKS[axes.0 as usize].into()
}

struct Cones<'a, R, D> {
    complex: &'a Complex,
    /// One coordinate of the vector between two vertices.
    difference: D,
    /// The cone from a vertex over a triangle in space, where there is a quicker way to it.
    shortcut: fn(&Complex, [u32; 4]) -> Option<R>,
    /// Cells that many paths lead down to.
    known: FxHashMap<u32, Volumes<R>>,
}

impl<R: Ring, D: Fn(u32, u32, usize) -> R> Cones<'_, R, D> {
    fn volumes(&mut self, dim: usize, boundary: &[Incidence], depth: usize) -> Volumes<R> {
        let complex = self.complex;
        let n = self.complex.n();
        let apex = complex.anchor(boundary[0].cell());
        if dim == 1 {
            return (0..n)
                .map(|axis| (self.difference)(apex, boundary[1].cell(), axis))
                .collect();
        }
        let facets = boundary.iter().filter(|facet| facet.sigma() != 0).polled();
        if dim == 2 {
            let area = |axes: Axes| {
                let x = axes.first();
                let y = axes.last();
                let mut sum = R::ZERO;
                let at = |vertex: u32| {
                    (
                        (self.difference)(apex, vertex, x),
                        (self.difference)(apex, vertex, y),
                    )
                };
                for [from, to] in facets
                    .clone()
                    .map(|&edge| complex.run(edge))
                    .filter(|ends| ends[0] != apex && ends[1] != apex)
                {
                    let p = at(from);
                    let q = at(to);
                    sum = sum.plus(&p.0.times(&q.1).minus(&p.1.times(&q.0)));
                }
                sum
            };
            return Axes::subsets(n, 2).map(area).collect();
        }
        // The same cones, written out for solids in space.
        if n == 3 {
            let at = |from: u32, to: u32| {
                [
                    (self.difference)(from, to, 0),
                    (self.difference)(from, to, 1),
                    (self.difference)(from, to, 2),
                ]
            };
            let mut sum = R::ZERO;
            for face in facets {
                let foot = complex.anchor(face.cell());
                for [from, to] in complex
                    .facets(face.cell())
                    .map(|edge| complex.run(edge))
                    .filter(|ends| ends[0] != foot && ends[1] != foot)
                {
                    let cone =
                        (self.shortcut)(complex, [apex, foot, from, to]).unwrap_or_else(|| {
                            determinant(
                                [at(apex, foot), at(foot, from), at(foot, to)].as_flattened(),
                                3,
                            )
                        });
                    sum = sum.plus_signed(face.sigma(), &cone);
                }
            }
            return smallvec::smallvec![sum];
        }
        let mut sums: Volumes<R> = Axes::subsets(n, dim).map(|_| R::ZERO).collect();
        for facet in facets.filter(|facet| complex.anchor(facet.cell()) != apex) {
            let base = self.known.get(&facet.cell()).cloned().unwrap_or_else(|| {
                self.volumes(dim - 1, complex.boundary(facet.cell()), depth + 1)
            });
            let foot = complex.anchor(facet.cell());
            let height: Volumes<R> = (0..n)
                .map(|axis| (self.difference)(apex, foot, axis))
                .collect();
            for (sum, axes) in sums.iter_mut().zip(Axes::subsets(n, dim)) {
                for (place, axis) in axes.iter().enumerate() {
                    *sum = sum.plus_signed(
                        facet.sigma() * parity(place),
                        &height[axis].times(&base[rank(axes.without(axis))]),
                    );
                }
            }
            if depth > 0 {
                self.known.entry(facet.cell()).or_insert(base);
            }
        }
        sums
    }
}

fn in_floats(complex: &Complex, dim: usize, boundary: &[Incidence]) -> Volumes<Approx> {
    let difference = |from: u32, to: u32, axis: usize| complex.points().difference(from, to, axis);
    Cones {
        complex,
        difference,
        shortcut: cone_of_floats,
        known: FxHashMap::default(),
    }
    .volumes(dim, boundary, 0)
}

/// With Shewchuk's bound of `7 u` times the permanent, and more than underflow can take.
fn cone_of_floats(complex: &Complex, corners: [u32; 4]) -> Option<Approx> {
    let floats = |vertex: u32| {
        Some(complex.point(vertex))
            .filter(|point| point.is_plain())?
            .coords
            .first_chunk::<3>()
    };
    let apex = floats(corners[0])?;
    let foot = floats(corners[1])?;
    let from = floats(corners[2])?;
    let to = floats(corners[3])?;
    let step = |p: &[f64; 3], q: &[f64; 3]| [q[0] - p[0], q[1] - p[1], q[2] - p[2]];
    let rows @ [u, v, w] = [step(apex, foot), step(foot, from), step(foot, to)];
    let term = |i: usize, j: usize, k: usize| {
        u[i].abs() * ((v[j] * w[k]).abs() + (v[k] * w[j]).abs() + 1e-280)
    };
    let error = 4.0 * f64::EPSILON * (term(0, 1, 2) + term(1, 2, 0) + term(2, 0, 1)) + 1e-300;
    Some(Approx {
        value: determinant(rows.as_flattened(), 3),
        error,
    })
}

/// The volumes on a grid, and its scale. They are exact, or the one that `watched` picks is good to
/// 40 bits.
fn in_integers(
    complex: &Complex,
    dim: usize,
    boundary: &[Incidence],
    watched: impl Fn(&[IBig]) -> usize,
) -> (Volumes<IBig>, IBig) {
    const FEW: usize = 8;
    let closure = complex.closure(boundary.iter().map(|face| face.cell()));
    let vertices = &closure[..closure.partition_point(|&cell| cell < complex.first(1))];
    let points: Vec<Point> = vertices
        .iter()
        .map(|&vertex| complex.point(vertex))
        .collect();
    let on = |grid: Grid| {
        let at = |vertex: u32| grid.point(vertices.partition_point(|&other| other < vertex));
        let difference = |from: u32, to: u32, axis: usize| &at(to)[axis] - &at(from)[axis];
        let volumes = Cones {
            complex,
            difference,
            shortcut: |_, _| None,
            known: FxHashMap::default(),
        }
        .volumes(dim, boundary, 0);
        (volumes, grid.scale)
    };
    // The common denominator of many points is too long to work with. On a grid of `bits` places a
    // difference is off by under 2 and is below 2^length, and there are fewer than cells^dim
    // determinants of dim! products each.
    if points.iter().filter(|point| !point.is_plain()).count() > FEW {
        let largest = points
            .iter()
            .flat_map(|point| point.coords)
            .fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let magnitude = largest.log2().ceil() as i64 + 2;
        for length in [256, 1024, 4096] {
            let bits = (length - magnitude).max(0);
            let (volumes, scale) = on(Grid::truncated(&points, bits as usize));
            let error_bits = dim * (closure.len().ilog2() as usize + 1)
                + 20
                + (dim - 1) * (bits + magnitude) as usize;
            if watched(&volumes) > error_bits + 44 {
                return (volumes, scale);
            }
        }
    }
    on(Grid::new(&points))
}

fn bit_length(x: &IBig) -> usize {
    x.unsigned_abs().bit_len()
}

fn factorial(k: usize) -> u32 {
    (1..=k as u32).product()
}

/// The measure from volumes in floats, if their errors allow it.
pub fn norm_of_floats(volumes: &[Approx], dim: usize) -> Option<f64> {
    let norm = volumes
        .iter()
        .map(|volume| volume.value * volume.value)
        .sum::<f64>()
        .sqrt();
    let error: f64 = volumes.iter().map(|volume| volume.error).sum();
    ((1e-140..1e140).contains(&norm) && error <= TOLERANCE * norm)
        .then(|| norm / f64::from(factorial(dim)))
}

fn denominator(scale: &IBig, dim: usize) -> IBig {
    (0..dim).fold(IBig::from(factorial(dim)), |power, _| power.times(scale))
}

fn norm_of_integers(volumes: &[IBig], denominator: &IBig) -> f64 {
    volumes
        .iter()
        .map(|volume| round(volume, denominator).0)
        .fold(0.0, f64::hypot)
}

fn longest(volumes: &[IBig]) -> usize {
    volumes.iter().map(bit_length).max().unwrap_or(0)
}

/// The length, area or volume of a flat cell, within 1e-9 relatively; 1 for a vertex. Past the
/// range of floats it is infinite, subnormal or 0.
pub fn measure(complex: &Complex, cell: u32) -> f64 {
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    if dim == 0 {
        return 1.0;
    }
    norm_of_floats(&in_floats(complex, dim, boundary), dim)
        .unwrap_or_else(|| measure_in(complex, cell, 1.0))
}

/// The same above a vertex, divided by `unit` before it is rounded.
pub fn measure_in(complex: &Complex, cell: u32, unit: f64) -> f64 {
    let dim = complex.dim(cell);
    let unit = Grid::new(&[Point::plain(&[unit])]);
    let (volumes, scale) = in_integers(complex, dim, complex.boundary(cell), longest);
    let volumes: Volumes<IBig> = volumes
        .iter()
        .map(|volume| volume.times(&unit.scale))
        .collect();
    norm_of_integers(&volumes, &denominator(&scale, dim).times(&unit.point(0)[0]))
}

/// For a cell above a vertex whose last axis is time: the measure of its slices, summed over time.
/// By the coarea formula that is the norm of its projections that have that axis. It is 0 for a
/// cell at one instant.
pub fn measure_over_time(complex: &Complex, cell: u32) -> f64 {
    measure_on(complex, cell, |axes| axes.has(complex.n() - 1))
}

/// For the same: the measure of its shadow on the other axes, as far as that has its dimension.
pub fn measure_in_space(complex: &Complex, cell: u32) -> f64 {
    measure_on(complex, cell, |axes| !axes.has(complex.n() - 1))
}

/// The norm of the projections that count.
fn measure_on(complex: &Complex, cell: u32, counts: impl Fn(Axes) -> bool) -> f64 {
    fn chosen<R: Clone>(volumes: &[R], places: &[usize]) -> Volumes<R> {
        places.iter().map(|&place| volumes[place].clone()).collect()
    }
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    let places: Volumes<usize> = Axes::subsets(complex.n(), dim)
        .filter(|&axes| counts(axes))
        .map(rank)
        .collect();
    let floats = chosen(&in_floats(complex, dim, boundary), &places);
    if floats.iter().all(|volume| volume.sign() == Some(0)) {
        return 0.0;
    }
    norm_of_floats(&floats, dim).unwrap_or_else(|| {
        let (volumes, scale) = in_integers(complex, dim, boundary, |volumes| {
            longest(&chosen(volumes, &places))
        });
        norm_of_integers(&chosen(&volumes, &places), &denominator(&scale, dim))
    })
}

/// A measure that has kept its precision.
pub fn in_range(measure: f64) -> Result<f64> {
    let message = if measure > 1.0 {
        "measure is too large for float8"
    } else {
        "measure is too small for float8"
    };
    if measure.is_normal() {
        Ok(measure)
    } else {
        Err(Error::new(
            Kind::Range,
            message,
            "Scale the coordinates with complex_transform, or check a trusted source with \
             complex_validate.",
        ))
    }
}

impl Layer {
    /// The measure of a cell or of a piece of it, if a float holds it.
    pub fn representable(&self, cell: u32, measure: f64) -> Result<f64> {
        in_range(measure).map_err(|error| error.within(self.describe(cell)))
    }
}

/// The measure of the simplex on `points`; 0 if they are affinely dependent.
pub fn simplex_measure(points: &[Point]) -> f64 {
    fn minors<R: Ring>(n: usize, dim: usize, entry: impl Fn(usize, usize) -> R) -> Volumes<R> {
        let rows = |axes: Axes| -> SmallVec<[R; 16]> {
            (1..=dim)
                .flat_map(|i| axes.iter().map(move |axis| (i, axis)))
                .map(|(i, axis)| entry(i, axis))
                .collect()
        };
        Axes::subsets(n, dim)
            .map(|axes| determinant(&rows(axes), dim))
            .collect()
    }
    let n = points[0].coords.len();
    let dim = points.len() - 1;
    if dim == 0 {
        return 1.0;
    }
    norm_of_floats(
        &minors(n, dim, |i, axis| {
            Vector::new(points[0], points[i]).approx(axis)
        }),
        dim,
    )
    .unwrap_or_else(|| {
        let grid = Grid::new(points);
        let volumes = minors(n, dim, |i, axis| {
            &grid.point(i)[axis] - &grid.point(0)[axis]
        });
        norm_of_integers(&volumes, &denominator(&grid.scale, dim))
    })
}

/// The exact sign of the volume that a closed chain of facets encloses, projected on `axes`.
pub fn chain_sign(complex: &Complex, dim: usize, boundary: &[Incidence], axes: Axes) -> Sign {
    let place = rank(axes);
    let exactly = || {
        sign_of(
            &in_integers(complex, dim, boundary, |volumes| {
                bit_length(&volumes[place])
            })
            .0[place],
        )
    };
    in_floats(complex, dim, boundary)[place]
        .sign()
        .unwrap_or_else(exactly)
}

/// The axes on which a cell, flat or bent, looks largest. Among those within a thousandth the first
/// is taken, so that rounding does not pick differently for two copies of one cell.
pub fn best_projection(complex: &Complex, cell: u32) -> Axes {
    const NEARLY: f64 = 0.999;
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    if dim == 0 || dim == complex.n() {
        return Axes::all(dim);
    }
    let floats = in_floats(complex, dim, boundary);
    let mut sizes: Volumes<f64> = floats.iter().map(|volume| volume.value.abs()).collect();
    // The floats' last digits depend on the order of the boundary, so they do not decide a close
    // call.
    let threshold = NEARLY * sizes.iter().copied().fold(0.0, f64::max);
    if norm_of_floats(&floats, dim).is_none()
        || sizes
            .iter()
            .any(|size| (size - threshold).abs() < 1e-8 * threshold)
    {
        let (volumes, _) = in_integers(complex, dim, boundary, longest);
        let unit = IBig::ONE << longest(&volumes);
        sizes = volumes
            .iter()
            .map(|volume| round(volume, &unit).0.abs())
            .collect();
    }
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let best = Axes::subsets(complex.n(), dim)
        .zip(sizes)
        .find(|&(_, size)| size >= NEARLY * largest);
    best.map_or(Axes::all(dim), |(axes, _)| axes)
}
