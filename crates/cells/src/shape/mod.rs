//! Shapes: geometry as lists of coordinates, the way that a file has it, and their conversion to
//! cells.
//!
//! | File | Contents |
//! | --- | --- |
//! | `parts.rs` | [`Shape`] and its parts, as the readers of geometry formats return them |
//! | `normalize.rs` | A canonical order and winding for rings and polygons |
//! | `assembler.rs` | [`ShapeAssembler`], which converts shapes to the cells of a complex |

mod assembler;
mod normalize;
mod parts;

pub use assembler::ShapeAssembler;
pub use normalize::has_area;
pub use parts::{
    Coord, Encoded, Part, Path, Polygon, Shape, ThirdOrdinate, closed, mixed_srid_detail,
    nesting_error, path_xy, polygons_xy,
};

pub(crate) use normalize::{
    drop_degenerate, normalize, normalize_reporting_reversals, reversed_polygon,
};
