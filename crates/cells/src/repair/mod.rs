//! Applies `on_invalid` to input that is not valid, and finds the solids among polygons in 3D.
//!
//! Geometry passes through these stages. The caller, such as `crate::assemble`, runs the ones that
//! apply. A table of cells takes only the last two.
//!
//! 1. If the user asks for it, [`snap()`] merges vertices that are close together.
//! 2. Under `repair` and `mend`, [`close_rings`] closes open rings.
//! 3. [`gather_solids`] finds the closed shells among the polygons of a feature in 3D, and
//!    [`standardize_shape`] brings each shape into a standard form.
//! 4. The shapes become cells. Under `repair` and `mend`, invalid polygons are repaired at this
//!    point, while it is still known which rings are shells and which are holes.
//! 5. [`validate`] checks every top cell. As [`OnInvalid`] says, an invalid cell raises an error,
//!    is skipped, is repaired or is kept.
//! 6. A [`ValidationReport`] tells the user what was skipped, repaired or guessed.
//!
//! | File | Stage | Contents |
//! | --- | --- | --- |
//! | `snap` | 1 | Merges vertices that are closer than a tolerance |
//! | `mesh/` | 3 | Decides which polygons in 3D enclose a solid |
//! | `rings` | 2, 4 | Closes open rings, and repairs polygons as they become cells |
//! | `polygons` | 4 | Repairs 2D polygons whose edges cross, by a fast path without cells |
//! | `fill` | 4, 5 | Builds a valid face from rings that cross or overlap |
//! | `policy` | 5 | Checks the top cells, and decides what happens to each invalid one |
//! | `cell` | 5 | Chooses the repair for one top cell |
//! | `winding` | 5 | Fills a closed boundary by winding number |
//! | `cavities` | 5 | Repairs a solid whose shells have opposite orientations |
//! | `caps` | 5 | Builds caps, the facets that close the openings of a boundary |
//! | `shell_caps` | 5 | Caps the shells whose openings are flat or small |
//! | `walls` | 5 | Closes a surface with vertical walls and a floor |
//! | `wall_check` | 5 | Checks a solid that such walls have closed |
//! | `upright_faces` | 5 | Finds where the given walls lie in that solid |
//! | `eaves` | 5 | Takes the space under the eaves away from it |
//! | `flatten` | 5 | Moves a bent face that crosses itself onto a plane |
//! | `validated` | 5 | Holds the checked layer |
//! | `report` | 6 | Words the notices and warnings |

mod caps;
mod cavities;
mod cell;
mod eaves;
mod fill;
mod flatten;
mod mesh;
mod policy;
mod polygons;
mod report;
mod rings;
mod shell_caps;
mod snap;
mod upright_faces;
mod validated;
mod wall_check;
mod walls;
mod winding;

pub use mesh::enclosure::is_closed;
pub use mesh::noise::weld_noise;
pub use mesh::repeated_volumes::drop_repeated_volumes;
pub use mesh::shells::{FaceClassification, gather_solids, has_closed_part};
pub use mesh::standardize::{
    has_solid, join_surfaces_if_closed, open_faces, split_surfaces_for_2d, standardize_shape,
};
pub use policy::{OnInvalid, validate, validate_document};
pub use polygons::repair_crossing_polygons;
pub use report::ValidationReport;
pub use rings::close_rings;
pub use validated::Validated;
pub use walls::close_with_walls;
pub use winding::fill_by_winding;

pub(crate) use mesh::surface::{Solid, solid_from_closed_mesh, surface_of};
pub(crate) use policy::skipped_cell_problems;
pub(crate) use snap::snap;
