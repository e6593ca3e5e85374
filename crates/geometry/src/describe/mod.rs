//! Computes the output columns that describe a point set: its measure, its bounding box and its
//! geometry.
//!
//! | File | Contents |
//! | --- | --- |
//! | `row` | The columns that all SQL functions on layers have in common |
//! | `geometry` | The conversion of a stratum to WKB |
//! | `measure` | Measures and widths in a space, whether in the plane or on the globe |

mod geometry;
mod measure;
mod row;

pub use geometry::to_wkb;
pub use row::{Row, RowDescriber, share};

pub(crate) use geometry::{timed_paths, to_part};
pub(crate) use measure::outer_facets;
