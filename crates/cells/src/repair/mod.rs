//! What `on_invalid` does with input that is not valid.

mod caps;
mod cavities;
mod cell;
mod curtain;
mod fill;
mod lids;
mod mesh;
mod policy;
mod polygons;
mod report;
mod rings;
mod snap;
mod validated;
mod winding;

pub use curtain::close_with_walls;
pub use mesh::closure::is_closed;
pub use mesh::prepare::{has_solid, join_shell, open_faces, prepare, set_z_aside};
pub use mesh::repeats::drop_repeated_volumes;
pub use mesh::shells::{Sorting, gather_solids, has_closed_part};
pub use policy::{OnInvalid, validate, validate_document};
pub use polygons::mended;
pub use report::ValidationReport;
pub use rings::close_rings;
pub use validated::Validated;
pub use winding::fill_by_winding;

pub(crate) use mesh::surface::{Solid, closed_surface};
pub(crate) use policy::problems_of;
pub(crate) use snap::snap;
