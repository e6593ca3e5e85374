//! Where the boundaries of two regions meet, and how each goes on from there.
//!
//! A *node* is a point of one boundary that the other has too. The other's edges at that point are
//! *rays*, which lead away from it or arrive at it, and the other region lies to the left of each.
//! So the rays alone tell where an edge runs after a node: turn counterclockwise from it, and if
//! the first ray met is one that arrives, it runs inside.
//!
//! ```text
//!    arrives |    / edge, inside
//!            v   /
//!            o--/-----> leads away
//! ```

use std::cmp::Ordering;

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Sign, meet, orient2};
use polytope_kernel::limits::{poll, sort_by};

use super::Region;
use super::ring::clear_turn;

const PLANE: Axes = Axes(3);
/// A region of up to this many points is looked for in the other all at once, and a larger one
/// chunk by chunk.
const SMALL: usize = 128;

/// How a stretch of one boundary lies to the other region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Course {
    Inside,
    Outside,
    /// Along its boundary, with both regions on the same side.
    Along,
    /// Along its boundary, between the two regions.
    Against,
}

/// A point of an edge, short of its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spot {
    Start,
    /// A point of the other region.
    Corner(u32),
    /// One of [`Contacts::crossings`].
    Crossing(u32),
}

#[derive(Clone, Copy)]
struct Ray {
    edge: u32,
    spot: Spot,
    /// The far end, a point of the other region.
    tip: u32,
    arrives: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub edge: u32,
    pub spot: Spot,
    /// Up to the next node.
    pub course: Course,
}

pub struct Contacts<'a> {
    pub regions: [&'a Region; 2],
    crossings: Vec<OwnedPoint>,
    rays: [Vec<Ray>; 2],
}

impl<'a> Contacts<'a> {
    pub fn find(regions: [&'a Region; 2]) -> Self {
        let mut contacts = Self {
            regions,
            crossings: Vec::new(),
            rays: Default::default(),
        };
        let swapped = regions[0].size() > regions[1].size();
        let (small, large) = if swapped {
            (regions[1], regions[0])
        } else {
            (regions[0], regions[1])
        };
        let mut test =
            |own: u32, other: u32| contacts.test(if swapped { [other, own] } else { [own, other] });
        if small.size() <= SMALL {
            large.search_edges(&small.extent, |other| {
                poll();
                small.search_edges(&large.edge_extent(other), |own| test(own, other));
            });
            return contacts;
        }
        for own in small
            .chunks()
            .iter()
            .filter(|chunk| chunk.extent.touches(&large.extent))
        {
            poll();
            large.search_edges(&own.extent, |other| {
                small
                    .edges_near(own.edges.clone(), &large.edge_extent(other))
                    .for_each(|own| test(own, other));
            });
        }
        contacts
    }

    /// Settles the usual cases among edges of floats: clearly apart, equal, or at an angle with a
    /// common end. A node there gets the rays that [`Self::test`] would give it. Says whether it
    /// was one of those.
    #[inline]
    fn test_in_floats(&mut self, edges: [u32; 2]) -> bool {
        let [[p, q], [r, s]] = [0, 1].map(|side| self.regions[side].rounded_ends(edges[side]));
        let of_r = clear_turn(p, q, r);
        let of_s = clear_turn(p, q, s);
        let r_is_end = (r == p) | (r == q);
        let s_is_end = (s == p) | (s == q);
        if !(r_is_end | s_is_end) {
            return of_r * of_s > 0 || clear_turn(r, s, p) * clear_turn(r, s, q) > 0;
        }
        // Edges that go on from their common end in opposite directions on one axis have no more in
        // common either.
        let (own, joint, other) = match (r_is_end, r == p || s == p) {
            (true, true) => (q, p, s),
            (true, false) => (p, q, s),
            (false, true) => (q, p, r),
            (false, false) => (p, q, r),
        };
        let lies_between =
            |axis: usize| (own[axis] - joint[axis]) * (other[axis] - joint[axis]) < 0.0;
        if !((r_is_end & s_is_end) | (of_r != 0) | (of_s != 0) | lies_between(0) | lies_between(1))
        {
            return false;
        }
        self.add_rays(0, edges, Spot::Start, [s == p, r == p]);
        self.add_rays(1, edges, Spot::Start, [q == r, p == r]);
        true
    }

    /// Records all that one edge of each region have in common.
    fn test(&mut self, edges: [u32; 2]) {
        if self.regions.iter().all(|region| region.is_plain()) && self.test_in_floats(edges) {
            return;
        }
        let ends = [0, 1].map(|side| [0, 1].map(|end| self.regions[side].point(edges[side] + end)));
        // Shared borders have equal points, and comparing is much quicker than proving a
        // determinant zero.
        let sides_of = |[p, q]: [Point; 2], points: [Point; 2]| {
            points.map(|r| {
                if r.same(p) || r.same(q) {
                    0
                } else {
                    orient2(p, q, r, PLANE)
                }
            })
        };
        let of_second = sides_of(ends[0], ends[1]);
        if of_second[0] * of_second[1] > 0 {
            return;
        }
        let sides = [sides_of(ends[1], ends[0]), of_second];
        if sides.iter().all(|[start, end]| start * end < 0) {
            let spot = Spot::Crossing(self.crossings.len() as u32);
            self.crossings
                .push(meet(&ends[0], &ends[1]).expect("edges that cross have one common point"));
            for side in 0..2 {
                self.add_rays(side, edges, spot, [true; 2]);
            }
            return;
        }
        for side in 0..2 {
            let ([p, q], [r, s]) = (ends[side], ends[1 - side]);
            if sides[side][0] == 0 && r.order(p) != s.order(p) {
                self.add_rays(side, edges, Spot::Start, [!r.same(p), !s.same(p)]);
            }
            for (end, corner) in [r, s].into_iter().enumerate() {
                if sides[1 - side][end] == 0 && p.order(corner) == corner.order(q) {
                    let spot = Spot::Corner(edges[1 - side] + end as u32);
                    self.add_rays(side, edges, spot, [end == 1, end == 0]);
                }
            }
        }
    }

    /// The other edge comes to this spot, goes on from it, or both.
    #[inline]
    fn add_rays(&mut self, side: usize, edges: [u32; 2], spot: Spot, [comes, goes]: [bool; 2]) {
        let edge = edges[side];
        let other = edges[1 - side];
        if comes {
            self.rays[side].push(Ray {
                edge,
                spot,
                tip: other,
                arrives: true,
            });
        }
        if goes {
            self.rays[side].push(Ray {
                edge,
                spot,
                tip: other + 1,
                arrives: false,
            });
        }
    }

    #[inline]
    pub fn point(&self, side: usize, edge: u32, spot: Spot) -> Point<'_> {
        match spot {
            Spot::Start => self.regions[side].point(edge),
            Spot::Corner(corner) => self.regions[1 - side].point(corner),
            Spot::Crossing(crossing) => self.crossings[crossing as usize].get(),
        }
    }

    /// The nodes of one region, in the order of its boundary.
    pub fn nodes(&mut self, side: usize) -> Vec<Node> {
        let mut rays = std::mem::take(&mut self.rays[side]);
        let own = self.regions[side];
        let order = |x: &Ray, y: &Ray| {
            if x.spot == y.spot {
                return Ordering::Equal;
            }
            let order = self
                .point(side, x.edge, x.spot)
                .order(self.point(side, y.edge, y.spot));
            if own.point(x.edge).order(own.point(x.edge + 1)).is_lt() {
                order
            } else {
                order.reverse()
            }
        };
        sort_by(&mut rays, |x, y| x.edge.cmp(&y.edge));
        for on_edge in rays.chunk_by_mut(|x, y| x.edge == y.edge) {
            if on_edge.iter().any(|ray| ray.spot != on_edge[0].spot) {
                sort_by(on_edge, order);
            }
        }
        let node = |fan: &[Ray]| Node {
            edge: fan[0].edge,
            spot: fan[0].spot,
            course: self.course(side, fan),
        };
        rays.chunk_by(|x, y| x.edge == y.edge && (x.spot == y.spot || order(x, y).is_eq()))
            .map(node)
            .collect()
    }

    /// Of an edge after a node, given all rays there.
    fn course(&self, side: usize, fan: &[Ray]) -> Course {
        /// Directions, counterclockwise from the edge's own.
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        enum Turn {
            Ahead,
            Left,
            Behind,
            Right,
        }
        poll();
        let own = self.regions[side];
        let other = self.regions[1 - side];
        let edge = fan[0].edge;
        let p = own.point(edge);
        let q = own.point(edge + 1);
        let node = self.point(side, edge, fan[0].spot);
        let along = |ray: &Ray| {
            if ray.arrives {
                Course::Against
            } else {
                Course::Along
            }
        };
        if let Some(twin) = fan.iter().find(|ray| other.point(ray.tip).same(q)) {
            return along(twin);
        }
        let turn = |tip: Point| match orient2(p, q, tip, PLANE) {
            0 if node.order(tip) == p.order(q) => Turn::Ahead,
            0 => Turn::Behind,
            1 => Turn::Left,
            _ => Turn::Right,
        };
        let within_turn = |x: &Ray, y: &Ray| -> Ordering {
            let sign: Sign = orient2(node, other.point(y.tip), other.point(x.tip), PLANE);
            sign.cmp(&0)
        };
        let turns = fan.iter().map(|ray| (turn(other.point(ray.tip)), ray));
        match turns.min_by(|x, y| x.0.cmp(&y.0).then_with(|| within_turn(x.1, y.1))) {
            Some((Turn::Ahead, ray)) => along(ray),
            Some((_, ray)) if ray.arrives => Course::Inside,
            _ => Course::Outside,
        }
    }
}
