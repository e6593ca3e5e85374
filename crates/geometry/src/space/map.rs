//! The *map* is the rectangle of longitudes from -180 to 180 and latitudes from -90 to 90. Its four
//! *edges* are no borders on the globe: the western and the eastern edge are both the antimeridian,
//! and each of the other two is one point, a pole.
//!
//! A *turn* is a shift by a multiple of 360 degrees of longitude, which leads to the same place.
//! The functions here work on boxes, whose longitudes may lie in any turn.

use std::ops::RangeInclusive;

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::index::Extent;

/// The greatest latitude that is accepted. Files overshoot the poles by rounding errors.
const MAX_LATITUDE: f64 = 90.000_001;
/// The greatest longitude that is accepted. It bounds the number of turns that a shape is cut into.
const MAX_LONGITUDE: f64 = 36_000.0;

/// The edges of the map that a box reaches or passes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct MapEdges {
    pub west: bool,
    pub east: bool,
    /// Whether the box reaches the south pole, and whether it reaches the north pole.
    pub poles: [bool; 2],
}

impl MapEdges {
    #[inline]
    pub fn of(Extent { lo, hi }: Extent) -> Self {
        Self {
            west: lo[0] <= -180.0,
            east: hi[0] >= 180.0,
            poles: [lo[1] <= -90.0, hi[1] >= 90.0],
        }
    }

    /// Whether the box lies in the interior of the map, where the globe is like the plane.
    #[inline]
    pub fn is_none(self) -> bool {
        self == Self::default()
    }

    /// Whether two boxes on the map reach opposite sides of the antimeridian.
    #[inline]
    pub fn faces_across_antimeridian(self, other: Self) -> bool {
        self.west && other.east || self.east && other.west
    }

    #[inline]
    pub fn shares_a_pole(self, other: Self) -> bool {
        self.poles[0] && other.poles[0] || self.poles[1] && other.poles[1]
    }
}

/// Whether a box has longitudes outside the map.
#[inline]
pub fn is_beyond(Extent { lo, hi }: Extent) -> bool {
    lo[0] < -180.0 || hi[0] > 180.0
}

/// Whether all of a box can be longitudes and latitudes.
#[inline]
pub fn fits_the_globe(extent: Extent) -> bool {
    let limits = Extent {
        lo: [-MAX_LONGITUDE, -MAX_LATITUDE],
        hi: [MAX_LONGITUDE, MAX_LATITUDE],
    };
    limits.holds(&extent)
}

/// Fails unless all of a box can be longitudes and latitudes.
pub fn check_fits_the_globe(extent @ Extent { lo, hi }: Extent) -> Result<()> {
    if fits_the_globe(extent) {
        return Ok(());
    }
    let farthest = |axis: usize| {
        if -lo[axis] > hi[axis] {
            lo[axis]
        } else {
            hi[axis]
        }
    };
    let message = if farthest(1).abs() > MAX_LATITUDE {
        format!("latitude {} is out of range", farthest(1))
    } else {
        format!("longitude {} is out of range", farthest(0))
    };
    let hint = "Give projected coordinates their own SRID with ST_SetSRID, or use \
                ST_FlipCoordinates if the axes are swapped.";
    let detail = "On the globe, x is the longitude and y the latitude, in degrees.";
    Err(Error::new(Kind::Data, message, hint).detail(detail))
}

/// Returns the shifts in degrees that bring some of the longitudes of `extent` to those of
/// `target`, in ascending order.
pub fn turns_onto(extent: Extent, target: Extent) -> impl Iterator<Item = f64> + Clone {
    let count = |degrees: f64| degrees.clamp(-2.0 * MAX_LONGITUDE, 2.0 * MAX_LONGITUDE) / 360.0;
    let counts: RangeInclusive<i32> = count(target.lo[0] - extent.hi[0]).ceil() as i32
        ..=count(target.hi[0] - extent.lo[0]).floor() as i32;
    counts.map(|count| 360.0 * f64::from(count))
}

/// The box of the whole map.
pub const MAP: Extent = Extent {
    lo: [-180.0, -90.0],
    hi: [180.0, 90.0],
};

/// Returns the longitude that names the same meridian as `longitude`, and is at most 180 degrees
/// from `centre`.
#[inline]
pub fn longitude_near(longitude: f64, centre: f64) -> f64 {
    if (longitude - centre).abs() <= 180.0 {
        longitude
    } else {
        longitude - 360.0 * ((longitude - centre) / 360.0).round()
    }
}

/// Returns a lower bound on the degrees between two ranges of longitudes, the shorter way round. It
/// is 0 if they have a meridian in common.
#[inline]
pub fn longitude_gap([lo, hi]: [f64; 2], [other_lo, other_hi]: [f64; 2]) -> f64 {
    const MOST_ROUNDING: f64 = 1e-10;
    let eastward = match other_lo - hi {
        ahead @ 0.0..360.0 => ahead,
        behind @ -360.0..0.0 => behind + 360.0,
        far => far.rem_euclid(360.0),
    };
    let westward = 360.0 - eastward - (hi - lo) - (other_hi - other_lo);
    (eastward.min(westward) - MOST_ROUNDING).max(0.0)
}

/// Returns boxes such that, if a shape meets one of `windows` on the globe, its box touches one of
/// them in the plane. That lets a planar index find shapes in any turn.
pub fn search_windows(windows: &[Extent]) -> Vec<Extent> {
    // The turns next to the map are searched precisely, since grids from 0 to 360 are common. All
    // further turns are searched by latitude alone.
    let near_turns = Extent {
        lo: [-540.0, -90.0],
        hi: [540.0, 90.0],
    };
    let mut found = Vec::new();
    for &window in windows {
        found.extend(turns_onto(window, near_turns).map(|turn| window.shifted(turn)));
    }
    let Some(all) = windows.iter().copied().reduce(Extent::union) else {
        return found;
    };
    let mut add_band = |[west, east]: [f64; 2], [south, north]: [f64; 2]| {
        found.push(Extent {
            lo: [west, south],
            hi: [east, north],
        });
    };
    add_band([-MAX_LONGITUDE, -540.0], [all.lo[1], all.hi[1]]);
    add_band([540.0, MAX_LONGITUDE], [all.lo[1], all.hi[1]]);
    for (is_reached, pole) in MapEdges::of(all).poles.into_iter().zip([-90.0, 90.0]) {
        if is_reached {
            add_band([-MAX_LONGITUDE, MAX_LONGITUDE], [pole; 2]);
        }
    }
    found
}
