//! The convex hull of points in the plane, by Andrew's monotone chain.

use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::limits::{Polled, sort_by};

use super::Region;

impl Region {
    /// Returns the convex hull of points in the plane, or `None` if they lie on one line.
    pub fn hull_of(points: &[Point]) -> Option<Self> {
        let mut sorted = points.to_vec();
        sort_by(&mut sorted, |p, q| p.order(*q));
        let mut ring: Vec<Point> = Vec::with_capacity(sorted.len() + 1);
        for _side in ["lower", "upper"] {
            let start = ring.len();
            for &next in sorted.iter().polled() {
                while let [.., p, q] = ring[start..]
                    && orient2(p, q, next, Axes::XY) <= 0
                {
                    ring.pop();
                }
                ring.push(next);
            }
            // The last point of each side is the first of the other.
            ring.pop();
            sorted.reverse();
        }
        (ring.len() >= 3).then(|| {
            let mut region = Self::empty();
            region.add_ring(ring.into_iter());
            region
        })
    }
}
