//! How far apart the skeletons of two features are. With time, that is in space and between points
//! of the same time.
//!
//! Each skeleton has a `tree` of the boxes of its convex pieces. The `search` walks both, nearest
//! first, and passes over all that is farther than the best so far. For two pieces, `gap` gives a
//! lower and an upper bound in floats. Where those leave the answer in doubt, the KKT search of
//! `simplex` gives it exactly.
//!
//! An axis that only one of the two has does not count, since the other reaches all along it.

mod gap;
mod search;
mod tree;

pub(crate) use search::{Approach, approaches, is_within, least};
pub(crate) use tree::Pieces;
