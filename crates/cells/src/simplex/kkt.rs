//! The KKT system of two simplices, restricted to an inactive set: solved by `dgesv` with a proven
//! error bound, or in integers.
//!
//! With `s = +1` for the vertices of a and `-1` for those of b, and `r` the vector from the point
//! of b to that of a, row `i` reads `s_i v_i . r + multiplier = 0`. For an active vertex the same
//! sum is the gradient, and the two multipliers add up to `-|r|^2`.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use dashu_int::IBig;
use nalgebra::{DMatrix, DMatrixView};
use polytope_kernel::exact::{
    Approx, Grid, Integers, Point, Ring, Vector, kernel, product, sign_of,
};
use smallvec::{SmallVec, smallvec};

use super::dgesv;

/// A set of vertices: one bit each, those of a first.
pub type Inactive = u32;

/// How the systems were settled, and, if `timed`, where the time went.
#[derive(Debug, Default)]
pub struct Tally {
    pub timed: bool,
    pub certified: Cell<u64>,
    pub exact: Cell<u64>,
    pub in_dgesv: Cell<Duration>,
    pub in_integers: Cell<Duration>,
}

impl Tally {
    fn time<T>(&self, account: &Cell<Duration>, work: impl FnOnce() -> T) -> T {
        let start = self.timed.then(Instant::now);
        let result = work();
        account.update(|spent| spent + start.map_or(Duration::ZERO, |start| start.elapsed()));
        result
    }
}

/// The weights of all vertices, zero for the active ones, and the two multipliers. In integers they
/// share one positive factor.
pub struct Solution<R> {
    pub weights: SmallVec<[R; 12]>,
    pub multipliers: [R; 2],
}

/// Two simplices, moved to a local origin and scaled. Neither changes a weight or a sign.
pub struct Pair<'a> {
    pub points: SmallVec<[Point<'a>; 10]>,
    /// The vertices before this one are those of a.
    pub split: usize,
    /// The signed dot products. Each is within `slack` of the true one and at most 1.
    gram: DMatrix<f64>,
    slack: f64,
    exact_gram: OnceCell<Vec<IBig>>,
}

impl<'a> Pair<'a> {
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
        // Each column gets a length of at most 1. An entry is then off by at most `e`, and a dot
        // product by n (2 e + e^2) and its own n roundings. Where the scale is not finite, NaN
        // settles nothing.
        let scale = 1.0 / (largest.max(f64::MIN_POSITIVE) * (n as f64).sqrt().ceil());
        local *= if scale.is_normal() { scale } else { f64::NAN };
        let e = error * scale + f64::EPSILON;
        let slack = n as f64 * (e * (2.0 + e) + f64::EPSILON);
        Self {
            gram: local.tr_mul(&local),
            slack,
            points,
            split: a.len(),
            exact_gram: OnceCell::new(),
        }
    }

    /// 0 for a vertex of a, 1 for one of b.
    #[inline]
    pub fn side(&self, vertex: usize) -> usize {
        usize::from(vertex >= self.split)
    }

    pub fn all(&self) -> Inactive {
        (1 << self.points.len()) - 1
    }

    pub fn members(&self, set: Inactive) -> SmallVec<[usize; 12]> {
        (0..self.points.len())
            .filter(|vertex| set >> vertex & 1 == 1)
            .collect()
    }

    /// An entry of the system restricted to `members`.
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

    /// The solution by `dgesv`, if the system is proven regular.
    pub fn solve(&self, set: Inactive, tally: &Tally) -> Option<Solution<Approx>> {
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
            certified_solution(members.len() + 2, entry, self.slack, tally)?,
        ))
    }

    /// A signed dot product, for the gradient at a solution by [`Self::solve`].
    pub fn gram(&self, i: usize, j: usize) -> Approx {
        Approx {
            value: self.gram[(i, j)],
            error: self.slack,
        }
    }

    /// The same for [`Self::solve_exactly`].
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

    /// The solution in integers, if there is just one.
    pub fn solve_exactly(&self, set: Inactive, tally: &Tally) -> Option<Solution<IBig>> {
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
        Some(self.scatter(&members, exact_solution(members.len() + 2, entry, tally)?))
    }
}

/// Of one system, in the order of its columns.
pub(super) type Unknowns<R> = SmallVec<[R; 12]>;

/// Of a symmetric system whose right side is 0 but for a 1 in each of the last two rows, by
/// `dgesv`. Each `entry` is at most 1, and within `slack` of the true one. `None` unless the system
/// is proven regular.
pub(super) fn certified_solution(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    slack: f64,
    tally: &Tally,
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
    if !tally.time(&tally.in_dgesv, || {
        dgesv::solve(size, &mut Square::from_slice(&matrix), &mut inverse)
    }) {
        return None;
    }
    // For the true matrix K and the computed inverse X, let R = I - K X. If |R| < 1 then K is
    // regular and inverse(K) - X = X inverse(I - R) R. The solution is the sum of the last two
    // columns, so its error in row i is at most max |X_i*| (|R_a| + |R_b|) / (1 - |R|), in 1-norms.
    // Each entry of a computed column of R is off by the matrix's error and by `size + 1`
    // roundings, times the norm of that column of X.
    let k = DMatrixView::from_slice(&matrix, size, size);
    let x = DMatrixView::from_slice(&inverse, size, size);
    let blur = size as f64 * (slack + (size + 1) as f64 * f64::EPSILON);
    let residual = |column: usize| {
        let solved = x.column(column);
        let miss =
            |row: usize| (f64::from(u8::from(row == column)) - k.column(row).dot(&solved)).abs();
        (0..size).map(miss).sum::<f64>() + blur * (1.0 + solved.lp_norm(1))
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

/// Of the same in integers, times a positive factor, if there is just one.
pub(super) fn exact_solution(
    size: usize,
    entry: impl Fn(usize, usize) -> IBig,
    tally: &Tally,
) -> Option<Unknowns<IBig>> {
    tally.exact.update(|count| count + 1);
    tally.time(&tally.in_integers, || {
        let mut columns: Vec<Integers> = (0..size)
            .map(|column| (0..size).map(|row| entry(row, column)).collect())
            .collect();
        columns.push((0..size).map(|row| -IBig::from(row + 2 >= size)).collect());
        let [only] = <[_; 1]>::try_from(kernel(columns)).ok()?;
        let sign = sign_of(&only[size]);
        (sign != 0).then(|| only[..size].iter().map(|unknown| unknown * sign).collect())
    })
}
