//! What follows from a complex's coordinates: flats, orientations, measures, shells, and whether a
//! cell holds a point.

pub(super) mod ball;
pub(super) mod embedding;
pub(super) mod measure;
pub(super) mod polygon;
pub(super) mod shells;
pub(super) mod winding;
