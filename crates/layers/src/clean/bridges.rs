//! Closes both ends of each chain of mismatches between two parcels, so that the gaps in the chain
//! become faces of their own. A mismatch is a pair of edges by which the parcels draw one border
//! differently.
//!
//! A chain ends at a vertex v of one parcel, which faces an edge of the other parcel. If that edge
//! may move, it is bent through v. Otherwise the edge stays, and a *bridge* leads from v straight
//! across to its *foot* f on the edge. A bridge is no parcel's border. It only separates the gap
//! from the open space beyond, so that `gaps` finds the gap enclosed.
//!
//! ```text
//!          A   |                  A   |
//!     ---------v             ---------v
//!       gap   / \               gap   :
//!     _______/   \___        _________f______
//!          B                      B
//!          bent                   bridged
//! ```

use polytope_kernel::limits::{Polled, order, sort_by};

use super::floats::{distance, in_frame, point_along, rounding_bound};
use super::graph::{BorderGraph, VertexFinder, Waypoint};
use super::input::Parcel;
use super::mismatches::{MismatchEnd, Mismatches};

/// How one end of a chain of mismatches is closed.
enum Closing {
    /// The facing edge is bent through the vertex.
    Bend,
    /// A bridge leads to this end vertex of the facing edge.
    ToCorner(u32),
    /// A bridge leads to a new vertex, at this fraction of the way along the facing edge.
    ToFoot(f64),
}

/// Closes the ends of all chains of mismatches, by bending edges or by adding bridges.
pub fn add_bridges(graph: &mut BorderGraph, mismatches: &Mismatches, parcels: &[Parcel]) {
    let mut finder = VertexFinder::of(&graph.points);
    let mut waypoints = Vec::new();
    let mut bridges = Vec::new();
    for end in chain_ends(mismatches).into_iter().polled() {
        let facing = mismatches.unshared_edges[end.facing as usize];
        match closing(graph, mismatches, parcels, end) {
            None => {}
            Some(Closing::Bend) => waypoints.push(Waypoint {
                edge: facing.edge,
                vertex: end.vertex,
            }),
            Some(Closing::ToCorner(corner)) => bridges.push([end.vertex, corner]),
            Some(Closing::ToFoot(fraction)) => {
                // Adding 0 makes -0 into +0.
                let segment = facing.ends.map(|vertex| graph.xy(vertex));
                let point = point_along(segment, fraction).map(|x| x + 0.0);
                let foot = finder.find_or_add(&mut graph.points, point);
                waypoints.push(Waypoint {
                    edge: facing.edge,
                    vertex: foot,
                });
                bridges.push([end.vertex, foot]);
            }
        }
    }
    if !waypoints.is_empty() || !bridges.is_empty() {
        graph.reroute(&waypoints, &bridges);
    }
}

/// Decides how to close one end of a chain of mismatches. Returns `None` if nothing is open there,
/// because the two edges share the vertex or the parcels overlap.
fn closing(
    graph: &BorderGraph,
    mismatches: &Mismatches,
    parcels: &[Parcel],
    end: MismatchEnd,
) -> Option<Closing> {
    let facing = mismatches.unshared_edges[end.facing as usize];
    if facing.ends.contains(&end.vertex) {
        return None;
    }
    let [at, p, q] = graph.in_lengths([end.vertex, facing.ends[0], facing.ends[1]]);
    let length = distance(p, q);
    let [along, _] = in_frame([p, q], at);

    let priority =
        |index: u32| parcels[mismatches.unshared_edges[index as usize].parcel as usize].priority;
    let gives_way =
        mismatches.may_move(graph, end.facing) && priority(end.facing) <= priority(end.own_edge);
    let is_mere_rounding = end.width.abs() <= rounding_bound(at);
    if (gives_way || is_mere_rounding) && along > 0.0 && along < length {
        return Some(Closing::Bend);
    }

    let is_gap = end.width > 0.0;
    if !is_gap {
        return None;
    }
    // A foot that is no further from a corner than the gap is wide would make a needless short
    // edge.
    let near = end.width + rounding_bound(at);
    if along <= near {
        Some(Closing::ToCorner(facing.ends[0]))
    } else if length - along <= near {
        Some(Closing::ToCorner(facing.ends[1]))
    } else {
        Some(Closing::ToFoot(along / length))
    }
}

/// Returns the ends of the chains of mismatches: the ends at which no other mismatch between the
/// same two parcels continues.
fn chain_ends(mismatches: &Mismatches) -> Vec<MismatchEnd> {
    // For each vertex and each edge that ends at it, keep only the nearest facing edge.
    let mut ends: Vec<MismatchEnd> = mismatches.ends.as_flattened().to_vec();
    let nearest_first = |end: &MismatchEnd| (end.vertex, end.own_edge, end.width.abs(), end.facing);
    sort_by(&mut ends, |x, y| {
        order(&nearest_first(x), &nearest_first(y))
    });
    ends.dedup_by_key(|end| (end.vertex, end.own_edge));

    let parcels_of = |end: &MismatchEnd| {
        [end.own_edge, end.facing].map(|index| mismatches.unshared_edges[index as usize].parcel)
    };
    let mut last = Vec::new();
    for at_vertex in ends.chunk_by(|x, y| x.vertex == y.vertex).polled() {
        for end in at_vertex {
            let has_same_parcels = |other: &&MismatchEnd| parcels_of(other) == parcels_of(end);
            if at_vertex.iter().filter(has_same_parcels).count() == 1 {
                last.push(*end);
            }
        }
    }
    last
}
