//! Makes curves straight, on the way in. All that follows is exact on the segments.
//!
//! Each curve is followed from its lesser end, whichever way it runs. So neighbours that share one
//! get the same vertices.
//!
//! | File | Job |
//! | --- | --- |
//! | `arcs` | Circular arcs |
//! | `geodesics` | One edge on the globe |
//! | `globe` | Lines and polygons on the globe, cut at the antimeridian so that they lie on the map |

mod arcs;
mod geodesics;
mod globe;

pub use arcs::straighten_arcs;
pub use globe::put_on_the_map;

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{MAX_CURVE_VERTICES, poll};

/// Counts the vertices that the curves of one row become.
#[derive(Default)]
pub struct Tally(usize);

impl Tally {
    fn add(&mut self, count: usize) -> Result<()> {
        poll();
        self.0 += count;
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
