//! Makes one vertex of those that stand for the same corner on the two sides of a seam.
//!
//! ```text
//!           A                          A
//!     p---------->q
//!      s<---------r      ==>     p-----------q
//!           B                          B
//! ```
//!
//! The nearest go first. A vertex moves only if all of its edges are in seams, by no more than the
//! tolerance, and never onto another of its own parcel or to one of a lower priority. So shared
//! borders and the outline stay where they are, and no curve loses a vertex. The tolerance holds
//! for the whole way that a vertex has gone, so there are no chains.

use std::cmp::Reverse;

use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::{SmallVec, smallvec};

use super::input::{Parcel, Widths};
use super::net::Net;
use super::seams::Seams;

/// Two vertices that may be the same corner.
#[derive(PartialEq, PartialOrd)]
struct Candidate {
    distance: f64,
    /// Ascending.
    vertices: [u32; 2],
}

/// Vertices that become one.
struct Group {
    /// The first is the *anchor*, to which the others move.
    vertices: SmallVec<[u32; 4]>,
    /// Those that have one of the vertices.
    parcels: SmallVec<[u32; 4]>,
    /// Whether the anchor has an edge that may not move.
    is_fixed: bool,
    /// The highest among the anchor's parcels.
    priority: f64,
}

/// Of two groups, the one with the greater rank stays where it is. The fields are compared in this
/// order.
#[derive(PartialEq, PartialOrd)]
struct Rank {
    is_fixed: bool,
    priority: f64,
    /// A corner that many parcels agree on is more likely the true one.
    parcels: usize,
    anchor: Reverse<u32>,
}

impl Group {
    fn anchor(&self) -> u32 {
        self.vertices[0]
    }

    fn rank(&self) -> Rank {
        Rank {
            is_fixed: self.is_fixed,
            priority: self.priority,
            parcels: self.parcels.len(),
            anchor: Reverse(self.anchor()),
        }
    }

    fn may_move_to(&self, other: &Self, net: &Net, reach: f64) -> bool {
        let is_near = |&vertex: &u32| net.distance([vertex, other.anchor()]) <= reach;
        !self.is_fixed
            && self.priority <= other.priority
            && !self.parcels.iter().any(|own| other.parcels.contains(own))
            && self.vertices.iter().all(is_near)
    }
}

/// Says whether it has moved any vertex.
pub fn weld(net: &mut Net, seams: &Seams, parcels: &[Parcel], widths: Widths) -> bool {
    let candidates = candidates(net, seams, widths);
    if candidates.is_empty() {
        return false;
    }

    // A group is kept at the place of its least vertex, which is the one that `sets` finds.
    let mut groups = singles(net, seams, parcels);
    let mut sets = UnionFind::new(net.points.len());
    let mut has_moved = false;
    for Candidate { vertices, .. } in candidates.into_iter().polled() {
        let places = vertices.map(|vertex| sets.find(vertex) as usize);
        let Ok([x, y]) = groups.get_disjoint_mut(places) else {
            // They are in one group already.
            continue;
        };
        let (stays, moves) = if x.rank() > y.rank() { (x, y) } else { (y, x) };
        if !moves.may_move_to(stays, net, widths.seam) {
            continue;
        }
        stays.vertices.append(&mut moves.vertices);
        stays.parcels.append(&mut moves.parcels);
        sets.join(vertices[0], vertices[1]);
        if groups[places[0].min(places[1])].vertices.is_empty() {
            groups.swap(places[0], places[1]);
        }
        has_moved = true;
    }

    if has_moved {
        net.merge(|vertex| groups[sets.find(vertex) as usize].anchor());
    }
    has_moved
}

/// The ends of the two edges of each seam that lie together, the nearest first.
fn candidates(net: &Net, seams: &Seams, widths: Widths) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for [end, _] in seams.ends.iter().polled() {
        let [p, q] = seams.loose[end.own as usize].ends;
        let [r, s] = seams.loose[end.facing as usize].ends;
        // Within half an edge, no vertex passes its own neighbour on the way.
        let reach = widths
            .seam
            .min(net.distance([p, q]) / 2.0)
            .min(net.distance([r, s]) / 2.0);
        for vertices in [[p.min(s), p.max(s)], [q.min(r), q.max(r)]] {
            let distance = net.distance(vertices);
            if distance > 0.0 && distance <= reach {
                candidates.push(Candidate { distance, vertices });
            }
        }
    }
    sort_by(&mut candidates, order);
    candidates.dedup();
    candidates
}

/// A group for each vertex by itself.
fn singles(net: &Net, seams: &Seams, parcels: &[Parcel]) -> Vec<Group> {
    let mut may_move = vec![false; net.sides.len()];
    for (loose, place) in seams.loose.iter().zip(0..).polled() {
        may_move[loose.edge as usize] |= seams.may_move(net, place);
    }
    let edges_by_vertex = Lists::group(
        net.points.len(),
        net.edges()
            .flat_map(|edge| net.ends(edge).map(|end| (end, edge))),
    );

    let mut groups = Vec::with_capacity(net.points.len());
    for (edges, vertex) in edges_by_vertex.iter().zip(0..).polled() {
        let sides = edges.iter().flat_map(|&edge| net.sides.get(edge));
        let mut own: SmallVec<[u32; 4]> = sides.map(|side| side.parcel).collect();
        own.sort_unstable();
        own.dedup();
        let priority = own
            .iter()
            .map(|&parcel| parcels[parcel as usize].priority)
            .fold(f64::NEG_INFINITY, f64::max);
        groups.push(Group {
            vertices: smallvec![vertex],
            parcels: own,
            is_fixed: edges.iter().any(|&edge| !may_move[edge as usize]),
            priority,
        });
    }
    groups
}
