//! What the steps hand on to each other: pieces, and then rows.

use polytope_geometry::describe::Row;
use polytope_geometry::features::Stratum;

/// The part of one dimension that a feature of the driver has in common with another.
pub struct Piece {
    /// The other feature's place in the tile.
    pub other: u32,
    pub stratum: Stratum,
    /// For each top cell, whether it lies on the other's border. Empty where none does, or the
    /// rule for borders does not ask.
    pub on_border: Vec<bool>,
}

impl Piece {
    /// One that the rule for borders is done with.
    pub fn settled(other: u32, stratum: Stratum) -> Self {
        Self {
            other,
            stratum,
            on_border: Vec::new(),
        }
    }
}

/// A row, with the places of its features in the tile.
pub struct TileRow {
    pub own: u32,
    /// `None` for what is left of the driver's feature.
    pub other: Option<u32>,
    pub row: Row,
}
