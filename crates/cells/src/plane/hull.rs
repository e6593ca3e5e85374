//! Convex regions: the hull of points, by Andrew's monotone chain, and the sum of two.

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Vector, det_sign, orient2};
use polytope_kernel::limits::{Polled, poll, sort_by};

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

    /// Whether the region is convex, which it is if it has one ring that never turns right.
    pub fn is_convex(&self) -> bool {
        let count = self.size() as u32 - 1;
        let turn = |edge: u32| {
            let [p, q, r] = [0, 1, 2].map(|step| self.point((edge + step) % count));
            orient2(p, q, r, Axes::XY)
        };
        self.rings().len() == 1 && (0..count).polled().all(|edge| turn(edge) >= 0)
    }

    /// Returns points whose convex hull is the Minkowski sum of two convex regions. Its border has
    /// the edges of both, in the order of their directions.
    pub fn corners_of_sum(&self, other: &Self) -> Vec<OwnedPoint> {
        let both = [self, other];
        let counts = both.map(|own| own.size() as u32 - 1);
        let least = |side: usize| {
            (0..counts[side]).min_by(|&i, &j| both[side].point(i).order(both[side].point(j)))
        };
        let starts = [0, 1].map(|side| least(side).unwrap_or(0));
        let corner =
            |side: usize, step: u32| both[side].point((starts[side] + step) % counts[side]);
        let mut steps = [0; 2];
        let mut corners = Vec::new();
        while steps != counts {
            poll();
            corners.push(corner(0, steps[0]).moved(corner(1, steps[1]), 1));
            let edges = [0, 1]
                .map(|side| Vector::new(corner(side, steps[side]), corner(side, steps[side] + 1)));
            let is_first_next =
                steps[1] == counts[1] || steps[0] < counts[0] && det_sign(&edges, Axes::XY) >= 0;
            steps[usize::from(!is_first_next)] += 1;
        }
        corners
    }
}
