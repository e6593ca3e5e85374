//! Bounds the distance from a query to the values in an envelope, for the searches of the GiST
//! index within a distance and for nearest neighbours.

use polytope_cells::complex::{Ellipsoid, Srid};
use polytope_kernel::index::Extent;

use super::distance::place_distance;
use super::envelope::{Envelope, MIXED_SRIDS};
use crate::features::Header;
use crate::globe::{least_ground_distance, short_distance};
use crate::space::map::MapEdges;
use crate::space::{Metric, SpaceAxes};

/// A search for the values that are within a distance of an envelope.
#[derive(Clone, Copy, Default)]
pub struct DistanceQuery {
    pub envelope: Envelope,
    pub distance: f64,
}

impl DistanceQuery {
    /// Returns the right operand of the operator `<&>`: the envelope as an index key, and the
    /// distance as a little-endian float8.
    pub fn to_bytes(&self) -> Vec<u8> {
        [
            self.envelope.write(&mut [0; Envelope::MOST_BYTES]),
            &self.distance.to_le_bytes(),
        ]
        .concat()
    }

    /// Reads what [`Self::to_bytes`] has written, or returns `None` if the bytes are malformed.
    #[inline]
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (key, distance) = bytes.split_last_chunk()?;
        Some(Self {
            envelope: Envelope::read(key)?,
            distance: f64::from_le_bytes(*distance),
        })
    }

    /// Whether a value in `key` may be within the distance, or clashes with the query.
    #[inline]
    pub fn may_match(&self, key: &Envelope) -> bool {
        if self.distance == 0.0 {
            key.may_meet(&self.envelope)
        } else {
            key.least_distance(&self.envelope)
                .is_some_and(|least| least <= self.distance)
        }
    }
}

impl Envelope {
    /// Returns a lower bound on the distance from `query` to any value in this envelope. The bound
    /// also holds for the distances as they are computed, with their rounding error. It is 0 if the
    /// query clashes, and `None` if there is no distance, because a side is empty or the times are
    /// disjoint.
    #[inline]
    pub fn least_distance(&self, query: &Self) -> Option<f64> {
        if self.clashes(query) {
            return Some(0.0);
        }
        let space = self.axes.space.min(query.axes.space);
        let gap = |[own, other]: [[f64; 2]; 2]| (own[0] - other[1]).max(other[0] - own[1]);
        if !(self.has_points() && query.has_points())
            || self
                .common_ranges(query)
                .skip(space)
                .any(|time| gap(time) > 0.0)
        {
            return None;
        }

        // A rounded coordinate is off by less than a unit in its last place.
        let least_gap = |ranges @ [own, other]: [[f64; 2]; 2]| {
            let largest = |[lo, hi]: [f64; 2]| hi.max(-lo);
            gap(ranges)
                - f64::EPSILON * largest(own)
                - f64::EPSILON * largest(other)
                - f64::MIN_POSITIVE
        };
        let with_gaps_from = |first_axis: usize, start: f64| {
            let gaps = self
                .common_ranges(query)
                .take(space)
                .skip(first_axis)
                .map(least_gap);
            let apart = gaps.filter(|&gap| gap > 0.0).fold(start, hypot);
            apart.min(f64::MAX) * (1.0 - 1e-8)
        };
        let srid = self.srid_beside(query);
        if srid == MIXED_SRIDS {
            return Some(0.0);
        }
        let Metric::Globe(ellipsoid) = Metric::of(Srid::new(srid).filter(|_| space >= 2)) else {
            return Some(with_gaps_from(0, 0.0));
        };
        let [own, other] = [self, query].map(|envelope| [envelope.ranges[0], envelope.ranges[1]]);
        let on_globe = with_gaps_from(2, least_ground_distance(ellipsoid, own, other));
        // Two values that both lack an SRID lie in the plane.
        let may_be_planar = query.srid == 0 && !self.all_have_srids;
        Some(if may_be_planar {
            on_globe.min(with_gaps_from(0, 0.0))
        } else {
            on_globe
        })
    }
}

/// Returns the length of a vector. Unlike [`f64::hypot`] it is quick unless the squares are out of
/// range.
#[inline]
fn hypot(x: f64, y: f64) -> f64 {
    let square = x * x + y * y;
    if square.is_normal() {
        square.sqrt()
    } else {
        x.hypot(y)
    }
}

impl Header<'_> {
    /// Returns the ellipsoid and the places of two values that are both one point in 2D, in the
    /// interior of the same map.
    #[inline]
    fn places(&self, other: &Self) -> Option<(Ellipsoid, [[f64; 2]; 2])> {
        let place = |own: &Self| {
            (own.is_a_point && own.axes == SpaceAxes::of_space(2)).then_some(())?;
            let place = [0, 1].map(|axis| own.range(axis)[0]);
            MapEdges::of(Extent::at(place)).is_none().then_some(place)
        };
        let places = [place(self)?, place(other)?];
        match Metric::of(self.srid.filter(|_| self.srid == other.srid)) {
            Metric::Globe(ellipsoid) => Some((ellipsoid, places)),
            Metric::Plane => None,
        }
    }

    /// Returns the distance between two stored values without unpacking them, if both are one point
    /// in 2D on the globe.
    #[inline]
    pub fn distance_of_places(&self, other: &Self) -> Option<f64> {
        let (ellipsoid, places) = self.places(other)?;
        place_distance(ellipsoid, places)
    }

    /// Decides without unpacking them whether two stored values are within `distance`, if both are
    /// one point in 2D on the globe.
    #[inline]
    pub fn are_places_within(&self, other: &Self, distance: f64) -> Option<bool> {
        let (ellipsoid, places @ [p, q]) = self.places(other)?;
        match short_distance(ellipsoid, p, q) {
            Some(estimate) if (estimate - distance).abs() > 1e-6 * (distance + 1.0) => {
                Some(estimate < distance)
            }
            _ => Some(place_distance(ellipsoid, places)? <= distance),
        }
    }
}
