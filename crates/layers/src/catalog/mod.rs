//! The features of one source, unbuilt: what each is called, where it is and what it is made of.
//!
//! A feature has one or more *entries*: its rows of geometry, or its top cells. Keys and boxes stay
//! in memory, and rows may go to a file. So a large source costs little until a tile asks for a
//! feature.
//!
//! | File | Job |
//! | --- | --- |
//! | `keys`, `members` | Which entries make which feature |
//! | `boxes` | Where the entries are |
//! | `spool` | The rows |
//! | `simplices` | The cells that need no check |
//! | `features` | The catalog itself |
//! | `search` | Its boxes as a search for neighbours needs them |
//! | `catalog_builder` | Fills a catalog from rows |

mod boxes;
mod catalog_builder;
mod features;
mod keys;
mod members;
mod search;
mod simplices;
mod spool;

pub use catalog_builder::{CatalogBuilder, null_key};
pub use features::Catalog;
pub use members::{KEY_MARK, Names, members_by};
pub use spool::{Overflow, Spool};

pub(crate) use boxes::corners_of_value;
pub(crate) use keys::Keys;
pub(crate) use members::{key_order, members};
