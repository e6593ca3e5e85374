//! Shapes: geometry as lists of coordinates, the way that a file has it, and their conversion to
//! cells.
//!
//! | File | Contents |
//! | --- | --- |
//! | `parts.rs` | [`Shape`] and its parts, as the readers of geometry formats return them |
//! | `normalize.rs` | A canonical order and winding for rings and polygons |
//! | `assembler.rs` | [`Assembler`], which converts shapes to the cells of a complex |

mod assembler;
mod normalize;
mod parts;

pub use assembler::Assembler;
pub use normalize::has_area;
pub use parts::{
    Coord, Encoded, Part, Path, Polygon, Shape, Third, closed, nesting_error, on_the_map,
    other_srid, polygons_on_the_map,
};

pub(crate) use normalize::{drop_degenerate, normalize, normalize_noting_turns, turned_over};
