//! One writer for each output format. Cells have exact coordinates, which every writer rounds to
//! floats. Rounding can make a thin shape invalid, so `rings`, `face` and `solid` check and repair
//! the rounded geometry.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `rings` | Rounds a 2-cell to polygons, and keeps them valid in the plane |
//! | `face` | Rounds a face in 3D, and keeps it valid |
//! | `solid` | Rounds a solid, and keeps it valid |
//! | `collapse` | Removes the parts of a solid that are too thin to be rounded |
//! | `read_back` | Validates rounded output as if it were input |
//! | `drape` | Restores Z on geometry that was computed in 2D |
//! | `ewkb`, `ewkt`, `geojson` | Write EWKB, WKT and GeoJSON |
//! | `measured` | Writes tracks as EWKB with M |
//! | `obj`, `glb` | Write OBJ and binary glTF meshes |
//! | `svg` | Draws a layer as SVG |

mod collapse;
pub(super) mod drape;
pub(super) mod ewkb;
pub(super) mod ewkt;
mod face;
pub(super) mod geojson;
pub(super) mod glb;
pub(super) mod measured;
pub(super) mod obj;
mod read_back;
pub(super) mod rings;
pub(super) mod solid;
pub(super) mod svg;
