//! Reads and writes geometry formats.
//!
//! Readers produce a `Shape`, which is geometry as a file has it: lists of coordinates, not yet
//! cells. `polytope_cells::assemble` turns shapes into cells. Each module below uses only the
//! modules that are listed before it.
//!
//! | Module | Purpose |
//! | --- | --- |
//! | `curves` | Approximates circular arcs and geodesics by segments |
//! | `read` | Parses bytes and text into shapes, tracks and CityJSON layers |
//! | `write` | Rounds cells to floats, and writes them as bytes and text |

mod curves;
mod read;
mod write;

pub use read::detect::{GEOGRAPHY_PREFIX, read_geometry};
pub use read::document::build_cityjson;
pub use read::mesh_layer::{build_mesh, read_mesh};
pub use read::simple_wkb::{SimpleWkb, read_point_z};
pub use read::tracks::Track;
pub use read::wkb;
pub use write::drape::Drape;
pub use write::ewkb::{EwkbWriter, write_ewkb, write_shape};
pub use write::glb::write_glb;
pub use write::obj::write_obj;
pub use write::rings::coord;
pub use write::solid::invalid_export_warning;
pub use write::svg::write_svg;

pub(crate) use curves::{linearize_geodesic, linearize_geography};
pub(crate) use read::tracks::{linearize_legs, short_legs};
pub(crate) use write::ewkb::{export_cells, write_parts, write_ring};
pub(crate) use write::ewkt::{write_float, write_list, write_wkt};
pub(crate) use write::geojson::write_geojson;
pub(crate) use write::measured::write_measured;
pub(crate) use write::solid::face_triangles;
