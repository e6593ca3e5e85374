//! Two simplices: restricted KKT systems, the active-set search, and the complex of their intersection.

mod dgesv;
mod intersection;
mod kkt;
mod search;
mod terms;

pub use intersection::{Intersection, intersect};
pub use kkt::{Inactive, Pair, Solution, Tally};
pub use search::search;
pub use terms::{Term, terms};
