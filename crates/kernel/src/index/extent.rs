//! Two-dimensional bounding boxes in the original, unscaled coordinates.

use serde::{Deserialize, Serialize};

use super::{Bounds, BoxScale};

/// A closed axis-aligned box on the first two axes. Jobs serialize it, so its fields are a stored
/// format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Extent {
    pub lo: [f64; 2],
    pub hi: [f64; 2],
}

impl Extent {
    pub const EMPTY: Self = Self {
        lo: [f64::INFINITY; 2],
        hi: [f64::NEG_INFINITY; 2],
    };

    /// Returns the box of a single point.
    #[inline]
    pub fn at(point: [f64; 2]) -> Self {
        Self {
            lo: point,
            hi: point,
        }
    }

    /// Returns the bounding box of some points, or `None` if there are none. A point with only one
    /// coordinate is taken to lie on the first axis.
    pub fn around<'a>(points: impl Iterator<Item = &'a [f64]>) -> Option<Self> {
        points
            .map(|point| Self::at([point[0], point.get(1).copied().unwrap_or(0.0)]))
            .reduce(Self::union)
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            lo: [0, 1].map(|i| {
                if self.lo[i] < other.lo[i] {
                    self.lo[i]
                } else {
                    other.lo[i]
                }
            }),
            hi: [0, 1].map(|i| {
                if self.hi[i] > other.hi[i] {
                    self.hi[i]
                } else {
                    other.hi[i]
                }
            }),
        }
    }

    /// Whether the two closed boxes have a point in common.
    #[inline]
    pub fn touches(&self, other: &Self) -> bool {
        (self.lo[0] <= other.hi[0])
            & (other.lo[0] <= self.hi[0])
            & (self.lo[1] <= other.hi[1])
            & (other.lo[1] <= self.hi[1])
    }

    /// Whether this box contains the box `other`.
    pub fn holds(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.lo[axis] <= other.lo[axis] && other.hi[axis] <= self.hi[axis])
    }

    /// Returns the box expanded by `margin` on every side.
    #[inline]
    pub fn grown(self, margin: f64) -> Self {
        Self {
            lo: self.lo.map(|x| x - margin),
            hi: self.hi.map(|x| x + margin),
        }
    }

    /// Returns the box translated along the first axis and rounded outward.
    pub fn shifted(self, by: f64) -> Self {
        if by == 0.0 {
            return self;
        }
        Self {
            lo: [(self.lo[0] + by).next_down(), self.lo[1]],
            hi: [(self.hi[0] + by).next_up(), self.hi[1]],
        }
    }

    /// Whether the box could be in degrees of longitude and latitude, and is more than 180 degrees
    /// wide.
    #[inline]
    pub fn may_span_half_the_globe(&self) -> bool {
        self.hi[0] - self.lo[0] > 180.0 && self.lo[1] >= -91.0 && self.hi[1] <= 91.0
    }

    pub fn centre(&self) -> [f64; 2] {
        [0, 1].map(|i| self.lo[i].midpoint(self.hi[i]))
    }

    pub fn area(&self) -> f64 {
        (self.hi[0] - self.lo[0]) * (self.hi[1] - self.lo[1])
    }

    /// Maps the box to the scaled single-precision coordinates of `box_scale`.
    #[inline]
    pub fn bounds(&self, box_scale: &BoxScale) -> Bounds {
        Bounds {
            lo: box_scale.lanes(&self.lo, 0),
            hi: box_scale.lanes(&self.hi, 0),
        }
    }
}
