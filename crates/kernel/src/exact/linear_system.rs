//! Exact linear algebra in big integers: null spaces, and the intersection point of two flats.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::{Grid, determinant, product, quotient};
use crate::limits::poll;

/// A short vector of big integers.
pub type Integers = SmallVec<[IBig; 4]>;

/// Returns a basis of the null space of the matrix with the given `columns`. There is one basis
/// vector for each column that depends linearly on earlier columns. That vector is nonzero at the
/// index of its column and zero after it.
pub fn null_space(mut columns: Vec<Integers>) -> Vec<Vec<IBig>> {
    // Fraction-free Gauss-Jordan: every entry is a minor of the input, so each division is exact.
    let width = columns.len();
    let mut pivots = Vec::new();
    let mut divisor = IBig::ONE;
    let mut basis = Vec::new();
    for index in 0..width {
        let rank = pivots.len();
        let Some(row) = (rank..columns[index].len()).find(|&row| !columns[index][row].is_zero())
        else {
            let mut combination = vec![IBig::ZERO; width];
            pivots
                .iter()
                .zip(&columns[index])
                .for_each(|(&pivot, x)| combination[pivot] = -x);
            combination[index] = divisor.clone();
            basis.push(combination);
            continue;
        };
        columns[index..]
            .iter_mut()
            .for_each(|column| column.swap(rank, row));
        let mut pivot = std::mem::take(&mut columns[index]);
        for column in &mut columns[index + 1..] {
            poll();
            for row in (0..pivot.len()).filter(|&row| row != rank) {
                let cross =
                    product(&column[row], &pivot[rank]) - product(&column[rank], &pivot[row]);
                column[row] = if divisor.is_one() {
                    cross
                } else {
                    quotient(&cross, &divisor)
                };
            }
        }
        divisor = std::mem::take(&mut pivot[rank]);
        pivots.push(index);
    }
    basis
}

/// Returns the intersection point of two flats a and b as numerators followed by their denominator,
/// or `None` unless they have exactly one common point. `grid` holds the `a_len` points that span
/// a, followed by the `b_len` points that span b, with `a_len <= b_len`.
pub(super) fn meet_on_grid(grid: &Grid, a_len: usize, b_len: usize) -> Option<Vec<IBig>> {
    let n = grid.n;
    let in_b = || (a_len + 1..a_len + b_len).map(|to| grid.difference(a_len, to));
    // The point is (weights . a) / (sum of weights).
    let is_level = |&axis: &usize| {
        (a_len + 1..a_len + b_len).all(|i| grid.point(i)[axis] == grid.point(a_len)[axis])
    };
    let is_line_and_hyperplane = a_len == 2 && b_len == n;
    let level_axis = is_line_and_hyperplane
        .then(|| (0..n).find(is_level))
        .flatten();
    let weights: Integers = if let Some(axis) = level_axis {
        // A hyperplane across an axis, such as a floor or an instant, needs no determinant.
        let height = |end: usize| &grid.point(end)[axis] - &grid.point(a_len)[axis];
        [height(1), -height(0)].into_iter().collect()
    } else if is_line_and_hyperplane && n <= 3 {
        let mut rows: SmallVec<[IBig; 9]> = in_b().flatten().collect();
        let mut height = |end: usize| {
            rows.truncate(n * (n - 1));
            rows.extend(grid.difference(a_len, end));
            determinant(&rows, n)
        };
        [height(1), -height(0)].into_iter().collect()
    } else {
        let in_a = (1..a_len).map(|to| grid.difference(0, to));
        let columns = in_a
            .chain(in_b())
            .chain([grid.difference(a_len, 0)])
            .map(Iterator::collect)
            .collect();
        let [mut only] = <[_; 1]>::try_from(null_space(columns)).ok()?;
        let total = only.pop()?;
        only.truncate(a_len - 1);
        std::iter::once(total - only.iter().sum::<IBig>())
            .chain(only)
            .collect()
    };
    let total: IBig = weights.iter().sum();
    if total.is_zero() {
        return None;
    }
    let mut integers = Vec::with_capacity(n + 1);
    integers.extend((0..n).map(|axis| {
        weights
            .iter()
            .enumerate()
            .map(|(i, w)| product(w, &grid.point(i)[axis]))
            .sum::<IBig>()
    }));
    integers.push(product(&total, &grid.scale));
    Some(integers)
}
