//! Computes the DE-9IM matrix of two regions from where the boundary of each runs relative to the
//! other region.

use polytope_kernel::limits::{Polled, sort_by};
use smallvec::SmallVec;

use super::contacts::{Contacts, Node, SectionLocation};
use super::{Location, Region};

/// Returns the DE-9IM matrix of two regions, or `None` if they are disjoint.
///
/// The rows are the interior, the boundary and the exterior of the first region, and the columns
/// are those of the second. Each entry is the dimension of the intersection, or `None` if the
/// intersection is empty.
pub fn relation(regions: [&Region; 2]) -> Option<[[Option<usize>; 3]; 3]> {
    let mut contacts = Contacts::find(regions);
    let nodes = [contacts.nodes(0), contacts.nodes(1)];
    let locations =
        [0, 1].map(|operand| locations(regions[operand], &nodes[operand], regions[1 - operand]));
    let occurs = |operand: usize, location: SectionLocation| locations[operand].contains(&location);
    let inside = [0, 1].map(|operand| occurs(operand, SectionLocation::Inside));
    let outside = [0, 1].map(|operand| occurs(operand, SectionLocation::Outside));
    let same_direction = occurs(0, SectionLocation::SameDirection);
    let opposite_direction = occurs(0, SectionLocation::OppositeDirection);
    let interiors = (inside[0] || inside[1] || same_direction).then_some(2);
    let boundaries =
        (!nodes[0].is_empty()).then_some(usize::from(same_direction || opposite_direction));
    let sticks_out = |operand: usize| {
        (outside[operand] || opposite_direction || inside[1 - operand]).then_some(2)
    };
    interiors.or(boundaries).map(|_| {
        [
            [interiors, inside[1].then_some(1), sticks_out(0)],
            [inside[0].then_some(1), boundaries, outside[0].then_some(1)],
            [sticks_out(1), outside[1].then_some(1), Some(2)],
        ]
    })
}

/// Returns the distinct locations, relative to `other`, that sections of the boundary of `region`
/// have. `nodes` are the points at which that boundary meets the boundary of `other`.
fn locations(region: &Region, nodes: &[Node], other: &Region) -> SmallVec<[SectionLocation; 4]> {
    let mut near: SmallVec<[u32; 4]> = SmallVec::new();
    if region.rings().len() == 1 {
        near.push(0);
    } else {
        region.search(&other.extent, |chunk| near.push(chunk.ring));
        sort_by(&mut near, u32::cmp);
        near.dedup();
    }
    let has_no_node = |edges: &std::ops::Range<u32>| {
        nodes
            .get(nodes.partition_point(|node| node.edge < edges.start))
            .is_none_or(|node| node.edge >= edges.end)
    };
    let of_rings_without_nodes = near
        .iter()
        .map(|&ring| region.ring(ring))
        .filter(has_no_node)
        .map(|edges| {
            if other.locate(region.point(edges.start)) == Location::Inside {
                SectionLocation::Inside
            } else {
                SectionLocation::Outside
            }
        });
    let mut locations = SmallVec::from_iter(
        (near.len() < region.rings().len()).then_some(SectionLocation::Outside),
    );
    for location in nodes
        .iter()
        .map(|node| node.location)
        .chain(of_rings_without_nodes)
        .polled()
    {
        if !locations.contains(&location) {
            locations.push(location);
        }
    }
    locations
}
