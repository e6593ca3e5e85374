//! The spatial index. It only ever rules pairs out, and never one that touches.

mod bounds;
mod extent;
mod slab;
mod tree;

pub use bounds::{Bounds, Lens};
pub use extent::Extent;
pub use tree::{Entry, Tree};

/// An index that stands for nothing.
pub const NONE: u32 = u32::MAX;
