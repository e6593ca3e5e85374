//! Reads a PostGIS geometry as it is stored, since the detour through the type's own send function
//! takes longer than most of our work on it.
//!
//! PostGIS keeps this layout for the sake of `pg_upgrade`: an SRID of 21 bits, a byte of flags,
//! maybe a box of floats, and then the geometry. That is its type and a count, followed by its
//! coordinates or its members. A polygon has the counts of all its rings first. Anything else, such
//! as M, curves or an empty member, goes the usual way.

use polytope_kernel::limits::poll;

const HAS_Z: u8 = 0x01;
const HAS_BOX: u8 = 0x04;
/// The one flag that changes nothing: the second version of the layout.
const VERSION_2: u8 = 0x40;

const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const MULTI_POINT: u32 = 4;
const MULTI_POLYGON: u32 = 6;
/// WKB has other numbers for these three.
const POLYHEDRAL_SURFACE: u32 = 13;
const TRIANGLE: u32 = 14;
const TIN: u32 = 15;

const EWKB_LITTLE_ENDIAN: u8 = 1;
const EWKB_Z: u32 = 0x8000_0000;
const EWKB_SRID: u32 = 0x2000_0000;

/// Copies a stored geometry to EWKB. A method gives `None` where the bytes end too soon, or hold
/// something unusual.
struct Copier<'a> {
    /// What is still to be read.
    stored: &'a [u8],
    has_z: bool,
    ewkb: &'a mut Vec<u8>,
}

/// Writes what the send function would, given a stored geometry without its length word. `None` if
/// it is not one of the usual kinds.
#[inline]
pub fn to_ewkb(stored: &[u8], ewkb: &mut Vec<u8>) -> Option<()> {
    let (&[high, middle, low, flags], stored) = stored.split_first_chunk()?;
    let has_usual_flags = flags & !(HAS_Z | HAS_BOX | VERSION_2) == 0;
    let srid_is_negative = high >= 0x10;
    if cfg!(target_endian = "big") || !has_usual_flags || srid_is_negative {
        return None;
    }

    ewkb.clear();
    let mut copier = Copier {
        stored,
        has_z: flags & HAS_Z != 0,
        ewkb,
    };
    if flags & HAS_BOX != 0 {
        copier.take(copier.point_size())?;
    }

    let kind = copier.word()?;
    let srid = u32::from_le_bytes([low, middle, high, 0]);
    // A point on the map names its SRID even if that is 0. Jobs store digests of these bytes.
    let names_srid = srid != 0 || kind == POINT && flags & !VERSION_2 == 0;
    copier.header(kind, names_srid.then_some(srid));

    match kind {
        MULTI_POINT..=MULTI_POLYGON | POLYHEDRAL_SURFACE | TIN => copier.members()?,
        _ => copier.body(kind)?,
    }
    if !copier.stored.is_empty() {
        return None;
    }
    Some(())
}

impl<'a> Copier<'a> {
    /// In bytes. A box has as many.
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

    #[inline]
    fn count(&mut self) -> Option<u32> {
        self.word().filter(|&count| count > 0)
    }

    #[inline]
    fn write(&mut self, word: u32) {
        self.ewkb.extend_from_slice(&word.to_le_bytes());
    }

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

    /// A line or a ring: its count, and then its points.
    #[inline]
    fn path(&mut self, count: u32) -> Option<()> {
        if count == 0 {
            return None;
        }
        self.write(count);
        self.points(count)
    }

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

    /// What follows the type of a geometry that has no members.
    #[inline]
    fn body(&mut self, kind: u32) -> Option<()> {
        let count = self.count()?;
        match kind {
            POINT if count == 1 => self.points(1),
            LINE => self.path(count),
            TRIANGLE => {
                // In WKB it is a polygon of one ring.
                self.write(1);
                self.path(count)
            }
            POLYGON => {
                self.write(count);
                // The counts are padded to whole doubles.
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
