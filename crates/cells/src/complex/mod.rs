//! Cell complexes: how they are stored, measured and built.
//!
//! | Module | Contents |
//! | --- | --- |
//! | `srid` | [`Srid`]: spatial reference systems, and the table of those that are known |
//! | `cells` | The data structures: [`Complex`], [`Layer`], and validity problems |
//! | `geometry` | What follows from the coordinates: flats, orientations, measures, containment |
//! | `build` | The ways to make a complex: cell by cell, from rows, or from another complex |
//!
//! Each module uses only the modules above it in this table.

mod build;
mod cells;
mod geometry;
mod srid;

pub use build::builder::ComplexBuilder;
pub use build::feature_layer::FeatureLayerBuilder;
pub use build::orient::orient_positively;
pub use build::refine::refine_unvalidated;
pub use build::row::{Layout, Row};
pub use build::rows::CellRowCollector;
pub use build::simplify::simplify;
pub use build::triangulate::{triangles, triangulate_chain};
pub use build::weld::Welder;
pub use cells::complex::{Complex, Derived, Incidence, net};
pub use cells::layer::{Feature, Layer, check_same_dimension, common_space, srid_of_sources};
pub use cells::problem::{Fault, InputKind, Problem};
pub use geometry::ball::holds_unit_ball;
pub use geometry::embedding::Embedding;
pub use geometry::measure::{
    best_projection, chain_sign, check_measure_range, measure, measure_in_space, measure_in_units,
    measure_over_time, projected_volumes, simplex_measure,
};
pub use geometry::moments::{centroid, each_signed_simplex};
pub use geometry::polygon::{is_simple_ring, ring_sign};
pub use geometry::shells::cycles;
pub use geometry::winding::Probe;
pub use srid::{Coordinates, Ellipsoid, Srid};

pub(crate) use build::edge_table::EdgeTable;
pub(crate) use build::orient::orient_solid;
pub(crate) use build::refine::{is_nondegenerate_triangle, refine};
pub(crate) use cells::problem::Defect;
pub(crate) use geometry::measure::measure_from_float_volumes;
pub(crate) use geometry::polygon::segments_meet;
pub(crate) use geometry::shells::{Hinge, hinges, patches};
