//! Tests whether cells are geometrically valid, and rebuilds a cell whose boundary meets itself.
//!
//! A cell is *valid* if it is closed (the boundary of its boundary is zero), is not degenerate, is
//! flat or can be cut into flat pieces, and has a boundary that does not meet itself and winds
//! exactly once around the cell. The overlay relies on all of that. This module finds the defects
//! and supplies the means to mend some; `repair` decides what `on_invalid` does about them.
//!
//! | File | Contents |
//! | --- | --- |
//! | `examine.rs` | Runs all tests on the cells of a layer, and lists the defects. |
//! | `check.rs` | Tests one flat cell for self-intersections and wrong winding numbers. |
//! | `solid/` | The fast paths of that test for a solid in 3D. |
//! | `noding.rs` | Cuts a boundary where it meets itself, and tells touching from crossing. |
//! | `rebuild.rs` | Does that cutting, and selects the cell's interior by a winding rule. |
//! | `orientation.rs` | Decides which way each shell of a solid faces. |
//!
//! A variable `space` is an [`Embedding`](crate::complex::Embedding): a complex with its cached
//! geometry.

mod check;
mod examine;
mod noding;
mod orientation;
mod rebuild;
mod solid;

pub use examine::require_closed;
pub use noding::has_few_contacts;
pub use rebuild::{WindingRule, rebuild};
pub use solid::{Prism, faces_near_fractions};

pub(crate) use check::{CellChecker, has_repeated_boundary_cell};
pub(crate) use examine::{Examination, examine};
pub(crate) use noding::{flatten_boundary, noded};
pub(crate) use orientation::orient_shells;
pub(crate) use rebuild::select_interior;
pub(crate) use solid::{Proof, is_embedded_part, prove};
