//! Converts a PostGIS geometry from its stored form directly to EWKB. This is a fast path: calling
//! the type's send function takes longer than most of the work that is then done on the geometry.
//!
//! PostGIS keeps the stored layout stable for the sake of `pg_upgrade`: an SRID of 21 bits, a byte
//! of flags, an optional bounding box of floats, and then the geometry. The geometry is its type
//! and a count, followed by its coordinates or its members. A polygon lists the point counts of all
//! its rings first. Anything else, such as M, curves or an empty member, is left to the send
//! function.

use polytope_kernel::limits::poll;

const HAS_Z: u8 = 0x01;
const HAS_BOX: u8 = 0x04;
/// The flag for the second version of the layout. It makes no difference to the parts read here.
const VERSION_2: u8 = 0x40;

const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const MULTI_POINT: u32 = 4;
const MULTI_POLYGON: u32 = 6;
/// PostGIS's type number for a polyhedral surface, which is 15 in WKB.
const POLYHEDRAL_SURFACE: u32 = 13;
/// PostGIS's type number for a triangle, which is 17 in WKB.
const TRIANGLE: u32 = 14;
/// PostGIS's type number for a TIN, which is 16 in WKB.
const TIN: u32 = 15;

const EWKB_LITTLE_ENDIAN: u8 = 1;
const EWKB_Z: u32 = 0x8000_0000;
const EWKB_SRID: u32 = 0x2000_0000;

/// Copies a stored geometry to EWKB. Its methods return `None` if the bytes end too soon, or hold
/// something that the fast path does not support.
struct EwkbConverter<'a> {
    /// The stored bytes that have not been read yet.
    stored: &'a [u8],
    has_z: bool,
    ewkb: &'a mut Vec<u8>,
}

/// Writes to `ewkb` the bytes that PostGIS's send function would return, given a stored geometry
/// without its varlena header. Returns `None` if the fast path does not support the geometry.
#[inline]
pub fn to_ewkb(stored: &[u8], ewkb: &mut Vec<u8>) -> Option<()> {
    let (&[high, middle, low, flags], stored) = stored.split_first_chunk()?;
    let has_usual_flags = flags & !(HAS_Z | HAS_BOX | VERSION_2) == 0;
    let srid_is_negative = high >= 0x10;
    if cfg!(target_endian = "big") || !has_usual_flags || srid_is_negative {
        return None;
    }

    ewkb.clear();
    let mut converter = EwkbConverter {
        stored,
        has_z: flags & HAS_Z != 0,
        ewkb,
    };
    if flags & HAS_BOX != 0 {
        converter.take(converter.point_size())?;
    }

    let kind = converter.word()?;
    let srid = u32::from_le_bytes([low, middle, high, 0]);
    // The EWKB of a 2D point includes its SRID even if that is 0. Jobs store digests of these
    // bytes, so they must not change.
    let names_srid = srid != 0 || kind == POINT && flags & !VERSION_2 == 0;
    converter.header(kind, names_srid.then_some(srid));

    match kind {
        MULTI_POINT..=MULTI_POLYGON | POLYHEDRAL_SURFACE | TIN => converter.members()?,
        _ => converter.body(kind)?,
    }
    if !converter.stored.is_empty() {
        return None;
    }
    Some(())
}

impl<'a> EwkbConverter<'a> {
    /// Returns the size of a point in bytes. A stored bounding box has the same size, since it has
    /// two 4-byte floats for each axis.
    fn point_size(&self) -> usize {
        if self.has_z { 24 } else { 16 }
    }

    #[inline]
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.stored.split_at_checked(length)?;
        self.stored = rest;
        Some(taken)
    }

    #[inline]
    fn word(&mut self) -> Option<u32> {
        self.take(4)?.first_chunk().copied().map(u32::from_le_bytes)
    }

    /// Reads a count, and returns `None` if it is 0.
    #[inline]
    fn count(&mut self) -> Option<u32> {
        self.word().filter(|&count| count > 0)
    }

    #[inline]
    fn write(&mut self, word: u32) {
        self.ewkb.extend_from_slice(&word.to_le_bytes());
    }

    /// Writes the EWKB header for a geometry of the PostGIS type `kind`.
    #[inline]
    fn header(&mut self, kind: u32, srid: Option<u32>) {
        let kind = match kind {
            POLYHEDRAL_SURFACE => 15,
            TIN => 16,
            TRIANGLE => 17,
            same => same,
        };
        let z_flag = if self.has_z { EWKB_Z } else { 0 };
        let srid_flag = if srid.is_some() { EWKB_SRID } else { 0 };

        self.ewkb.push(EWKB_LITTLE_ENDIAN);
        self.write(kind | z_flag | srid_flag);
        if let Some(srid) = srid {
            self.write(srid);
        }
    }

    #[inline]
    fn points(&mut self, count: u32) -> Option<()> {
        let coordinates = self.take((count as usize).checked_mul(self.point_size())?)?;
        self.ewkb.extend_from_slice(coordinates);
        Some(())
    }

    /// Copies a line or a ring: writes its point count, and then its points.
    #[inline]
    fn path(&mut self, count: u32) -> Option<()> {
        if count == 0 {
            return None;
        }
        self.write(count);
        self.points(count)
    }

    /// Copies the members of a multi-geometry, a polyhedral surface or a TIN.
    #[inline]
    fn members(&mut self) -> Option<()> {
        let count = self.count()?;
        self.write(count);
        for _ in 0..count {
            poll();
            let kind = self.word()?;
            self.header(kind, None);
            self.body(kind)?;
        }
        Some(())
    }

    /// Copies everything after the type number of a point, line, triangle or polygon.
    #[inline]
    fn body(&mut self, kind: u32) -> Option<()> {
        let count = self.count()?;
        match kind {
            POINT if count == 1 => self.points(1),
            LINE => self.path(count),
            TRIANGLE => {
                // In WKB a triangle is laid out as a polygon with one ring.
                self.write(1);
                self.path(count)
            }
            POLYGON => {
                self.write(count);
                // The ring counts are padded to a multiple of 8 bytes.
                let padded = self.take((count as usize).next_multiple_of(2) * 4)?;
                let (ring_counts, _) = padded.as_chunks();
                for &points in &ring_counts[..count as usize] {
                    self.path(u32::from_le_bytes(points))?;
                }
                Some(())
            }
            _ => None,
        }
    }
}
