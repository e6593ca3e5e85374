//! The SQL functions that take whole sources, by topic. Each reads its arguments in the order of
//! its declaration in `sql/`.
//!
//! *Cell rows* are the table form of a complex, with one row per cell.
//!
//! | File | Contents |
//! | --- | --- |
//! | `build` | Cell rows from geometry, CityJSON and meshes |
//! | `convex` | Convex hulls, and intersections of half-spaces |
//! | `estimates` | Row estimates for the planner |
//! | `features` | Pieces, overlaps, dissolving and other functions on whole features |
//! | `inspect` | Incidences, validation, measures and exports of one source |
//! | `jobs` | Planning and running the batches of a job |
//! | `overlay` | The overlay of two layers, and the arrangement of one, as cell rows |
//! | `paper` | The single steps of the paper's algorithm |
//! | `spaces` | Cell rows from tracks and finite elements, and projections |
//! | `spacetime` | Extrusions, products, affine maps and slices |
//! | `tolerance` | Cleaning, gaps and contacts |
//! | `topology` | Relations, closures, stars, and maps between complexes |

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

/// Consumes the next argument, `on_invalid`, and parses it.
fn on_invalid(call: &Call) -> Result<OnInvalid> {
    OnInvalid::parse(&call.text("on_invalid")?)
}
