//! Each feature of one layer by itself, as the union of its rows.
//!
//! | File | Gives |
//! | --- | --- |
//! | `each` | The prepared features, one after the other |
//! | `rows` | `complex_dissolve`: their measures and geometry |
//! | `cells` | `complex_merge`: their fewest cells |
//! | `shadows` | `complex_project`: their shadows on some axes |
//! | `under` | `complex_under`: what lies between them and a level |

mod cells;
mod rows;

pub use cells::merge;
pub use rows::dissolve;
