//! Finds the points at which the boundaries of two regions meet, and whether each boundary
//! continues inside, outside or along the other region.
//!
//! The two regions are *operand* 0 and operand 1. A *node* is a point of one boundary that also
//! lies on the other boundary. The nodes divide a boundary into *sections*.
//!
//! The other region's edges at a node are the node's *spokes*. Each spoke leads away from the node
//! or arrives at it, and has the other region on its left. So the spokes alone decide where an edge
//! runs after a node: rotate counterclockwise from the edge, and if the first spoke met is an
//! arriving one, the edge runs inside the other region.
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
use super::ring::filtered_orient2;

/// The largest number of points for which the smaller region is searched for in the larger with a
/// single bounding box. A region with more points takes one search for each chunk of consecutive
/// edges.
const SMALL: usize = 128;

/// The location of a section of one region's boundary relative to the other region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionLocation {
    /// The section lies in the interior of the other region.
    Inside,
    /// The section lies in the exterior of the other region.
    Outside,
    /// The section lies on the other region's boundary, and both regions are on the same side of
    /// it.
    SameDirection,
    /// The section lies on the other region's boundary, and the regions are on opposite sides of
    /// it.
    OppositeDirection,
}

/// A point on an edge. The end of the edge is excluded, since it is the start of the next edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EdgePosition {
    /// The start of the edge.
    Start,
    /// The point of the other region that has this index.
    Corner(u32),
    /// The point that has this index in [`Contacts::crossings`].
    Crossing(u32),
}

/// An edge of the other region, or a part of one, that arrives at a node or leads away from it.
#[derive(Clone, Copy)]
struct Spoke {
    /// The edge that the node lies on. It does not belong to the spoke's region.
    edge: u32,
    /// The position of the node on `edge`.
    position: EdgePosition,
    /// The far end of the spoke, as the index of a point of the other region.
    tip: u32,
    /// Whether the spoke is directed towards the node.
    arrives: bool,
}

/// A point of one region's boundary that also lies on the other region's boundary.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// The edge that the node lies on.
    pub edge: u32,
    /// The position of the node on `edge`.
    pub position: EdgePosition,
    /// The location of the boundary from this node up to the next node of the ring.
    pub location: SectionLocation,
}

/// All points at which the boundaries of two regions meet.
pub struct Contacts<'a> {
    pub regions: [&'a Region; 2],
    /// The exact points at which an edge of one region properly crosses an edge of the other.
    crossings: Vec<OwnedPoint>,
    /// The spokes at the nodes of each operand's boundary, unsorted.
    spokes: [Vec<Spoke>; 2],
}

impl<'a> Contacts<'a> {
    /// Intersects the edges of one region with the edges of the other.
    pub fn find(regions: [&'a Region; 2]) -> Self {
        let mut contacts = Self {
            regions,
            crossings: Vec::new(),
            spokes: Default::default(),
        };
        let swapped = regions[0].size() > regions[1].size();
        let (small, large) = if swapped {
            (regions[1], regions[0])
        } else {
            (regions[0], regions[1])
        };
        let mut intersect_edges = |small_edge: u32, large_edge: u32| {
            contacts.intersect_edges(if swapped {
                [large_edge, small_edge]
            } else {
                [small_edge, large_edge]
            })
        };
        if small.size() <= SMALL {
            large.search_edges(&small.extent, |large_edge| {
                poll();
                small.search_edges(&large.edge_extent(large_edge), |small_edge| {
                    intersect_edges(small_edge, large_edge)
                });
            });
            return contacts;
        }
        for chunk in small
            .chunks()
            .iter()
            .filter(|chunk| chunk.extent.touches(&large.extent))
        {
            poll();
            large.search_edges(&chunk.extent, |large_edge| {
                small
                    .edges_near(chunk.edges.clone(), &large.edge_extent(large_edge))
                    .for_each(|small_edge| intersect_edges(small_edge, large_edge));
            });
        }
        contacts
    }

    /// Intersects two edges with float coordinates by a fast path, and returns whether that path
    /// applied. It covers the usual cases: the edges are clearly disjoint, are equal, or share just
    /// one end. A node gets the same spokes as in [`Self::intersect_edges`].
    #[inline]
    fn intersect_edges_in_floats(&mut self, edges: [u32; 2]) -> bool {
        let [[p, q], [r, s]] =
            [0, 1].map(|operand| self.regions[operand].rounded_ends(edges[operand]));
        let side_of_r = filtered_orient2(p, q, r);
        let side_of_s = filtered_orient2(p, q, s);
        let r_is_end = (r == p) | (r == q);
        let s_is_end = (s == p) | (s == q);
        if !(r_is_end | s_is_end) {
            return side_of_r * side_of_s > 0
                || filtered_orient2(r, s, p) * filtered_orient2(r, s, q) > 0;
        }
        // Two edges that leave their common end in opposite directions along some axis cannot share
        // any other point either.
        let (first_tip, joint, second_tip) = match (r_is_end, r == p || s == p) {
            (true, true) => (q, p, s),
            (true, false) => (p, q, s),
            (false, true) => (q, p, r),
            (false, false) => (p, q, r),
        };
        let lies_between =
            |axis: usize| (first_tip[axis] - joint[axis]) * (second_tip[axis] - joint[axis]) < 0.0;
        if !((r_is_end & s_is_end)
            | (side_of_r != 0)
            | (side_of_s != 0)
            | lies_between(0)
            | lies_between(1))
        {
            return false;
        }
        self.add_spokes(0, edges, EdgePosition::Start, [s == p, r == p]);
        self.add_spokes(1, edges, EdgePosition::Start, [q == r, p == r]);
        true
    }

    /// Intersects `edges[0]` of the first region with `edges[1]` of the second, and records the
    /// spokes of all nodes found.
    fn intersect_edges(&mut self, edges: [u32; 2]) {
        if self.regions.iter().all(|region| region.is_plain())
            && self.intersect_edges_in_floats(edges)
        {
            return;
        }
        let ends = [0, 1]
            .map(|operand| [0, 1].map(|end| self.regions[operand].point(edges[operand] + end)));
        // Shared borders have equal points, and comparing is much quicker than proving a
        // determinant zero.
        let sides_of = |[p, q]: [Point; 2], points: [Point; 2]| {
            points.map(|r| {
                if r.same(p) || r.same(q) {
                    0
                } else {
                    orient2(p, q, r, Axes::XY)
                }
            })
        };
        let sides_of_second = sides_of(ends[0], ends[1]);
        if sides_of_second[0] * sides_of_second[1] > 0 {
            return;
        }
        let sides = [sides_of(ends[1], ends[0]), sides_of_second];
        if sides.iter().all(|[start, end]| start * end < 0) {
            let position = EdgePosition::Crossing(self.crossings.len() as u32);
            self.crossings
                .push(meet(&ends[0], &ends[1]).expect("edges that cross have one common point"));
            for operand in 0..2 {
                self.add_spokes(operand, edges, position, [true; 2]);
            }
            return;
        }
        for operand in 0..2 {
            let ([p, q], [r, s]) = (ends[operand], ends[1 - operand]);
            if sides[operand][0] == 0 && r.order(p) != s.order(p) {
                self.add_spokes(
                    operand,
                    edges,
                    EdgePosition::Start,
                    [!r.same(p), !s.same(p)],
                );
            }
            for (end, corner) in [r, s].into_iter().enumerate() {
                if sides[1 - operand][end] == 0 && p.order(corner) == corner.order(q) {
                    let position = EdgePosition::Corner(edges[1 - operand] + end as u32);
                    self.add_spokes(operand, edges, position, [end == 1, end == 0]);
                }
            }
        }
    }

    /// Records the spokes of a node at `position` on the edge `edges[operand]`. The other of the
    /// two `edges` comes to that node, goes on from it, or both.
    #[inline]
    fn add_spokes(
        &mut self,
        operand: usize,
        edges: [u32; 2],
        position: EdgePosition,
        [comes, goes]: [bool; 2],
    ) {
        let edge = edges[operand];
        let other = edges[1 - operand];
        if comes {
            self.spokes[operand].push(Spoke {
                edge,
                position,
                tip: other,
                arrives: true,
            });
        }
        if goes {
            self.spokes[operand].push(Spoke {
                edge,
                position,
                tip: other + 1,
                arrives: false,
            });
        }
    }

    /// Returns the point at a position on an edge of one operand.
    #[inline]
    pub fn point(&self, operand: usize, edge: u32, position: EdgePosition) -> Point<'_> {
        match position {
            EdgePosition::Start => self.regions[operand].point(edge),
            EdgePosition::Corner(corner) => self.regions[1 - operand].point(corner),
            EdgePosition::Crossing(crossing) => self.crossings[crossing as usize].get(),
        }
    }

    /// Returns the nodes of one operand, in order along its boundary. This consumes the operand's
    /// spokes, so it can be called only once for each operand.
    pub fn nodes(&mut self, operand: usize) -> Vec<Node> {
        let mut spokes = std::mem::take(&mut self.spokes[operand]);
        let region = self.regions[operand];
        let order = |x: &Spoke, y: &Spoke| {
            if x.position == y.position {
                return Ordering::Equal;
            }
            let order = self
                .point(operand, x.edge, x.position)
                .order(self.point(operand, y.edge, y.position));
            if region.point(x.edge).order(region.point(x.edge + 1)).is_lt() {
                order
            } else {
                order.reverse()
            }
        };
        sort_by(&mut spokes, |x, y| x.edge.cmp(&y.edge));
        for on_edge in spokes.chunk_by_mut(|x, y| x.edge == y.edge) {
            if on_edge
                .iter()
                .any(|spoke| spoke.position != on_edge[0].position)
            {
                sort_by(on_edge, order);
            }
        }
        let node = |fan: &[Spoke]| Node {
            edge: fan[0].edge,
            position: fan[0].position,
            location: self.location(operand, fan),
        };
        spokes
            .chunk_by(|x, y| x.edge == y.edge && (x.position == y.position || order(x, y).is_eq()))
            .map(node)
            .collect()
    }

    /// Returns the location of an operand's boundary just after a node. `fan` holds all spokes at
    /// that node.
    fn location(&self, operand: usize, fan: &[Spoke]) -> SectionLocation {
        /// The direction of a spoke relative to the edge. The variants are in counterclockwise
        /// order.
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        enum Turn {
            Ahead,
            Left,
            Behind,
            Right,
        }
        poll();
        let region = self.regions[operand];
        let other = self.regions[1 - operand];
        let edge = fan[0].edge;
        let p = region.point(edge);
        let q = region.point(edge + 1);
        let node = self.point(operand, edge, fan[0].position);
        let shared = |spoke: &Spoke| {
            if spoke.arrives {
                SectionLocation::OppositeDirection
            } else {
                SectionLocation::SameDirection
            }
        };
        if let Some(twin) = fan.iter().find(|spoke| other.point(spoke.tip).same(q)) {
            return shared(twin);
        }
        let turn = |tip: Point| match orient2(p, q, tip, Axes::XY) {
            0 if node.order(tip) == p.order(q) => Turn::Ahead,
            0 => Turn::Behind,
            1 => Turn::Left,
            _ => Turn::Right,
        };
        let within_turn = |x: &Spoke, y: &Spoke| -> Ordering {
            let sign: Sign = orient2(node, other.point(y.tip), other.point(x.tip), Axes::XY);
            sign.cmp(&0)
        };
        let turns = fan
            .iter()
            .map(|spoke| (turn(other.point(spoke.tip)), spoke));
        match turns.min_by(|x, y| x.0.cmp(&y.0).then_with(|| within_turn(x.1, y.1))) {
            Some((Turn::Ahead, spoke)) => shared(spoke),
            Some((_, spoke)) if spoke.arrives => SectionLocation::Inside,
            _ => SectionLocation::Outside,
        }
    }
}
