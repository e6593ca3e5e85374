//! The determinant of a small matrix in any [`Ring`], by cofactor expansion.

use smallvec::SmallVec;

use super::{Axes, Ring, parity};
use crate::limits::poll;

/// Returns the determinant of the `k` by `k` matrix `m`, given row by row. It uses no division.
#[inline(always)]
pub fn determinant<R: Ring>(m: &[R], k: usize) -> R {
    let minor =
        |a: usize, b: usize, c: usize, d: usize| m[a].times(&m[d]).minus(&m[b].times(&m[c]));
    match k {
        1 => m[0].clone(),
        2 => minor(0, 1, 2, 3),
        3 => m[0]
            .times(&minor(4, 5, 7, 8))
            .minus(&m[1].times(&minor(3, 5, 6, 8)))
            .plus(&m[2].times(&minor(3, 4, 6, 7))),
        _ => by_minors(m, k),
    }
}

/// Returns the determinant of the `k` by `k` matrix `m` by cofactor expansion, computing each minor
/// only once.
fn by_minors<R: Ring>(m: &[R], k: usize) -> R {
    poll();
    // For a set `s` of columns, `minors[s]` is the determinant of the last |s| rows in those
    // columns.
    let mut minors: SmallVec<[R; 32]> = SmallVec::from_elem(R::ZERO, 1 << k);
    for columns in (1..=Axes::all(k).0).map(Axes) {
        let row = &m[(k - columns.count()) * k..];
        minors[columns.0 as usize] = match columns.count() {
            1 => row[columns.first()].clone(),
            _ => columns
                .iter()
                .enumerate()
                .fold(R::ZERO, |sum, (position, column)| {
                    if k > 5 {
                        poll();
                    }
                    sum.plus_signed(
                        parity(position),
                        &row[column].times(&minors[columns.without(column).0 as usize]),
                    )
                }),
        };
    }
    minors.swap_remove((1 << k) - 1)
}
