//! How the features of one layer lie to each other. In a clean *coverage* they have contacts, but
//! neither overlaps nor gaps.
//!
//! | File | Gives |
//! | --- | --- |
//! | `contacts` | `complex_contacts`: their common walls and borders |
//! | `facing` | The same within a tolerance |
//! | `gaps` | `complex_gaps`: what they enclose and do not cover |
//! | `rims` | The features around each gap |
//! | `overlaps` | `complex_overlaps`: what several cover |
//! | `splitter` | The same for anything but polygons |

mod contacts;
mod facing;
mod gaps;
mod overlaps;
mod rims;
mod splitter;

pub use contacts::{OnMisfit, contacts};
pub use gaps::{Gap, gaps};
pub use overlaps::overlaps;
