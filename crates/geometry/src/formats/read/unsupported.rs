//! The error for geometry in a format that is recognized, but has no reader.

use polytope_kernel::error::{Error, Kind};

pub(super) fn unsupported_format(format: &str, hint: &str) -> Error {
    Error::new(
        Kind::Syntax,
        format!("geometry is {format}, which is not read"),
        hint,
    )
}
