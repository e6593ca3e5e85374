//! A row as it waits for its tile. The first byte says what follows: text, WKB or a stored value.

use polytope_cells::shape::{Encoded, Shape};
use polytope_kernel::error::Result;

use crate::features::Header;
use crate::formats::{SimpleWkb, point_in_space, read_geometry, wkb};

const TEXT: u8 = b't';
const BINARY: u8 = b'b';
const VALUE: u8 = b'v';

/// The two parts of a record, which need not be copied together before they are kept.
#[inline]
pub fn encode(encoded: Encoded<'_>) -> [&[u8]; 2] {
    match encoded {
        Encoded::Binary(bytes) => [&[BINARY], bytes],
        Encoded::Text(text) => [&[TEXT], text.as_bytes()],
    }
}

#[inline]
pub fn encode_value(stored: &[u8]) -> [&[u8]; 2] {
    [&[VALUE], stored]
}

/// The shape of a spooled row, which has been read once before.
pub fn decode(record: &[u8]) -> Result<Shape> {
    read_geometry(match record[0] {
        TEXT => Encoded::Text(str::from_utf8(&record[1..]).unwrap_or_default()),
        _ => Encoded::Binary(&record[1..]),
    })
}

/// Of a spooled value.
pub fn decode_value(record: &[u8]) -> Result<Header<'_>> {
    Header::read(&record[1..])
}

/// The shape of a row that is one point or one ring on the map.
#[inline]
pub fn decode_simple_wkb(record: &[u8]) -> Option<SimpleWkb<'_>> {
    SimpleWkb::read(Encoded::Binary(record.strip_prefix(&[BINARY])?))
}

/// Of a row that is one finite point with just `n` coordinates.
#[inline]
pub fn decode_point(record: &[u8], n: usize) -> Option<[f64; 3]> {
    match n {
        2 | 3 if record[0] == VALUE => {
            let header = decode_value(record)
                .ok()
                .filter(|own| own.is_a_point && own.signature.n() == n)?;
            header.corner(0).first_chunk().copied()
        }
        2 => decode_simple_wkb(record)?.point().map(|[x, y]| [x, y, 0.0]),
        3 => point_in_space(Encoded::Binary(record.strip_prefix(&[BINARY])?))
            .map(|(coords, _)| coords),
        _ => None,
    }
}

/// False for a row of little-endian WKB that is of another type.
pub fn may_be_lines(record: &[u8]) -> bool {
    let [BINARY, bytes @ ..] = record else {
        return true;
    };
    wkb::peek_type(bytes)
        .is_none_or(|kind| matches!(kind, wkb::LINE_STRING | wkb::MULTI_LINE_STRING))
}
