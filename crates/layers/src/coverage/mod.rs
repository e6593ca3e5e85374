//! Reports how the features of one layer meet each other. In a valid *coverage* they have contacts
//! (common borders or walls), but neither overlaps nor gaps.
//!
//! | File | Computes |
//! | --- | --- |
//! | `contacts` | `complex_contacts`: the common walls and borders of features |
//! | `facing` | The contacts within a tolerance, in floats |
//! | `gaps` | `complex_gaps`: the holes that the features enclose and do not cover |
//! | `gap_neighbours` | The features around each gap |
//! | `overlaps` | `complex_overlaps`: what several features cover, with a fast path for polygons |
//! | `splitter` | The overlaps of one feature, by the general algorithm for any dimension |

mod contacts;
mod facing;
mod gap_neighbours;
mod gaps;
mod overlaps;
mod splitter;

pub use contacts::{OnMisfit, contacts};
pub use gaps::{Gap, gaps};
pub use overlaps::overlaps;
