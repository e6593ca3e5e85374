//! Cell complexes and the algorithms on them: the overlay, the algorithms of the paper, convex
//! cells, planar polygons, validation and repair.
//!
//! "The paper" is Norbert Paul, *Signed Simplicial Decomposition and Overlay of n-D Polytope
//! Complexes*, arXiv:1205.5691.
//!
//! | Module | Contents |
//! | --- | --- |
//! | [`complex`] | Complexes and layers, their geometry, and ways to build them |
//! | [`convex`] | Convex hulls, half-space intersections and clipping of convex cells |
//! | [`decompose`] | The paper's signed decomposition of cells into simplices |
//! | [`simplex`] | The intersection and the nearest points of two simplices |
//! | [`overlay`] | The overlay of two complexes |
//! | [`plane`] | Polygons stored as rings, and exact operations on them |
//! | [`validity`] | The checks that cells are closed, flat and free of self-intersections |
//! | [`shape`] | Geometry as lists of coordinates, as files store it |
//! | [`repair`] | The handling of invalid input, as `on_invalid` selects |
//! | [`assemble`] | The conversion of shapes to cells |
//! | [`spacetime`] | Adding, transforming and removing axes |
//!
//! Each module imports only from the modules listed before it.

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
