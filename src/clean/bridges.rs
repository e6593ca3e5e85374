//! Closes off each row of seams between two parcels at its ends, so that its gaps are faces of their own.
//!
//! An edge that may move is bent through the vertex at such an end. Any other stays, and a *bridge* leads from the vertex
//! straight across to it.

use super::net::{Known, Net, in_frame};
use super::seams::{End, Seams, rounding};
use super::{Parcel, distance};
use crate::limits::{Polled, order, sort_by};

pub fn bridge(net: &mut Net, seams: &Seams, parcels: &[Parcel]) {
    let (mut stops, mut bridges, mut known) = (Vec::new(), Vec::new(), Known::of(&net.points));
    for End {
        vertex,
        own,
        facing: place,
        width,
    } in last_ends(seams).into_iter().polled()
    {
        let (facing, at) = (seams.loose[place as usize], net.points[vertex as usize]);
        if facing.ends.contains(&vertex) {
            continue;
        }
        let [p, q] = facing.ends.map(|end| net.points[end as usize]);
        let (length, along) = (distance(p, q), in_frame([p, q], at)[0]);
        let priority = |place: u32| parcels[seams.loose[place as usize].parcel as usize].priority;
        let gives_way = seams.may_move(net, place) && priority(place) <= priority(own)
            || width.abs() <= rounding(at);
        // A foot as near to a corner as the gap is wide would make a needless edge.
        let corner = [(along, 0), (length - along, 1)]
            .into_iter()
            .find(|&(rest, _)| rest <= width.max(0.0) + rounding(at));
        if gives_way && along > 0.0 && along < length {
            stops.push((facing.edge, vertex));
        } else if let Some((_, end)) = corner.filter(|_| width > 0.0) {
            bridges.push([vertex, facing.ends[end]]);
        } else if width > 0.0 {
            let foot = known.vertex(
                &mut net.points,
                [0, 1].map(|axis| p[axis] + (q[axis] - p[axis]) * (along / length) + 0.0),
            );
            stops.push((facing.edge, foot));
            bridges.push([vertex, foot]);
        }
    }
    if !(stops.is_empty() && bridges.is_empty()) {
        net.reroute(&stops, &bridges);
    }
}

/// The ends at which no other seam of the same two parcels goes on. A vertex faces only the edge that is nearest.
fn last_ends(seams: &Seams) -> Vec<End> {
    let mut ends: Vec<End> = seams.ends.as_flattened().to_vec();
    sort_by(&mut ends, |x, y| {
        order(
            &(x.vertex, x.own, x.width.abs(), x.facing),
            &(y.vertex, y.own, y.width.abs(), y.facing),
        )
    });
    ends.dedup_by_key(|end| (end.vertex, end.own));
    let between = |end: &End| [end.own, end.facing].map(|place| seams.loose[place as usize].parcel);
    let mut last = Vec::new();
    for at_vertex in ends.chunk_by(|x, y| x.vertex == y.vertex).polled() {
        last.extend(at_vertex.iter().filter(|end| {
            at_vertex
                .iter()
                .filter(|other| between(other) == between(end))
                .count()
                == 1
        }));
    }
    last
}
