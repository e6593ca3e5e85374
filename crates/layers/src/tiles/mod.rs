//! Splits the work on one or two catalogs into *tiles*, which threads take one at a time.
//!
//! A tile holds some features of one source that lie close together, and all features of the other
//! source that are near them. The source that is split up is the *driver*. The features in a tile
//! are its *members*.
//!
//! ```text
//!  +--------+--------+      The features 1 to 4 are the driver's, and each is in one tile.
//!  | 1    2 | 3    4 |      The road belongs to the other source, and is in both.
//!  | ====road======= |
//!  +--------+--------+
//! ```
//!
//! A feature is never split between tiles, and its result rows depend only on the feature and on
//! the features that it meets. So the tiling changes no row. Tiles share nothing but the large
//! features in the feature cache.
//!
//! | File | Job |
//! | --- | --- |
//! | `side` | Identifies the two sources, as arguments and by their role in a tile |
//! | `neighbours` | Finds the features of the other source that are near each of the driver's |
//! | `run` | Fills the tiles, hands them to threads, and collects the validation reports |
//! | `tile` | Defines a tile, before and after its features are built |
//! | `members` | Holds and builds the features of one source within a tile |
//! | `feature_cache` | Keeps large features, so that they are built once for all tiles |

mod feature_cache;
mod members;
mod neighbours;
mod run;
mod side;
mod tile;

pub use run::OverlayRun;
pub use side::Side;

pub(crate) use members::{BuiltFeature, GatheredFeatures, TileMembers, UnbuiltFeature};
pub(crate) use run::each_layer_tile;
pub(crate) use side::PerRole;
pub(crate) use tile::{LayerTile, Tile};
