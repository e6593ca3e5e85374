//! What the steps of cleaning are given besides the net: the parcels, the widths that the user
//! allows, and the round.

use std::sync::Arc;

use polytope_cells::plane::Region;
use polytope_geometry::formats::Drape;

/// A feature as it came. It never changes, so what is measured against it does not drift from round
/// to round. Elsewhere a `parcel` is its place among all.
pub struct Parcel {
    pub key: String,
    pub region: Arc<Region>,
    pub area: f64,
    /// Of two parcels, the one with the higher priority keeps its border.
    pub priority: f64,
    pub drape: Option<Drape>,
}

#[derive(Clone, Copy)]
pub struct Widths {
    /// A shard that is narrower goes to a neighbour.
    pub tolerance: f64,
    /// An enclosed gap that is narrower is filled.
    pub gap: f64,
    /// No seam is wider. It is the lesser of the two, and so small that a few times it is still
    /// finite.
    pub seam: f64,
}

impl Widths {
    pub fn new(tolerance: f64, gap: f64) -> Self {
        Self {
            tolerance,
            gap,
            seam: tolerance.min(gap).min(f64::MAX / 8.0),
        }
    }
}

/// One pass through all the steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    /// The net has the borders that the parcels came with.
    First,
    /// It has the outlines that the round before has left, which overlap nowhere.
    Later,
}
