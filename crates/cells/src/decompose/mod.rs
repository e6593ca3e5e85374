//! The signed simplicial decomposition of a complex, which the paper calls the morphism mu. The
//! paper is Norbert Paul, *Signed Simplicial Decomposition and Overlay of n-D Polytope Complexes*,
//! arXiv:1205.5691.
//!
//! Each cell becomes a sum of simplices with integer coefficients: the cones from the cell's apex
//! over the simplices of its facets. The simplices of a non-convex cell may overlap or reach
//! outside it, and their signs cancel the excess. [`Method`] selects how apexes are chosen.
//!
//! | File | Contents |
//! | --- | --- |
//! | `centre.rs` | The apex that the cone method gives a cell |
//! | `chains.rs` | The combinatorial decomposition, as lists of vertex indices |
//! | `geometry.rs` | The coordinates and orientations of the simplices |

mod centre;
mod chains;
mod geometry;

pub use chains::{Decomposition, Method};

pub(crate) use geometry::Simplex;
