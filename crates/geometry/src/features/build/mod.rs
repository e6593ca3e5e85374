//! From what a feature is made of to its point set, checked and prepared.
//!
//! | File | Job |
//! | --- | --- |
//! | `record` | A row of geometry or a value, as the bytes in which it waits |
//! | `material` | All that one feature is made of |
//! | `mend` | Repairs polygons whose edges cross |
//! | `check` | Proves or checks the parts, and applies `on_invalid` |
//! | `builder` | The whole way, for the features of one source |
//! | `single`, `outside` | The same for one feature without a source |

mod builder;
mod check;
mod material;
mod outside;
pub mod record;
mod single;

pub use builder::Builder;
pub use material::{FeatureCells, FeatureInput, Plain};
pub use outside::{append_cell, of_outside, unpack_outside};
pub use single::THE_SHAPE;
