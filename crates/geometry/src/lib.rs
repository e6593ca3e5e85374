//! One feature at a time: reading and writing, prepared features, measures, distances, buffers, and
//! the values of the type `polytope`.
//!
//! Each module imports only from those listed before it.

pub mod formats;

pub mod features;

mod distance;

pub mod sweep;

pub mod describe;

pub mod values;
