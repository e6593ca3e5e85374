//! Where a point is to a region, by the edges that a ray from it to the right crosses.

use std::ops::Range;

use polytope_kernel::exact::{Axes, Point, Sign, orient2};
use polytope_kernel::index::Extent;
use polytope_kernel::lists::members;

use super::Region;
use crate::plane::ring::{Pair, clear_turn};

/// Where a point is, to a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Inside,
    Border,
    Outside,
}

impl Region {
    /// By the parity of the edges that cross a ray to the right of the point, a hair above it.
    pub fn locate(&self, point: Point) -> Location {
        let at = Extent::at([point.coords[0], point.coords[1]]);
        if !self.extent.touches(&at) {
            return Location::Outside;
        }
        let mut tally = Tally::default();
        if self.starts.len() == 2 && self.size() < 64 {
            self.count_crossings(self.ring(0), point, &mut tally);
        } else {
            let ray = Extent {
                hi: [self.extent.hi[0], at.hi[1]],
                ..at
            };
            self.search(&ray, |chunk| {
                self.count_crossings(chunk.edges.clone(), point, &mut tally)
            });
        }
        match tally {
            Tally {
                on_border: true, ..
            } => Location::Border,
            Tally { is_odd: true, .. } => Location::Inside,
            _ => Location::Outside,
        }
    }

    /// Visits a ring each time that a part of it crosses the ray from a point an odd number of
    /// times.
    pub(in crate::plane) fn rings_crossed(&self, point: Pair, mut visit: impl FnMut(u32)) {
        self.search(
            &Extent {
                lo: point,
                hi: [self.extent.hi[0], point[1]],
            },
            |chunk| {
                let mut tally = Tally::default();
                self.count_crossings(chunk.edges.clone(), Point::plain(&point), &mut tally);
                if tally.is_odd {
                    visit(chunk.ring);
                }
            },
        );
    }

    /// How often its paths wind around a place a hair to the right of a point of floats.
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

    /// Those of up to 63 edges that follow each other which reach a level, as far as rounded points
    /// tell.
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
        members(reaching).map(move |place| edges.start + place as u32)
    }

    /// Of up to 63 edges that follow each other, with the ray from `point`.
    #[inline(always)]
    fn count_crossings(&self, edges: Range<u32>, point: Point, tally: &mut Tally) {
        let at = [point.coords[0], point.coords[1]];
        let is_plain = self.is_plain() && point.is_plain();
        for edge in self.edges_at_level(edges, at[1]) {
            let [p, q] = self.rounded_ends(edge);
            match clear_turn(p, q, at) {
                side if side != 0 && is_plain => tally.count(side, [p[1] > at[1], q[1] > at[1]]),
                _ => self.count_exactly(edge, point, tally),
            }
        }
    }

    #[inline(never)]
    fn count_exactly(&self, edge: u32, point: Point, tally: &mut Tally) {
        let p = self.point(edge);
        let q = self.point(edge + 1);
        let side = orient2(p, q, point, Axes::all(2));
        tally.on_border |= side == 0 && (p.order(point) != q.order(point));
        tally.count(side, [p, q].map(|end| end.compare(point, 1) > 0));
    }
}

/// What the ray from a point has met so far.
#[derive(Default)]
struct Tally {
    is_odd: bool,
    on_border: bool,
}

impl Tally {
    /// An edge crosses the ray if it rises past the point with that on its left, or falls with it
    /// on its right.
    #[inline]
    fn count(&mut self, side: Sign, [starts_above, ends_above]: [bool; 2]) {
        self.is_odd ^= (starts_above != ends_above) & ((side > 0) == ends_above);
    }
}
