//! On which axes the sources of a call meet.
//!
//! A pass over each source gives a `survey`. From one or two of those follows the `ground`: the
//! dimension and the SRID of the call. Where a source has values, each also gets a `fit`, which
//! says how it comes to have the axes of all.

mod fit;
mod ground;
mod survey;

pub use fit::{Fit, Lift};
pub use ground::Ground;
pub use survey::{Survey, View};
