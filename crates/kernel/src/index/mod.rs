//! Bounding boxes and the spatial index over them. The index is a conservative filter: it may
//! report a pair of objects that do not touch, but it never rules out a pair that does.
//!
//! | File | Contents |
//! | --- | --- |
//! | `bounds.rs` | Single-precision boxes on four axes, and the map from coordinates to them |
//! | `bvh.rs` | The bounding volume hierarchy (BVH), with searches and joins |
//! | `cascade.rs` | Pairwise combination of many items, as in a cascaded union |
//! | `columns.rs` | A grid for searches along upright segments |
//! | `extent.rs` | Double-precision 2D boxes in the original coordinates |
//! | `morton.rs` | Sorting along the Morton (Z-order) curve |
//! | `oriented_box.rs` | Oriented bounding boxes, for long, thin, diagonal objects |
//! | `segment_query.rs` | Searches along a line segment, and covering lines with small boxes |

mod bounds;
mod bvh;
mod cascade;
mod columns;
mod extent;
mod morton;
mod oriented_box;
mod segment_query;

pub use bounds::{Bounds, BoxScale};
pub use bvh::{Bvh, Entry};
pub use cascade::{cascade, in_rounds};
pub use columns::Columns;
pub use extent::Extent;
pub use morton::morton_order;
pub use segment_query::{FeatureSpacing, SegmentQuery};

/// The sentinel for a missing `u32` index.
pub const NONE: u32 = u32::MAX;
