//! The fast path for the volume and bounding box of the intersection of two small convex cells. It
//! does not build the intersection as a complex.
//!
//! Remapping between two meshes needs only those numbers, for millions of pairs. One cell is
//! clipped by the planes of the other in floating point, each new corner is refined to about 70
//! bits, and the result is measured. Every step has an error bound. If a bound leaves a sign or a
//! digit uncertain, there is no answer and the caller falls back to the general exact engine. So
//! any answer agrees with that engine's: the box is the same, and the volume is within the same
//! relative 1e-9.
//!
//! `N` is the dimension, from 2 to 4. A *plane* is a hyperplane, and a *corner* is an extreme point
//! of a polytope. Sets of planes and sets of corners are stored as the bits of a `u64`.
//!
//! | File | Contents |
//! | --- | --- |
//! | `clipper.rs` | Clipping one polytope by the planes of another |
//! | `plane.rs` | Hyperplanes, and the heights of points above them |
//! | `polytope.rs` | A convex cell as its corners and facet planes |
//! | `refine.rs` | Refining the corners of the result, and its bounding box |
//! | `volume.rs` | Triangulating a polytope and computing its volume |

mod clipper;
mod plane;
mod polytope;
mod refine;
mod volume;

use polytope_kernel::lists::set_bits;

pub use clipper::{ClipResult, Clipper};
pub use polytope::Polytope;
pub use volume::VolumeAndBox;

/// Returns a bit set without its `count` lowest members.
#[inline]
fn without_lowest(set: u64, count: usize) -> u64 {
    (0..count).fold(set, |rest, _| rest & rest.wrapping_sub(1))
}

/// Whether a bit set has at least `count` members, where `count` must be positive. This is faster
/// than counting on targets without a popcount instruction.
#[inline]
fn has_at_least(set: u64, count: usize) -> bool {
    without_lowest(set, count - 1) != 0
}

#[inline]
fn is_subset(part: u64, whole: u64) -> bool {
    part & !whole == 0
}

/// Returns the larger of two numbers, neither of which may be NaN. Unlike `f64::max`, this compiles
/// to one instruction.
#[inline]
fn larger(x: f64, y: f64) -> f64 {
    if x > y { x } else { y }
}

/// Returns the smaller of two numbers, neither of which may be NaN.
#[inline]
fn smaller(x: f64, y: f64) -> f64 {
    if x < y { x } else { y }
}

/// Returns the largest absolute coordinate of a vector.
#[inline]
fn max_norm<const N: usize>(vector: [f64; N]) -> f64 {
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

/// Returns the smallest power of two that is greater than `x`, which must be a positive normal
/// float.
#[inline]
fn power_above(x: f64) -> f64 {
    f64::from_bits(((x.to_bits() >> 52) + 1) << 52)
}
