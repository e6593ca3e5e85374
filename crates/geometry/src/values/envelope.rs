//! The envelope: the bounding box of one or more values, as an index stores it.
//!
//! An envelope has the axes that all its values have. Along any other axis it is unbounded, as a
//! value without that axis is. Its bounds are `f64`, because an `f32` cannot tell two minutes apart
//! at current epoch times. The bounds are rounded as the points are, which preserves their order.
//!
//! Comparing values that have conflicting SRIDs or incompatible axes is an error. An index must not
//! hide that error behind an empty result. So an envelope records the SRID and the numbers of
//! spatial axes of its values, and matches every query that *clashes* with them, that is, would
//! raise the error.
//!
//! A key of the GiST index is an envelope as a little-endian `bytea`. Later releases must read this
//! format. The hash of a value is the XXH64 of its key with the SRID set to 0.
//!
//! | Bytes | Content of a key |
//! | --- | --- |
//! | 1 | Flags: 1 if the last axis is time, 2 if one of the values is empty |
//! | 1 | The number of spatial axes |
//! | 2 | A bit set: bit `k` is set if one of the values has `k` spatial axes |
//! | 4 | The SRID of the values: 0 for none, -1 for several |
//! | 16 for each axis | The least and the greatest coordinate, as float8 |

use polytope_cells::complex::Srid;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_DIM;
use twox_hash::XxHash64;

use crate::features::{Header, Signature};

const HAS_TIME: u8 = 1;
const HAS_EMPTY: u8 = 2;
/// The SRID of an envelope whose values have different SRIDs.
const MIXED_SRIDS: i32 = -1;
/// The bit set of spatial dimensions for a query that is compatible with values of any dimension.
const ANY_DIMENSION: u16 = u16::MAX;

/// The bounding box of one or more values, with their SRID and dimensions. It is the key of the
/// GiST index, and also represents a query against that index.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Envelope {
    /// The axes that all non-empty values in the envelope have.
    pub signature: Signature,
    /// A bit set in which bit `k` is set if a non-empty value has `k` spatial axes. It is 0 if all
    /// values are empty.
    spatial_dims: u16,
    /// The SRID of the values: 0 if none has one, and `MIXED_SRIDS` if they differ.
    srid: i32,
    /// Whether one of the values is empty.
    has_empty: bool,
    /// The least and the greatest coordinate on each axis.
    pub(super) ranges: [[f64; 2]; MAX_DIM],
}

impl Envelope {
    /// The greatest length of a serialized envelope in bytes.
    pub const MOST_BYTES: usize = 8 + 16 * MAX_DIM;

    /// Returns the envelope of one stored value.
    #[inline]
    pub fn of(header: &Header) -> Self {
        let signature = header.signature;
        let has_empty = header.is_empty();
        let spatial_dims = u16::from(!has_empty) << signature.space;
        let mut own = Self {
            signature,
            spatial_dims,
            srid: Srid::or_zero(header.srid),
            has_empty,
            ..Self::default()
        };
        (0..signature.n()).for_each(|axis| own.ranges[axis] = header.range(axis));
        own
    }

    /// Returns a query that matches every value whose box touches the given box on the first two
    /// axes, whatever its SRID and dimension.
    pub fn of_window(Extent { lo, hi }: Extent) -> Self {
        let mut own = Self {
            signature: Signature::of_space(2),
            spatial_dims: ANY_DIMENSION,
            ..Self::default()
        };
        own.ranges[..2].copy_from_slice(&[[lo[0], hi[0]], [lo[1], hi[1]]]);
        own
    }

    /// Reads an envelope that [`Self::write`] has written, or returns `None` if the bytes are
    /// malformed. Indexes store this format, so it must not change.
    #[inline]
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (&[flags, space, low, high, srid @ ..], ranges) = bytes.split_first_chunk::<8>()?;
        let signature = Signature {
            space: space.into(),
            has_time: flags & HAS_TIME != 0,
        };
        if signature.n() > MAX_DIM || ranges.len() != 16 * signature.n() {
            return None;
        }
        let spatial_dims = u16::from_le_bytes([low, high]);
        let srid = i32::from_le_bytes(srid);
        let mut own = Self {
            signature,
            spatial_dims,
            srid,
            has_empty: flags & HAS_EMPTY != 0,
            ..Self::default()
        };
        for (end, &bytes) in own
            .ranges
            .as_flattened_mut()
            .iter_mut()
            .zip(ranges.as_chunks().0)
        {
            *end = f64::from_le_bytes(bytes);
        }
        Some(own)
    }

    /// Serializes the envelope into `buffer`, and returns the bytes used.
    pub fn write<'a>(&self, buffer: &'a mut [u8; Self::MOST_BYTES]) -> &'a [u8] {
        let flags =
            (u8::from(self.signature.has_time) * HAS_TIME) | (u8::from(self.has_empty) * HAS_EMPTY);
        buffer[..2].copy_from_slice(&[flags, self.signature.space as u8]);
        buffer[2..4].copy_from_slice(&self.spatial_dims.to_le_bytes());
        buffer[4..8].copy_from_slice(&self.srid.to_le_bytes());
        for (bytes, end) in buffer[8..]
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.ranges.as_flattened())
        {
            *bytes = end.to_le_bytes();
        }
        &buffer[..8 + 16 * self.signature.n()]
    }

    /// Returns a hash of the envelope that ignores the SRID. Equal point sets have the same box,
    /// and so the same hash. Hash indexes and hash partitions depend on the result, so it must not
    /// change.
    pub fn hash(&self, seed: u64) -> u64 {
        XxHash64::oneshot(
            seed,
            Self { srid: 0, ..*self }.write(&mut [0; Self::MOST_BYTES]),
        )
    }

    /// Whether at least one value in the envelope is not empty.
    #[inline]
    pub(super) fn has_points(&self) -> bool {
        self.spatial_dims != 0
    }

    /// Returns the key by which the index keeps unlike envelopes on separate pages: whether there
    /// is a non-empty value, the number of spatial axes, whether there is time, and the SRID.
    pub(super) fn kind(&self) -> (bool, usize, bool, i32) {
        (
            self.has_points(),
            self.signature.space,
            self.signature.has_time,
            self.srid,
        )
    }

    /// Returns the ranges of this envelope and of `other` on each axis that both have, with time
    /// last.
    #[inline]
    pub(super) fn common_ranges(&self, other: &Self) -> impl Iterator<Item = [[f64; 2]; 2]> {
        let space = self.signature.space.min(other.signature.space);
        let time = (self.signature.has_time && other.signature.has_time).then(|| {
            [
                self.ranges[self.signature.space],
                other.ranges[other.signature.space],
            ]
        });
        self.ranges[..space]
            .iter()
            .zip(&other.ranges)
            .map(|(&own, &other)| [own, other])
            .chain(time)
    }

    /// Returns the envelope of the values of both envelopes.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        let srid = match (self.srid, other.srid) {
            (0, only) | (only, 0) => only,
            (own, other) if own == other => own,
            _ => MIXED_SRIDS,
        };
        let mut both = if self.has_points() { *self } else { *other };
        if self.has_points() && other.has_points() {
            both = Self {
                signature: self.signature.common(other.signature),
                ..Self::default()
            };
            for (range, [own, other]) in both.ranges.iter_mut().zip(self.common_ranges(other)) {
                *range = [own[0].min(other[0]), own[1].max(other[1])];
            }
        }
        Self {
            spatial_dims: self.spatial_dims | other.spatial_dims,
            srid,
            has_empty: self.has_empty || other.has_empty,
            ..both
        }
    }

    /// Whether comparing some value in this envelope with the value of `query` is an error, because
    /// their SRIDs or numbers of spatial axes are incompatible.
    #[inline]
    pub fn clashes(&self, query: &Self) -> bool {
        const DIMS_2_AND_3: u16 = 1 << 2 | 1 << 3;
        let compatible_dims = if query.spatial_dims & DIMS_2_AND_3 == 0 {
            query.spatial_dims
        } else {
            query.spatial_dims | DIMS_2_AND_3
        };
        self.srid == MIXED_SRIDS && query.srid != 0
            || Srid::conflict(Srid::new(self.srid), Srid::new(query.srid)).is_some()
            || query.has_points() && self.spatial_dims & !compatible_dims != 0
    }

    /// Whether a value in this envelope may intersect `query`, or clashes with it.
    #[inline]
    pub fn may_meet(&self, query: &Self) -> bool {
        let touch = |[own, other]: [[f64; 2]; 2]| own[0] <= other[1] && other[0] <= own[1];
        self.common_ranges(query).all(touch) && self.has_points() && query.has_points()
            || self.clashes(query)
    }

    /// Whether a value in this envelope may cover `query`, or clashes with it.
    #[inline]
    pub fn may_cover(&self, query: &Self) -> bool {
        self.box_contains(query) || self.clashes(query)
    }

    /// Expands the envelope by `distance` on each spatial axis, plus a margin for rounding.
    #[must_use]
    pub fn grown(mut self, distance: f64) -> Self {
        for [lo, hi] in &mut self.ranges[..self.signature.space] {
            (*lo, *hi) = (
                (lo.next_down() - distance).next_down(),
                (hi.next_up() + distance).next_up(),
            );
        }
        self
    }

    /// Returns a lower bound on the distance from `query` to any value in this envelope. The bound
    /// also holds for the distances as they are computed, with their rounding error. It is infinite
    /// if there is no distance, because a side is empty or the times are disjoint, and 0 if the
    /// query clashes.
    pub fn least_distance(&self, query: &Self) -> f64 {
        let space = self.signature.space.min(query.signature.space);
        let gap = |[own, other]: [[f64; 2]; 2]| {
            (own[0].next_down() - other[1].next_up()).max(other[0].next_down() - own[1].next_up())
        };
        if self.clashes(query) {
            return 0.0;
        }
        if !(self.has_points() && query.has_points())
            || self
                .common_ranges(query)
                .skip(space)
                .any(|time| gap(time) > 0.0)
        {
            return f64::INFINITY;
        }
        let apart = self
            .common_ranges(query)
            .take(space)
            .map(gap)
            .filter(|&gap| gap > 0.0)
            .fold(0.0, f64::hypot);
        (apart.min(f64::MAX) * (1.0 - 1e-8) - f64::MIN_POSITIVE).max(0.0)
    }

    /// Whether a value in this envelope may be the same point set as `query`, or clashes with it.
    pub fn may_be_same(&self, query: &Self) -> bool {
        self.has_empty && query.has_empty || self.may_cover(query)
    }

    /// Whether a value in this envelope may equal `query`, including its SRID. This comparison
    /// never raises an error, so a clash does not count as a match.
    pub fn may_equal(&self, query: &Self) -> bool {
        // A key does not record that some of its values have no SRID.
        let may_have_srid = query.srid == 0 || [query.srid, MIXED_SRIDS].contains(&self.srid);
        let may_have_axes = self.spatial_dims & query.spatial_dims != 0;
        may_have_srid
            && (self.has_empty && query.has_empty || may_have_axes && self.box_contains(query))
    }

    /// Whether both envelopes have points, and this box contains the box of `query` on their common
    /// axes.
    #[inline]
    fn box_contains(&self, query: &Self) -> bool {
        let holds = |[own, other]: [[f64; 2]; 2]| own[0] <= other[0] && other[1] <= own[1];
        self.common_ranges(query).all(holds) && self.has_points() && query.has_points()
    }
}
