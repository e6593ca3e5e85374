//! Geometry as lists of coordinates, as a file has it, and the cells that those make.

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
