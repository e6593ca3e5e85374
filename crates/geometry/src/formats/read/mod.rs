//! One reader for each format. All take hostile input, and believe no count beyond the bytes that
//! are there.

pub(super) mod cityjson;
pub(super) mod detect;
pub(super) mod document;
mod geojson;
pub(super) mod lone;
pub(super) mod mesh;
mod mesh_file;
mod nested;
mod ply;
mod stl;
mod text;
pub(super) mod tracks;
mod unsupported;
pub mod wkb;
mod wkt;
