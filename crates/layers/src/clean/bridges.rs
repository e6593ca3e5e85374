//! Closes off each row of seams between two parcels at its ends, so that its gaps are faces of
//! their own.
//!
//! Such a row ends at a vertex v of one parcel, which faces an edge of the other. If that edge may
//! move, it is bent through v. Any other stays, and a *bridge* leads from v straight across to its
//! *foot* f on the edge. A bridge is no parcel's border. It only parts the gap from the open space
//! beyond, so that `gaps.rs` finds it enclosed.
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

use super::floats::{distance, in_frame, part_way, rounding};
use super::input::Parcel;
use super::net::{Net, Stop, VertexFinder};
use super::seams::{End, Seams};

/// How one end of a row of seams is closed.
enum Closing {
    /// The facing edge is bent through the vertex.
    Bend,
    /// A bridge leads to this end of the facing edge.
    ToCorner(u32),
    /// A bridge leads to a new vertex, at this share of the facing edge.
    ToFoot(f64),
}

pub fn bridge(net: &mut Net, seams: &Seams, parcels: &[Parcel]) {
    let mut finder = VertexFinder::of(&net.points);
    let mut stops = Vec::new();
    let mut bridges = Vec::new();
    for end in last_ends(seams).into_iter().polled() {
        let facing = seams.loose[end.facing as usize];
        match closing(net, seams, parcels, end) {
            None => {}
            Some(Closing::Bend) => stops.push(Stop {
                edge: facing.edge,
                vertex: end.vertex,
            }),
            Some(Closing::ToCorner(corner)) => bridges.push([end.vertex, corner]),
            Some(Closing::ToFoot(share)) => {
                // Adding 0 makes -0 into +0.
                let segment = facing.ends.map(|own| net.xy(own));
                let point = part_way(segment, share).map(|x| x + 0.0);
                let foot = finder.find_or_add(&mut net.points, point);
                stops.push(Stop {
                    edge: facing.edge,
                    vertex: foot,
                });
                bridges.push([end.vertex, foot]);
            }
        }
    }
    if !stops.is_empty() || !bridges.is_empty() {
        net.reroute(&stops, &bridges);
    }
}

/// `None` if nothing is open here: the edges share the vertex, or they overlap.
fn closing(net: &Net, seams: &Seams, parcels: &[Parcel], end: End) -> Option<Closing> {
    let facing = seams.loose[end.facing as usize];
    if facing.ends.contains(&end.vertex) {
        return None;
    }
    let at = net.xy(end.vertex);
    let [p, q] = facing.ends.map(|own| net.xy(own));
    let length = distance(p, q);
    let [along, _] = in_frame([p, q], at);

    let priority = |place: u32| parcels[seams.loose[place as usize].parcel as usize].priority;
    let gives_way = seams.may_move(net, end.facing) && priority(end.facing) <= priority(end.own);
    let is_mere_rounding = end.width.abs() <= rounding(at);
    if (gives_way || is_mere_rounding) && along > 0.0 && along < length {
        return Some(Closing::Bend);
    }

    let is_gap = end.width > 0.0;
    if !is_gap {
        return None;
    }
    // A foot as near to a corner as the gap is wide would make a needless edge.
    let near = end.width + rounding(at);
    if along <= near {
        Some(Closing::ToCorner(facing.ends[0]))
    } else if length - along <= near {
        Some(Closing::ToCorner(facing.ends[1]))
    } else {
        Some(Closing::ToFoot(along / length))
    }
}

/// The ends at which no other seam of the same two parcels goes on.
fn last_ends(seams: &Seams) -> Vec<End> {
    // As an end of one edge, a vertex faces only the edge that is nearest.
    let mut ends: Vec<End> = seams.ends.as_flattened().to_vec();
    let nearest_first = |end: &End| (end.vertex, end.own, end.width.abs(), end.facing);
    sort_by(&mut ends, |x, y| {
        order(&nearest_first(x), &nearest_first(y))
    });
    ends.dedup_by_key(|end| (end.vertex, end.own));

    let parcels_of =
        |end: &End| [end.own, end.facing].map(|place| seams.loose[place as usize].parcel);
    let mut last = Vec::new();
    for at_vertex in ends.chunk_by(|x, y| x.vertex == y.vertex).polled() {
        for end in at_vertex {
            let is_alike = |other: &&End| parcels_of(other) == parcels_of(end);
            if at_vertex.iter().filter(is_alike).count() == 1 {
                last.push(*end);
            }
        }
    }
    last
}
