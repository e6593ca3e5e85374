//! What users are told of a point set: its measure, its box and its geometry.
//!
//! | File | Job |
//! | --- | --- |
//! | `row` | The columns that all functions on layers have in common |
//! | `geometry` | The WKB among them |
//! | `ellipsoid` | Metres and square metres from degrees |

mod ellipsoid;
mod geometry;
mod row;

pub use ellipsoid::scales;
pub use geometry::to_wkb;
pub use row::{Row, RowDescriber, share};

pub(crate) use ellipsoid::{check_latitudes, metres};
pub(crate) use geometry::{to_measured_wkb, to_part};
