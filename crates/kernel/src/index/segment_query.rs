//! Searches along a line segment. A long diagonal segment passes through only a small part of its
//! bounding box, so a search by that box finds far too much.
//!
//! [`SegmentQuery`] tests the segment itself against boxes, and [`FeatureSpacing`] covers lines
//! with many small boxes.

use std::array::from_fn;

use super::bounds::MAX_COORD;
use super::{Bounds, BoxScale};
use crate::limits::poll;

/// A line segment to search along, in the scaled coordinates of a [`BoxScale`] but in double
/// precision.
pub struct SegmentQuery {
    /// The bounding box of the segment.
    pub bounds: Bounds,
    /// The start of the segment.
    from: [f64; 4],
    /// The vector from the start of the segment to its end.
    direction: [f64; 4],
    /// An upper bound on how far rounding, in the box scale and in this type's arithmetic, moves
    /// any point of the segment. It is infinite if the box scale has clamped an endpoint.
    error: f64,
}

impl SegmentQuery {
    #[inline]
    pub fn new(box_scale: &BoxScale, ends: [&[f64]; 2]) -> Self {
        let [from, to] = ends.map(|end| box_scale.map_f64(end));
        let size = from
            .iter()
            .chain(&to)
            .fold(0f64, |size, x| size.max(x.abs()));
        let error = if size < f64::from(MAX_COORD) {
            box_scale.absolute_error() + 1e-14 * size
        } else {
            f64::INFINITY
        };
        let bounds = Bounds::at(from.map(|x| x as f32)).union(Bounds::at(to.map(|x| x as f32)));
        Self {
            bounds,
            from,
            direction: from_fn(|axis| to[axis] - from[axis]),
            error,
        }
    }

    /// Whether the segment is parallel to an axis, in which case its bounding box is already tight.
    #[inline]
    pub fn is_axis_parallel(&self) -> bool {
        self.direction.iter().filter(|&&step| step != 0.0).count() <= 1
    }

    /// Whether the segment may touch something that `bounds` encloses, allowing for the rounding of
    /// the box. The result is false only if the two bounding boxes are disjoint, or if the box lies
    /// entirely on one side of the segment in the projection onto some pair of axes. A NaN never
    /// proves a separation.
    #[inline]
    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        if !self.bounds.touches(bounds) {
            return false;
        }
        let [lo, hi] = [bounds.lo, bounds.hi].map(|lanes| lanes.map(f64::from));
        let centre: [f64; 4] = from_fn(|i| lo[i].midpoint(hi[i]) - self.from[i]);
        let half_size: [f64; 4] = from_fn(|i| {
            let size = lo[i].abs().max(hi[i].abs());
            let rounding = if size < f64::from(MAX_COORD) {
                f64::from(f32::EPSILON) * size
            } else {
                f64::INFINITY
            };
            (hi[i] - lo[i]) / 2.0 + rounding + 4.0 * self.error
        });
        let is_separated = |i: usize, j: usize| {
            let x = self.direction[i];
            let y = self.direction[j];
            (centre[i] * y - centre[j] * x).abs() > half_size[i] * y.abs() + half_size[j] * x.abs()
        };
        !(is_separated(0, 1)
            || is_separated(0, 2)
            || is_separated(1, 2)
            || (0..3).any(|i| is_separated(i, 3)))
    }

    /// Splits the segment into `count` equal parts and visits the box of each. Together the boxes
    /// cover the segment.
    pub fn visit_part_boxes(&self, count: usize, mut visit: impl FnMut(Bounds)) {
        if count <= 1 || self.error.is_infinite() {
            return visit(self.bounds);
        }
        let at = |step: usize, margin: f64| {
            let fraction = step as f64 / count as f64;
            Bounds::at(from_fn(|i| {
                (self.from[i] + fraction * self.direction[i] + margin) as f32
            }))
        };
        for step in 0..count {
            poll();
            let [start, end] =
                [step, step + 1].map(|step| at(step, -self.error).union(at(step, self.error)));
            visit(start.union(end).clipped(self.bounds));
        }
    }
}

/// The typical spacing of a source's features: the distance on each axis within which there is
/// about one feature. Making a search box smaller than this does not make it find fewer features.
pub struct FeatureSpacing([f32; 4]);

impl FeatureSpacing {
    /// Estimates the spacing of `count` features from a sample of their boxes.
    pub fn of(sample: impl Iterator<Item = Bounds>, count: usize) -> Self {
        let sample: Vec<Bounds> = sample.collect();
        let whole = sample
            .iter()
            .copied()
            .fold(Bounds::EMPTY, Bounds::union)
            .size();
        let per_axis = (count as f32)
            .powf(1.0 / whole.iter().filter(|&&size| size > 0.0).count().max(1) as f32);
        Self(from_fn(|axis| {
            let mut sizes: Vec<f32> = sample.iter().map(|bounds| bounds.size()[axis]).collect();
            sizes.sort_unstable_by(f32::total_cmp);
            let spacing = sizes
                .get(sizes.len() / 2)
                .map_or(0.0, |median| median.max(whole[axis] / per_axis));
            if spacing > 0.0 {
                spacing
            } else {
                f32::INFINITY
            }
        }))
    }

    /// Returns the size of a box on each axis, as a multiple of the spacing.
    #[inline]
    fn spans(&self, bounds: &Bounds) -> [f32; 4] {
        let size = bounds.size();
        from_fn(|axis| size[axis] / self.0[axis])
    }

    fn longest_span(&self, bounds: &Bounds) -> f32 {
        self.spans(bounds).into_iter().fold(0.0, f32::max)
    }

    /// Whether a line in this box may pass far fewer features than the box contains. That is the
    /// case if the box is more than four spacings long on at least two axes.
    #[inline]
    pub fn is_worth_subdividing(&self, bounds: &Bounds) -> bool {
        self.spans(bounds)
            .into_iter()
            .filter(|&span| span > 4.0)
            .count()
            > 1
    }

    /// Visits boxes that together cover `segments`. Each box is about two spacings long, or longer
    /// if that would take more than `max_boxes` boxes.
    pub fn cover(
        &self,
        segments: &[SegmentQuery],
        max_boxes: usize,
        mut visit: impl FnMut(Bounds),
    ) {
        let length: f32 = segments
            .iter()
            .map(|segment| self.longest_span(&segment.bounds))
            .sum();
        let step = (length / max_boxes as f32).max(2.0);
        let mut current = None;
        for segment in segments {
            segment.visit_part_boxes(
                (self.longest_span(&segment.bounds) / step).ceil() as usize,
                |part| {
                    let joined = current
                        .map(|merged| part.union(merged))
                        .filter(|merged| self.longest_span(merged) <= step);
                    if joined.is_none() {
                        current.into_iter().for_each(&mut visit);
                    }
                    current = joined.or(Some(part));
                },
            );
        }
        current.into_iter().for_each(visit);
    }
}
