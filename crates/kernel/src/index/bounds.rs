//! Single-precision bounding boxes on four axes, and the monotone map from coordinates to them.
//!
//! A *lane* is one of the four `f32` values of a box corner: a coordinate after [`BoxScale`] has
//! mapped it.

use std::array::from_fn;

use wide::f32x4;

use crate::exact::Points;
use crate::limits::MAX_DIM;

/// The magnitude to which box coordinates are clamped, so that their sums and differences stay
/// finite.
pub(super) const MAX_COORD: f32 = 1e30;

/// A closed axis-aligned box on four axes, in the scaled coordinates of a [`BoxScale`]. Axes that
/// the space does not have are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub lo: [f32; 4],
    pub hi: [f32; 4],
}

impl Bounds {
    pub const EMPTY: Self = Self {
        lo: [MAX_COORD; 4],
        hi: [-MAX_COORD; 4],
    };
    pub const EVERYTHING: Self = Self {
        lo: [-MAX_COORD; 4],
        hi: [MAX_COORD; 4],
    };

    /// Returns the box of a single point.
    #[inline]
    pub fn at(point: [f32; 4]) -> Self {
        Self {
            lo: point,
            hi: point,
        }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            lo: from_fn(|i| {
                if self.lo[i] < other.lo[i] {
                    self.lo[i]
                } else {
                    other.lo[i]
                }
            }),
            hi: from_fn(|i| {
                if self.hi[i] > other.hi[i] {
                    self.hi[i]
                } else {
                    other.hi[i]
                }
            }),
        }
    }

    /// Returns the intersection of two boxes, which must touch.
    pub fn clipped(self, other: Self) -> Self {
        Self {
            lo: from_fn(|i| self.lo[i].max(other.lo[i])),
            hi: from_fn(|i| self.hi[i].min(other.hi[i])),
        }
    }

    /// Whether the two closed boxes have a point in common. The vector instructions are spelled out,
    /// because the compiler would shuffle the lanes of neighbouring tests.
    #[inline(always)]
    pub fn touches(&self, other: &Self) -> bool {
        let is_beyond =
            |x: &Self, y: &Self| f32x4::from_array(x.lo).simd_gt(f32x4::from_array(y.hi));
        (is_beyond(self, other) | is_beyond(other, self)).none()
    }

    #[inline]
    pub(super) fn centre(&self) -> [f32; 4] {
        from_fn(|i| 0.5 * (self.lo[i] + self.hi[i]))
    }

    #[inline]
    pub(super) fn size(&self) -> [f32; 4] {
        from_fn(|i| self.hi[i] - self.lo[i])
    }
}

/// The map from coordinates to the scaled single-precision coordinates of [`Bounds`].
///
/// It moves each axis to a local origin, scales it and rounds to `f32`. Each step preserves
/// `x <= y`, as does the rounding of an exact point to `f64`, so boxes that touch still touch after
/// mapping and need no padding. Two boxes can be compared only if the same `BoxScale` made them.
#[derive(Clone, Copy, Debug)]
pub struct BoxScale {
    origin: [f64; MAX_DIM],
    scale: [f64; MAX_DIM],
}

impl BoxScale {
    /// Chooses a box scale for one or two sets of points.
    pub fn of(sets: &[&Points]) -> Self {
        let first = sets[0];
        let last = sets[sets.len() - 1];
        let point = |i: usize| {
            i.checked_sub(first.len())
                .map_or_else(|| first.get(i as u32), |i| last.get(i as u32))
                .coords
        };
        Self::sampling(
            first.n(),
            sets.iter().map(|points| points.len()).sum(),
            point,
        )
    }

    /// Chooses a box scale from a sample of `count` points with `n` coordinates each. The origin is
    /// the median of the sample, which a distant outlier does not move.
    pub fn sampling<'a>(n: usize, count: usize, point: impl Fn(usize) -> &'a [f64]) -> Self {
        let mut box_scale = Self {
            origin: [0.0; MAX_DIM],
            scale: [1.0; MAX_DIM],
        };
        for axis in 0..n {
            // The stride is a large prime, so that the sample does not follow a periodic pattern in
            // the data.
            let mut sample: Vec<f64> = (0..count.min(32))
                .map(|i| point(i * 1_000_000_007 % count)[axis])
                .collect();
            sample.sort_unstable_by(f64::total_cmp);
            let at = |eighth: usize| {
                sample
                    .get(sample.len() * eighth / 8)
                    .copied()
                    .unwrap_or(0.0)
            };
            let scale = 1.0 / (at(7) - at(1));
            (box_scale.origin[axis], box_scale.scale[axis]) =
                (at(4), if scale.is_normal() { scale } else { 1.0 });
        }
        box_scale
    }

    /// Maps four consecutive coordinates of a point, starting at axis `first`, to box coordinates.
    /// Axes that the point does not have map to zero.
    #[inline]
    pub fn lanes(&self, coords: &[f64], first: usize) -> [f32; 4] {
        let lane = |axis: usize, x: f64| {
            (((x - self.origin[axis]) * self.scale[axis]) as f32).clamp(-MAX_COORD, MAX_COORD)
        };
        match (first, coords) {
            (0, &[x, y]) => [lane(0, x), lane(1, y), 0.0, 0.0],
            (0, &[x, y, z]) => [lane(0, x), lane(1, y), lane(2, z), 0.0],
            _ => from_fn(|i| coords.get(first + i).map_or(0.0, |&x| lane(first + i, x))),
        }
    }

    /// Returns the box of a single point, on its first four axes.
    #[inline]
    pub fn bounds(&self, coords: &[f64]) -> Bounds {
        Bounds::at(self.lanes(coords, 0))
    }

    /// Translates a box along the first axis by `by`, which is in unscaled units. The result is
    /// padded so that it contains the box that the translated coordinates would have.
    pub fn shifted(&self, mut bounds: Bounds, by: f64) -> Bounds {
        let step = by * self.scale[0];
        for (lane, direction) in [(&mut bounds.lo[0], -1.0), (&mut bounds.hi[0], 1.0)] {
            let margin = 4.0 * f64::from(f32::EPSILON) * (f64::from(lane.abs()) + step.abs());
            *lane = ((f64::from(*lane) + step + direction * margin) as f32)
                .clamp(-MAX_COORD, MAX_COORD);
        }
        bounds
    }

    /// Maps the first four coordinates of a point to box coordinates, without rounding them to
    /// `f32`.
    pub(super) fn map_f64(&self, coords: &[f64]) -> [f64; 4] {
        let lane = |axis: usize, x: f64| {
            ((x - self.origin[axis]) * self.scale[axis])
                .clamp(-f64::from(MAX_COORD), MAX_COORD.into())
        };
        from_fn(|axis| coords.get(axis).map_or(0.0, |&x| lane(axis, x)))
    }

    /// Returns the absolute error bound of this map. Apart from an error relative to its own
    /// magnitude, the image of a rounded point is within this distance of the image of the exact
    /// point. The bound covers the rounding of an exact point at the magnitude of the origin, and
    /// underflow.
    pub(super) fn absolute_error(&self) -> f64 {
        (0..4)
            .map(|axis| {
                (self.origin[axis].abs() * f64::EPSILON + f64::MIN_POSITIVE) * self.scale[axis]
                    + 1e-37
            })
            .sum()
    }
}
