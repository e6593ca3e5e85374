//! The volume and the box of what two small convex cells have in common, without making cells of
//! it.
//!
//! Remapping between two meshes asks for just that, for millions of pairs. One cell is cut by the
//! planes of the other in floats (`cut`), and each new corner is then placed to about 70 bits
//! (`gauge`) and measured (`volume`). Every step has an error bound. Where one leaves a sign or a
//! digit in doubt there is no answer, and the caller takes the exact way. So an answer is the one
//! that the general engine gives: the same box, and the volume within the same 1e-9.
//!
//! `N` is the dimension, from 2 to 4. Sets of planes and of corners are the bits of a `u64`.

mod cut;
mod gauge;
mod plane;
mod polytope;
mod volume;

use polytope_kernel::lists::members;

pub use cut::{Clipper, Common};
pub use polytope::Polytope;
pub use volume::Gauged;

/// A set less its `count` lowest members.
#[inline]
fn beyond(set: u64, count: usize) -> u64 {
    (0..count).fold(set, |rest, _| rest & rest.wrapping_sub(1))
}

/// For a `count` above 0. This is quicker than counting where there is no instruction for that.
#[inline]
fn has_at_least(set: u64, count: usize) -> bool {
    beyond(set, count - 1) != 0
}

#[inline]
fn is_subset(part: u64, whole: u64) -> bool {
    part & !whole == 0
}

/// Of numbers that are not NaN, for which this is one instruction.
#[inline]
fn larger(x: f64, y: f64) -> f64 {
    if x > y { x } else { y }
}

#[inline]
fn smaller(x: f64, y: f64) -> f64 {
    if x < y { x } else { y }
}

/// The greatest absolute coordinate.
#[inline]
fn longest<const N: usize>(vector: [f64; N]) -> f64 {
    vector
        .into_iter()
        .fold(0.0, |most, x| larger(most, x.abs()))
}

#[inline]
fn dot<const N: usize>(x: &[f64; N], y: &[f64; N]) -> f64 {
    (1..N).fold(x[0] * y[0], |sum, axis| sum + x[axis] * y[axis])
}

#[inline]
fn minus<const N: usize>(x: &[f64; N], y: &[f64; N]) -> [f64; N] {
    std::array::from_fn(|axis| x[axis] - y[axis])
}

/// The least power of two above a positive normal number.
#[inline]
fn power_above(x: f64) -> f64 {
    f64::from_bits(((x.to_bits() >> 52) + 1) << 52)
}
