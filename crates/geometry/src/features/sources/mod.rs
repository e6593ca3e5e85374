//! Decides in which [`Space`](crate::space::Space) the sources of a call meet.
//!
//! | File | Job |
//! | --- | --- |
//! | `arguments` | [`SpaceArguments`]: the SQL arguments `plan` and `ellipsoid` |
//! | `heights` | What a scan finds out about the Z of one source |
//! | `survey` | [`Survey`]: the axes, SRID and other facts found by scanning one source |
//! | `z_rule` | Whether a call takes Z for an axis, or sets it aside |
//! | `placement` | [`Placement`]: how the rows of one source get the axes of the call |
//! | `meet` | [`meet_sources`], which makes the decision from the surveys and the arguments |

mod arguments;
mod heights;
mod meet;
mod placement;
mod survey;
mod z_rule;

pub use arguments::{Plan, SpaceArguments};
pub use meet::meet_sources;
pub use placement::Placement;
pub use survey::{Survey, is_or_holds_solid};
pub use z_rule::{is_z_decided, z_matters};
