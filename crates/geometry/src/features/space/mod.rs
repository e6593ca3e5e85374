//! Decides which axes and which SRID the sources of a call share.
//!
//! | File | Job |
//! | --- | --- |
//! | `heights` | What a scan finds out about the Z of one source |
//! | `survey` | [`Survey`]: the dimensions, SRID and other facts found by scanning one source |
//! | `z_rule` | Whether a call takes Z for an axis, or sets it aside |
//! | `fit` | [`Fit`]: how one source gets the result's axes, where sources may lack some |
//! | `ground` | [`Ground`]: the dimension and SRID of the call, derived from one or two surveys |

mod fit;
mod ground;
mod heights;
mod survey;
mod z_rule;

pub use fit::{Fit, Lift};
pub use ground::Ground;
pub use survey::{Plan, Survey, View};
pub use z_rule::is_z_decided;
