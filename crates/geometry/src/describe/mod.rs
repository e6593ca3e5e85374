//! Computes the output columns that describe a point set: its measure, its bounding box and its
//! geometry.
//!
//! | File | Contents |
//! | --- | --- |
//! | `row` | The columns that all SQL functions on layers have in common |
//! | `geometry` | The conversion of a stratum to WKB |
//! | `ellipsoid` | Lengths in metres and areas in square metres, from coordinates in degrees |

mod ellipsoid;
mod geometry;
mod row;

pub use ellipsoid::not_in_degrees;
pub use geometry::to_wkb;
pub use row::{Row, RowDescriber, share};

pub(crate) use ellipsoid::{check_latitudes, metres};
pub(crate) use geometry::{to_measured_wkb, to_part};
pub(crate) use row::outer_facets;
