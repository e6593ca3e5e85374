//! From cells as users have them to cells that are flat and sound: the geometric check, and `on_invalid`.

mod cap;
mod check;
mod policy;
mod rebuild;

pub use policy::{Note, OnInvalid, Settled, notes_on, require_closed, settle};
pub use rebuild::{Rule, rebuild};
