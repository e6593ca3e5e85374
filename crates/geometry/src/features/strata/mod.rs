//! Point sets as cells or rings, before they are a feature.
//!
//! | File | Job |
//! | --- | --- |
//! | `cells` | A proper complex that remembers how its lines ran |
//! | `batch` | Several complexes as one |
//! | `lines` | Edges as linestrings again |
//! | `unite` | The union of many cells or regions |
//! | `body` | Which cells are the border |
//! | `stratum` | A set of one dimension, in either form |

mod batch;
mod body;
mod cells;
mod lines;
mod stratum;
mod unite;

pub use batch::Batch;
pub use body::{Body, Part, border, local_dims};
pub use cells::{Cells, Corners, LineDirection, proper};
pub use lines::{linestrings, paths};
pub use stratum::Stratum;
pub use unite::united;
