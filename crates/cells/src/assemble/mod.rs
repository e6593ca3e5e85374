//! Turns the rows of a source, or a finite-element mesh, into a layer.
//!
//! A source has either *cell rows*, which say which cell bounds which, or *geometry rows*, each
//! with a shape: lists of coordinates, as in WKB or a mesh file. A complex has each vertex, edge
//! and face once. But files write the same geometry in many ways: a ring can start anywhere and run
//! either way, and a solid can come as separate faces, some of them twice. All those ways give the
//! same cells here.
//!
//! This module drives the steps, whose details are in `shape` and `repair`. Most defects of a shape
//! carry over to its cells, where `validity` finds them later.
//!
//! | File | Contents |
//! | --- | --- |
//! | `source.rs` | The entry point, [`Source`], which builds a layer from either kind of rows |
//! | `rows.rs` | The collected geometry rows, [`GeometryRows`], and the steps that make them a layer |
//! | `fast_path.rs` | Tests that accept shapes which are valid as they are given |
//! | `notices.rs` | The notices and problems that the user is shown about geometry rows |
//! | `elements.rs` | The cells of a finite-element mesh |
//! | `element_types.rs` | The table of VTK's and meshio's element types |

mod element_types;
mod elements;
mod fast_path;
mod notices;
mod rows;
mod source;

pub use elements::{Element, from_elements};
pub use fast_path::{is_sound_part, valid_solid};
pub use notices::{
    dropped_z, missing_z_among_solids, overlaid_in_3d, straightened_arcs, unreadable,
};
pub use rows::{AssemblyOptions, GeometryRows};
pub use source::Source;
