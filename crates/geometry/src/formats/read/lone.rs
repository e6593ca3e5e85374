//! Reads the commonest rows in place: one point, or one ring on the map, in little-endian WKB.
//!
//! What this does not take, valid or not, is left to the full reader.

use polytope_cells::complex::Srid;
use polytope_cells::shape::Encoded;
use polytope_kernel::index::Extent;

use super::wkb::{MULTI_POINT, MULTI_POLYGON, POINT, POLYGON, SRID_FLAG, Z_FLAG};

pub struct SimpleWkb<'a> {
    /// One for a point, and four or more for a ring.
    coords: &'a [[u8; 16]],
    pub srid: Option<Srid>,
}

/// Takes the next four bytes.
#[inline]
fn word(bytes: &mut &[u8]) -> Option<u32> {
    let word;
    (word, *bytes) = bytes.split_first_chunk()?;
    Some(u32::from_le_bytes(*word))
}

/// Takes a header's byte order and type.
#[inline]
fn kind(bytes: &mut &[u8]) -> Option<u32> {
    *bytes = bytes.strip_prefix(&[1])?;
    word(bytes)
}

/// The coordinates and the SRID of a point with Z, if it is finite.
#[inline]
pub fn point_in_space(encoded: Encoded) -> Option<([f64; 3], Option<Srid>)> {
    const ISO_POINT: u32 = 1000 + POINT;
    let Encoded::Binary(mut bytes) = encoded else {
        return None;
    };
    let flagged = kind(&mut bytes)
        .filter(|flagged| [POINT | Z_FLAG, ISO_POINT].contains(&(flagged & !SRID_FLAG)))?;
    let srid = if flagged & SRID_FLAG == 0 {
        0
    } else {
        word(&mut bytes)? as i32
    };
    let (&[x, y, z], []) = bytes.as_chunks() else {
        return None;
    };
    let coords = [x, y, z].map(|own| f64::from_le_bytes(own) + 0.0);
    coords
        .iter()
        .all(|own| own.is_finite())
        .then_some((coords, Srid::new(srid)))
}

impl<'a> SimpleWkb<'a> {
    #[inline]
    pub fn read(encoded: Encoded<'a>) -> Option<Self> {
        let Encoded::Binary(mut bytes) = encoded else {
            return None;
        };
        let bytes = &mut bytes;
        let flagged = kind(bytes)?;
        let srid = if flagged & SRID_FLAG == 0 {
            0
        } else {
            word(bytes)? as i32
        };
        let member = match flagged & !SRID_FLAG {
            MULTI_POINT => (word(bytes)? == 1 && kind(bytes)? == POINT).then_some(POINT)?,
            MULTI_POLYGON => (word(bytes)? == 1 && kind(bytes)? == POLYGON).then_some(POLYGON)?,
            other => other,
        };
        let count = match member {
            POINT => 1,
            POLYGON if word(bytes)? == 1 => word(bytes).filter(|&count| count >= 4)?,
            _ => return None,
        };
        let (coords, rest) = bytes.as_chunks();
        (coords.len() == count as usize && rest.is_empty()).then_some(Self {
            coords,
            srid: Srid::new(srid),
        })
    }

    /// With -0 made +0.
    #[inline]
    pub fn coords(&self) -> impl ExactSizeIterator<Item = [f64; 2]> + use<'a> {
        self.coords
            .iter()
            .map(|pair| [0, 1].map(|axis| f64::from_le_bytes(pair.as_chunks().0[axis]) + 0.0))
    }

    /// The least and the greatest coordinates, if all are finite.
    #[inline]
    pub fn extent(&self) -> Option<Extent> {
        let mut extent = Extent::EMPTY;
        let mut zero = [0.0; 2];
        for coord in self.coords() {
            extent = extent.union(Extent::at(coord));
            zero = [0, 1].map(|axis| zero[axis] + 0.0 * coord[axis]);
        }
        (zero == [0.0; 2]).then_some(extent)
    }

    #[inline]
    pub fn point(&self) -> Option<[f64; 2]> {
        self.coords().next().filter(|_| self.coords.len() == 1)
    }
}
