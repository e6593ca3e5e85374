//! Locates a point relative to a region by ray casting: counts the edges that cross a ray from the
//! point along the first axis.

use std::ops::Range;

use polytope_kernel::exact::{Axes, Point, Sign, orient2};
use polytope_kernel::index::Extent;
use polytope_kernel::lists::set_bits;

use super::Region;
use crate::plane::ring::{Pair, filtered_orient2};

/// The location of a point relative to a region or a feature: in its interior, on its boundary, or
/// outside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Inside,
    Border,
    Outside,
}

impl Region {
    /// Returns the exact location of a point relative to the region. It uses the parity of the
    /// edges that cross a ray to the nearer of the left and the right side, which runs
    /// infinitesimally above the point.
    pub fn locate(&self, point: Point) -> Location {
        let at = Extent::at([point.coords[0], point.coords[1]]);
        if !self.extent.touches(&at) {
            return Location::Outside;
        }
        let mut crossings = RayCrossings::default();
        if self.starts.len() == 2 && self.size() < 64 {
            self.count_crossings(self.ring(0), point, &mut crossings);
        } else {
            let mut ray = at;
            crossings.runs_left = at.lo[0] < self.extent.centre()[0];
            if crossings.runs_left {
                ray.lo[0] = self.extent.lo[0];
            } else {
                ray.hi[0] = self.extent.hi[0];
            }
            self.search(&ray, |chunk| {
                self.count_crossings(chunk.edges.clone(), point, &mut crossings)
            });
        }
        match crossings {
            RayCrossings {
                on_border: true, ..
            } => Location::Border,
            RayCrossings { is_odd: true, .. } => Location::Inside,
            _ => Location::Outside,
        }
    }

    /// Casts a ray from `point` to the right. Calls `visit` with the index of a ring once for each
    /// chunk of that ring's edges that crosses the ray an odd number of times. So a ring that does
    /// not pass through the point contains it if the ring is visited an odd number of times.
    pub(in crate::plane) fn rings_crossed(&self, point: Pair, mut visit: impl FnMut(u32)) {
        self.search(
            &Extent {
                lo: point,
                hi: [self.extent.hi[0], point[1]],
            },
            |chunk| {
                let mut crossings = RayCrossings::default();
                self.count_crossings(chunk.edges.clone(), Point::plain(&point), &mut crossings);
                if crossings.is_odd {
                    visit(chunk.ring);
                }
            },
        );
    }

    /// Returns the winding number of the rings around a position infinitesimally to the right of
    /// `point`. The coordinates of `point` must be exactly floats.
    pub(in crate::plane) fn winding_right_of(&self, point: Point) -> i32 {
        let at = [point.coords[0], point.coords[1]];
        let mut winding = 0;
        self.search(
            &Extent {
                lo: at,
                hi: [self.extent.hi[0], at[1]],
            },
            |chunk| {
                for edge in self.edges_at_level(chunk.edges.clone(), at[1]) {
                    let [p, q] = self.rounded_ends(edge);
                    let rise = Sign::from(q[1] > at[1]) - Sign::from(p[1] > at[1]);
                    if rise != 0
                        && orient2(self.point(edge), self.point(edge + 1), point, Axes::all(2))
                            == rise
                    {
                        winding += i32::from(rise);
                    }
                }
            },
        );
        winding
    }

    /// Returns the edges in a range that reach the horizontal line `y = level`, judged by their
    /// rounded ends. The range has at most 63 edges.
    #[inline]
    fn edges_at_level(&self, edges: Range<u32>, level: f64) -> impl Iterator<Item = u32> + use<> {
        let mut above = 0u64;
        let mut below = 0u64;
        for &[_, y] in self.rounded_ring(edges.clone()).iter().rev() {
            (above, below) = (
                2 * above + u64::from(y > level),
                2 * below + u64::from(y < level),
            );
        }
        let reaching = !(above & above >> 1 | below & below >> 1) & ((1 << edges.len()) - 1);
        set_bits(reaching).map(move |offset| edges.start + offset as u32)
    }

    /// Updates `crossings` for the edges in a range that cross the ray from `point`. The range has
    /// at most 63 edges.
    #[inline(always)]
    fn count_crossings(&self, edges: Range<u32>, point: Point, crossings: &mut RayCrossings) {
        let at = [point.coords[0], point.coords[1]];
        let is_plain = self.is_plain() && point.is_plain();
        for edge in self.edges_at_level(edges, at[1]) {
            let [p, q] = self.rounded_ends(edge);
            match filtered_orient2(p, q, at) {
                side if side != 0 && is_plain => {
                    crossings.count(side, [p[1] > at[1], q[1] > at[1]])
                }
                _ => self.count_exactly(edge, point, crossings),
            }
        }
    }

    /// Updates `crossings` for one edge by exact predicates. This is the fallback where floats
    /// cannot decide.
    #[inline(never)]
    fn count_exactly(&self, edge: u32, point: Point, crossings: &mut RayCrossings) {
        let p = self.point(edge);
        let q = self.point(edge + 1);
        let side = orient2(p, q, point, Axes::all(2));
        crossings.on_border |= side == 0 && (p.order(point) != q.order(point));
        crossings.count(side, [p, q].map(|end| end.compare(point, 1) > 0));
    }
}

/// The state of a ray cast from a point, after the edges tested so far.
#[derive(Default)]
struct RayCrossings {
    /// Whether the ray runs to the left, and not to the right.
    runs_left: bool,
    /// Whether an odd number of edges cross the ray.
    is_odd: bool,
    /// Whether the point lies on an edge.
    on_border: bool,
}

impl RayCrossings {
    /// Counts an edge if it crosses the ray. A ray to the right is crossed by an edge that rises
    /// past the point and has the point on its left, or falls past the point and has it on its
    /// right. `side` is positive if the point is on the left.
    #[inline]
    fn count(&mut self, side: Sign, [starts_above, ends_above]: [bool; 2]) {
        self.is_odd ^= (starts_above != ends_above) & ((side > 0) ^ self.runs_left == ends_above);
    }
}
