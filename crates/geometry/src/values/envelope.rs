//! The box around one value or several, as an index keeps it.
//!
//! It has the axes that all its values have, and is unbounded along any other, as those values are.
//! Its ends are doubles, since a single float does not tell two minutes apart at today's epoch.
//! They are rounded as the points are, which keeps their order.
//!
//! To meet a value of another SRID, or of other axes, is an error. An index must not hide that
//! behind an empty result, so an envelope knows which kinds it holds, and lets a query through that
//! *clashes* with one of them.
//!
//! A key of the GiST index is an envelope as a `bytea`, in little-endian. Later releases must read
//! it. The hash of a value is the XXH64 of its key with the SRID 0.
//!
//! | Bytes | A key has |
//! | --- | --- |
//! | 1 | Flags: 1 if the last axis is time, 2 if it holds an empty value |
//! | 1 | The number of axes of space |
//! | 2 | A bit for each number of axes of space that a value below it has |
//! | 4 | Their SRID: 0 for none, -1 for several |
//! | 16 for each axis | The least and the greatest coordinate, as float8 |

use polytope_cells::complex::Srid;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_DIM;
use twox_hash::XxHash64;

use crate::features::{Header, Signature};

const HAS_TIME: u8 = 1;
const HAS_EMPTY: u8 = 2;
/// In the place of the SRID, where its values have several.
const SEVERAL: i32 = -1;
/// In the place of the set of dimensions, for a query that clashes with none.
const ANY_SPACE: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Envelope {
    pub signature: Signature,
    /// One bit for each number of axes of space that a value has. None if all are empty.
    spaces: u16,
    /// 0 if no value has one.
    srid: i32,
    has_empty: bool,
    /// The least and the greatest coordinate on each axis.
    pub(super) ranges: [[f64; 2]; MAX_DIM],
}

impl Envelope {
    /// No envelope takes more.
    pub const MOST_BYTES: usize = 8 + 16 * MAX_DIM;

    #[inline]
    pub fn of(header: &Header) -> Self {
        let signature = header.signature;
        let has_empty = header.is_empty();
        let spaces = u16::from(!has_empty) << signature.space;
        let mut own = Self {
            signature,
            spaces,
            srid: Srid::or_zero(header.srid),
            has_empty,
            ..Self::default()
        };
        (0..signature.n()).for_each(|axis| own.ranges[axis] = header.range(axis));
        own
    }

    /// A query for whatever touches a box on the first two axes.
    pub fn of_window(Extent { lo, hi }: Extent) -> Self {
        let mut own = Self {
            signature: Signature::of_space(2),
            spaces: ANY_SPACE,
            ..Self::default()
        };
        own.ranges[..2].copy_from_slice(&[[lo[0], hi[0]], [lo[1], hi[1]]]);
        own
    }

    /// Reads what [`Self::write`] has written. Indexes store that, so it stays as it is.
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
        let spaces = u16::from_le_bytes([low, high]);
        let srid = i32::from_le_bytes(srid);
        let mut own = Self {
            signature,
            spaces,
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

    pub fn write<'a>(&self, buffer: &'a mut [u8; Self::MOST_BYTES]) -> &'a [u8] {
        let flags =
            (u8::from(self.signature.has_time) * HAS_TIME) | (u8::from(self.has_empty) * HAS_EMPTY);
        buffer[..2].copy_from_slice(&[flags, self.signature.space as u8]);
        buffer[2..4].copy_from_slice(&self.spaces.to_le_bytes());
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

    /// Equal sets have one box, whatever their SRID. Hash indexes and partitions store this, so it
    /// stays as it is.
    pub fn hash(&self, seed: u64) -> u64 {
        XxHash64::oneshot(
            seed,
            Self { srid: 0, ..*self }.write(&mut [0; Self::MOST_BYTES]),
        )
    }

    /// Whether any of its values has a point.
    #[inline]
    pub(super) fn has_points(&self) -> bool {
        self.spaces != 0
    }

    /// Envelopes that differ in this do not belong together.
    pub(super) fn kind(&self) -> (bool, usize, bool, i32) {
        (
            self.has_points(),
            self.signature.space,
            self.signature.has_time,
            self.srid,
        )
    }

    /// The ranges of both on each axis that both have.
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

    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        let srid = match (self.srid, other.srid) {
            (0, only) | (only, 0) => only,
            (own, other) if own == other => own,
            _ => SEVERAL,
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
            spaces: self.spaces | other.spaces,
            srid,
            has_empty: self.has_empty || other.has_empty,
            ..both
        }
    }

    /// Whether it is an error for one of its values to meet the one of the `query`.
    #[inline]
    pub fn clashes(&self, query: &Self) -> bool {
        const MAP_OR_SPACE: u16 = 1 << 2 | 1 << 3;
        let welcome = if query.spaces & MAP_OR_SPACE == 0 {
            query.spaces
        } else {
            query.spaces | MAP_OR_SPACE
        };
        self.srid != query.srid && self.srid != 0 && query.srid != 0
            || query.has_points() && self.spaces & !welcome != 0
    }

    /// False only if none of its values has a point in common with the `query`, or an error.
    #[inline]
    pub fn may_meet(&self, query: &Self) -> bool {
        let touch = |[own, other]: [[f64; 2]; 2]| own[0] <= other[1] && other[0] <= own[1];
        self.common_ranges(query).all(touch) && self.has_points() && query.has_points()
            || self.clashes(query)
    }

    #[inline]
    pub fn may_cover(&self, query: &Self) -> bool {
        self.box_holds(query) || self.clashes(query)
    }

    /// By a `distance` in space, and by what rounding may have hidden.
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

    /// No value of it has a smaller distance from the `query`, even as that is computed. It is
    /// infinite where they have none.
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

    /// Whether one of its values may be the same set as the `query`, or have an SRID that clashes.
    pub fn may_be_same(&self, query: &Self) -> bool {
        self.has_empty && query.has_empty || self.may_cover(query)
    }

    /// Whether one of its values may be equal to the `query`, SRID included. Nothing clashes here.
    pub fn may_equal(&self, query: &Self) -> bool {
        // A key does not record that some of its values have no SRID.
        let may_have_srid = query.srid == 0 || [query.srid, SEVERAL].contains(&self.srid);
        let may_have_axes = self.spaces & query.spaces != 0;
        may_have_srid
            && (self.has_empty && query.has_empty || may_have_axes && self.box_holds(query))
    }

    #[inline]
    fn box_holds(&self, query: &Self) -> bool {
        let holds = |[own, other]: [[f64; 2]; 2]| own[0] <= other[0] && other[1] <= own[1];
        self.common_ranges(query).all(holds) && self.has_points() && query.has_points()
    }
}
