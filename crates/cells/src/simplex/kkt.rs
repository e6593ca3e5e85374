//! The Karush-Kuhn-Tucker (KKT) system for the nearest points of two simplices a and b, restricted
//! to an inactive set. It is solved either by LAPACK's `dgesv` with a proven error bound, or
//! exactly in integers.
//!
//! The unknowns are the barycentric weights of the inactive vertices and two Lagrange multipliers,
//! one for each constraint that the weights of a simplex sum to 1. Let `s_i` be +1 for a vertex
//! `v_i` of a and -1 for a vertex of b, and let `r` be the vector from the point of b to the point
//! of a. Row `i` then reads `s_i v_i . r + multiplier = 0`. For an active vertex, the same sum is
//! the gradient. The two multipliers add up to `-|r|^2`.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use dashu_int::IBig;
use nalgebra::{DMatrix, DMatrixView};
use polytope_kernel::exact::{
    Approx, Grid, Integers, Point, Ring, Vector, null_space, product, sign_of,
};
use smallvec::{SmallVec, smallvec};

use super::dgesv;

/// A set of vertices of two simplices, usually an inactive set. It has one bit per vertex, and the
/// vertices of simplex a take the lowest bits.
pub type VertexSet = u32;

/// Statistics on how KKT systems were solved, for tests and benchmarks.
#[derive(Debug, Default)]
pub struct SolverStats {
    /// Whether to measure the time spent in each solver.
    pub timed: bool,
    /// The number of systems whose floating-point solution was accurate enough to decide the search
    /// step.
    pub certified: Cell<u64>,
    /// The number of systems that were solved in integers.
    pub exact: Cell<u64>,
    /// The time spent in `dgesv`, if `timed` is set.
    pub dgesv_time: Cell<Duration>,
    /// The time spent solving in integers, if `timed` is set.
    pub exact_time: Cell<Duration>,
}

impl SolverStats {
    /// Runs `work`, and adds its duration to `total` if timing is enabled.
    fn time<T>(&self, total: &Cell<Duration>, work: impl FnOnce() -> T) -> T {
        let start = self.timed.then(Instant::now);
        let result = work();
        total.update(|spent| spent + start.map_or(Duration::ZERO, |start| start.elapsed()));
        result
    }
}

/// The solution of a restricted KKT system. In integers, all its values are scaled by one common
/// positive factor.
pub struct Solution<R> {
    /// The barycentric weight of every vertex of both simplices, which is zero for an active
    /// vertex.
    pub weights: SmallVec<[R; 12]>,
    /// The Lagrange multipliers for simplex a and simplex b.
    pub multipliers: [R; 2],
}

/// Two simplices a and b, with the Gram matrix from which their KKT systems are built. The matrix
/// is computed after translating the vertices to a local origin and scaling them, neither of which
/// changes a weight or a sign.
pub struct SimplexPair<'a> {
    /// The vertices of a, followed by the vertices of b.
    pub points: SmallVec<[Point<'a>; 10]>,
    /// The number of vertices of a.
    pub split: usize,
    /// The signed dot products `s_i s_j v_i . v_j` of all pairs of vertices, where `s` is +1 in a
    /// and -1 in b. Each is at most 1 in magnitude.
    gram: DMatrix<f64>,
    /// A bound on the error of each entry of `gram`.
    entry_error: f64,
    /// The signed dot products in integers, row by row, computed when first needed.
    exact_gram: OnceCell<Vec<IBig>>,
}

impl<'a> SimplexPair<'a> {
    pub fn new(a: &[Point<'a>], b: &[Point<'a>]) -> Self {
        let points: SmallVec<[Point; 10]> = a.iter().chain(b).copied().collect();
        let n = points[0].coords.len();
        let mut largest = 0f64;
        let mut error = 0f64;
        let mut local = DMatrix::from_fn(n, points.len(), |axis, i| {
            let x = Vector::new(points[0], points[i]).approx(axis);
            (largest, error) = (largest.max(x.value.abs()), error.max(x.error));
            if i < a.len() { x.value } else { -x.value }
        });
        // Scale each column to a length of at most 1. A coordinate is then off by at most `e`, and
        // a dot product by n (2 e + e^2) plus its own n roundings. If the scale is not a normal
        // float, NaN is used instead, so that no floating-point solution is accepted.
        let scale = 1.0 / (largest.max(f64::MIN_POSITIVE) * (n as f64).sqrt().ceil());
        local *= if scale.is_normal() { scale } else { f64::NAN };
        let e = error * scale + f64::EPSILON;
        let entry_error = n as f64 * (e * (2.0 + e) + f64::EPSILON);
        Self {
            gram: local.tr_mul(&local),
            entry_error,
            points,
            split: a.len(),
            exact_gram: OnceCell::new(),
        }
    }

    /// Returns 0 for a vertex of a, and 1 for a vertex of b.
    #[inline]
    pub fn side(&self, vertex: usize) -> usize {
        usize::from(vertex >= self.split)
    }

    /// Returns the set of all vertices of both simplices.
    pub fn all(&self) -> VertexSet {
        (1 << self.points.len()) - 1
    }

    /// Returns the indices of the vertices in `set`, in ascending order.
    pub fn members(&self, set: VertexSet) -> SmallVec<[usize; 12]> {
        (0..self.points.len())
            .filter(|vertex| set >> vertex & 1 == 1)
            .collect()
    }

    /// Returns one entry of the KKT matrix restricted to `members`. `flag` converts a boolean to 0
    /// or 1.
    #[inline]
    fn entry<T>(
        &self,
        members: &[usize],
        row: usize,
        column: usize,
        gram: impl Fn(usize, usize) -> T,
        flag: impl Fn(bool) -> T,
    ) -> T {
        match (members.get(row.min(column)), members.get(row.max(column))) {
            (Some(&i), Some(&j)) => gram(i, j),
            (Some(&i), None) => flag(members.len() + self.side(i) == row.max(column)),
            _ => flag(false),
        }
    }

    /// Expands the unknowns of the system restricted to `members` into a solution for all vertices.
    fn scatter<R: Ring>(&self, members: &[usize], unknowns: Unknowns<R>) -> Solution<R> {
        let mut weights = SmallVec::from_elem(R::ZERO, self.points.len());
        let mut unknowns = unknowns.into_iter();
        members
            .iter()
            .zip(&mut unknowns)
            .for_each(|(&vertex, weight)| weights[vertex] = weight);
        Solution {
            weights,
            multipliers: [(); 2].map(|()| unknowns.next().unwrap_or(R::ZERO)),
        }
    }

    /// Solves the system restricted to `set` with `dgesv`, giving error bounds. Returns `None`
    /// unless the system is proven nonsingular.
    pub fn solve(&self, set: VertexSet, stats: &SolverStats) -> Option<Solution<Approx>> {
        let members = self.members(set);
        let entry = |row, column| {
            self.entry(
                &members,
                row,
                column,
                |i, j| self.gram[(i, j)],
                |flag| f64::from(u8::from(flag)),
            )
        };
        Some(self.scatter(
            &members,
            certified_solution(members.len() + 2, entry, self.entry_error, stats)?,
        ))
    }

    /// Returns the signed dot product of two vertices, scaled to match the solutions of
    /// [`Self::solve`].
    pub fn gram(&self, i: usize, j: usize) -> Approx {
        Approx {
            value: self.gram[(i, j)],
            error: self.entry_error,
        }
    }

    /// Returns the exact signed dot product of two vertices, scaled to match the solutions of
    /// [`Self::solve_exactly`].
    pub fn exact_gram(&self, i: usize, j: usize) -> IBig {
        let count = self.points.len();
        let all = self.exact_gram.get_or_init(|| {
            let grid = Grid::new(&self.points);
            let signed = |i: usize| {
                if self.side(i) == 0 {
                    grid.difference(0, i)
                } else {
                    grid.difference(i, 0)
                }
            };
            let local: Vec<Integers> = (0..count).map(|i| signed(i).collect()).collect();
            local
                .iter()
                .flat_map(|u| {
                    local
                        .iter()
                        .map(move |v| u.iter().zip(v).map(|(x, y)| product(x, y)).sum())
                })
                .collect()
        });
        all[i * count + j].clone()
    }

    /// Solves the system restricted to `set` in integers. Returns `None` unless the solution is
    /// unique.
    pub fn solve_exactly(&self, set: VertexSet, stats: &SolverStats) -> Option<Solution<IBig>> {
        let members = self.members(set);
        let entry = |row, column| {
            self.entry(
                &members,
                row,
                column,
                |i, j| self.exact_gram(i, j),
                IBig::from,
            )
        };
        Some(self.scatter(&members, exact_solution(members.len() + 2, entry, stats)?))
    }
}

/// The values of the unknowns of one system, in the order of its columns.
pub(super) type Unknowns<R> = SmallVec<[R; 12]>;

/// Solves a symmetric system with `dgesv`, and proves an error bound for each unknown. The
/// right-hand side is 1 in the last two rows and 0 elsewhere. Each `entry` must be at most 1 in
/// magnitude and within `entry_error` of the true value. Returns `None` unless the system is proven
/// nonsingular.
pub(super) fn certified_solution(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    entry_error: f64,
    stats: &SolverStats,
) -> Option<Unknowns<Approx>> {
    type Square = SmallVec<[f64; 100]>;
    let (mut matrix, mut inverse): (Square, Square) =
        (smallvec![0.0; size * size], smallvec![0.0; size * size]);
    for (column, entries) in matrix.chunks_mut(size).enumerate() {
        entries
            .iter_mut()
            .enumerate()
            .for_each(|(row, x)| *x = entry(row, column));
        inverse[column * size + column] = 1.0;
    }
    if !stats.time(&stats.dgesv_time, || {
        dgesv::solve(size, &mut Square::from_slice(&matrix), &mut inverse)
    }) {
        return None;
    }
    // For the true matrix K and the computed inverse X, let R = I - K X. If |R| < 1, then K is
    // nonsingular and inverse(K) - X = X inverse(I - R) R. The solution is the sum of the last two
    // columns of the inverse. Let R_a and R_b be the last two columns of R. The error of the
    // solution in row i is then at most max |X_i*| (|R_a| + |R_b|) / (1 - |R|), in 1-norms. Each
    // entry of a computed column of R is off by the matrix's error plus `size + 1` roundings, times
    // the norm of that column of X.
    let k = DMatrixView::from_slice(&matrix, size, size);
    let x = DMatrixView::from_slice(&inverse, size, size);
    let residual_error = size as f64 * (entry_error + (size + 1) as f64 * f64::EPSILON);
    let residual = |column: usize| {
        let solved = x.column(column);
        let deviation =
            |row: usize| (f64::from(u8::from(row == column)) - k.column(row).dot(&solved)).abs();
        (0..size).map(deviation).sum::<f64>() + residual_error * (1.0 + solved.lp_norm(1))
    };
    let residuals: SmallVec<[f64; 12]> = (0..size).map(residual).collect();
    if !residuals.iter().all(|&residual| residual < 0.5) {
        return None;
    }
    let growth = 2.0 * (residuals[size - 2] + residuals[size - 1]);
    let unknown = |row: usize| {
        Approx {
            value: x[(row, size - 2)],
            error: growth * x.row(row).amax(),
        }
        .plus(&Approx::exactly(x[(row, size - 1)]))
    };
    Some((0..size).map(unknown).collect())
}

/// Solves a system in integers, up to a common positive factor. The right-hand side is 1 in the
/// last two rows and 0 elsewhere. Returns `None` unless the solution is unique.
pub(super) fn exact_solution(
    size: usize,
    entry: impl Fn(usize, usize) -> IBig,
    stats: &SolverStats,
) -> Option<Unknowns<IBig>> {
    stats.exact.update(|count| count + 1);
    stats.time(&stats.exact_time, || {
        let mut columns: Vec<Integers> = (0..size)
            .map(|column| (0..size).map(|row| entry(row, column)).collect())
            .collect();
        columns.push((0..size).map(|row| -IBig::from(row + 2 >= size)).collect());
        let [only] = <[_; 1]>::try_from(null_space(columns)).ok()?;
        let sign = sign_of(&only[size]);
        (sign != 0).then(|| only[..size].iter().map(|unknown| unknown * sign).collect())
    })
}
