//! Records: the bytes in which a catalog keeps a row until a tile needs it. The first byte is a tag
//! that says what follows: geometry as text, geometry in binary form, or a stored `polytope` value.

use polytope_cells::shape::{Encoded, Shape};
use polytope_kernel::error::Result;

use crate::features::Header;
use crate::formats::{SimpleWkb, read_geometry, read_point_z, wkb};

const TEXT: u8 = b't';
const BINARY: u8 = b'b';
const VALUE: u8 = b'v';

/// Returns the record of a geometry row as two slices, the tag and the content, so that the caller
/// can store them without first concatenating them.
#[inline]
pub fn encode(encoded: Encoded<'_>) -> [&[u8]; 2] {
    match encoded {
        Encoded::Binary(bytes) => [&[BINARY], bytes],
        Encoded::Text(text) => [&[TEXT], text.as_bytes()],
    }
}

/// Returns the record of a stored `polytope` value as two slices, the tag and the content.
#[inline]
pub fn encode_value(stored: &[u8]) -> [&[u8]; 2] {
    [&[VALUE], stored]
}

/// Parses the record of a geometry row. The row was already parsed once, when its source was
/// scanned.
pub fn decode(record: &[u8]) -> Result<Shape> {
    read_geometry(match record[0] {
        TEXT => Encoded::Text(str::from_utf8(&record[1..]).unwrap_or_default()),
        _ => Encoded::Binary(&record[1..]),
    })
}

/// Reads the header from the record of a `polytope` value.
pub fn decode_value(record: &[u8]) -> Result<Header<'_>> {
    Header::read(&record[1..])
}

/// Returns a view of the record's WKB if the row is one 2D point or one 2D ring.
#[inline]
pub fn decode_simple_wkb(record: &[u8]) -> Option<SimpleWkb<'_>> {
    SimpleWkb::read(Encoded::Binary(record.strip_prefix(&[BINARY])?))
}

/// Returns the coordinates of a record that is one finite point with exactly `n` coordinates, where
/// `n` is 2 or 3. In 2D the third coordinate is 0.
#[inline]
pub fn decode_point(record: &[u8], n: usize) -> Option<[f64; 3]> {
    match n {
        2 | 3 if record[0] == VALUE => {
            let header = decode_value(record)
                .ok()
                .filter(|own| own.is_a_point && own.axes.n() == n)?;
            header.corner(0).first_chunk().copied()
        }
        2 => decode_simple_wkb(record)?.point().map(|[x, y]| [x, y, 0.0]),
        3 => {
            read_point_z(Encoded::Binary(record.strip_prefix(&[BINARY])?)).map(|(coords, _)| coords)
        }
        _ => None,
    }
}

/// Whether a record may be a linestring or a multilinestring. It is false only for little-endian
/// WKB of another type.
pub fn may_be_lines(record: &[u8]) -> bool {
    let [BINARY, bytes @ ..] = record else {
        return true;
    };
    wkb::peek_type(bytes)
        .is_none_or(|kind| matches!(kind, wkb::LINE_STRING | wkb::MULTI_LINE_STRING))
}
