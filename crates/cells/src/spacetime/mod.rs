//! Operations that add, change or remove the axes of a complex, such as a time axis.
//!
//! | File | Contents |
//! | --- | --- |
//! | `product.rs` | Cartesian products, extrusions and boxes |
//! | `transform.rs` | Exact affine maps |
//! | `slice.rs` | The cross-section at one value of an axis |
//! | `shadow.rs` | The orthogonal projection on some of the axes |

mod product;
mod shadow;
mod slice;
mod transform;

pub use product::{cuboid, extrude, extrude_by, prism, product, segment};
pub use shadow::{on_axes, shadow};
pub use slice::{keeps_xy_axes, slice};
pub use transform::{AffineMap, transform};
