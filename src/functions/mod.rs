//! The SQL functions, by topic. Each takes its arguments in the order that `sql/` declares them.

mod build;
mod convex;
mod estimates;
mod features;
mod inspect;
mod jobs;
mod overlay;
mod paper;
mod spaces;
mod spacetime;
mod tolerance;
mod topology;

use polytope_cells::repair::OnInvalid;
use polytope_kernel::error::Result;

use crate::call::Call;

fn on_invalid(call: &Call) -> Result<OnInvalid> {
    OnInvalid::parse(&call.text("on_invalid")?)
}
