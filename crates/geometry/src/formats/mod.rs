//! Geometry in and out. A `shape` is geometry as a file has it. `curves` makes it straight,
//! `assemble` makes cells of shapes, `read` makes shapes of bytes and text, and `write` makes bytes
//! and text of cells. Each uses only those before it.

mod curves;
mod read;
mod write;

pub use read::detect::{GEOGRAPHY, read_geometry};
pub use read::document::build_cityjson;
pub use read::lone::{SimpleWkb, point_in_space};
pub use read::mesh::{read_mesh, read_mesh_file};
pub use read::tracks::Track;
pub use read::wkb;
pub use write::drape::Drape;
pub use write::ewkb::{EwkbWriter, write_ewkb, write_shape};
pub use write::glb::write_glb;
pub use write::obj::write_obj;
pub use write::outline::coord;
pub use write::solid::invalid_exports;
pub use write::svg::write_svg;

pub(crate) use read::tracks::cut_where_the_map_ends;
pub(crate) use write::ewkb::{outline, write_parts};
pub(crate) use write::ewkt::{write_float, write_list, write_wkt};
pub(crate) use write::measured::write_measured;
