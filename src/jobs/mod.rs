//! An overlay cut into batches that each fit in memory.
//!
//! A batch owns the items of one source, its driver, whose centres lie in a tile, and needs those of the other source
//! that touch the box around them. Each piece of the result belongs to one item of a driver, so to one batch.

mod batch;
mod item;
mod pieces;
mod plan;
mod tiles;

pub use batch::{Batch, FORMAT};
pub use item::{Collector, Digest, Extent, Item, Payload};
pub use pieces::{Piece, pieces};
pub use plan::{Planned, Stream, plan};
