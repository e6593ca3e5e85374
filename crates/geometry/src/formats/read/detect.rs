//! Detects the format of a geometry from its first bytes, and calls the reader for that format.

use polytope_cells::complex::Srid;
use polytope_cells::repair::join_surfaces_if_closed;
use polytope_cells::shape::{Encoded, Shape, ThirdOrdinate};
use polytope_kernel::error::{Error, Kind, Result};

use super::text::without_byte_order_mark;
use super::unsupported::unsupported_format;
use super::{geojson, wkb, wkt};
use crate::formats::curves::linearize_geography;

/// The byte that precedes the EWKB of a PostGIS geography, to mark its edges as geodesics. No other
/// format starts with this byte. Jobs store it, so its value is part of a stored format.
pub const GEOGRAPHY_PREFIX: u8 = 2;

/// Reads a geometry in any supported format: WKB or GeoPackage (binary or hexadecimal), WKT or
/// GeoJSON. This is the general entry point for geometry given as text or bytes. Open surfaces that
/// are closed together become one part.
pub fn read_geometry(encoded: Encoded) -> Result<Shape> {
    let mut shape = read_with(encoded, ThirdOrdinate::Z)?;
    join_surfaces_if_closed(&mut shape);
    Ok(shape)
}

/// Reads a geometry in any supported format. `third` says whether Z or M becomes the third
/// coordinate of the shape.
pub(super) fn read_with(encoded: Encoded, third: ThirdOrdinate) -> Result<Shape> {
    match encoded {
        Encoded::Binary(bytes) => read_binary(bytes, None, third),
        Encoded::Text(text) => read_text(text, third),
    }
}

/// Reads a binary geometry. `srid` is what the text around it gives, and overrides its own.
fn read_binary(bytes: &[u8], srid: Option<Srid>, third: ThirdOrdinate) -> Result<Shape> {
    let is_spatialite =
        bytes.first() == Some(&0) && bytes.get(38) == Some(&0x7c) && bytes.last() == Some(&0xfe);
    match bytes {
        [GEOGRAPHY_PREFIX, 0 | 1, ..] => {
            let mut shape = Shape {
                had_geodesics: true,
                ..wkb::read(&bytes[1..], srid, third)?
            };
            linearize_geography(&mut shape).map(|()| shape)
        }
        [b'G', b'P', 0, ..] => read_geopackage(bytes, srid, third),
        // This looks like a text file that was loaded as bytea.
        [
            b'A'..=b'Z' | b'a'..=b'z' | b'{' | b'<' | b' ' | b'\t' | b'\n' | b'\r' | 0xef,
            ..,
        ] => str::from_utf8(bytes).map_or_else(
            |_| wkb::read(bytes, srid, third),
            |text| read_text(text, third),
        ),
        _ if is_spatialite => wkb::read(bytes, srid, third).map_err(|_| {
            unsupported_format(
                "a SpatiaLite blob",
                "Export it with AsEWKB, or load the file with ogr2ogr.",
            )
        }),
        _ => wkb::read(bytes, srid, third),
    }
}

/// Reads a GeoPackage geometry, which consists of "GP", a version, flags, the SRID, an envelope,
/// and then WKB.
fn read_geopackage(bytes: &[u8], given: Option<Srid>, third: ThirdOrdinate) -> Result<Shape> {
    let invalid = || {
        Error::new(
            Kind::Syntax,
            "invalid GeoPackage geometry",
            "Load the file with ogr2ogr.",
        )
    };
    let &[_, _, _, flags, srid @ ..] = bytes.first_chunk::<8>().ok_or_else(invalid)?;
    let srid = if flags & 1 == 1 {
        i32::from_le_bytes(srid)
    } else {
        i32::from_be_bytes(srid)
    };
    let envelope = [0, 32, 48, 48, 64]
        .get(usize::from(flags >> 1 & 7))
        .ok_or_else(invalid)?;
    let wkb = bytes.get(8 + envelope..).ok_or_else(invalid)?;
    wkb::read(wkb, given.or(Srid::new(srid)), third)
}

fn read_text(text: &str, third: ThirdOrdinate) -> Result<Shape> {
    let text = without_byte_order_mark(text);
    let trimmed = text.trim();
    let starts = |prefix: &str| {
        trimmed
            .get(..prefix.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    };
    if starts("SRID=")
        && let Some((srid, rest)) = trimmed[5..].split_once(';')
        && let Some((srid, bytes)) = srid.trim().parse().ok().zip(from_hex(rest))
    {
        return read_binary(&bytes, Srid::new(srid), third);
    }
    if let Some(bytes) = from_hex(trimmed) {
        return read_binary(&bytes, None, third);
    }
    match trimmed.as_bytes() {
        [b'{', ..] | b"null" => geojson::read(trimmed).map(|shape| Shape {
            has_z: shape.has_z && third == ThirdOrdinate::Z,
            ..shape
        }),
        [b'<', ..] => Err(unsupported_format(
            "GML or KML",
            "Convert it with ST_GeomFromGML or ST_GeomFromKML.",
        )),
        [b'A', b'Q' | b'A' | b'R' | b'Y' | b'e', ..] => Err(unsupported_format(
            "base64",
            "Select decode(column, 'base64') AS wkb.",
        )),
        _ if starts("BOX") => Err(unsupported_format(
            "a box",
            "Cast it to box2d or box3d, and then to geometry.",
        )),
        _ => wkt::read(text, third),
    }
}

/// Decodes WKB or GeoPackage written in hexadecimal, in the notations of PostGIS, `bytea` and other
/// databases. Returns `None` for any other text.
fn from_hex(text: &str) -> Option<Vec<u8>> {
    let text = text.trim();
    let bare = ["\\x", "\\\\x", "0x", "0X", "x'", "X'"]
        .iter()
        .find_map(|prefix| text.strip_prefix(prefix));
    let bare = bare.map_or(text, |bare| bare.trim_end_matches('\''));
    (bare.starts_with('0') || bare.starts_with("4750")).then_some(())?;
    hex::decode(bare.split_ascii_whitespace().collect::<String>()).ok()
}
