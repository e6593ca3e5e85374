//! The header of a stored value. A bounding-box test reads only these first bytes.

use polytope_cells::complex::Srid;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_DIM;

use crate::space::map::{MapEdges, fits_the_globe};
use crate::space::{Space, SpaceAxes};

/// The version of the format for a closed set.
pub(super) const CLOSED_VERSION: u8 = 1;
/// The version of the format for a value with open ends, which it lists before its strata.
pub(super) const VERSION: u8 = 2;
/// The flag for a value whose last axis is time.
pub(super) const HAS_TIME: u8 = 1;
/// The flag for a value that is one point with `f64` coordinates. Such a value stores only the low
/// corner of its box, and no parts.
pub(super) const IS_A_POINT: u8 = 2;

/// The parsed header of a stored `polytope` value, which borrows the value's bytes.
#[derive(Clone, Copy)]
pub struct Header<'a> {
    /// The axes of the value. An empty value has none.
    pub axes: SpaceAxes,
    pub srid: Option<Srid>,
    /// The dimension of the highest stratum, or 0 for an empty value.
    pub dim: usize,
    /// Whether the value is one point with `f64` coordinates, which is stored in the header alone.
    pub is_a_point: bool,
    /// Whether `parts` starts with a list of open ends.
    pub has_open_ends: bool,
    /// The low and the high corner of the bounding box, as little-endian `f64`.
    corners: [&'a [[u8; 8]]; 2],
    /// The bytes after the header, which encode the strata.
    pub parts: &'a [u8],
}

/// Returns the error for bytes that are not a valid binary form of a value.
pub fn malformed_error() -> Error {
    let hint = "Give the bytes that the server has sent for a polytope, or make the value with \
                polytope(wkb).";
    Error::new(Kind::Syntax, "invalid binary form of a polytope", hint)
}

impl<'a> Header<'a> {
    /// The greatest length of a header in bytes.
    pub const MOST_BYTES: usize = 8 + 16 * MAX_DIM;

    /// Parses the header at the start of `bytes`. The bytes after the header are not examined.
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        Self::parse(bytes).ok_or_else(|| Self::read_error(bytes))
    }

    #[inline]
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (
            &[
                version @ (CLOSED_VERSION | VERSION),
                space,
                flags,
                dim,
                srid @ ..,
            ],
            rest,
        ) = bytes.split_first_chunk::<8>()?
        else {
            return None;
        };
        let axes = SpaceAxes {
            space: space.into(),
            has_time: flags & HAS_TIME != 0,
        };
        let n = axes.n();
        let is_a_point = flags & IS_A_POINT != 0;
        let srid = i32::from_le_bytes(srid);
        if n > MAX_DIM || usize::from(dim) > n || flags & !(HAS_TIME | IS_A_POINT) != 0 {
            return None;
        }
        let has_open_ends = version == VERSION;
        if has_open_ends && (is_a_point || !axes.has_time) {
            return None;
        }
        let (lo, rest) = rest.split_at_checked(8 * n)?;
        let (hi, parts) = if is_a_point {
            (lo, rest)
        } else {
            rest.split_at_checked(8 * n)?
        };
        let corners = [lo.as_chunks().0, hi.as_chunks().0];
        Some(Self {
            axes,
            // Values written by release 0.3.0 may have a negative SRID, which counts as unknown.
            srid: Srid::new(srid),
            dim: dim.into(),
            is_a_point,
            has_open_ends,
            corners,
            parts,
        })
    }

    /// Returns the error for an unreadable header, with a detail if the format version is too new.
    #[cold]
    fn read_error(bytes: &[u8]) -> Error {
        match bytes.first() {
            Some(&version) if version > VERSION => malformed_error().detail(format!(
                "It says that it has version {version}, and this release of pg_polytope reads up \
                 to {VERSION}."
            )),
            _ => malformed_error(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.axes.n() == 0
    }

    /// Returns the space of the value.
    #[inline]
    pub fn space(&self) -> Space {
        Space::new(self.axes, self.srid)
    }

    /// Whether the value is known to be stored in the form in which functions see it. On the globe,
    /// a value that reaches an edge of the map may not be in the normal form.
    #[inline]
    pub fn is_stored_as_seen(&self) -> bool {
        if self.axes.space < 2 {
            return true;
        }
        let [[west, east], [south, north]] = [self.range(0), self.range(1)];
        let extent = Extent {
            lo: [west, south],
            hi: [east, north],
        };
        MapEdges::of(extent).is_none() || !fits_the_globe(extent) || !self.space().metric.is_globe()
    }

    /// Whether two values have the same axes and the same bounding box, as equal sets always do.
    #[inline]
    pub fn has_axes_and_box_of(&self, other: &Header) -> bool {
        self.axes == other.axes
            && (0..self.axes.n()).all(|axis| self.range(axis) == other.range(axis))
    }

    /// Returns the least and the greatest coordinate on an axis, both rounded.
    #[inline]
    pub fn range(&self, axis: usize) -> [f64; 2] {
        self.corners.map(|corner| f64::from_le_bytes(corner[axis]))
    }

    /// Returns the low corner of the bounding box if `end` is 0, and the high corner if it is 1.
    /// Entries past the last axis are 0.
    #[inline]
    pub fn corner(&self, end: usize) -> [f64; MAX_DIM] {
        let mut coords = [0.0; MAX_DIM];
        for (x, &bytes) in coords.iter_mut().zip(self.corners[end]) {
            *x = f64::from_le_bytes(bytes);
        }
        coords
    }
}
