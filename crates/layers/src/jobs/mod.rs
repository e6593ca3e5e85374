//! Splits an overlay into batches that each fit in memory, and computes the rows of a batch. The
//! SQL that runs a job and keeps its state starts in `sql/jobs.sql`.
//!
//! A source is read as *items*, each of which is a whole feature. A batch owns the items of one
//! source, its driver, whose centres lie in one tile of the plane. It also needs the items of the
//! other source that touch its *window*, the box around the items that it owns. Each row of the
//! result belongs to one item of a driver, and so to one batch.
//!
//! The rows of an item depend only on the item and on those that it meets. So a refresh needs
//! batches only for the items that have changed, and for those near a change in the other source.
//!
//! | File | Job |
//! | --- | --- |
//! | `item` | Defines an item, its stored form, and the digest of a set of items |
//! | `tiles` | Splits the plane into tiles with a k-d tree |
//! | `batch` | Defines the stored plan of one batch |
//! | `fingerprints` | Keeps a digest and a box for each feature, and finds what has changed |
//! | `plan` | Reads the sources, and plans the batches for all features |
//! | `refresh` | Plans the batches for the features that changes can affect |
//! | `collect` | Reassembles the items of a batch into a catalog |

mod batch;
mod collect;
mod fingerprints;
mod item;
mod plan;
mod refresh;
mod tiles;

pub use batch::{Batch, FORMAT};
pub use collect::FeatureCollector;
pub use fingerprints::{Changes, Fingerprints};
pub use item::{Digest, Item, Payload};
pub use plan::{ItemSource, PlanOutput, Planner};
