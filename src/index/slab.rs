//! A second bound for long thin things that lie askew, whose boxes all overlap.

use std::array::from_fn;

use super::Bounds;
use super::bounds::FAR;

/// `lo <= normal . x <= hi`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slab {
    normal: [f64; 4],
    lo: f64,
    hi: f64,
}

fn dot(x: [f64; 4], y: [f64; 4]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

impl Slab {
    /// The slab around `points` that runs along the longest extent of `model`.
    pub fn around(points: &[[f32; 4]], model: &[[f32; 4]]) -> Self {
        let from = |p: [f32; 4]| move |q: &[f32; 4]| -> [f64; 4] { from_fn(|i| f64::from(q[i]) - f64::from(p[i])) };
        let spans = model.iter().take(2).flat_map(|&p| model.iter().map(from(p)));
        let along = spans.max_by(|&u, &v| dot(u, u).total_cmp(&dot(v, v))).unwrap_or_default();
        let mut axes = [0, 1, 2, 3];
        axes.sort_unstable_by(|&i, &j| along[j].abs().total_cmp(&along[i].abs()));
        let mut normal = [0.0; 4];
        if along[axes[0]] != 0.0 {
            (normal[axes[0]], normal[axes[1]]) = (-along[axes[1]] / along[axes[0]], 1.0);
        }
        let heights = points.iter().map(|p| dot(normal, p.map(f64::from)));
        let (lo, hi) = heights.fold((f64::MAX, f64::MIN), |(lo, hi), h| (lo.min(h), hi.max(h)));
        Self { normal, lo, hi }
    }

    /// Whether this slab, whose points lie in `own`, misses all that lies in both `other` and `bounds`.
    pub fn misses(&self, own: &Bounds, other: &Slab, bounds: &Bounds, slack: &[f64; 4]) -> bool {
        let all = own.union(*bounds);
        let reach: [f32; 4] = from_fn(|i| all.hi[i].max(-all.lo[i]));
        if reach.contains(&FAR) {
            return false;
        }
        // normal = factor * other.normal + rest. The lens's error enters through each of the three.
        let factor = dot(self.normal, other.normal) / dot(other.normal, other.normal).max(1.0);
        let weights = from_fn(|i| self.normal[i].abs() + (factor * other.normal[i]).abs());
        let margin = 4.0 * dot(weights, from_fn(|i| f64::from(reach[i] * f32::EPSILON) + slack[i]));
        let common = own.clipped(*bounds);
        let (mut lo, mut hi) = (0.0, 0.0);
        let mut add = |weight: f64, from: f64, to: f64| {
            lo += (weight * from).min(weight * to);
            hi += (weight * from).max(weight * to);
        };
        add(factor, other.lo, other.hi);
        (0..4).for_each(|i| add(self.normal[i] - factor * other.normal[i], common.lo[i].into(), common.hi[i].into()));
        lo > self.hi + margin || hi < self.lo - margin
    }
}
