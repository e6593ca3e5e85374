//! Intersects two regions, and also returns the lower-dimensional parts of the intersection: shared
//! borders and isolated points.

use std::sync::Arc;

use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::{poll, sort_by};

use super::Region;
use super::clip::{Operation, clip_at_nodes, select_boundary};
use super::contacts::{Contacts, SectionLocation};
use crate::complex::{Complex, Welder};
use crate::overlay::TopologyError;

/// The intersection of two regions, split by dimension.
pub struct Touches {
    /// The isolated points at which the regions touch. They lie in neither `borders` nor `area`.
    pub points: Complex,
    /// The edges that have one region on each side.
    pub borders: Complex,
    /// The two-dimensional part of the intersection, if there is one.
    pub area: Option<Arc<Region>>,
}

/// Returns the intersection of two regions, including the borders and points at which they only
/// touch.
pub fn clip_with_touches(regions: [&Arc<Region>; 2]) -> Result<Touches, TopologyError> {
    let mut contacts = Contacts::find(regions.map(|region| &**region));
    let nodes = [contacts.nodes(0), contacts.nodes(1)];
    let area = clip_at_nodes(regions, &contacts, &nodes, Operation::Intersection)?;

    let between = select_boundary(&contacts, 0, &nodes[0], |location| {
        location == SectionLocation::OppositeDirection
    });
    let mut welder = Welder::new(2);
    for run in &between.runs {
        let mut from = welder.vertex(between.points[run.start]);
        for &point in &between.points[run.start + 1..run.end] {
            let to = welder.vertex(point);
            welder.builder.edge(from, to);
            from = to;
        }
    }

    // A node (a point common to both boundaries) is isolated if both boundaries run outside the
    // other region just before and just after it.
    let mut candidates: Vec<(Point, bool)> = Vec::new();
    for (operand, nodes) in nodes.iter().enumerate() {
        let mut rest = &nodes[..];
        while let Some(first) = rest.first() {
            poll();
            let end = regions[operand].ring_of(first.edge).end;
            let on_ring;
            (on_ring, rest) = rest.split_at(rest.partition_point(|node| node.edge < end));
            let mut before = on_ring[on_ring.len() - 1].location;
            for node in on_ring {
                let is_isolated =
                    before == SectionLocation::Outside && node.location == SectionLocation::Outside;
                candidates.push((
                    contacts.point(operand, node.edge, node.position),
                    is_isolated,
                ));
                before = node.location;
            }
        }
    }
    let mut points = Points::new(2);
    if candidates.iter().any(|&(_, is_isolated)| is_isolated) {
        sort_by(&mut candidates, |x, y| x.0.order(y.0));
        for at_point in candidates
            .chunk_by(|x, y| x.0.same(y.0))
            .filter(|at_point| at_point.iter().all(|&(_, is_isolated)| is_isolated))
        {
            points.push(at_point[0].0);
        }
    }
    Ok(Touches {
        points: Complex::new(points),
        borders: welder.into_builder().finish().complex,
        area,
    })
}
