//! The width of a part of the plane, which is twice its area over the length of its boundary, as far as floats tell.

use super::Region;
use super::ring::Pair;
use crate::limits::Polled;

fn length(ring: &[Pair]) -> f64 {
    ring.windows(2).polled().map(|edge| (edge[1][0] - edge[0][0]).hypot(edge[1][1] - edge[0][1])).sum()
}

impl Region {
    /// Whether one of its connected parts has at least this width. `None` where that takes a look at the parts.
    pub fn has_a_part_as_wide_as(&self, width: f64) -> Option<bool> {
        let rings = || self.rings().map(|ring| self.rounded_ring(ring));
        // Far more than rounding moves a point.
        let blur = 1e-13
            * [self.extent.lo, self.extent.hi].as_flattened().iter().fold(1e-100, |most: f64, x| most.max(x.abs()));
        // The area of all its triangles from its first corner, with and without their signs.
        let areas = |ring: &[Pair]| {
            let cross = |edge: &[Pair]| {
                let [p, q] = [edge[0], edge[1]].map(|[x, y]| [x - ring[0][0], y - ring[0][1]]);
                (p[0] * q[1] - p[1] * q[0]) / 2.0
            };
            ring.windows(2).polled().map(cross).fold([0.0; 2], |[sum, size], own| [sum + own, size + own.abs()])
        };
        let (area, boundary): (f64, f64) = (rings().map(|ring| areas(ring)[0]).sum(), rings().map(length).sum());
        let doubt = blur * self.size() as f64 * (boundary + width);
        // The width of the whole is a mean of those of the parts.
        if 2.0 * area - doubt > 1.001 * width * boundary {
            return Some(true);
        }
        // No part has more area than a ring around it, and a disc is the widest shape of its area.
        let is_small = |ring: &[Pair]| areas(ring)[1] + doubt < 0.999 * std::f64::consts::PI * width * width;
        (doubt.is_finite() && rings().all(is_small)).then_some(false)
    }
}
