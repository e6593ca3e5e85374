//! An overlay cut into batches that each fit in memory.
//!
//! A batch owns the items of one source, its driver, whose centres lie in a tile, and needs those
//! of the other source that touch the box around them. Each piece of the result belongs to one item
//! of a driver, so to one batch.

mod batch;
mod collect;
mod item;
mod parts;
mod pieces;
mod plan;
mod seams;
mod tiles;

pub use batch::{Batch, FORMAT};
pub use collect::FeatureCollector;
pub use item::{Digest, Item, Payload};
pub use parts::Order;
pub use plan::{Planned, Stream, plan, plan_features};

pub(crate) use collect::Collector;
pub(crate) use pieces::{Piece, pieces};
