//! Merges the vertices that stand for the same corner on the two sides of a mismatch, where two
//! parcels draw one border differently.
//!
//! ```text
//!           A                          A
//!     p---------->q
//!      s<---------r      ==>     p-----------q
//!           B                          B
//! ```
//!
//! The nearest pairs are merged first. A vertex moves only if all of its edges are in mismatches,
//! and by no more than the tolerance (`Widths::mismatch`). It never moves onto another vertex of
//! its own parcel, or onto a vertex whose parcels the user gave a lower priority. So shared borders
//! and the layer's outline stay where they are, and no ring loses a vertex. The tolerance limits
//! the total distance that a vertex moves, so a chain of merges cannot carry it further.

use std::cmp::Reverse;

use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::{SmallVec, smallvec};

use super::graph::BorderGraph;
use super::input::{Parcel, Widths};
use super::mismatches::Mismatches;

/// Two vertices that may be the same corner.
#[derive(PartialEq, PartialOrd)]
struct Candidate {
    distance: f64,
    /// The two vertices, in ascending order.
    vertices: [u32; 2],
}

/// A set of vertices that are merged into one.
struct Cluster {
    /// The vertices of the cluster. The first is the *anchor*, to which the others move.
    vertices: SmallVec<[u32; 4]>,
    /// The parcels that use any of the vertices.
    parcels: SmallVec<[u32; 4]>,
    /// Whether the anchor has an edge that may not move.
    is_fixed: bool,
    /// The highest priority among the anchor's parcels.
    priority: f64,
}

/// The rank of a cluster. When two clusters merge, the one with the greater rank stays where it is.
/// The fields are compared in the order of their declaration.
#[derive(PartialEq, PartialOrd)]
struct Rank {
    is_fixed: bool,
    priority: f64,
    /// The number of parcels in the cluster. A corner that many parcels agree on is more likely the
    /// true one.
    parcels: usize,
    anchor: Reverse<u32>,
}

impl Cluster {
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

    /// Whether this cluster may move to the anchor of `other`, with no vertex going further than
    /// `max_distance`.
    fn may_move_to(&self, other: &Self, graph: &BorderGraph, max_distance: f64) -> bool {
        let is_near = |&vertex: &u32| graph.distance([vertex, other.anchor()]) <= max_distance;
        !self.is_fixed
            && self.priority <= other.priority
            && !self
                .parcels
                .iter()
                .any(|parcel| other.parcels.contains(parcel))
            && self.vertices.iter().all(is_near)
    }
}

/// Merges corresponding vertices across the mismatches. Returns whether any vertex has moved.
pub fn weld(
    graph: &mut BorderGraph,
    mismatches: &Mismatches,
    parcels: &[Parcel],
    widths: Widths,
) -> bool {
    let candidates = candidates(graph, mismatches, widths);
    if candidates.is_empty() {
        return false;
    }

    // A cluster is stored at the index of its least vertex, which is its root in the union-find.
    let mut clusters = singleton_clusters(graph, mismatches, parcels);
    let mut sets = UnionFind::new(graph.points.len());
    let mut has_moved = false;
    for Candidate { vertices, .. } in candidates.into_iter().polled() {
        let indices = vertices.map(|vertex| sets.find(vertex) as usize);
        let Ok([x, y]) = clusters.get_disjoint_mut(indices) else {
            // The two vertices are in one cluster already.
            continue;
        };
        let (stays, moves) = if x.rank() > y.rank() { (x, y) } else { (y, x) };
        if !moves.may_move_to(stays, graph, widths.mismatch) {
            continue;
        }
        stays.vertices.append(&mut moves.vertices);
        stays.parcels.append(&mut moves.parcels);
        sets.join(vertices[0], vertices[1]);
        if clusters[indices[0].min(indices[1])].vertices.is_empty() {
            clusters.swap(indices[0], indices[1]);
        }
        has_moved = true;
    }

    if has_moved {
        graph.merge(|vertex| clusters[sets.find(vertex) as usize].anchor());
    }
    has_moved
}

/// Returns the pairs of vertices that may be merged, the nearest first. Each pair consists of
/// corresponding ends of the two edges of a mismatch.
fn candidates(graph: &BorderGraph, mismatches: &Mismatches, widths: Widths) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    // Both ends of a mismatch name the same two edges, so one end suffices.
    for [end, _] in mismatches.ends.iter().polled() {
        let [p, q] = mismatches.unshared_edges[end.own_edge as usize].ends;
        let [r, s] = mismatches.unshared_edges[end.facing as usize].ends;
        // A pair must be at most half an edge apart, so that merging it does not carry a vertex
        // past the next vertex of its own border. A chain of merges is limited only by the
        // tolerance.
        let max_distance = widths
            .mismatch
            .min(graph.distance([p, q]) / 2.0)
            .min(graph.distance([r, s]) / 2.0);
        for vertices in [[p.min(s), p.max(s)], [q.min(r), q.max(r)]] {
            let distance = graph.distance(vertices);
            if distance > 0.0 && distance <= max_distance {
                candidates.push(Candidate { distance, vertices });
            }
        }
    }
    sort_by(&mut candidates, order);
    candidates.dedup();
    candidates
}

/// Returns one cluster for each vertex, which holds only that vertex.
fn singleton_clusters(
    graph: &BorderGraph,
    mismatches: &Mismatches,
    parcels: &[Parcel],
) -> Vec<Cluster> {
    let mut may_move = vec![false; graph.uses.len()];
    for (unshared_edge, index) in mismatches.unshared_edges.iter().zip(0..).polled() {
        may_move[unshared_edge.edge as usize] |= mismatches.may_move(graph, index);
    }
    let edges_by_vertex = Lists::group(
        graph.points.len(),
        graph
            .edges()
            .flat_map(|edge| graph.ends(edge).map(|end| (end, edge))),
    );

    let mut clusters = Vec::with_capacity(graph.points.len());
    for (edges, vertex) in edges_by_vertex.iter().zip(0..).polled() {
        let uses = edges.iter().flat_map(|&edge| graph.uses.get(edge));
        let mut vertex_parcels: SmallVec<[u32; 4]> = uses.map(|edge_use| edge_use.parcel).collect();
        vertex_parcels.sort_unstable();
        vertex_parcels.dedup();
        let priority = vertex_parcels
            .iter()
            .map(|&parcel| parcels[parcel as usize].priority)
            .fold(f64::NEG_INFINITY, f64::max);
        clusters.push(Cluster {
            vertices: smallvec![vertex],
            parcels: vertex_parcels,
            is_fixed: edges.iter().any(|&edge| !may_move[edge as usize]),
            priority,
        });
    }
    clusters
}
