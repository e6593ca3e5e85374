//! Adding, changing and removing axes.

mod product;
mod shadow;
mod slice;
mod transform;

pub use product::{cuboid, extrude, product};
pub use slice::slice;
pub use transform::transform;

pub(crate) use product::extrude_by;
pub(crate) use shadow::shadow;
