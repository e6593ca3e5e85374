//! Exact numbers, points, flats and geometric predicates.
//!
//! The predicates are filtered: they first compute in floating point with an error bound, and fall
//! back to big integers if that bound leaves the sign uncertain. A point is called *plain* if all
//! its coordinates are exactly `f64` values. Any other point also carries exact fractions.
//!
//! | File | Contents |
//! | --- | --- |
//! | `approx.rs` | Floats with a running error bound |
//! | `axes.rs` | Sets of coordinate axes |
//! | `crossing.rs` | The fast path for intersecting a line with a line in 2D or a plane in 3D |
//! | `determinant.rs` | Exact signs of determinants, and the orientation predicates |
//! | `double_double.rs` | Double-double arithmetic |
//! | `dyadic.rs` | The fast path for affine images, in integers of 128 bits |
//! | `fraction.rs` | Rounding, formatting and parsing of fractions |
//! | `grid.rs` | Points as integers over a common denominator |
//! | `linear_system.rs` | Exact null spaces, and the intersection of two flats in integers |
//! | `long.rs` | Big-integer arithmetic that can be cancelled |
//! | `meet.rs` | The intersection point of two flats |
//! | `minors.rs` | Determinants in any ring, by cofactor expansion |
//! | `point.rs` | Exact points, borrowed and owned |
//! | `points.rs` | Arrays of exact points |
//! | `ring.rs` | The arithmetic trait that floats and integers share |
//! | `span.rs` | Linear subspaces and their standard orientation |
//! | `vector.rs` | Vectors between exact points |

mod approx;
mod axes;
mod crossing;
mod determinant;
mod double_double;
mod dyadic;
mod fraction;
mod grid;
mod linear_system;
mod long;
mod meet;
mod minors;
mod point;
mod points;
mod ring;
mod span;
mod vector;

pub use approx::{Approx, UNIT_ROUNDOFF};
pub use axes::Axes;
pub use determinant::{det_sign, orient2, orient3};
pub use double_double::DoubleDouble;
pub use dyadic::{DyadicMap, DyadicPoint};
pub use fraction::{format_fraction, parse_fraction, round};
pub use grid::Grid;
pub use linear_system::{Integers, null_space};
pub use long::{gcd, product, quotient};
pub use meet::meet;
pub use minors::determinant;
pub use point::{OwnedPoint, Point};
pub use points::Points;
pub use ring::{Ring, sign_of};
pub use span::Span;
pub use vector::Vector;

/// The sign of a number: -1, 0 or +1.
pub type Sign = i8;

/// Converts a coordinate to a hash table key, which is the same for -0 and +0. Round numbers differ
/// only in their top bytes, so those bytes are swapped to the low end, which the hash function
/// mixes well.
#[inline]
pub fn hash_key(x: f64) -> u64 {
    (x + 0.0).to_bits().swap_bytes()
}

/// Returns `(-1)^exponent`.
pub fn parity(exponent: usize) -> Sign {
    1 - 2 * (exponent % 2) as Sign
}
