//! A catalog holds the features of one source, unbuilt: the key, the bounding boxes and the input
//! data of each.
//!
//! A feature has one or more *entries*: its rows of geometry or of values, or its member cells.
//! Keys and boxes stay in memory, and rows may spill to a file. So a large source costs little
//! until a tile asks for a feature.
//!
//! | File | Job |
//! | --- | --- |
//! | `keys` | Stores the keys of rows, and groups the rows into features |
//! | `members` | Groups the cells of a layer into features, and names those features |
//! | `boxes` | Stores the bounding box of each entry |
//! | `spool` | Stores the rows as bytes, in memory or in a file |
//! | `simplices` | Finds the cells that are valid simplices, and so need no validation |
//! | `features` | Defines [`Catalog`] |
//! | `search` | Provides the boxes and the BVH for the search for neighbours |
//! | `solids` | Finds out whether the source has a solid |
//! | `catalog_builder` | Fills a catalog from rows |

mod boxes;
mod catalog_builder;
mod features;
mod keys;
mod members;
mod search;
mod simplices;
mod solids;
mod spool;

pub use catalog_builder::{CatalogBuilder, null_key};
pub use features::Catalog;
pub use members::{KEY_MARK, Names, members_by};
pub use spool::{SpillFile, Spool};

pub(crate) use boxes::corners_of_value;
pub(crate) use keys::Keys;
pub(crate) use members::{key_order, members};
