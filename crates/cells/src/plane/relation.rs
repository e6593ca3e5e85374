//! How two regions lie to each other, from how the boundary of each runs to the other.

use polytope_kernel::limits::{Polled, sort_by};
use smallvec::SmallVec;

use super::contacts::{Contacts, Course, Node};
use super::{Location, Region};

/// The dimensions of what the interior, the boundary and the exterior of the first have in common
/// with those of the second. `None` if the two do not meet.
pub fn relation(regions: [&Region; 2]) -> Option<[[Option<usize>; 3]; 3]> {
    let mut contacts = Contacts::find(regions);
    let nodes = [contacts.nodes(0), contacts.nodes(1)];
    let courses = [0, 1].map(|side| courses(regions[side], &nodes[side], regions[1 - side]));
    let runs = |side: usize, course: Course| courses[side].contains(&course);
    let inside = [0, 1].map(|side| runs(side, Course::Inside));
    let outside = [0, 1].map(|side| runs(side, Course::Outside));
    let along = runs(0, Course::Along);
    let against = runs(0, Course::Against);
    let interiors = (inside[0] || inside[1] || along).then_some(2);
    let boundaries = (!nodes[0].is_empty()).then_some(usize::from(along || against));
    let sticks_out = |side: usize| (outside[side] || against || inside[1 - side]).then_some(2);
    interiors.or(boundaries).map(|_| {
        [
            [interiors, inside[1].then_some(1), sticks_out(0)],
            [inside[0].then_some(1), boundaries, outside[0].then_some(1)],
            [sticks_out(1), outside[1].then_some(1), Some(2)],
        ]
    })
}

/// Those that occur on one boundary.
fn courses(own: &Region, nodes: &[Node], other: &Region) -> SmallVec<[Course; 4]> {
    let mut near: SmallVec<[u32; 4]> = SmallVec::new();
    if own.rings().len() == 1 {
        near.push(0);
    } else {
        own.search(&other.extent, |chunk| near.push(chunk.ring));
        sort_by(&mut near, u32::cmp);
        near.dedup();
    }
    let has_no_node = |edges: &std::ops::Range<u32>| {
        nodes
            .get(nodes.partition_point(|node| node.edge < edges.start))
            .is_none_or(|node| node.edge >= edges.end)
    };
    let of_free_rings = near
        .iter()
        .map(|&ring| own.ring(ring))
        .filter(has_no_node)
        .map(|edges| {
            if other.locate(own.point(edges.start)) == Location::Inside {
                Course::Inside
            } else {
                Course::Outside
            }
        });
    let mut courses =
        SmallVec::from_iter((near.len() < own.rings().len()).then_some(Course::Outside));
    for course in nodes
        .iter()
        .map(|node| node.course)
        .chain(of_free_rings)
        .polled()
    {
        if !courses.contains(&course) {
            courses.push(course);
        }
    }
    courses
}
