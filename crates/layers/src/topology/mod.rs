//! Questions about how cells lie to each other.

mod maps;
mod relate;

pub use maps::{is_continuous, is_morphism};
pub use relate::relate;
