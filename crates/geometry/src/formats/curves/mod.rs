//! Approximates curves by segments while they are read. All later computation is exact on those
//! segments.
//!
//! Each curve is traced from its lexicographically smaller end, whichever way it runs. So
//! neighbours that share a curve get the same vertices.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `arcs` | Approximates circular arcs |
//! | `geodesics` | Approximates one geodesic edge |
//! | `globe` | Approximates lines and polygons on the globe, and cuts them at the antimeridian |

mod arcs;
mod geodesics;
mod globe;

pub use arcs::linearize_arcs;
pub use geodesics::linearize_geodesic;
pub use globe::linearize_geography;

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{MAX_CURVE_VERTICES, poll};

/// Counts the vertices that approximating the curves of one row creates, to enforce
/// `MAX_CURVE_VERTICES`.
#[derive(Default)]
pub struct VertexBudget(usize);

impl VertexBudget {
    fn add(&mut self, count: usize) -> Result<()> {
        poll();
        self.0 = self.0.saturating_add(count);
        if self.0 > MAX_CURVE_VERTICES {
            let message = format!(
                "curves become more than the limit of {MAX_CURVE_VERTICES} vertices in one row"
            );
            return Err(Error::new(
                Kind::Limit,
                message,
                "Give its parts a row each, as ST_Dump does, with one key.",
            ));
        }
        Ok(())
    }
}
