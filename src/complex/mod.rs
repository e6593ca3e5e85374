//! The relational complex: cells, stars, structural validation, measure, and the ways to build one.

mod canonical;
mod cells;
mod collection;
mod draft;
mod embedding;
mod layer;
mod measure;
mod polygon;
mod problem;
mod pyramids;
mod refine;
mod rows;
mod shells;
mod simplify;
mod tidy;
mod triangulate;
mod weld;
mod winding;

pub(crate) use cells::net;
pub use cells::{Complex, Derived, Incidence};
pub use collection::Collection;
pub use draft::Draft;
pub use embedding::{Embedding, Frame};
pub use layer::{Feature, Layer, Space, common_space};
pub(crate) use measure::norm_of_floats;
pub use measure::{best_projection, chain_sign, in_range, measure, simplex_measure};
pub use polygon::{is_simple_ring, ring_sign};
pub use problem::{Defect, Fault, Problem};
pub use refine::{refine, refine_closed};
pub use rows::{Layout, Row, Rows};
pub use shells::{Hinge, cycles, hinges, orient_solid, patches};
pub use simplify::simplify;
pub use triangulate::triangles;
pub use weld::Welder;
pub use winding::Probe;
