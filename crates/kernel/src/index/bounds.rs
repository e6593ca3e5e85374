//! Boxes of four single-precision lanes, and the monotone map that leads to them.

use std::array::from_fn;

use crate::exact::Points;
use crate::limits::MAX_DIM;

/// Lanes are clamped to this, so that sums and differences of them stay finite.
pub(super) const FAR: f32 = 1e30;

/// A closed box. Lanes past the last axis are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub lo: [f32; 4],
    pub hi: [f32; 4],
}

impl Bounds {
    pub const EMPTY: Self = Self {
        lo: [FAR; 4],
        hi: [-FAR; 4],
    };
    pub const EVERYTHING: Self = Self {
        lo: [-FAR; 4],
        hi: [FAR; 4],
    };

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

    /// The common part of two boxes that touch.
    pub fn clipped(self, other: Self) -> Self {
        Self {
            lo: from_fn(|i| self.lo[i].max(other.lo[i])),
            hi: from_fn(|i| self.hi[i].min(other.hi[i])),
        }
    }

    #[inline]
    pub fn touches(&self, other: &Self) -> bool {
        let apart: [u32; 4] =
            from_fn(|i| u32::from((self.lo[i] > other.hi[i]) | (other.lo[i] > self.hi[i])));
        apart == [0; 4]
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

/// Moves each axis to a local origin, scales it and rounds to `f32`. Each step keeps `x <= y`, as
/// does the rounding of an exact point, so boxes that touch still touch and need no padding. Boxes
/// compare only under one box scale.
#[derive(Clone, Copy, Debug)]
pub struct BoxScale {
    origin: [f64; MAX_DIM],
    scale: [f64; MAX_DIM],
}

impl BoxScale {
    /// For one set of points, or two.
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

    /// Centred on the median of a sample of `count` points, which a far outlier does not move.
    pub fn sampling<'a>(n: usize, count: usize, point: impl Fn(usize) -> &'a [f64]) -> Self {
        let mut box_scale = Self {
            origin: [0.0; MAX_DIM],
            scale: [1.0; MAX_DIM],
        };
        for axis in 0..n {
            // A large prime for a stride falls in step with no pattern of the data.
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

    /// The four axes from `first` on.
    #[inline]
    pub fn lanes(&self, coords: &[f64], first: usize) -> [f32; 4] {
        let lane = |axis: usize, x: f64| {
            (((x - self.origin[axis]) * self.scale[axis]) as f32).clamp(-FAR, FAR)
        };
        match (first, coords) {
            (0, &[x, y]) => [lane(0, x), lane(1, y), 0.0, 0.0],
            (0, &[x, y, z]) => [lane(0, x), lane(1, y), lane(2, z), 0.0],
            _ => from_fn(|i| coords.get(first + i).map_or(0.0, |&x| lane(first + i, x))),
        }
    }

    #[inline]
    pub fn bounds(&self, coords: &[f64]) -> Bounds {
        Bounds::at(self.lanes(coords, 0))
    }

    /// A box moved along the first axis. It holds all that a box of the moved coordinates would.
    pub fn shifted(&self, mut bounds: Bounds, by: f64) -> Bounds {
        let step = by * self.scale[0];
        for (lane, way) in [(&mut bounds.lo[0], -1.0), (&mut bounds.hi[0], 1.0)] {
            let doubt = 4.0 * f64::from(f32::EPSILON) * (f64::from(lane.abs()) + step.abs());
            *lane = ((f64::from(*lane) + step + way * doubt) as f32).clamp(-FAR, FAR);
        }
        bounds
    }

    /// The first four axes, not rounded to single precision.
    pub(super) fn doubles(&self, coords: &[f64]) -> [f64; 4] {
        let lane = |axis: usize, x: f64| {
            ((x - self.origin[axis]) * self.scale[axis]).clamp(-f64::from(FAR), FAR.into())
        };
        from_fn(|axis| coords.get(axis).map_or(0.0, |&x| lane(axis, x)))
    }

    /// Beyond a relative error of its own, the image of a point is within this distance of the
    /// exact point's image. It covers the rounding of an exact point at the origin's magnitude, and
    /// underflow.
    pub(super) fn slack(&self) -> f64 {
        (0..4)
            .map(|axis| {
                (self.origin[axis].abs() * f64::EPSILON + f64::MIN_POSITIVE) * self.scale[axis]
                    + 1e-37
            })
            .sum()
    }
}
