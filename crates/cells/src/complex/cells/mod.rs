//! What a complex is: cells with signed boundaries, the names that a user knows them by, and what
//! can be wrong with one.

pub(super) mod complex;
pub(super) mod layer;
pub(super) mod problem;
pub(super) mod srid;
