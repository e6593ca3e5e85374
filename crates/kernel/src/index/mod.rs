//! The spatial index. It only ever rules pairs out, and never one that touches.

mod bounds;
mod cascade;
mod curve;
mod extent;
mod needle;
mod tilted;
mod tree;

pub use bounds::{Bounds, BoxScale};
pub use cascade::cascade;
pub use curve::along_the_curve;
pub use extent::{Extent, TURNS};
pub use needle::{Grain, SegmentQuery};
pub use tree::{Bvh, Entry};

/// An index that stands for nothing.
pub const NONE: u32 = u32::MAX;
