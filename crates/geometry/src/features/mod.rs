//! Features: how they are validated, built, combined and stored. Every function that works on
//! features uses this module.
//!
//! A feature is a closed set of points: the union of all cells, of all rows, that have the
//! feature's key. A top cell without a key is a feature by itself. How the set is divided into rows
//! and cells makes no difference.
//!
//! A feature has two forms. [`FeatureInput`] is the feature as it was read. [`Prepared`] is the
//! validated and built feature, which holds one [`Stratum`] for each of its dimensions. The
//! catalog, in the crate `polytope_layers`, groups the rows of a source into feature inputs.
//!
//! ```text
//!   rows --> Catalog --> FeatureInput --build--> Prepared <--> bytes of a `polytope` value
//! ```
//!
//! | Module | Job |
//! | --- | --- |
//! | `lifting` | Extends a feature along an axis that it lacks |
//! | `instants` | Tells the cells that last from those at one instant |
//! | `strata/` | Point sets of one dimension, and their unions |
//! | `prepared/` | The prepared feature, with its set operations and predicates |
//! | `antimeridian/` | Makes the edges of the map no borders on the globe |
//! | `skeleton` | A prepared feature as convex pieces, for distances and Minkowski sums |
//! | `stored/` | A prepared feature as bytes |
//! | `sources/` | The space in which the sources of a call meet |
//! | `build/` | Validates a `FeatureInput` and builds the prepared feature |
//!
//! Each module imports only from those above it in the table.

mod antimeridian;
mod build;
mod instants;
mod lifting;
mod prepared;
mod skeleton;
mod sources;
mod stored;
mod strata;

pub use antimeridian::join_across_map_edges;
pub use build::{FeatureBuilder, FeatureCells, FeatureInput, PointOrSimplex, record};
pub use lifting::{Reach, lifted_layer};
pub use prepared::{IntersectionOptions, IntersectionStratum, Prepared, SplitSolid};
pub use sources::{
    Placement, Plan, SpaceArguments, Survey, is_or_holds_solid, is_z_decided, meet_sources,
    z_matters,
};
pub use stored::{Header, StoredRing, ValueRows, unpack};
pub use strata::{
    ArrangedFeature, BoxCorners, Cells, ComplexBatch, LineDirection, Stratum, union_of_cells,
};

pub(crate) use build::{
    VALUE_INPUT_NAME, append_cell, build_untrusted, unpack_untrusted, with_untrusted_sections,
};
pub(crate) use instants::{common_time, ever_fills_space, instant_of, spatially_full_part};
pub(crate) use prepared::{NearPart, OpenEnd, check_finite, move_vertices};
pub(crate) use skeleton::{Skeleton, is_convex};
pub(crate) use stored::{leg_at, pack};
pub(crate) use strata::{extent_of, linestrings, paths};
