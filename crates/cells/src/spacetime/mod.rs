//! Adding, changing and removing axes.

mod product;
mod shadow;
mod slice;
mod transform;

pub use product::{cuboid, extrude, extrude_by, prism, product, segment};
pub use shadow::{on_axes, shadow};
pub use slice::{keeps_the_map, slice};
pub use transform::transform;
