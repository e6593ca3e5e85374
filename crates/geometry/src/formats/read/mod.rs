//! One reader for each input format. Every reader accepts untrusted input, and trusts no count
//! beyond what the remaining bytes can hold.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `detect` | Detects the format of a geometry, and unwraps hexadecimal text and GeoPackage |
//! | `wkb`, `wkt`, `geojson` | Parse one geometry into a shape |
//! | `simple_wkb` | A fast path for WKB that holds one point or one ring |
//! | `tracks` | Builds lines in space-time from position reports |
//! | `cityjson` | Parses CityJSON into one shape for each object |
//! | `city_parents` | Finds the objects that their children show in more detail |
//! | `document` | Builds a validated layer from a CityJSON document |
//! | `mesh` | Detects the format of a mesh, and calls its parser |
//! | `obj`, `off`, `ply`, `stl` | Parse a mesh into objects |
//! | `mesh_layer` | Builds a validated layer from the objects of a mesh |
//! | `mesh_file` | The objects, tokenizer and errors that the mesh readers share |
//! | `crs` | Parses the name of a reference system |
//! | `nested` | Nested JSON arrays of numbers |
//! | `text` | Text decoding and byte-order marks |
//! | `unsupported` | The error for a geometry format that has no reader |

mod city_parents;
pub(super) mod cityjson;
mod crs;
pub(super) mod detect;
pub(super) mod document;
mod geojson;
mod mesh;
mod mesh_file;
pub(super) mod mesh_layer;
mod nested;
mod obj;
mod off;
mod ply;
pub(super) mod simple_wkb;
mod stl;
mod text;
pub(super) mod tracks;
mod unsupported;
pub mod wkb;
mod wkt;
