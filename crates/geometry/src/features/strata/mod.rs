//! Point sets as cells or as rings: the building blocks of a prepared feature.
//!
//! | File | Job |
//! | --- | --- |
//! | `cells` | A proper complex that remembers the direction of its input lines |
//! | `batch` | Several complexes combined in one |
//! | `lines` | Merges edges back into linestrings |
//! | `collinear` | Merges many edges that run along each other |
//! | `unite` | The cascaded union of many cells |
//! | `patch_groups` | The parts of such a union that need no overlay with each other |
//! | `border` | Classifies the cells of a feature as border or interior |
//! | `stratum` | A point set of one dimension, as cells or as a region |

mod batch;
mod border;
mod cells;
mod collinear;
mod lines;
mod patch_groups;
mod stratum;
mod unite;

pub use batch::ComplexBatch;
pub use border::{ArrangedFeature, border, local_dims};
pub use cells::extent_of;
pub use cells::{BoxCorners, Cells, LineDirection, cells_of_proper};
pub use lines::{linestrings, paths};
pub use stratum::Stratum;
pub use unite::union_of_cells;
