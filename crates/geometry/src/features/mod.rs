//! What a feature is. Every function that speaks of features asks here.
//!
//! A feature is a closed set of points: the union of all cells, of all rows, that have its key. A
//! top cell without a key is a feature by itself. How the set is cut into rows and cells makes no
//! difference.
//!
//! A feature has two forms. As read it is `FeatureInput`, and as built it is [`Prepared`], which holds
//! one `Stratum` for each of its dimensions.
//!
//! ```text
//!   rows --Intake--> Catalog --Material--> Builder --> Prepared <--> bytes of a polytope
//! ```
//!
//! | Module | Job |
//! | --- | --- |
//! | `signature` | Which axes a value has |
//! | `strata/` | Point sets of one dimension, and their unions |
//! | `prepared/` | The built feature, and what two of those have in common |
//! | `skeleton` | The same as convex pieces |
//! | `stored/` | The same as bytes |
//! | `space/` | On which axes the sources of a call meet |
//! | `build/` | From material to a prepared feature, with all checks |
//! | `catalog/` | The unbuilt features of a source: their keys, boxes and rows |
//!
//! Each imports only from those above it.

mod build;
mod prepared;
mod signature;
mod skeleton;
mod space;
mod stored;
mod strata;

pub use build::{Builder, FeatureCells, FeatureInput, Plain, record};
pub use prepared::{Common, Prepared, Split, Wanted};
pub use signature::{Reach, Signature, lifted_layer};
pub use space::{Fit, Ground, Lift, Survey, View};
pub use stored::{Header, ValueRows, unpack};
pub use strata::{Batch, Body, Cells, Corners, LineDirection, Part, Stratum, united};

pub(crate) use build::{THE_SHAPE, append_cell, of_outside, unpack_outside};
pub(crate) use signature::Z;
pub(crate) use skeleton::{Skeleton, is_convex};
pub(crate) use stored::pack;
pub(crate) use strata::{linestrings, paths};
