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
//! On the globe, longitudes are compared as directions, so a box may lie in any turn. The box of a
//! value is the one that it is stored with.
//!
//! A key of the GiST index is an envelope as a little-endian `bytea`. Later releases must read this
//! format. The hash of a value is the XXH64 of its key without the SRID and the flag 4. Keys that
//! release 0.3.0 wrote never have that flag.
//!
//! | Bytes | Content of a key |
//! | --- | --- |
//! | 1 | Flags: 1 if the last axis is time, 2 if one of the values is empty, 4 if all others have an SRID |
//! | 1 | The number of spatial axes |
//! | 2 | A bit set: bit `k` is set if one of the values has `k` spatial axes |
//! | 4 | The SRID of the values: 0 for none, -1 for several |
//! | 16 for each axis | The least and the greatest coordinate, as float8 |
//!
//! In an index, a box that is one point may have each coordinate just once. The hash is always that
//! of the full key.

use polytope_cells::complex::Srid;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_DIM;
use twox_hash::XxHash64;

use crate::features::Header;
use crate::space::map::{MapEdges, longitude_gap};
use crate::space::{Metric, SpaceAxes};

const HAS_TIME: u8 = 1;
const HAS_EMPTY: u8 = 2;
const ALL_HAVE_SRIDS: u8 = 4;
/// The SRID of an envelope whose values have different SRIDs.
pub(super) const MIXED_SRIDS: i32 = -1;
/// The bit set of spatial dimensions for a query that is compatible with values of any dimension.
const ANY_DIMENSION: u16 = u16::MAX;

/// The bounding box of one or more values, with their SRID and dimensions. It is the key of the
/// GiST index, and also represents a query against that index.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Envelope {
    /// The axes that all non-empty values in the envelope have.
    pub axes: SpaceAxes,
    /// A bit set in which bit `k` is set if a non-empty value has `k` spatial axes. It is 0 if all
    /// values are empty.
    spatial_dims: u16,
    /// The SRID of the values: 0 if none has one, and `MIXED_SRIDS` if they differ.
    pub(super) srid: i32,
    /// Whether every value that is not empty is known to have an SRID.
    pub(super) all_have_srids: bool,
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
        let axes = header.axes;
        let has_empty = header.is_empty();
        let spatial_dims = u16::from(!has_empty) << axes.space;
        let mut own = Self {
            axes,
            spatial_dims,
            srid: Srid::or_zero(header.srid),
            all_have_srids: header.srid.is_some() && !has_empty,
            has_empty,
            ..Self::default()
        };
        (0..axes.n()).for_each(|axis| own.ranges[axis] = header.range(axis));
        own
    }

    /// Returns a query that matches every value whose box touches the given box on the first two
    /// axes, whatever its SRID and dimension.
    pub fn of_window(Extent { lo, hi }: Extent) -> Self {
        let mut own = Self {
            axes: SpaceAxes::of_space(2),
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
        let axes = SpaceAxes {
            space: space.into(),
            has_time: flags & HAS_TIME != 0,
        };
        if axes.n() > MAX_DIM || ![8, 16].map(|size| size * axes.n()).contains(&ranges.len()) {
            return None;
        }
        let spatial_dims = u16::from_le_bytes([low, high]);
        let srid = i32::from_le_bytes(srid);
        let mut own = Self {
            axes,
            spatial_dims,
            srid,
            all_have_srids: flags & ALL_HAVE_SRIDS != 0,
            has_empty: flags & HAS_EMPTY != 0,
            ..Self::default()
        };
        for (axis, range) in own.ranges[..axes.n()].iter_mut().enumerate() {
            *range = Self::range_in(bytes, axis);
        }
        Some(own)
    }

    /// Returns the number of axes of a well-formed serialized key.
    #[inline]
    pub(super) fn axes_in(key: &[u8]) -> usize {
        usize::from(key[1]) + usize::from(key[0] & HAS_TIME)
    }

    /// Returns the range of a well-formed serialized key on one of its axes.
    #[inline]
    pub(super) fn range_in(key: &[u8], axis: usize) -> [f64; 2] {
        let numbers = &key.as_chunks::<8>().0[1..];
        let indices = if numbers.len() == Self::axes_in(key) {
            [axis; 2]
        } else {
            [2 * axis, 2 * axis + 1]
        };
        indices.map(|index| f64::from_le_bytes(numbers[index]))
    }

    /// Serializes the envelope as [`Self::write`] does, but a point with each coordinate once.
    pub fn write_short<'a>(&self, buffer: &'a mut [u8; Self::MOST_BYTES]) -> &'a [u8] {
        let n = self.axes.n();
        let length = self.write(buffer).len();
        if self.ranges[..n].iter().any(|[lo, hi]| lo != hi) {
            return &buffer[..length];
        }
        for axis in 1..n {
            buffer.copy_within(8 + 16 * axis..16 + 16 * axis, 8 + 8 * axis);
        }
        &buffer[..8 + 8 * n]
    }

    /// Serializes the envelope into `buffer`, and returns the bytes used.
    pub fn write<'a>(&self, buffer: &'a mut [u8; Self::MOST_BYTES]) -> &'a [u8] {
        let flags = (u8::from(self.axes.has_time) * HAS_TIME)
            | (u8::from(self.has_empty) * HAS_EMPTY)
            | (u8::from(self.all_have_srids) * ALL_HAVE_SRIDS);
        buffer[..2].copy_from_slice(&[flags, self.axes.space as u8]);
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
        &buffer[..8 + 16 * self.axes.n()]
    }

    /// Returns a hash of the envelope that ignores the SRID. Equal point sets have the same box,
    /// and so the same hash. Hash indexes and hash partitions depend on the result, so it must not
    /// change.
    pub fn hash(&self, seed: u64) -> u64 {
        XxHash64::oneshot(
            seed,
            Self {
                srid: 0,
                all_have_srids: false,
                ..*self
            }
            .write(&mut [0; Self::MOST_BYTES]),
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
            self.axes.space,
            self.axes.has_time,
            self.srid,
        )
    }

    /// Returns the ranges of this envelope and of `other` on each axis that both have, with time
    /// last.
    #[inline]
    pub(super) fn common_ranges(&self, other: &Self) -> impl Iterator<Item = [[f64; 2]; 2]> {
        let space = self.axes.space.min(other.axes.space);
        let time = (self.axes.has_time && other.axes.has_time)
            .then(|| [self.ranges[self.axes.space], other.ranges[other.axes.space]]);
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
                axes: self.axes.common(other.axes),
                all_have_srids: self.all_have_srids && other.all_have_srids,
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
            || self.may_meet_round_the_globe(query)
            || self.clashes(query)
    }

    /// Returns the SRID in which a value of this envelope meets `query`, or 0 or `MIXED_SRIDS`.
    #[inline]
    pub(super) fn srid_beside(&self, query: &Self) -> i32 {
        if query.srid == 0 {
            self.srid
        } else {
            query.srid
        }
    }

    /// Whether one of the boxes reaches an edge of the map, and on the globe they may then have a
    /// place in common.
    #[inline]
    fn may_meet_round_the_globe(&self, query: &Self) -> bool {
        let srid = self.srid_beside(query);
        if srid == 0 || self.axes.space < 2 || query.axes.space < 2 {
            return false;
        }
        let [own, other] = [self, query].map(|envelope| {
            let [[west, east], [south, north], ..] = envelope.ranges;
            MapEdges::of(Extent {
                lo: [west, south],
                hi: [east, north],
            })
        });
        let touch = |[own, other]: [[f64; 2]; 2]| own[0] <= other[1] && other[0] <= own[1];
        !(own.is_none() && other.is_none())
            && touch([query.ranges[1], [-90.0, 90.0]])
            && self.common_ranges(query).skip(1).all(touch)
            && (own.shares_a_pole(other) || longitude_gap(self.ranges[0], query.ranges[0]) == 0.0)
            && (srid == MIXED_SRIDS || Metric::of(Srid::new(srid)).is_globe())
    }

    /// Whether a value in this envelope may cover `query`, or clashes with it.
    #[inline]
    pub fn may_cover(&self, query: &Self) -> bool {
        self.box_contains(query) || self.may_meet_round_the_globe(query) || self.clashes(query)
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
