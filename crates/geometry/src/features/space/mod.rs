//! Decides which axes and which SRID the sources of a call share.
//!
//! | File | Job |
//! | --- | --- |
//! | `survey` | [`Survey`]: the dimensions, SRID and other facts found by scanning one source |
//! | `fit` | [`Fit`]: how one source gets the result's axes, in a call with `polytope` values |
//! | `ground` | [`Ground`]: the dimension and SRID of the call, derived from one or two surveys |

mod fit;
mod ground;
mod survey;

pub use fit::{Fit, Lift};
pub use ground::Ground;
pub use survey::{Survey, View};
