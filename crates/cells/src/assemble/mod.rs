//! From shapes to cells.
//!
//! A shape is lists of coordinates, as a file has them. A complex has each vertex, edge and face
//! once, and says what bounds what. Files write the same geometry in many ways: a ring starts
//! anywhere and runs either way, and a solid comes as loose faces, some of them twice. All of those
//! ways give the same cells here. What is wrong with a shape mostly stays wrong, for `valid/` to
//! find.
//!
//! | Stage | File | With the help of |
//! | --- | --- | --- |
//! | Take a source, of geometry or of cell rows | `source` | `notices` |
//! | Settle the dimension of its rows, and lead them through the stages below | `rows` | |
//! | If the user asks, weld close vertices | `snap` | |
//! | Find the solids among the loose faces of a feature | `shells` | `mesh` |
//! | Bring each shape into a standard form | `prepare` | `faces`, `enclosure`, `doubles` |
//! | Make cells, of which the equal ones are shared | `assembler` | `repair` |
//!
//! `proof`, with `surface`, is the short way for shapes that are valid as they stand. `elements`,
//! with `forms`, makes cells of a finite-element mesh.

mod elements;
mod forms;
mod notices;
mod proof;
mod rows;
mod source;

pub use elements::{Element, from_elements};
pub use notices::{dropped_z, in_space, plane_among_solids, straightened_arcs, unreadable};
pub use proof::valid_solid;
pub use rows::{AssemblyOptions, Shapes};
pub use source::Source;
