//! What a feature is. Every function that speaks of features asks here.
//!
//! A feature is a closed set of points: the union of all cells, of all rows, that have its key. A top cell without a
//! key is a feature by itself. How the set is cut into rows and cells makes no difference.
//!
//! | Step | File |
//! | --- | --- |
//! | Which cells or rows make which feature, and where it is | `members`, `catalog`, `simplices` |
//! | Checking them, and taking their union | `workshop`, `mend`, `unite`, `body` |
//! | The result, and what two of those have in common | `prepared/` |
//! | The same as bytes, for the type `polytope` | `stored/` |
//! | The same as convex pieces | `skeleton` |
//! | Values that lack Z or time | `signature`, `fit` |
//! | The part of one dimension, which a row of a result describes | `stratum` |

mod body;
mod boxes;
mod catalog;
mod fit;
mod ground;
mod intake;
mod keys;
mod lines;
mod members;
mod mend;
mod prepared;
mod signature;
mod simplices;
mod skeleton;
mod spool;
mod stored;
mod stratum;
mod unite;
mod workshop;

pub use catalog::Catalog;
pub use ground::{Ground, View};
pub use intake::Intake;
pub use members::members;
pub use prepared::{Location, Prepared};
pub use spool::Spool;
pub use stratum::Cells;

pub(crate) use body::{Batch, Body, Part, Trail, united};
pub(crate) use boxes::corners_of_value;
pub(crate) use catalog::{Material, Plain};
pub(crate) use fit::{Fit, Signatures};
pub(crate) use ground::Survey;
pub(crate) use intake::null_key;
pub(crate) use keys::Keys;
pub(crate) use lines::{linestrings, paths};
pub(crate) use members::{key_order, members_by, name_of};
pub(crate) use prepared::{Common, Split, THE_SHAPE, Wanted};
pub(crate) use signature::{Reach, Signature, Z, lifted_layer};
pub(crate) use skeleton::{Skeleton, is_convex};
pub(crate) use spool::Overflow;
pub(crate) use stored::{Header, ValueRows, append_cell, of_outside, pack, unpack, unpack_outside};
pub(crate) use stratum::Stratum;
pub(crate) use unite::unite;
pub(crate) use workshop::Workshop;
