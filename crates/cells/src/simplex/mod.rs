//! Two simplices: restricted KKT systems, the active-set search, the complex of their intersection,
//! and their nearest points.

mod dgesv;
mod intersection;
mod kkt;
mod nearest;
mod search;
mod terms;

pub use intersection::intersect;
pub use kkt::{Pair, Tally};
pub use nearest::{MOST_VERTICES, shortest_vector};
pub use search::search;
pub use terms::{Term, terms};

pub(crate) use kkt::{Inactive, Solution};
