//! Polygons as plain rings, and exact operations on two of them.
//!
//! Most features are polygons, and most rows need only an area. This module gives what the general
//! engine gives for such pairs, by the same predicates, without making cells of the input or the
//! result. A property test holds the two to each other.

mod arrangement;
mod clip;
mod contacts;
mod disc;
pub mod half_edges;
mod holes;
mod noder;
mod patches;
mod polygons;
mod region;
mod relation;
mod ring;
mod simple;
mod touches;
mod winding;

pub use arrangement::{Cover, PlanarArrangement};
pub use clip::{Operation, clip};
pub use holes::HoleFinder;
pub use patches::unite_regions;
pub use region::{Location, Region};
pub use relation::relation;
pub use simple::are_simple_lines;
pub use touches::{Touches, clip_with_touches};

pub(crate) use winding::{Untangled, untangle};
