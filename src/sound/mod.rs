//! From cells as users have them to cells that are flat and sound: the geometric check, and
//! `on_invalid`.

mod cap;
mod cavities;
mod check;
mod curtain;
mod examine;
mod facing;
mod fill;
mod findings;
mod lids;
mod mend;
mod mesh;
mod noding;
mod policy;
mod rebuild;
mod rewind;
mod settled;

pub use examine::require_closed;
pub use findings::Note;
pub use policy::{OnInvalid, settle};
pub use rebuild::{Rule, rebuild};
pub use settled::Settled;

pub(crate) use curtain::curtained;
pub(crate) use examine::flat_if_sound;
pub(crate) use facing::face_outward;
pub(crate) use fill::{Role, fill, plane_of};
pub(crate) use findings::Findings;
pub(crate) use noding::barely_meet;
pub(crate) use policy::{problems_of, settle_document};
pub(crate) use rewind::by_winding;
