//! Exact operations on polygons that are stored as rings of points, without building cells.
//!
//! Most features are polygons, and most result rows need only an area. This module is the fast path
//! for them: it gives the same point sets as the general overlay in `crate::overlay`, by the same
//! predicates, but builds no complex for the input or the result. A property test compares the two.
//!
//! The central type is [`Region`]. A point is called *plain* if its coordinates are exactly floats.
//! Other points, such as the crossings of edges, are exact rationals that also carry rounded
//! coordinates.
//!
//! | File | Contents |
//! | --- | --- |
//! | `ring` | The area, orientation and normal form of one ring of floats |
//! | `region/` | The type [`Region`], with point location and a spatial index of its edges |
//! | `simple` | A fast proof that input polygons and lines are valid |
//! | `contacts` | The points at which the boundaries of two regions meet |
//! | `clip` | The intersection, union and difference of two regions |
//! | `touches` | The intersection of two regions, including shared borders and isolated points |
//! | `relation` | The DE-9IM matrix of two regions |
//! | `half_edges` | The half-edge structure of a noded planar graph |
//! | `holes` | The face of a half-edge structure that contains each hole |
//! | `noder` | Exact noding of the edges of several regions |
//! | `arrangement` | The faces that several regions form, and the regions that cover each face |
//! | `winding` | The region that self-intersecting rings enclose, by winding number |
//! | `union` | The union of many regions, in which shared edges cancel |
//! | `hull` | The convex hull of points |
//! | `offset` | Buffers, by offset curves |
//! | `polygons` | The conversion of a region to OGC polygons |
//! | `disc` | A test of whether a disc fits into a region |

mod arrangement;
mod clip;
mod contacts;
mod disc;
pub mod half_edges;
mod holes;
mod hull;
mod noder;
mod offset;
mod polygons;
mod region;
mod relation;
mod ring;
mod simple;
mod touches;
mod union;
mod winding;

pub use arrangement::{Cover, PlanarArrangement};
pub use clip::{Operation, clip};
pub use holes::HoleFinder;
pub use offset::Offset;
pub use region::{Location, Region};
pub use relation::relation;
pub use ring::{has_distinct_corners, quick_area, twice_area};
pub use simple::are_simple_lines;
pub use touches::{Touches, clip_with_touches};
pub use union::unite_regions;

pub(crate) use winding::{FilledRings, fill_crossing_rings};
