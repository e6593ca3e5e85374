//! Numbers, points, flats and filtered predicates. Floats propose, integers decide.

mod approx;
mod axes;
mod crossing;
mod determinant;
mod fraction;
mod grid;
mod kernel;
mod long;
mod meet;
mod minors;
mod point;
mod points;
mod ring;
mod span;
mod twice;
mod vector;

pub use approx::{Approx, UNIT_ROUNDOFF};
pub use axes::Axes;
pub use determinant::{det_sign, orient2, orient3};
pub use fraction::{format_fraction, parse_fraction, round};
pub use grid::Grid;
pub use kernel::{Integers, kernel};
pub use long::{common_divisor, product, quotient};
pub use meet::meet;
pub use minors::determinant;
pub use point::{OwnedPoint, Point};
pub use points::Points;
pub use ring::{Ring, sign_of};
pub use span::Span;
pub use twice::DoubleDouble;
pub use vector::Vector;

/// -1, 0 or +1.
pub type Sign = i8;

/// A coordinate as a key of a hash table, the same for -0 and +0. Round numbers differ in their top
/// bytes alone, so the bytes are swapped to the end that the hash mixes well.
#[inline]
pub fn hash_key(x: f64) -> u64 {
    (x + 0.0).to_bits().swap_bytes()
}

/// `(-1)^exponent`.
pub fn parity(exponent: usize) -> Sign {
    1 - 2 * (exponent % 2) as Sign
}
