//! Validates the input of a feature and builds the prepared feature from it.
//!
//! | File | Job |
//! | --- | --- |
//! | `record` | A geometry row or a `polytope` value, as the bytes that a catalog keeps |
//! | `input` | The unvalidated input of one feature |
//! | `validate` | Validates the parts of a feature, and applies `on_invalid` |
//! | `builder` | Validates, unites and lifts the features of one source |
//! | `single` | Builds one feature that belongs to no source |
//! | `untrusted` | Builds a feature from the text or binary form that a client has sent |

mod builder;
mod input;
pub mod record;
mod single;
mod untrusted;
mod validate;

pub use builder::FeatureBuilder;
pub use input::{FeatureCells, FeatureInput, PointOrSimplex};
pub use single::VALUE_INPUT_NAME;
pub use untrusted::{append_cell, build_untrusted, unpack_untrusted, with_untrusted_sections};
