//! Reads a PostGIS geometry as it is stored, since the detour through the type's own send function takes longer than most
//! of our work on it.
//!
//! PostGIS keeps this layout for the sake of `pg_upgrade`: an SRID of 21 bits, a byte of flags, maybe a box of floats, and
//! then the geometry. That is its type and a count, followed by its coordinates or its members. A polygon has the counts
//! of all its rings first. Anything else, such as M, curves or an empty member, goes the usual way.

use crate::limits::poll;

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

const EWKB_Z: u32 = 0x8000_0000;
const EWKB_SRID: u32 = 0x2000_0000;

struct Copier<'a> {
    stored: &'a [u8],
    has_z: bool,
    ewkb: &'a mut Vec<u8>,
}

/// Writes what the send function would, given a stored geometry without its length word. `None` if it is not one of the
/// usual kinds.
#[inline]
pub fn to_ewkb(stored: &[u8], ewkb: &mut Vec<u8>) -> Option<()> {
    let (&[high, middle, low, flags], stored) = stored.split_first_chunk()?;
    (cfg!(target_endian = "little") && flags & !(HAS_Z | HAS_BOX | VERSION_2) == 0 && high < 0x10)
        .then_some(())?;
    ewkb.clear();
    let mut copier = Copier {
        stored,
        has_z: flags & HAS_Z != 0,
        ewkb,
    };
    if flags & HAS_BOX != 0 {
        copier.take(copier.point_size())?;
    }
    let (kind, srid) = (copier.word()?, u32::from_le_bytes([low, middle, high, 0]));
    // A point on the map names its SRID even if that is 0. Jobs store digests of these bytes.
    copier.header(
        kind,
        (srid != 0 || kind == POINT && flags & !VERSION_2 == 0).then_some(srid),
    );
    if matches!(kind, MULTI_POINT..=MULTI_POLYGON | POLYHEDRAL_SURFACE | TIN) {
        let count = copier.count()?;
        copier.write(count);
        for _ in 0..count {
            poll();
            let member = copier.word()?;
            copier.header(member, None);
            copier.body(member)?;
        }
    } else {
        copier.body(kind)?;
    }
    copier.stored.is_empty().then_some(())
}

impl<'a> Copier<'a> {
    /// In bytes. A box has as many.
    fn point_size(&self) -> usize {
        if self.has_z { 24 } else { 16 }
    }

    #[inline]
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        let taken;
        (taken, self.stored) = self.stored.split_at_checked(length)?;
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
        self.ewkb.push(1);
        self.write(kind | if self.has_z { EWKB_Z } else { 0 } | srid.map_or(0, |_| EWKB_SRID));
        srid.into_iter().for_each(|srid| self.write(srid));
    }

    #[inline]
    fn points(&mut self, count: u32) -> Option<()> {
        let coordinates = self.take((count as usize).checked_mul(self.point_size())?)?;
        self.ewkb.extend_from_slice(coordinates);
        Some(())
    }

    #[inline]
    fn path(&mut self, count: u32) -> Option<()> {
        (count > 0).then(|| self.write(count))?;
        self.points(count)
    }

    #[inline]
    fn body(&mut self, kind: u32) -> Option<()> {
        let count = self.count()?;
        match kind {
            POINT if count == 1 => self.points(1),
            LINE => self.path(count),
            TRIANGLE => {
                self.write(1);
                self.path(count)
            }
            POLYGON => {
                self.write(count);
                // The counts are padded to whole doubles.
                let rings = self
                    .take((count as usize).next_multiple_of(2) * 4)?
                    .as_chunks()
                    .0;
                rings[..count as usize]
                    .iter()
                    .try_for_each(|&ring| self.path(u32::from_le_bytes(ring)))
            }
            _ => None,
        }
    }
}
