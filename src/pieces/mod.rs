//! Rows about whole features: what two of them have in common, what is left of one, and each by itself.
//!
//! `tiles` cuts the work into parts that know nothing of each other. In a tile, `meet` finds what each two features
//! have in common, `borders` shares out what lies on a border, and `rows` measures and exports the result.

mod borders;
mod dissolve;
mod ellipsoid;
mod export;
mod lines;
mod meet;
mod rows;
mod settings;
mod tile;
mod tiles;

pub use dissolve::{dissolve, merge};
pub use rows::Row;
pub use settings::{Borders, Settings, Tuning};
pub use tiles::{Run, pieces};
