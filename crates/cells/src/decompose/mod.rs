//! The signed simplicial decomposition: the paper's morphism mu, by either of its methods.

mod centre;
mod chains;
mod geometry;

pub use chains::{Decomposition, Method};

pub(crate) use geometry::Simplex;
