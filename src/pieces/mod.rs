//! Rows about whole features: what two of them have in common, what is left of one, and each by itself.
//!
//! `tiles` cuts the work into parts, which share nothing but the large features on the `shelf`. In a `tile`, `direct`
//! answers for the simplest pairs, and any other two features are asked what they have in common. Then `borders` shares
//! out what lies on a border, `slivers` applies a tolerance, and `rows` measures and exports the result.

mod borders;
mod contacts;
mod direct;
mod dissolve;
mod ellipsoid;
mod export;
mod gaps;
mod neighbours;
mod overlaps;
mod project;
mod rows;
mod settings;
mod shelf;
mod side;
mod slivers;
mod tile;
mod tiles;
mod turns;
mod under;

pub use dissolve::{dissolve, merge};
pub use rows::Row;
pub use settings::{Borders, Settings, Tuning};
pub use tiles::{Run, pieces};

pub(crate) use contacts::contacts;
pub(crate) use dissolve::each_feature;
pub(crate) use ellipsoid::{check_latitudes, metres};
pub(crate) use export::{to_measured_wkb, to_part, to_wkb};
pub(crate) use gaps::{Gap, gaps};
pub(crate) use overlaps::overlaps;
pub(crate) use project::project;
pub(crate) use under::under;
