//! Finds and closes the solids among polygons in space.

mod adjacency;
pub(super) mod closure;
pub(super) mod doubles;
pub(super) mod indexed;
pub(super) mod prepare;
pub(super) mod repeats;
pub(super) mod shells;
pub(super) mod surface;
