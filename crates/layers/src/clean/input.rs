//! The inputs of the cleaning steps besides the border graph: the parcels, the widths that the user
//! allows, and the round.

use std::sync::Arc;

use polytope_cells::plane::Region;
use polytope_geometry::formats::Drape;

/// The polygons of one input feature, as they were before cleaning. A parcel never changes, so what
/// is measured against it does not drift from round to round. A `parcel: u32` elsewhere is an index
/// into the list of all parcels.
pub struct Parcel {
    pub key: String,
    pub region: Arc<Region>,
    pub area: f64,
    /// The feature's priority. The parcel with the higher priority keeps its border.
    pub priority: f64,
    /// The feature's Z, which is set aside during cleaning and restored in the result.
    pub drape: Option<Drape>,
}

/// The widths below which cleaning treats something as an error in the data.
#[derive(Clone, Copy)]
pub struct Widths {
    /// The user's tolerance. If a parcel loses an overlap and is left with a strip narrower than
    /// this beside it (a shard), the strip goes to a neighbour.
    pub tolerance: f64,
    /// The width below which an enclosed gap is filled.
    pub gap: f64,
    /// The greatest width of a mismatch, where two parcels draw one border differently. It is the
    /// lesser of `tolerance` and `gap`, capped so that a small multiple of it is still finite.
    pub mismatch: f64,
}

impl Widths {
    pub fn new(tolerance: f64, gap: f64) -> Self {
        Self {
            tolerance,
            gap,
            mismatch: tolerance.min(gap).min(f64::MAX / 8.0),
        }
    }
}

/// Whether a round, which is one pass through all cleaning steps, is the first or a later one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    /// The border graph holds the original borders of the parcels.
    First,
    /// The border graph holds the outlines from the previous round, which overlap nowhere.
    Later,
}
