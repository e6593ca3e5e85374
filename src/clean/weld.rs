//! Makes one vertex of those that stand for the same corner on the two sides of a seam.
//!
//! The nearest go first. A vertex moves only if all of its edges are in seams, by no more than the tolerance, and never
//! onto another of its own parcel or to one of a lower priority. So shared borders and the outline stay where they are,
//! and no curve loses a vertex.

use smallvec::SmallVec;

use super::net::Net;
use super::seams::Seams;
use super::{Parcel, Widths, distance};
use crate::limits::{Polled, order, sort_by};
use crate::lists::{Lists, Sets};

/// Vertices that become one.
struct Cluster {
    /// The first is the one that stays.
    vertices: SmallVec<[u32; 4]>,
    parcels: SmallVec<[u32; 4]>,
    /// Of that one.
    is_fixed: bool,
    priority: f64,
}

/// Whether it has moved any.
pub fn weld(net: &mut Net, seams: &Seams, parcels: &[Parcel], widths: Widths) -> bool {
    let pairs = candidates(net, seams, widths);
    if pairs.is_empty() {
        return false;
    }
    let (mut clusters, mut sets, mut has_moved) = (
        singles(net, seams, parcels),
        Sets::new(net.points.len()),
        false,
    );
    for (_, pair) in pairs.into_iter().polled() {
        let roots = pair.map(|vertex| sets.find(vertex) as usize);
        let Ok([x, y]) = clusters.get_disjoint_mut(roots) else {
            continue;
        };
        // What has priority stays where it is, and then what many rings agree on.
        let rank = |own: &Cluster| {
            (
                own.is_fixed,
                own.priority,
                own.parcels.len(),
                std::cmp::Reverse(own.vertices[0]),
            )
        };
        let (stays, moves) = if rank(x) > rank(y) { (x, y) } else { (y, x) };
        let is_near = |&vertex: &u32| {
            distance(
                net.points[vertex as usize],
                net.points[stays.vertices[0] as usize],
            ) <= widths.seam
        };
        let is_apart = moves
            .parcels
            .iter()
            .all(|parcel| !stays.parcels.contains(parcel));
        if !moves.is_fixed
            && moves.priority <= stays.priority
            && is_apart
            && moves.vertices.iter().all(is_near)
        {
            stays.vertices.append(&mut moves.vertices);
            stays.parcels.append(&mut moves.parcels);
            sets.join(pair[0], pair[1]);
            if clusters[roots[0].min(roots[1])].vertices.is_empty() {
                clusters.swap(roots[0], roots[1]);
            }
            has_moved = true;
        }
    }
    if has_moved {
        net.merge(|vertex| clusters[sets.find(vertex) as usize].vertices[0]);
    }
    has_moved
}

/// The ends of the two edges of each seam that lie together, the nearest first. None is so far from the other that it
/// would pass its own neighbour on the way.
fn candidates(net: &Net, seams: &Seams, widths: Widths) -> Vec<(f64, [u32; 2])> {
    let (mut pairs, between) = (Vec::new(), |ends: [u32; 2]| {
        distance(net.points[ends[0] as usize], net.points[ends[1] as usize])
    });
    for [end, _] in seams.ends.iter().polled() {
        let [[p, q], [r, s]] = [end.own, end.facing].map(|place| seams.loose[place as usize].ends);
        let reach = widths
            .seam
            .min(between([p, q]) / 2.0)
            .min(between([r, s]) / 2.0);
        let facing = [[p.min(s), p.max(s)], [q.min(r), q.max(r)]].map(|pair| (between(pair), pair));
        pairs.extend(
            facing
                .into_iter()
                .filter(|&(apart, _)| apart > 0.0 && apart <= reach),
        );
    }
    sort_by(&mut pairs, order);
    pairs.dedup();
    pairs
}

/// Each vertex by itself.
fn singles(net: &Net, seams: &Seams, parcels: &[Parcel]) -> Vec<Cluster> {
    let mut may_move = vec![false; net.sides.len()];
    for (loose, place) in seams.loose.iter().zip(0..).polled() {
        may_move[loose.edge as usize] |= seams.may_move(net, place);
    }
    let edges = Lists::group(
        net.points.len(),
        net.edges()
            .flat_map(|edge| net.ends(edge).map(|end| (end, edge))),
    );
    let single = |(edges, vertex): (&[u32], u32)| {
        let mut own: SmallVec<[u32; 4]> = edges
            .iter()
            .flat_map(|&edge| net.sides.get(edge))
            .map(|side| side.parcel)
            .collect();
        own.sort_unstable();
        own.dedup();
        let priority = own
            .iter()
            .map(|&parcel| parcels[parcel as usize].priority)
            .fold(f64::NEG_INFINITY, f64::max);
        let is_fixed = edges.iter().any(|&edge| !may_move[edge as usize]);
        Cluster {
            vertices: smallvec::smallvec![vertex],
            parcels: own,
            is_fixed,
            priority,
        }
    };
    edges.iter().zip(0..).polled().map(single).collect()
}
