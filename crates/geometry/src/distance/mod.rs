//! Finds the distance between the skeletons of two features. A feature's *skeleton* is all of the
//! feature except the interior of its solid, cut into convex pieces. If both features have a time
//! axis, the distance is measured in space, between points that have the same time.
//!
//! Each skeleton has a BVH of its convex pieces. The search traverses both BVHs, nearest nodes
//! first, and prunes every pair of nodes that is farther apart than the best distance so far. For a
//! pair of pieces, it computes a lower and an upper bound in floating point. Where the bounds leave
//! the answer open, the Karush-Kuhn-Tucker (KKT) search of `polytope_cells::simplex` gives the
//! exact distance.
//!
//! An axis that only one feature has is ignored, because the other feature counts as unbounded
//! along that axis.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `bvh` | The BVH of the convex pieces of one skeleton |
//! | `wolfe` | The shortest vector in a convex hull, in floats |
//! | `bounds` | Floating-point bounds on the distance between two convex pieces |
//! | `search` | The branch-and-bound traversal of two BVHs, and the queries that use it |
//! | `small_planar` | The fast path for two small features in the plane |

mod bounds;
mod bvh;
mod search;
mod small_planar;
mod wolfe;

pub(crate) use bvh::{Node, PieceBvh};
pub(crate) use search::{ClosestPair, closest_pairs, is_within, min_distance};
pub(crate) use small_planar::outline_distance;
pub(crate) use wolfe::WolfeSimplex;
