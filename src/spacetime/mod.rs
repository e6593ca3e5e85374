//! Adding, changing and removing axes.

mod product;
mod shadow;
mod slice;
mod transform;

pub use product::{cuboid, extrude, extrude_by, product};
pub(crate) use shadow::shadow;
pub use slice::slice;
pub use transform::transform;
