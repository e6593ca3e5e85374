//! A prepared feature as bytes: the stored form of the type `polytope`, which is also its binary
//! form for clients.
//!
//! Every later release must read this format. `docs/storage.md` defines it. A header has the axes,
//! the SRID and the bounding box, and one part for each stratum follows.
//!
//! Reading trusts the geometry and nothing else: any bytes give either an error or a feature whose
//! counts and indices are all in range. Bytes from a client also go through `build::untrusted`,
//! which validates the geometry like that of any other input.
//!
//! | File | Job |
//! | --- | --- |
//! | `header` | Reads the header |
//! | `read` | Reads the strata |
//! | `write` | Writes the header and the strata |
//! | `ring` | Fast paths for a value that is one ring |
//! | `rows` | Converts stored values to cell rows |

mod header;
mod read;
mod ring;
mod rows;
mod write;

pub use header::Header;
pub(super) use header::malformed_error;
pub(crate) use read::leg_at;
pub use read::unpack;
pub(super) use read::{open_ends, strata};
pub use ring::StoredRing;
pub use rows::ValueRows;
pub use write::pack;

/// The tag of a point that is stored as `f64` coordinates. Points have tags only in a list in which
/// some point is not exactly representable that way.
const FLOATS: u8 = 0;
/// The tag of a point that is stored as integer numerators and a common denominator.
const FRACTIONS: u8 = 1;
/// The tag of a point that is stored as the intersection of a line with a line (2D) or a plane
/// (3D).
const CROSSING: u8 = 2;

/// The greatest number of bits in a stored integer. It is a little below the limit on digits in the
/// text form.
const MAX_INTEGER_BITS: usize = 33_000;
