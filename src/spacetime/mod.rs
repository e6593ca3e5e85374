//! Adding, changing and removing axes.

mod product;
mod slice;
mod transform;

pub use product::{cuboid, extrude, product};
pub use slice::slice;
pub use transform::transform;
