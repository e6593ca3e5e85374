//! Geometry in and out. A `shape` is geometry as a file has it. `curves` makes it straight,
//! `assemble` makes cells of shapes, `read` makes shapes of bytes and text, and `write` makes bytes
//! and text of cells. Each uses only those before it.

mod assemble;
mod curves;
mod read;
mod shape;
mod write;

pub use assemble::notes::dropped_z;
pub use assemble::rows::{Building, Shapes};
pub use assemble::source::Source;
pub use read::cityjson::read_cityjson;
pub use read::detect::read_geometry;
pub use read::mesh::{read_mesh, read_mesh_file};
pub use shape::{Encoded, Shape};
pub use write::ewkb::EwkbWriter;
pub use write::glb::write_glb;
pub use write::obj::write_obj;
pub use write::svg::write_svg;

pub(crate) use assemble::assembler::Assembler;
pub(crate) use assemble::elements::{Element, from_elements};
pub(crate) use assemble::notes::{in_space, plane_among_solids, unreadable};
pub(crate) use assemble::prepare::{has_solid, prepare, set_z_aside};
pub(crate) use assemble::proof::{on_the_map, polygons_on_the_map, sound_solid};
pub(crate) use assemble::repair::close_rings;
pub(crate) use assemble::shells::{gather_solids, has_closed_part};
pub(crate) use curves::straightened_arcs;
pub(crate) use read::detect::GEOGRAPHY;
pub(crate) use read::document::build_cityjson;
pub(crate) use read::lone::{Lone, point_in_space};
pub(crate) use read::tracks::{Track, cut_where_the_map_ends};
pub(crate) use read::wkb;
pub(crate) use shape::{Part, Path, Polygon, other_srid};
pub(crate) use write::drape::Drape;
pub(crate) use write::ewkb::{outline, write_ewkb, write_parts, write_shape};
pub(crate) use write::ewkt::{write_float, write_list, write_wkt};
pub(crate) use write::measured::write_measured;
pub(crate) use write::obj::write_obj_noting;
pub(crate) use write::outline::coord;
pub(crate) use write::solid::unsound_exports;
