//! The geometric check of cells: whether each is closed, flat, and does not cross itself.

mod check;
mod embedded;
mod examine;
mod noding;
mod orientation;
mod rebuild;

pub use check::{Checker, repeats_a_face};
pub use examine::{Examination, examine, flat_if_valid, require_closed};
pub use noding::{barely_meet, flattened, noded};
pub use orientation::face_outward;
pub use rebuild::{Rule, rebuild, region};
