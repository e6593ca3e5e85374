//! Rows about whole features: what two of them have in common, what is left of one, and each by itself.
//!
//! `tiles` cuts the work into parts that know nothing of each other. In a tile, `direct` answers for the simplest
//! pairs, `meet` finds what any other two features have in common,
//! `borders` shares out what lies on a border, `slivers` applies a tolerance, and `rows`
//! measures and exports the result.

mod borders;
mod contacts;
mod direct;
mod dissolve;
mod ellipsoid;
mod export;
mod gaps;
mod lines;
mod meet;
mod neighbours;
mod project;
mod rows;
mod settings;
mod side;
mod slivers;
mod tile;
mod tiles;
mod under;

pub use dissolve::{dissolve, merge};
pub use rows::Row;
pub use settings::{Borders, Settings, Tuning};
pub use tiles::{Run, pieces};

pub(crate) use contacts::contacts;
pub(crate) use dissolve::each_figure;
pub(crate) use export::to_wkb;
pub(crate) use gaps::{Gap, gaps};
pub(crate) use project::project;
pub(crate) use under::under;
