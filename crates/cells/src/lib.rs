//! Cell complexes and their overlay, the steps of the paper, convex cells, planar rings, and
//! validity and repair.
//!
//! Each module imports only from those listed before it.

pub mod complex;

pub mod convex;

pub mod decompose;

pub mod simplex;

pub mod overlay;

pub mod plane;

pub mod validity;

pub mod shape;

pub mod repair;

pub mod assemble;

pub mod spacetime;
