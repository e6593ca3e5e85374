//! Answers small questions about the most common value, one ring of floats in the plane, straight
//! from its stored bytes. Each of these fast paths may decline with `None`.

use polytope_cells::complex::Srid;
use polytope_cells::plane::{has_distinct_corners, quick_area};
use polytope_kernel::exact::{Axes, DyadicMap, Point, orient2};
use polytope_kernel::limits::Polled;

use super::Header;
use super::read::plain_ring;
use super::write::pack_dyadic_ring;
use crate::formats::write_ring;

/// A stored value that is one counterclockwise ring of floats in the plane.
pub struct StoredRing {
    /// The corners, with the first one repeated at the end.
    corners: Vec<[f64; 2]>,
    srid: Option<Srid>,
}

impl StoredRing {
    /// Reads a whole stored value, or returns `None` if it is of another kind.
    #[inline]
    pub fn of(header: &Header) -> Option<Self> {
        let corners = plain_ring(header).filter(|_| !header.space().metric.is_globe())?;
        Some(Self {
            corners,
            srid: header.srid,
        })
    }

    pub fn area(&self) -> Option<f64> {
        quick_area(&self.corners)
    }

    /// Returns the EWKB, unless the ring may touch itself.
    pub fn to_wkb(&self) -> Option<Vec<u8>> {
        has_distinct_corners(&self.corners).then(|| write_ring(&self.corners, self.srid))
    }

    /// Returns the stored form of the image under the map `x -> rows x + shift`.
    pub fn transformed(&self, rows: &[Vec<f64>], shift: Option<&[f64]>) -> Option<Vec<u8>> {
        let shift = shift.unwrap_or(&[0.0; 2]);
        let [first, second] = rows else { return None };
        let is_finite_pair = |own: &&[f64]| own.len() == 2 && own.iter().all(|x| x.is_finite());
        [first, second, shift]
            .iter()
            .all(is_finite_pair)
            .then_some(())?;
        let sign = orient2(
            Point::plain(&[0.0; 2]),
            Point::plain(first),
            Point::plain(second),
            Axes::XY,
        );
        let map = DyadicMap::new(rows, shift).filter(|_| sign != 0)?;

        let mut images = Vec::with_capacity(self.corners.len());
        for corner in self.corners[..self.corners.len() - 1].iter().polled() {
            images.push(map.image(corner)?);
        }
        if sign < 0 {
            images[1..].reverse();
        }
        Some(pack_dyadic_ring(&images, self.srid))
    }
}
