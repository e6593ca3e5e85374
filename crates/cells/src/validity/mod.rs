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
//! | `embedded.rs` | The fast path of that test for the surface of a solid in 3D. |
//! | `noding.rs` | Cuts a boundary where it meets itself, and tells touching from crossing. |
//! | `rebuild.rs` | Does that cutting, and selects the cell's interior by a winding rule. |
//! | `orientation.rs` | Decides which way each shell of a solid faces. |
//!
//! A variable `space` is an [`Embedding`](crate::complex::Embedding): a complex with its cached
//! geometry.

mod check;
mod embedded;
mod examine;
mod noding;
mod orientation;
mod rebuild;

pub use examine::require_closed;
pub use noding::has_few_contacts;
pub use rebuild::{WindingRule, rebuild};

pub(crate) use check::{CellChecker, has_repeated_boundary_cell};
pub(crate) use examine::{Examination, examine, flat_if_valid};
pub(crate) use noding::{flatten_boundary, noded};
pub(crate) use orientation::orient_shells;
pub(crate) use rebuild::select_interior;
