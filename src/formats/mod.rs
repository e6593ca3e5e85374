//! Geometry in and out. Each reader gives shapes, `assemble` makes a layer of them, and the writers start from a
//! cell's outline.

mod assemble;
mod cityjson;
mod detect;
mod document;
mod doubles;
mod drape;
mod elements;
mod ewkb;
mod faces;
mod geojson;
mod glb;
mod lone;
mod mesh;
mod nested;
mod obj;
mod outline;
mod ply;
mod repair;
mod shape;
mod snap;
mod solid;
mod source;
mod stl;
mod svg;
mod tracks;
mod wkb;
mod wkt;

pub(crate) use assemble::{Assembler, has_solid, prepare, set_z_aside};
pub(crate) use ewkb::{outline, write_ewkb};
pub(crate) use lone::Lone;
pub(crate) use outline::coord;
pub(crate) use repair::close_rings;
pub(crate) use shape::{Part, Path};
pub(crate) use source::{in_space, unreadable};

pub use cityjson::read_cityjson;
pub use detect::read_geometry;
pub use document::build_cityjson;
pub use drape::Drape;
pub use elements::{Element, from_elements};
pub use ewkb::EwkbWriter;
pub use glb::write_glb;
pub use mesh::{read_mesh, read_mesh_file};
pub use obj::{write_obj, write_obj_noting};
pub use shape::{Encoded, Shape};
pub use solid::unsound_exports;
pub use source::{Building, Shapes, Source, dropped_z};
pub use svg::write_svg;
pub use tracks::Track;
