//! The `tolerance` of `complex_pieces`: narrow parts of a feature join their neighbours in it.
//!
//! The features of the other source cut a feature into connected *parts*, each with its *cover*:
//! those that it lies in. A part is *wide* if twice its measure over that of its boundary is at
//! least the tolerance, or if it holds a ball that is. All others are *slivers*, and get the cover
//! of a wide part.
//!
//! ```text
//!   +---------+-+      A parcel lies in zone 1, but for a strip in zone 2.
//!   |    1    |2|      The strip is a sliver, so all of the parcel is in zone 1.
//!   +---------+-+
//! ```
//!
//! No point moves. Nor is one dropped from the border of a polygon, since the polygon beyond may
//! need it.
//!
//! | File | Job |
//! | --- | --- |
//! | `faces` | The parts of polygons, as the faces of a map |
//! | `cells` | The parts of anything, as cells |
//! | `width` | Which parts are wide |
//! | `rule` | Which part each sliver joins |
//! | `films`, `stops` | Shortcuts for solids that all but touch, and for lines without a sliver |
//! | `absorber` | The pieces that come of it |

mod absorber;
mod cells;
mod faces;
mod films;
mod rule;
mod stops;
mod width;

pub use absorber::{Absorber, tell_of_remaining};
