//! Geometry in and out. Each reader gives shapes, `assemble` makes a layer of them, and the writers start from a
//! cell's outline.

mod assemble;
mod cityjson;
mod drape;
mod ewkb;
mod faces;
mod mesh;
mod obj;
mod outline;
mod shape;
mod snap;
mod source;
mod svg;
mod wkb;
mod wkt;

pub(crate) use assemble::{Assembler, prepare, set_z_aside};
pub(crate) use ewkb::write_ewkb;
pub(crate) use outline::{coord, outline};
pub(crate) use shape::{Part, Path};

pub use cityjson::read_cityjson;
pub use drape::Drape;
pub use ewkb::EwkbWriter;
pub use mesh::read_mesh;
pub use obj::write_obj;
pub use shape::{Encoded, Shape};
pub use source::{Building, Shapes, Source, dropped_z};
pub use svg::write_svg;

/// Any text or bytes are read as geometry by this.
pub fn read_geometry(encoded: Encoded) -> crate::error::Result<Shape> {
    match encoded {
        Encoded::Binary(bytes) => wkb::read(bytes),
        Encoded::Text(text) => wkb::from_hex(text).map_or_else(|| wkt::read(text), |bytes| wkb::read(&bytes)),
    }
}
