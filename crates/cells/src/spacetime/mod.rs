//! Adding, changing and removing axes.

mod product;
mod shadow;
mod slice;
mod transform;

pub use product::{cuboid, extrude, product};
pub use slice::{keeps_the_map, slice};
pub use transform::transform;

pub use product::{extrude_by, prism, segment};
pub use shadow::{on_axes, shadow};
