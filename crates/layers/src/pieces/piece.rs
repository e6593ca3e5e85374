//! The types that the steps of `complex_pieces` pass to each other: pieces, and then rows.

use polytope_geometry::describe::Row;
use polytope_geometry::features::Stratum;

/// One stratum of the intersection of a feature of the driver with a feature of the other source.
pub struct Piece {
    /// The index in the tile of the other source's feature.
    pub other: u32,
    pub stratum: Stratum,
    /// Whether each top cell of the stratum lies on the border of the other source's feature. The
    /// list is empty if no cell does, or if `borders => 'once'` does not need it.
    pub on_border: Vec<bool>,
}

impl Piece {
    /// Creates a piece with an empty `on_border`, for use after shared borders have been assigned.
    pub fn without_border_flags(other: u32, stratum: Stratum) -> Self {
        Self {
            other,
            stratum,
            on_border: Vec::new(),
        }
    }
}

/// A result row, with the indices of its features in the tile.
pub struct TileRow {
    /// The index of the driver's feature.
    pub own: u32,
    /// The index of the other source's feature, or `None` in a row for the rest of the driver's
    /// feature.
    pub other: Option<u32>,
    pub row: Row,
}
