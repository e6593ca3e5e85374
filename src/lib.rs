//! Exact overlay of polytope complexes of any dimension. `docs/code.md` is the map.
//!
//! Each module imports only from those listed before it.

pub mod error;

pub mod limits;

pub mod threads;

pub mod lists;

pub mod exact;

pub mod index;

pub mod complex;

pub mod convex;

pub mod decompose;

pub mod simplex;

pub mod overlay;

pub mod sound;

pub mod formats;

pub mod spacetime;

pub mod plane;

pub mod features;

pub mod topology;

pub mod pieces;

pub mod clean;

pub mod jobs;

#[cfg(feature = "pg")]
mod pg;
