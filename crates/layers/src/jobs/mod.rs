//! Splits an overlay into batches that each fit in memory, and computes the rows of a batch. The
//! SQL that runs a job and keeps its state starts in `sql/jobs.sql`.
//!
//! A source is read as *items*: rows, top cells with their closures, or whole features. A batch
//! owns the items of one source, its driver, whose centres lie in one tile of the plane. It also
//! needs the items of the other source that touch its *window*, the box around the items that it
//! owns. Each piece of the result belongs to one item of a driver, and so to one batch.
//!
//! A *job on cells* is one of `complex_overlay_into`, and a *job on features* is one of
//! `complex_pieces_into`.
//!
//! | File | Job |
//! | --- | --- |
//! | `item` | Defines an item, its stored form, and the digest of a set of items |
//! | `tiles` | Splits the plane into tiles with a k-d tree |
//! | `batch` | Defines the stored plan of one batch |
//! | `plan` | Reads the sources, and plans the batches of a job |
//! | `collect` | Reassembles the items of a batch into a source or a catalog |
//! | `parts` | Runs a batch of a job on cells, split into parts for threads |
//! | `pieces` | Computes the rows of a job on cells from two layers |
//! | `inner_borders` | Finds where features meet on the border between two cells of one feature |

mod batch;
mod collect;
mod inner_borders;
mod item;
mod parts;
mod pieces;
mod plan;
mod tiles;

pub use batch::{Batch, FORMAT};
pub use collect::FeatureCollector;
pub use item::{Digest, Item, Payload};
pub use parts::CellBatchRun;
pub use plan::{ItemSource, PlanOutput, plan, plan_features};

pub(crate) use collect::SourceCollector;
pub(crate) use pieces::{Piece, pieces};
