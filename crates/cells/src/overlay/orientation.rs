//! Computes the flat of a result cell, and defines the cell's orientation.
//!
//! Two parents are *transversal* if their flats together span the space. Then the cell has
//! Lefschetz's intersection orientation: if the parents have the oriented bases `a = (U, C)` and
//! `b = (C, W)`, where `C` spans their common directions, the cell has the orientation of `C` when
//! `(U, C, W)` is positive. With `a b` for the intersection, this gives the *product rule*
//!
//! ```text
//! boundary(a b) = (-1)^(n - dim b) boundary(a) b + a boundary(b)
//! ```
//!
//! and a full cell has the product of its parents' orientations. If the parents are not
//! transversal, the cell is oriented like a parent of its own dimension, or else has the standard
//! orientation of its flat.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_kernel::exact::{
    Axes, Integers, OwnedPoint, Sign, Span, Vector, det_sign, null_space, product, sign_of,
};

use super::{OUTSIDE, Spaces, dims};

/// Returns the directions that the span of the `chosen` vectors has in common with the span of the
/// other `vectors`.
///
/// It takes a basis of the linear combinations of `vectors` that are zero, each signed so that its
/// last non-zero coefficient is positive. Each direction is the sum of the chosen terms of one
/// combination, scaled by a positive factor, and is returned as the point with that position
/// vector.
pub fn common_directions(vectors: &[Vector], chosen: impl Fn(usize) -> bool) -> Vec<OwnedPoint> {
    let columns: Vec<Integers> = vectors.iter().map(|vector| vector.integers()).collect();
    let tip = |combination: Vec<IBig>| {
        let sum = |axis: usize| {
            (0..columns.len())
                .filter(|&i| chosen(i))
                .map(|i| product(&combination[i], &columns[i][axis]))
                .sum::<IBig>()
        };
        let mut integers: Vec<IBig> = (0..columns[0].len()).map(sum).collect();
        let length = integers
            .iter()
            .map(|x| x.unsigned_abs().bit_len())
            .max()
            .unwrap_or(0);
        integers.push(
            IBig::from(
                combination
                    .iter()
                    .map(sign_of)
                    .rfind(|&sign| sign != 0)
                    .unwrap_or(1),
            ) << length,
        );
        OwnedPoint::from_homogeneous(integers)
    };
    null_space(columns.clone()).into_iter().map(tip).collect()
}

/// Calls `read` with a basis of the directions that the flats of two cells have in common. `dim`
/// must be the dimension of the flats' intersection.
pub fn with_common_basis<T>(
    spaces: Spaces,
    parents: [u32; 2],
    dim: usize,
    read: impl for<'v> FnOnce(&[Vector<'v>]) -> T,
) -> T {
    let [a, b] = [0, 1].map(|operand| spaces[operand].span(parents[operand]).vectors);
    if let Some(basis) = [&a, &b]
        .into_iter()
        .find(|basis| basis.len() == dim || dim == 0)
    {
        return read(&basis[..dim]);
    }
    let tips = common_directions(&[&a[..], &b[..]].concat(), |i| i < a.len());
    read(
        &tips
            .iter()
            .map(|tip| Vector::position(tip.get()))
            .collect::<Vec<_>>(),
    )
}

/// Returns the orientation of the result cell with these parents and the dimension `dim`, relative
/// to the standard orientation of its flat. For a vertex whose parents are transversal, this is
/// their intersection number, +1 or -1.
#[inline]
pub fn orientation(spaces: Spaces, parents: [u32; 2], dim: usize) -> Sign {
    let (n, [p, q]) = (spaces[0].n(), dims(spaces, parents));
    let parent_sign = |operand: usize| {
        if parents[operand] == OUTSIDE {
            1
        } else {
            spaces[operand].orientation(parents[operand])
        }
    };
    if p == n || q == n {
        parent_sign(0) * parent_sign(1)
    } else if p + q == n + dim {
        parent_sign(0)
            * parent_sign(1)
            * with_common_basis(spaces, parents, dim, |common| {
                lefschetz_sign(spaces, parents, common)
            })
    } else if p == dim {
        parent_sign(0)
    } else if q == dim {
        parent_sign(1)
    } else {
        1
    }
}

/// Returns Lefschetz's orientation of the intersection of two transversal parents, relative to the
/// standard orientation of its flat. The parents are taken in their standard orientations, and
/// `common` is a basis of their common directions.
fn lefschetz_sign<'a>(spaces: Spaces<'a>, parents: [u32; 2], common: &[Vector<'a>]) -> Sign {
    let [a, b] = [0, 1].map(|operand| spaces[operand].span(parents[operand]));
    let whole = Axes::all(spaces[0].n());
    if common.is_empty() {
        return a.sign * b.sign * det_sign(&[&a.vectors[..], &b.vectors[..]].concat(), whole);
    }
    let [a, b] = [a, b].map(|span| Span::of(common.iter().chain(&span.vectors).copied()));
    let u = &a.vectors[common.len()..];
    let w = &b.vectors[common.len()..];
    det_sign(&[u, common].concat(), a.axes)
        * b.sign
        * det_sign(&[u, common, w].concat(), whole)
        * Span::of(common.iter().copied()).sign
}
