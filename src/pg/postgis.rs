//! Reads a PostGIS point of the plane as it is stored, since for so small a row the detour through the type's own send
//! function would take most of the time.
//!
//! PostGIS keeps this layout for the sake of `pg_upgrade`: an SRID of 21 bits, a byte of flags, the type, the number of
//! points, and the coordinates. Anything that differs from that in a single bit goes the usual way.

/// The one flag that changes nothing: the second version of the layout.
const VERSION_2: u8 = 0x40;
const POINT: u32 = 1;
/// Little-endian, and the type of a point with an SRID.
const EWKB_HEADER: [u8; 5] = [1, 1, 0, 0, 0x20];

/// The EWKB of a stored geometry, given without the length word, if that is one point with just x and y.
#[inline]
pub fn plane_point(stored: &[u8]) -> Option<[u8; 25]> {
    let (&[high, middle, low, flags], rest) = stored.split_first_chunk()?;
    let (counts, coords) = rest.split_first_chunk::<8>()?;
    let is_point = counts.as_chunks().0 == [POINT.to_le_bytes(), 1u32.to_le_bytes()];
    (cfg!(target_endian = "little") && flags & !VERSION_2 == 0 && high < 0x10 && is_point && coords.len() == 16).then(
        || {
            let mut ewkb = [0; 25];
            ewkb[..5].copy_from_slice(&EWKB_HEADER);
            ewkb[5..8].copy_from_slice(&[low, middle, high]);
            ewkb[9..].copy_from_slice(coords);
            ewkb
        },
    )
}
