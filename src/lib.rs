//! Exact overlay of polytope complexes of any dimension. `docs/code.md` is the map.
//!
//! Each module imports only from those listed before it. Public is what 0.1.0 made public, and what
//! the tests need.

// Much is used by `pg` alone. Builds with that feature, which are the ones that are linted, still
// find what is unused.
#![cfg_attr(not(feature = "pg"), allow(dead_code, unused_imports))]

pub mod error;

pub mod limits;

mod progress;

mod threads;

pub mod lists;

pub mod exact;

pub mod index;

pub mod complex;

pub mod convex;

pub mod decompose;

pub mod simplex;

pub mod overlay;

mod plane;

pub mod sound;

pub mod formats;

pub mod spacetime;

pub mod features;

mod distance;

mod sweep;

pub mod topology;

mod describe;

mod tiles;

mod dissolve;

pub mod pieces;

mod coverage;

pub mod clean;

pub mod values;

pub mod jobs;

#[cfg(feature = "pg")]
mod pg;
