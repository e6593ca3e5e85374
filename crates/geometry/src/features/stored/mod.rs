//! A prepared feature as bytes: the stored form of the type `polytope`, and its binary form.
//!
//! This is stored data, which every later release must read. `docs/storage.md` is its definition. A
//! `header` has the axes, the SRID and the box, and one part for each dimension follows it.
//!
//! `read` believes the geometry and nothing else: whatever the bytes, it ends in a feature whose
//! numbers are all in range or in an error. Bytes from outside then go through `build::outside`,
//! which checks the geometry as that of any input.

mod header;
mod read;
mod rows;
mod write;

pub use header::Header;
pub(super) use header::damaged;
pub(super) use read::strata;
pub use read::unpack;
pub use rows::ValueRows;
pub use write::pack;

/// What stands before each point of a list in which not all are floats.
const FLOATS: u8 = 0;
const FRACTIONS: u8 = 1;
const CROSSING: u8 = 2;

/// An integer has at most this many bits, which is a little less than the digits that text may
/// have.
const MOST_BITS: usize = 33_000;
