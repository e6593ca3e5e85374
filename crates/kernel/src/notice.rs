//! Messages for the user that are not errors.

/// A message that is reported to the user without failing the call.
#[derive(Clone, Debug)]
pub struct Notice {
    /// Whether the message is reported as a WARNING rather than a NOTICE.
    pub warning: bool,
    pub message: String,
    pub detail: String,
}
