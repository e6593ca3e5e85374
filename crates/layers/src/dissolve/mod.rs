//! Dissolves each feature of one source into the union of its rows, independently of all other
//! features.
//!
//! | File | Job |
//! | --- | --- |
//! | `rows` | `complex_dissolve`: returns the measures and the geometry of each feature |
//! | `cells` | `complex_merge`: returns each feature as the fewest cells |

mod cells;
mod rows;

pub use cells::merge;
pub use rows::dissolve;
