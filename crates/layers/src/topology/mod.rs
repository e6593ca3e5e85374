//! Topological relations between the features, and maps between the cells, of two layers.
//!
//! | File | Job |
//! | --- | --- |
//! | `relate` | `complex_relate`: the 9-intersection matrix of each pair of features that meet |
//! | `maps` | `complex_is_continuous` and `complex_is_morphism`: checks of maps between complexes |

mod maps;
mod relate;

pub use maps::{is_continuous, is_morphism};
pub use relate::relate;
