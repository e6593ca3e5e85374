//! A segment as a search. A long one that lies askew has a box that holds much, and passes through
//! little.

use std::array::from_fn;

use super::bounds::FAR;
use super::{Bounds, BoxScale};
use crate::limits::poll;

/// It lives under a box scale, in double precision.
pub struct SegmentQuery {
    pub bounds: Bounds,
    from: [f64; 4],
    along: [f64; 4],
    /// More than the box scale and the sums here move any of its points. Infinite where the box scale has
    /// clamped an end.
    slack: f64,
}

impl SegmentQuery {
    #[inline]
    pub fn new(box_scale: &BoxScale, ends: [&[f64]; 2]) -> Self {
        let [from, to] = ends.map(|end| box_scale.doubles(end));
        let size = from
            .iter()
            .chain(&to)
            .fold(0f64, |size, x| size.max(x.abs()));
        let slack = if size < f64::from(FAR) {
            box_scale.slack() + 1e-14 * size
        } else {
            f64::INFINITY
        };
        let bounds = Bounds::at(from.map(|x| x as f32)).union(Bounds::at(to.map(|x| x as f32)));
        Self {
            bounds,
            from,
            along: from_fn(|axis| to[axis] - from[axis]),
            slack,
        }
    }

    /// Whether it runs along an axis, so that its box says all.
    #[inline]
    pub fn is_upright(&self) -> bool {
        self.along.iter().filter(|&&step| step != 0.0).count() <= 1
    }

    /// False only if it misses all that a box stands for: their boxes do not touch, or seen along
    /// all axes but two the box lies to one side of it. NaN shows neither.
    #[inline]
    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        if !self.bounds.touches(bounds) {
            return false;
        }
        let [lo, hi] = [bounds.lo, bounds.hi].map(|lanes| lanes.map(f64::from));
        let centre: [f64; 4] = from_fn(|i| lo[i].midpoint(hi[i]) - self.from[i]);
        let reach: [f64; 4] = from_fn(|i| {
            let size = lo[i].abs().max(hi[i].abs());
            let blur = if size < f64::from(FAR) {
                f64::from(f32::EPSILON) * size
            } else {
                f64::INFINITY
            };
            (hi[i] - lo[i]) / 2.0 + blur + 4.0 * self.slack
        });
        let is_aside = |i: usize, j: usize| {
            let x = self.along[i];
            let y = self.along[j];
            (centre[i] * y - centre[j] * x).abs() > reach[i] * y.abs() + reach[j] * x.abs()
        };
        !(is_aside(0, 1) || is_aside(0, 2) || is_aside(1, 2) || (0..3).any(|i| is_aside(i, 3)))
    }

    /// Visits the boxes of `count` equal stretches, which together hold it.
    pub fn stretches(&self, count: usize, mut visit: impl FnMut(Bounds)) {
        if count <= 1 || self.slack.is_infinite() {
            return visit(self.bounds);
        }
        let at = |step: usize, margin: f64| {
            let share = step as f64 / count as f64;
            Bounds::at(from_fn(|i| {
                (self.from[i] + share * self.along[i] + margin) as f32
            }))
        };
        for step in 0..count {
            poll();
            let [start, end] =
                [step, step + 1].map(|step| at(step, -self.slack).union(at(step, self.slack)));
            visit(start.union(end).clipped(self.bounds));
        }
    }
}

/// The distance on each axis within which a source has about one feature. Boxes smaller than that
/// find no fewer.
pub struct Grain([f32; 4]);

impl Grain {
    /// From a sample of the boxes of `count` features.
    pub fn of(sample: impl Iterator<Item = Bounds>, count: usize) -> Self {
        let sample: Vec<Bounds> = sample.collect();
        let whole = sample
            .iter()
            .copied()
            .fold(Bounds::EMPTY, Bounds::union)
            .size();
        let along_each = (count as f32)
            .powf(1.0 / whole.iter().filter(|&&size| size > 0.0).count().max(1) as f32);
        Self(from_fn(|axis| {
            let mut sizes: Vec<f32> = sample.iter().map(|bounds| bounds.size()[axis]).collect();
            sizes.sort_unstable_by(f32::total_cmp);
            let grain = sizes
                .get(sizes.len() / 2)
                .map_or(0.0, |median| median.max(whole[axis] / along_each));
            if grain > 0.0 { grain } else { f32::INFINITY }
        }))
    }

    /// How many grains a box spans on each axis.
    #[inline]
    fn spans(&self, bounds: &Bounds) -> [f32; 4] {
        let size = bounds.size();
        from_fn(|axis| size[axis] / self.0[axis])
    }

    fn longest_span(&self, bounds: &Bounds) -> f32 {
        self.spans(bounds).into_iter().fold(0.0, f32::max)
    }

    /// Whether a line in this box may pass far fewer features than the box holds.
    #[inline]
    pub fn is_crossed_by(&self, bounds: &Bounds) -> bool {
        self.spans(bounds)
            .into_iter()
            .filter(|&span| span > 4.0)
            .count()
            > 1
    }

    /// Visits boxes about two grains long that cover some segments, or longer ones where those
    /// would be more than `most`.
    pub fn cover(&self, segments: &[SegmentQuery], most: usize, mut visit: impl FnMut(Bounds)) {
        let length: f32 = segments
            .iter()
            .map(|segment| self.longest_span(&segment.bounds))
            .sum();
        let step = (length / most as f32).max(2.0);
        let mut gathered = None;
        for segment in segments {
            segment.stretches(
                (self.longest_span(&segment.bounds) / step).ceil() as usize,
                |stretch| {
                    let joined = gathered
                        .map(|own| stretch.union(own))
                        .filter(|own| self.longest_span(own) <= step);
                    if joined.is_none() {
                        gathered.into_iter().for_each(&mut visit);
                    }
                    gathered = joined.or(Some(stretch));
                },
            );
        }
        gathered.into_iter().for_each(visit);
    }
}
