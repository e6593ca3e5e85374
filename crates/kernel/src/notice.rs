//! A message for the user that is no error.

/// Something that the user is told, short of an error.
#[derive(Clone, Debug)]
pub struct Notice {
    pub warning: bool,
    pub message: String,
    pub detail: String,
}
