//! Implements the `tolerance` of `complex_pieces`: narrow parts of a feature join adjacent wide
//! parts of the same feature.
//!
//! The features of the other source cut a feature into connected *parts*. A part's *cover* is the
//! set of the other source's features that contain it. A part is *wide* if its mean width (twice
//! its measure over the measure of its boundary) is at least the tolerance, or if it contains a
//! ball whose mean width is the tolerance. All other parts are *slivers*. A sliver takes the cover
//! of a wide part that it can reach; one that reaches none stays, and the user gets a notice.
//!
//! ```text
//!   +---------+-+      A parcel lies in zone 1, but for a strip in zone 2.
//!   |    1    |2|      The strip is a sliver, so all of the parcel is in zone 1.
//!   +---------+-+
//! ```
//!
//! No point moves. No vertex is dropped from the border of a polygon either, since the adjacent
//! polygon may need it.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `faces` | Finds the parts of polygons, as faces of a planar arrangement |
//! | `cells` | Finds the parts of any stratum, as cells of a complex |
//! | `width` | Decides which parts are wide |
//! | `rule` | Decides which part each sliver joins |
//! | `films` | Is a fast path for solids whose overlap is only as thick as a rounding error |
//! | `line_ends` | Is a fast path for lines that have no sliver |
//! | `absorber` | Runs these steps, and builds the resulting pieces |

mod absorber;
mod cells;
mod faces;
mod films;
mod line_ends;
mod rule;
mod width;

pub use absorber::{SliverAbsorber, remaining_slivers_notice};
