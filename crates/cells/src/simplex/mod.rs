//! Two simplices: restricted KKT systems, the active-set search, the complex of their intersection,
//! and their nearest points.

mod dgesv;
mod intersection;
mod kkt;
mod nearest;
mod search;
mod terms;

pub use intersection::{Intersection, intersect};
pub use kkt::{Inactive, Pair, Solution, Tally};
pub use search::search;
pub use terms::{Term, terms};

pub use nearest::{MOST_VERTICES, shortest_vector};
