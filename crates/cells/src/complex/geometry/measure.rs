//! The measures of cells (length, area, volume), and the exact signs of volumes.
//!
//! A `k`-cell has one signed volume for each projection on `k` coordinate axes, and its measure is
//! the Euclidean norm of these projected volumes. Each is a sum of cones from one vertex over the
//! cell's facets. The sum is computed in floats if the error bound allows, and otherwise in big
//! integers.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{
    Approx, Axes, Grid, Point, Ring, Sign, UNIT_ROUNDOFF, Vector, determinant, parity, round,
    sign_of,
};
use polytope_kernel::limits::Polled;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::complex::{Complex, Incidence, Layer};

/// The largest relative error at which a floating-point result is accepted. It is a fifth of the
/// 1e-9 that [`measure`] guarantees.
const TOLERANCE: f64 = 2e-10;

/// The signed volumes of a `k`-cell's projections, each times `k!`, in the order of
/// [`Axes::subsets`].
type Volumes<R> = SmallVec<[R; 6]>;

/// Returns the index of `axes` among the sets of axes of the same size, which is its index in
/// [`Volumes`].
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

/// The state for computing projected volumes as sums of cones, in the number type `R`.
struct ConeSum<'a, R, D> {
    complex: &'a Complex,
    /// A function of `(from, to, axis)` that gives one coordinate of the vector between two
    /// vertices.
    difference: D,
    /// A fast path for six times the signed volume of a tetrahedron in 3D, given its vertices. It
    /// returns `None` where it does not apply.
    fast_tetrahedron: fn(&Complex, [u32; 4]) -> Option<R>,
    /// The memoized volumes of the lower cells that the recursion reaches by many paths.
    memo: FxHashMap<u32, Volumes<R>>,
}

impl<R: Ring, D: Fn(u32, u32, usize) -> R> ConeSum<'_, R, D> {
    /// Returns the projected volumes of the `dim`-cell with this `boundary`. `depth` is the depth
    /// of the recursion, which starts at 0.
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
        // A solid in 3D takes the general recursion below, unrolled into a sum of tetrahedra.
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
                let facet_anchor = complex.anchor(face.cell());
                for [from, to] in complex
                    .facets(face.cell())
                    .map(|edge| complex.run(edge))
                    .filter(|ends| ends[0] != facet_anchor && ends[1] != facet_anchor)
                {
                    let cone = (self.fast_tetrahedron)(complex, [apex, facet_anchor, from, to])
                        .unwrap_or_else(|| {
                            determinant(
                                [
                                    at(apex, facet_anchor),
                                    at(facet_anchor, from),
                                    at(facet_anchor, to),
                                ]
                                .as_flattened(),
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
            let base = self.memo.get(&facet.cell()).cloned().unwrap_or_else(|| {
                self.volumes(dim - 1, complex.boundary(facet.cell()), depth + 1)
            });
            let facet_anchor = complex.anchor(facet.cell());
            let height: Volumes<R> = (0..n)
                .map(|axis| (self.difference)(apex, facet_anchor, axis))
                .collect();
            for (sum, axes) in sums.iter_mut().zip(Axes::subsets(n, dim)) {
                for (index, axis) in axes.iter().enumerate() {
                    *sum = sum.plus_signed(
                        facet.sigma() * parity(index),
                        &height[axis].times(&base[rank(axes.without(axis))]),
                    );
                }
            }
            if depth > 0 {
                self.memo.entry(facet.cell()).or_insert(base);
            }
        }
        sums
    }
}

/// Returns the projected volumes of the `dim`-cell with this `boundary`, in floats with error
/// bounds.
fn float_volumes(complex: &Complex, dim: usize, boundary: &[Incidence]) -> Volumes<Approx> {
    if dim == 1 {
        let [start, end] = [boundary[0].cell(), boundary[1].cell()];
        let mut steps = Volumes::new();
        (0..complex.n()).for_each(|axis| steps.push(complex.points().difference(start, end, axis)));
        return steps;
    }
    if dim == 2 && complex.points().are_plain() {
        let area = |axes: Axes| float_area(complex, boundary, axes);
        return Axes::subsets(complex.n(), 2).map(area).collect();
    }
    let difference = |from: u32, to: u32, axis: usize| complex.points().difference(from, to, axis);
    ConeSum {
        complex,
        difference,
        fast_tetrahedron: float_tetrahedron,
        memo: FxHashMap::default(),
    }
    .volumes(dim, boundary, 0)
}

/// Returns twice the signed area of a chain of edges between plain points, projected on two `axes`.
/// Each cross product is off by less than `4 u` times the sum of the sizes of its two terms, where
/// `u` is the unit roundoff, and each addition by `u` times the sum.
fn float_area(complex: &Complex, boundary: &[Incidence], axes: Axes) -> Approx {
    let (points, x, y) = (complex.points(), axes.first(), axes.last());
    let apex = complex.anchor(boundary[0].cell());
    let origin = [points.float(apex, x), points.float(apex, y)];
    let at = |vertex: u32| {
        [
            points.float(vertex, x) - origin[0],
            points.float(vertex, y) - origin[1],
        ]
    };
    let (mut value, mut sizes, mut may_underflow) = (0.0, 0.0, false);
    for &edge in boundary.iter().filter(|edge| edge.sigma() != 0).polled() {
        let [from, to] = complex.run(edge);
        let (p, q) = (at(from), at(to));
        let (left, right) = (p[0] * q[1], p[1] * q[0]);
        value += left - right;
        sizes += 4.0 * (left.abs() + right.abs()) + f64::abs(value);
        may_underflow |= (p[0] != 0.0) & (q[1] != 0.0) | (p[1] != 0.0) & (q[0] != 0.0);
    }
    let underflow = f64::from(may_underflow) * boundary.len() as f64 * 1e-300;
    Approx {
        value,
        error: sizes * UNIT_ROUNDOFF + underflow,
    }
}

/// Returns six times the signed volume of a tetrahedron in 3D, or `None` if a corner is not exactly
/// representable in floats. The error bound covers Shewchuk's bound of `7 u` times the permanent,
/// where `u` is the unit roundoff, plus more than underflow can lose.
fn float_tetrahedron(complex: &Complex, corners: [u32; 4]) -> Option<Approx> {
    let floats = |vertex: u32| {
        Some(complex.point(vertex))
            .filter(|point| point.is_plain())?
            .coords
            .first_chunk::<3>()
    };
    let apex = floats(corners[0])?;
    let facet_anchor = floats(corners[1])?;
    let from = floats(corners[2])?;
    let to = floats(corners[3])?;
    let step = |p: &[f64; 3], q: &[f64; 3]| [q[0] - p[0], q[1] - p[1], q[2] - p[2]];
    let rows @ [u, v, w] = [
        step(apex, facet_anchor),
        step(facet_anchor, from),
        step(facet_anchor, to),
    ];
    let term = |i: usize, j: usize, k: usize| {
        u[i].abs() * ((v[j] * w[k]).abs() + (v[k] * w[j]).abs() + 1e-280)
    };
    let error = 4.0 * f64::EPSILON * (term(0, 1, 2) + term(1, 2, 0) + term(2, 0, 1)) + 1e-300;
    Some(Approx {
        value: determinant(rows.as_flattened(), 3),
        error,
    })
}

/// Returns the projected volumes of the `dim`-cell with this `boundary` in integers, and the scale
/// by which the coordinates were multiplied to make them integers.
///
/// `needed_bit_length` returns the bit length of the volume that the caller depends on. Either all
/// volumes are exact, or that volume is accurate to 40 bits.
fn integer_volumes(
    complex: &Complex,
    dim: usize,
    boundary: &[Incidence],
    needed_bit_length: impl Fn(&[IBig]) -> usize,
) -> (Volumes<IBig>, IBig) {
    const MAX_RATIONAL_POINTS: usize = 8;
    let closure = complex.closure(boundary.iter().map(|face| face.cell()));
    let vertices = &closure[..closure.partition_point(|&cell| cell < complex.first(1))];
    let points: Vec<Point> = vertices
        .iter()
        .map(|&vertex| complex.point(vertex))
        .collect();
    let on_grid = |grid: Grid| {
        let at = |vertex: u32| grid.point(vertices.partition_point(|&other| other < vertex));
        let difference = |from: u32, to: u32, axis: usize| &at(to)[axis] - &at(from)[axis];
        let volumes = ConeSum {
            complex,
            difference,
            fast_tetrahedron: |_, _| None,
            memo: FxHashMap::default(),
        }
        .volumes(dim, boundary, 0);
        (volumes, grid.scale)
    };
    // The common denominator of many rational points is too long to work with, so try truncated
    // coordinates first. With `bits` binary places, a difference of coordinates is off by less than
    // 2 and is below 2^length. The sum has fewer than cells^dim determinants, of dim! products
    // each.
    if points.iter().filter(|point| !point.is_plain()).count() > MAX_RATIONAL_POINTS {
        let largest = points
            .iter()
            .flat_map(|point| point.coords)
            .fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let magnitude = largest.log2().ceil() as i64 + 2;
        for length in [256, 1024, 4096] {
            let bits = (length - magnitude).max(0);
            let (volumes, scale) = on_grid(Grid::truncated(&points, bits as usize));
            let error_bits = dim * (closure.len().ilog2() as usize + 1)
                + 20
                + (dim - 1) * (bits + magnitude) as usize;
            if needed_bit_length(&volumes) > error_bits + 44 {
                return (volumes, scale);
            }
        }
    }
    on_grid(Grid::new(&points))
}

fn bit_length(x: &IBig) -> usize {
    x.unsigned_abs().bit_len()
}

fn factorial(k: usize) -> u32 {
    (1..=k as u32).product()
}

/// Returns the measure of a `dim`-cell from its projected volumes, each times `dim!`. Returns
/// `None` if their error bounds are too large, or if the norm is near overflow or underflow.
pub fn measure_from_float_volumes(volumes: &[Approx], dim: usize) -> Option<f64> {
    let norm = volumes
        .iter()
        .map(|volume| volume.value * volume.value)
        .sum::<f64>()
        .sqrt();
    let error: f64 = volumes.iter().map(|volume| volume.error).sum();
    ((1e-140..1e140).contains(&norm) && error <= TOLERANCE * norm)
        .then(|| norm / f64::from(factorial(dim)))
}

/// Returns `dim! * scale^dim`, the divisor that turns an integer volume into a true volume.
fn denominator(scale: &IBig, dim: usize) -> IBig {
    (0..dim).fold(IBig::from(factorial(dim)), |power, _| power.times(scale))
}

/// Returns the Euclidean norm of `volumes`, each divided by `denominator`.
fn norm_of_integers(volumes: &[IBig], denominator: &IBig) -> f64 {
    volumes
        .iter()
        .map(|volume| round(volume, denominator).0)
        .fold(0.0, f64::hypot)
}

/// Returns the greatest bit length among `volumes`.
fn max_bit_length(volumes: &[IBig]) -> usize {
    volumes.iter().map(bit_length).max().unwrap_or(0)
}

/// Returns the length, area or volume of a flat cell, with a relative error of at most 1e-9. A
/// vertex has measure 1. A measure outside the range of floats comes out infinite, subnormal or 0.
pub fn measure(complex: &Complex, cell: u32) -> f64 {
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    if dim == 0 {
        return 1.0;
    }
    measure_from_float_volumes(&float_volumes(complex, dim, boundary), dim)
        .unwrap_or_else(|| measure_in_units(complex, cell, 1.0))
}

/// Returns the measure of a flat cell divided by `unit`. The division comes before the rounding, so
/// the measure itself need not fit in a float. The cell must not be a vertex.
pub fn measure_in_units(complex: &Complex, cell: u32, unit: f64) -> f64 {
    let dim = complex.dim(cell);
    let unit = Grid::new(&[Point::plain(&[unit])]);
    let (volumes, scale) = integer_volumes(complex, dim, complex.boundary(cell), max_bit_length);
    let volumes: Volumes<IBig> = volumes
        .iter()
        .map(|volume| volume.times(&unit.scale))
        .collect();
    norm_of_integers(&volumes, &denominator(&scale, dim).times(&unit.point(0)[0]))
}

/// Returns the integral over time of the measure of the cell's time slices. The last axis is time,
/// and the cell must not be a vertex.
///
/// By the coarea formula, this is the norm of the cell's projections that include the time axis. It
/// is 0 for a cell that lies at one instant.
pub fn measure_over_time(complex: &Complex, cell: u32) -> f64 {
    measure_on(complex, cell, |axes| axes.has(complex.n() - 1))
}

/// Returns the measure of the cell's projection on all axes but the last, which is time. It is 0 if
/// the projection has a lower dimension than the cell. The cell must not be a vertex.
pub fn measure_in_space(complex: &Complex, cell: u32) -> f64 {
    measure_on(complex, cell, |axes| !axes.has(complex.n() - 1))
}

/// Returns the norm of the cell's projected volumes on the sets of axes that `includes` accepts.
fn measure_on(complex: &Complex, cell: u32, includes: impl Fn(Axes) -> bool) -> f64 {
    fn chosen<R: Clone>(volumes: &[R], indices: &[usize]) -> Volumes<R> {
        indices
            .iter()
            .map(|&index| volumes[index].clone())
            .collect()
    }
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    let indices: Volumes<usize> = Axes::subsets(complex.n(), dim)
        .filter(|&axes| includes(axes))
        .map(rank)
        .collect();
    let floats = chosen(&float_volumes(complex, dim, boundary), &indices);
    if floats.iter().all(|volume| volume.sign() == Some(0)) {
        return 0.0;
    }
    measure_from_float_volumes(&floats, dim).unwrap_or_else(|| {
        let (volumes, scale) = integer_volumes(complex, dim, boundary, |volumes| {
            max_bit_length(&chosen(volumes, &indices))
        });
        norm_of_integers(&chosen(&volumes, &indices), &denominator(&scale, dim))
    })
}

/// Returns the signed volume of the cell's projection on each set of axes whose `weight` is not 0.
/// If each volume is multiplied by its weight, their errors are at most 1e-9 of their norm. The
/// weights must be within a factor of 2^34 of each other, and the cell must not be a vertex.
pub fn projected_volumes(
    complex: &Complex,
    cell: u32,
    weight: impl Fn(Axes) -> f64,
) -> SmallVec<[(Axes, f64); 6]> {
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    let wanted = || Axes::subsets(complex.n(), dim).filter(|&axes| weight(axes) != 0.0);

    let floats = float_volumes(complex, dim, boundary);
    let weighted = |axes: Axes| floats[rank(axes)].times(&Approx::exactly(weight(axes)));
    if wanted().all(|axes| floats[rank(axes)].sign() == Some(0))
        || measure_from_float_volumes(&wanted().map(weighted).collect::<Volumes<_>>(), dim)
            .is_some()
    {
        let volume = |axes: Axes| floats[rank(axes)].value / f64::from(factorial(dim));
        return wanted().map(|axes| (axes, volume(axes))).collect();
    }
    let (integers, scale) = integer_volumes(complex, dim, boundary, |volumes| {
        let lengths = wanted().map(|axes| bit_length(&volumes[rank(axes)]));
        lengths.max().unwrap_or(0).saturating_sub(34)
    });
    let denominator = denominator(&scale, dim);
    wanted()
        .map(|axes| (axes, round(&integers[rank(axes)], &denominator).0))
        .collect()
}

/// Returns `measure` if it is a normal float, and an error if it has overflowed or underflowed.
pub fn check_measure_range(measure: f64) -> Result<f64> {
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
    /// Returns `measure` if it is a normal float, and otherwise an error that names `cell`. The
    /// measure is that of the cell or of a piece of it.
    pub fn check_cell_measure(&self, cell: u32, measure: f64) -> Result<f64> {
        check_measure_range(measure).map_err(|error| error.within(self.describe(cell)))
    }
}

/// Returns the measure of the simplex with the corners `points`, or 0 if they are affinely
/// dependent.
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
    measure_from_float_volumes(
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

/// Returns the exact sign of the `dim`-dimensional volume that the closed chain of facets
/// `boundary` encloses, projected on `axes`.
pub fn chain_sign(complex: &Complex, dim: usize, boundary: &[Incidence], axes: Axes) -> Sign {
    let index = rank(axes);
    let exactly = || {
        sign_of(
            &integer_volumes(complex, dim, boundary, |volumes| {
                bit_length(&volumes[index])
            })
            .0[index],
        )
    };
    float_volumes(complex, dim, boundary)[index]
        .sign()
        .unwrap_or_else(exactly)
}

/// Returns the axes on which a cell, flat or bent, has its largest projection. Among projections
/// within a thousandth of the largest, the first is taken, so that rounding does not lead to
/// different choices for two copies of one cell.
pub fn best_projection(complex: &Complex, cell: u32) -> Axes {
    const NEARLY: f64 = 0.999;
    let dim = complex.dim(cell);
    let boundary = complex.boundary(cell);
    if dim == 0 || dim == complex.n() {
        return Axes::all(dim);
    }
    let floats = float_volumes(complex, dim, boundary);
    let mut sizes: Volumes<f64> = floats.iter().map(|volume| volume.value.abs()).collect();
    // The last digits of the floats depend on the order of the boundary, so integers decide the
    // cases that are close to the threshold.
    let threshold = NEARLY * sizes.iter().copied().fold(0.0, f64::max);
    if measure_from_float_volumes(&floats, dim).is_none()
        || sizes
            .iter()
            .any(|size| (size - threshold).abs() < 1e-8 * threshold)
    {
        let (volumes, _) = integer_volumes(complex, dim, boundary, max_bit_length);
        let unit = IBig::ONE << max_bit_length(&volumes);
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
