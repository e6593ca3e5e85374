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
//! | The part of one dimension, which a row of a result describes | `stratum` |

mod body;
mod boxes;
mod catalog;
mod ground;
mod intake;
mod keys;
mod members;
mod mend;
mod prepared;
mod simplices;
mod spool;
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
pub(crate) use catalog::{Material, Plain};
pub(crate) use ground::Survey;
pub(crate) use intake::null_key;
pub(crate) use keys::Keys;
pub(crate) use members::{key_order, members_by, name_of};
pub(crate) use prepared::{Common, Split, Wanted};
pub(crate) use spool::Overflow;
pub(crate) use stratum::Stratum;
pub(crate) use unite::unite;
pub(crate) use workshop::Workshop;
