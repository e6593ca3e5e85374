//! The flat of a result cell, and the orientation that the cell is given.
//!
//! Parents are transversal if their flats together span the space. Then the cell has Lefschetz's
//! orientation: if `a = (U, C)` and `b = (C, W)` in oriented bases, it is that of `C` when
//! `(U, C, W)` is positive. From this `boundary(a b) = (-1)^(n - dim b) boundary(a) b + a
//! boundary(b)`, and a full-dimensional cell has the product of its parents' orientations. Any
//! other cell follows a parent of its own dimension, or its flat's standard.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_kernel::exact::{
    Axes, Integers, OwnedPoint, Sign, Span, Vector, det_sign, kernel, product, sign_of,
};

use super::{OUTSIDE, Spaces, dims};

/// For each vanishing combination of `vectors`, the part that is made of those that are `chosen`,
/// as the point at its tip. The last vector of each combination has a positive coefficient.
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
    kernel(columns.clone()).into_iter().map(tip).collect()
}

/// Hands `read` the directions that the flats of two cells have in common. `dim` is their number.
pub fn with_meet<T>(
    spaces: Spaces,
    parents: [u32; 2],
    dim: usize,
    read: impl for<'v> FnOnce(&[Vector<'v>]) -> T,
) -> T {
    let [a, b] = [0, 1].map(|side| spaces[side].span(parents[side]).vectors);
    if let Some(own) = [&a, &b]
        .into_iter()
        .find(|own| own.len() == dim || dim == 0)
    {
        return read(&own[..dim]);
    }
    let tips = common_directions(&[&a[..], &b[..]].concat(), |i| i < a.len());
    read(
        &tips
            .iter()
            .map(|tip| Vector::position(tip.get()))
            .collect::<Vec<_>>(),
    )
}

/// The orientation of a result cell against the standard one of its flat. For a vertex of
/// transversal parents, it is their intersection number.
#[inline]
pub fn orientation(spaces: Spaces, parents: [u32; 2], dim: usize) -> Sign {
    let (n, [p, q]) = (spaces[0].n(), dims(spaces, parents));
    let own = |side: usize| {
        if parents[side] == OUTSIDE {
            1
        } else {
            spaces[side].orientation(parents[side])
        }
    };
    if p == n || q == n {
        own(0) * own(1)
    } else if p + q == n + dim {
        own(0)
            * own(1)
            * with_meet(spaces, parents, dim, |common| {
                lefschetz(spaces, parents, common)
            })
    } else if p == dim {
        own(0)
    } else if q == dim {
        own(1)
    } else {
        1
    }
}

/// For parents in their standard orientations.
fn lefschetz<'a>(spaces: Spaces<'a>, parents: [u32; 2], common: &[Vector<'a>]) -> Sign {
    let [a, b] = [0, 1].map(|side| spaces[side].span(parents[side]));
    let whole = Axes::all(spaces[0].n());
    if common.is_empty() {
        return a.sign * b.sign * det_sign(&[&a.vectors[..], &b.vectors[..]].concat(), whole);
    }
    let [a, b] = [a, b].map(|own| Span::of(common.iter().chain(&own.vectors).copied()));
    let u = &a.vectors[common.len()..];
    let w = &b.vectors[common.len()..];
    det_sign(&[u, common].concat(), a.axes)
        * b.sign
        * det_sign(&[u, common, w].concat(), whole)
        * Span::of(common.iter().copied()).sign
}
