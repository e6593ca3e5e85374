//! What two regions have in common beyond an area: borders, and lone points.

use std::sync::Arc;

use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::{poll, sort_by};

use super::Region;
use super::clip::{Operation, clip_at, keep};
use super::contacts::{Contacts, Course};
use crate::complex::{Complex, Welder};
use crate::overlay::TopologyError;

pub struct Touches {
    /// The vertices that lie in neither of the next two.
    pub points: Complex,
    /// The edges that have one region on each side.
    pub borders: Complex,
    pub area: Option<Arc<Region>>,
}

pub fn clip_with_touches(regions: [&Arc<Region>; 2]) -> Result<Touches, TopologyError> {
    let mut contacts = Contacts::find(regions.map(|region| &**region));
    let nodes = [contacts.nodes(0), contacts.nodes(1)];
    let area = clip_at(regions, &contacts, &nodes, Operation::Intersection)?;

    let between = keep(&contacts, 0, &nodes[0], |course| course == Course::Against);
    let mut welder = Welder::new(2);
    for run in &between.runs {
        let mut from = welder.vertex(between.points[run.start]);
        for &point in &between.points[run.start + 1..run.end] {
            let to = welder.vertex(point);
            welder.builder.edge(from, to);
            from = to;
        }
    }

    // A node is alone if all stretches that lead to it or from it, on both boundaries, run outside
    // the other region.
    let mut places: Vec<(Point, bool)> = Vec::new();
    for (side, nodes) in nodes.iter().enumerate() {
        let mut rest = &nodes[..];
        while let Some(first) = rest.first() {
            poll();
            let end = regions[side].ring_of(first.edge).end;
            let on_ring;
            (on_ring, rest) = rest.split_at(rest.partition_point(|node| node.edge < end));
            let mut before = on_ring[on_ring.len() - 1].course;
            for node in on_ring {
                let is_alone = before == Course::Outside && node.course == Course::Outside;
                places.push((contacts.point(side, node.edge, node.spot), is_alone));
                before = node.course;
            }
        }
    }
    let mut points = Points::new(2);
    if places.iter().any(|&(_, is_alone)| is_alone) {
        sort_by(&mut places, |x, y| x.0.order(y.0));
        for place in places
            .chunk_by(|x, y| x.0.same(y.0))
            .filter(|place| place.iter().all(|&(_, is_alone)| is_alone))
        {
            points.push(place[0].0);
        }
    }
    Ok(Touches {
        points: Complex::new(points),
        borders: welder.into_builder().finish().complex,
        area,
    })
}
