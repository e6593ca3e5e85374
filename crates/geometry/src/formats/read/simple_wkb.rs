//! A fast path that reads the most common rows without copying them: little-endian WKB that holds
//! one point, or one 2D polygon without holes.
//!
//! Any other input, valid or not, is left to the general reader in `wkb`.

use polytope_cells::complex::Srid;
use polytope_cells::shape::Encoded;
use polytope_kernel::index::Extent;

use super::wkb::{MULTI_POINT, MULTI_POLYGON, POINT, POLYGON, SRID_FLAG, Z_FLAG};

/// A 2D point, or a 2D polygon with a single ring, borrowed from its little-endian WKB.
pub struct SimpleWkb<'a> {
    /// The bytes of each pair of x and y: one pair for a point, and four or more for a ring.
    coords: &'a [[u8; 16]],
    pub srid: Option<Srid>,
}

/// Consumes four bytes as a little-endian integer.
#[inline]
fn take_u32(bytes: &mut &[u8]) -> Option<u32> {
    let word;
    (word, *bytes) = bytes.split_first_chunk()?;
    Some(u32::from_le_bytes(*word))
}

/// Consumes the byte order and the type of a WKB header, and returns the type with its flags.
/// Returns `None` unless the order is little-endian.
#[inline]
fn take_type(bytes: &mut &[u8]) -> Option<u32> {
    *bytes = bytes.strip_prefix(&[1])?;
    take_u32(bytes)
}

/// Returns the coordinates and the SRID of a finite POINT Z in little-endian WKB, and `None` for
/// any other input.
#[inline]
pub fn read_point_z(encoded: Encoded) -> Option<([f64; 3], Option<Srid>)> {
    const ISO_POINT: u32 = 1000 + POINT;
    let Encoded::Binary(mut bytes) = encoded else {
        return None;
    };
    let flagged = take_type(&mut bytes)
        .filter(|flagged| [POINT | Z_FLAG, ISO_POINT].contains(&(flagged & !SRID_FLAG)))?;
    let srid = if flagged & SRID_FLAG == 0 {
        0
    } else {
        take_u32(&mut bytes)? as i32
    };
    let (&[x, y, z], []) = bytes.as_chunks() else {
        return None;
    };
    let coords = [x, y, z].map(|bytes| f64::from_le_bytes(bytes) + 0.0);
    coords
        .iter()
        .all(|coord| coord.is_finite())
        .then_some((coords, Srid::new(srid)))
}

impl<'a> SimpleWkb<'a> {
    /// Recognizes a 2D point or a 2D polygon with one ring, also as the only member of a MULTIPOINT
    /// or MULTIPOLYGON. Returns `None` for any other input.
    #[inline]
    pub fn read(encoded: Encoded<'a>) -> Option<Self> {
        let Encoded::Binary(mut bytes) = encoded else {
            return None;
        };
        let bytes = &mut bytes;
        let flagged = take_type(bytes)?;
        let srid = if flagged & SRID_FLAG == 0 {
            0
        } else {
            take_u32(bytes)? as i32
        };
        let member = match flagged & !SRID_FLAG {
            MULTI_POINT => {
                (take_u32(bytes)? == 1 && take_type(bytes)? == POINT).then_some(POINT)?
            }
            MULTI_POLYGON => {
                (take_u32(bytes)? == 1 && take_type(bytes)? == POLYGON).then_some(POLYGON)?
            }
            other => other,
        };
        let count = match member {
            POINT => 1,
            POLYGON if take_u32(bytes)? == 1 => take_u32(bytes).filter(|&count| count >= 4)?,
            _ => return None,
        };
        let (coords, rest) = bytes.as_chunks();
        (coords.len() == count as usize && rest.is_empty()).then_some(Self {
            coords,
            srid: Srid::new(srid),
        })
    }

    /// Returns the coordinates of the vertices, with -0 replaced by +0.
    #[inline]
    pub fn coords(&self) -> impl ExactSizeIterator<Item = [f64; 2]> + use<'a> {
        self.coords
            .iter()
            .map(|pair| [0, 1].map(|axis| f64::from_le_bytes(pair.as_chunks().0[axis]) + 0.0))
    }

    /// Returns the bounding box, or `None` if a coordinate is not finite.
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

    /// Returns the coordinates if the geometry is a point, and `None` if it is a ring.
    #[inline]
    pub fn point(&self) -> Option<[f64; 2]> {
        self.coords().next().filter(|_| self.coords.len() == 1)
    }
}
