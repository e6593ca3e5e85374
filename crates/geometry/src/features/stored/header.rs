//! The first bytes of a stored value, which are all that a test of boxes reads.

use polytope_cells::complex::Srid;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::MAX_DIM;

use crate::features::Signature;

pub(super) const VERSION: u8 = 1;
pub(super) const HAS_TIME: u8 = 1;
/// The value is one point of floats. It has only the low corner of its box, and no parts.
pub(super) const IS_A_POINT: u8 = 2;

#[derive(Clone, Copy)]
pub struct Header<'a> {
    /// An empty value has no axes.
    pub signature: Signature,
    pub srid: Option<Srid>,
    /// The highest dimension of a part, if it has any.
    pub dim: usize,
    pub is_a_point: bool,
    corners: [&'a [[u8; 8]]; 2],
    /// What follows.
    pub parts: &'a [u8],
}

pub fn damaged() -> Error {
    let hint = "Give the bytes that the server has sent for a polytope, or make the value with \
                polytope(wkb).";
    Error::new(Kind::Syntax, "invalid binary form of a polytope", hint)
}

impl<'a> Header<'a> {
    /// No header is longer.
    pub const MOST_BYTES: usize = 8 + 16 * MAX_DIM;

    #[inline]
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        Self::of_this_version(bytes).ok_or_else(|| Self::refusal(bytes))
    }

    #[inline]
    fn of_this_version(bytes: &'a [u8]) -> Option<Self> {
        let (&[VERSION, space, flags, dim, srid @ ..], rest) = bytes.split_first_chunk::<8>()?
        else {
            return None;
        };
        let signature = Signature {
            space: space.into(),
            has_time: flags & HAS_TIME != 0,
        };
        let n = signature.n();
        let is_a_point = flags & IS_A_POINT != 0;
        let srid = i32::from_le_bytes(srid);
        if n > MAX_DIM || usize::from(dim) > n || flags & !(HAS_TIME | IS_A_POINT) != 0 {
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
            signature,
            // 0.3.0 could store a negative number here, which counts as unknown.
            srid: Srid::new(srid),
            dim: dim.into(),
            is_a_point,
            corners,
            parts,
        })
    }

    #[cold]
    fn refusal(bytes: &[u8]) -> Error {
        match bytes.first() {
            Some(&version) if version > VERSION => damaged().detail(format!(
                "It says that it has version {version}, and this release of pg_polytope reads up \
                 to {VERSION}."
            )),
            _ => damaged(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.signature.n() == 0
    }

    /// Whether two values have the same axes and the same box, as equal sets do.
    #[inline]
    pub fn has_axes_and_box_of(&self, other: &Header) -> bool {
        self.signature == other.signature
            && (0..self.signature.n()).all(|axis| self.range(axis) == other.range(axis))
    }

    /// The least and the greatest coordinate on an axis, rounded.
    #[inline]
    pub fn range(&self, axis: usize) -> [f64; 2] {
        self.corners.map(|corner| f64::from_le_bytes(corner[axis]))
    }

    /// The low corner of the box for 0, and the high one for 1. Past the last axis it has zeros.
    #[inline]
    pub fn corner(&self, end: usize) -> [f64; MAX_DIM] {
        let mut coords = [0.0; MAX_DIM];
        for (x, &bytes) in coords.iter_mut().zip(self.corners[end]) {
            *x = f64::from_le_bytes(bytes);
        }
        coords
    }
}
