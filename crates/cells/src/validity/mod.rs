//! The geometric check of cells: whether each is closed, flat, and does not cross itself.

mod check;
mod embedded;
mod examine;
mod noding;
mod orientation;
mod rebuild;

pub use examine::require_closed;
pub use noding::barely_meet;
pub use rebuild::{Rule, rebuild};

pub(crate) use check::{Checker, repeats_a_face};
pub(crate) use examine::{Examination, examine, flat_if_valid};
pub(crate) use noding::{flattened, noded};
pub(crate) use orientation::face_outward;
pub(crate) use rebuild::region;
