//! From cells as users have them to cells that are flat and sound: the geometric check, and `on_invalid`.

mod cap;
mod check;
mod fill;
mod policy;
mod rebuild;

pub(crate) use fill::{Role, fill, plane_of};
pub use policy::{Findings, Note, OnInvalid, Settled, require_closed, settle};
pub use rebuild::{Rule, rebuild};
