//! Cuts the work on one or two layers into *tiles*, which threads take one at a time.
//!
//! A tile holds some features of one source that lie together, and all features of the other
//! source that are near those. The source that is cut up is the *driver*.
//!
//! ```text
//!  +--------+--------+      The features 1 to 4 are the driver's, and each is in one tile.
//!  | 1    2 | 3    4 |      The road is of the other source, and is in both.
//!  | ====road======= |
//!  +--------+--------+
//! ```
//!
//! A feature is never cut, and its rows depend on nothing but it and what it meets. So tiles
//! change no row. They share nothing but the large features on the shelf.
//!
//! | File | Job |
//! | --- | --- |
//! | `settings` | What a caller asks for |
//! | `side` | The two sources, by name and by their role in a tile |
//! | `neighbours` | Which features are near which |
//! | `run` | Fills the tiles, has them worked on, and gathers what is wrong with the features |
//! | `tile`, `members` | What a tile holds, and building that |
//! | `feature_cache` | The large features, built once for all tiles |
//! | `turns` | The copies of a feature round the globe, and its seam |

mod feature_cache;
mod members;
mod neighbours;
mod run;
mod side;
mod tile;
pub mod turns;

pub use run::Run;
pub use side::Side;

pub(crate) use members::{Built, Gathered, Members, Raw};
pub(crate) use run::each_layer_tile;
pub(crate) use side::Roles;
pub(crate) use tile::{LayerTile, Tile};
pub(crate) use turns::{back_to, seamless};
