//! Computes the intersection, union or difference of two regions.
//!
//! The two regions are *operand* 0 and operand 1. The *nodes*, at which their boundaries meet,
//! divide each boundary into *sections*. Each section lies wholly inside, outside or along the
//! boundary of the other region (see `contacts.rs`). The operation selects the sections that bound
//! its result. Consecutive selected sections form a polyline, called a *run*, and the runs are
//! linked end to start into rings. Where several runs meet in a point, any pairing will do, since a
//! ring may touch itself.
//!
//! The cost depends on the size of the smaller region and of the result, however large the other
//! region is.

use std::ops::Range;
use std::sync::Arc;

use polytope_kernel::exact::Point;
use polytope_kernel::limits::{poll, sort_by};
use smallvec::SmallVec;

use super::contacts::{Contacts, EdgePosition, Node, SectionLocation};
use super::{Location, Region};
use crate::overlay::TopologyError;

/// A Boolean operation on two regions. `Difference` is the first region minus the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Intersection,
    Union,
    Difference,
}

impl Operation {
    /// Whether a boundary section of operand 0 or 1 that has this location bounds the result. A
    /// section that both boundaries share is taken from operand 0 only.
    fn keeps(self, operand: usize, location: SectionLocation) -> bool {
        match (self, operand) {
            (Self::Intersection, 0) => matches!(
                location,
                SectionLocation::Inside | SectionLocation::SameDirection
            ),
            (Self::Union, 0) => matches!(
                location,
                SectionLocation::Outside | SectionLocation::SameDirection
            ),
            (Self::Difference, 0) => matches!(
                location,
                SectionLocation::Outside | SectionLocation::OppositeDirection
            ),
            (Self::Union, _) => location == SectionLocation::Outside,
            (Self::Intersection | Self::Difference, _) => location == SectionLocation::Inside,
        }
    }
}

/// The parts of one region's boundary that an operation has selected.
#[derive(Default)]
pub(super) struct SelectedBoundary<'a> {
    /// The selected rings that do not meet the other region's boundary.
    rings: SmallVec<[u32; 4]>,
    /// The selected parts of all other rings. Each is a polyline from one node to another, given as
    /// a range of `points`.
    pub runs: Vec<Range<usize>>,
    /// The points of all runs.
    pub points: Vec<Point<'a>>,
    /// Whether the whole boundary is selected, and no edge of it is split.
    unchanged: bool,
}

impl SelectedBoundary<'_> {
    fn is_empty(&self) -> bool {
        self.rings.is_empty() && self.runs.is_empty()
    }
}

/// Returns the intersection, union or difference of two regions, or `None` if the result has no
/// area. If the result is one of the two regions unchanged, that region's `Arc` is returned.
pub fn clip(
    regions: [&Arc<Region>; 2],
    operation: Operation,
) -> Result<Option<Arc<Region>>, TopologyError> {
    let mut contacts = Contacts::find(regions.map(|region| &**region));
    let nodes = [contacts.nodes(0), contacts.nodes(1)];
    clip_at_nodes(regions, &contacts, &nodes, operation)
}

/// Applies a Boolean operation to two regions whose contacts and nodes are known already. Returns
/// `None` if the result has no area.
pub(super) fn clip_at_nodes(
    regions: [&Arc<Region>; 2],
    contacts: &Contacts,
    nodes: &[Vec<Node>; 2],
    operation: Operation,
) -> Result<Option<Arc<Region>>, TopologyError> {
    let mut selected = [0, 1].map(|operand| {
        select_boundary(contacts, operand, &nodes[operand], |location| {
            operation.keeps(operand, location)
        })
    });
    let reverses_second = operation == Operation::Difference;
    match &selected {
        [first, second] if first.is_empty() && second.is_empty() => return Ok(None),
        [first, second] if first.unchanged && second.is_empty() => {
            return Ok(Some(regions[0].clone()));
        }
        [first, second] if second.unchanged && first.is_empty() && !reverses_second => {
            return Ok(Some(regions[1].clone()));
        }
        _ => {}
    }
    let mut result = Region::empty();
    for (operand, region) in regions.into_iter().enumerate() {
        for &ring in &selected[operand].rings {
            if operand == 1 && reverses_second {
                result.add_ring(region.ring(ring).rev().map(|corner| region.point(corner)));
            } else {
                result.copy_ring(region, ring);
            }
        }
    }
    if reverses_second {
        let SelectedBoundary { runs, points, .. } = &mut selected[1];
        runs.iter().for_each(|run| points[run.clone()].reverse());
    }
    let runs: Vec<&[Point]> = selected
        .iter()
        .flat_map(|part| part.runs.iter().map(|run| &part.points[run.clone()]))
        .collect();
    link_into_rings(&runs, &mut result)?;
    Ok(Some(Arc::new(result)))
}

/// Selects the parts of one operand's boundary whose location `keeps` accepts. `nodes` are that
/// operand's nodes, in order along its boundary.
pub(super) fn select_boundary<'a>(
    contacts: &'a Contacts,
    operand: usize,
    nodes: &[Node],
    keeps: impl Fn(SectionLocation) -> bool,
) -> SelectedBoundary<'a> {
    let region = contacts.regions[operand];
    let other = contacts.regions[1 - operand];
    // A ring that the other region's bounding box does not reach lies outside that region.
    let mut rings: SmallVec<[u32; 4]> = SmallVec::new();
    if keeps(SectionLocation::Outside) || region.rings().len() == 1 {
        rings.extend(0..region.rings().len() as u32);
    } else {
        region.search(&other.extent, |chunk| rings.push(chunk.ring));
        sort_by(&mut rings, u32::cmp);
        rings.dedup();
    }
    let unchanged = rings.len() == region.rings().len()
        && nodes
            .iter()
            .all(|node| node.position == EdgePosition::Start && keeps(node.location));
    let mut selected = SelectedBoundary {
        unchanged,
        ..SelectedBoundary::default()
    };
    let mut rest = nodes;
    for ring in rings {
        poll();
        let edges = region.ring(ring);
        let on_ring;
        (on_ring, rest) = rest.split_at(rest.partition_point(|node| node.edge < edges.end));
        if !on_ring.is_empty() {
            select_sections(contacts, operand, edges, on_ring, &keeps, &mut selected);
        } else if keeps(
            if other.locate(region.point(edges.start)) == Location::Inside {
                SectionLocation::Inside
            } else {
                SectionLocation::Outside
            },
        ) {
            selected.rings.push(ring);
        } else {
            selected.unchanged = false;
        }
    }
    selected
}

/// Appends to `selected` the sections of one ring whose location `keeps` accepts. `edges` and
/// `nodes` are the edges and the nodes of that ring.
fn select_sections<'a>(
    contacts: &'a Contacts,
    operand: usize,
    edges: Range<u32>,
    nodes: &[Node],
    keeps: impl Fn(SectionLocation) -> bool,
    selected: &mut SelectedBoundary<'a>,
) {
    let point = |node: &Node| contacts.point(operand, node.edge, node.position);
    for (i, node) in nodes
        .iter()
        .enumerate()
        .filter(|(_, node)| keeps(node.location))
    {
        poll();
        if i == 0 || !keeps(nodes[i - 1].location) {
            selected
                .runs
                .push(selected.points.len()..selected.points.len());
            selected.points.push(point(node));
        }
        // The last section wraps around the ring's start to the first node.
        let (next, lap) = nodes
            .get(i + 1)
            .map_or((&nodes[0], edges.len() as u32), |next| (next, 0));
        let passed =
            node.edge + 1..next.edge + lap + u32::from(next.position != EdgePosition::Start);
        let corner = |index: u32| {
            contacts.regions[operand].point(if index < edges.end {
                index
            } else {
                index - lap
            })
        };
        selected.points.extend(passed.map(corner));
        selected.points.push(point(next));
        if let Some(run) = selected.runs.last_mut() {
            run.end = selected.points.len();
        }
    }
}

/// Links polylines end to start into rings, and adds the rings to `result`. As many polylines must
/// end in each point as start there. Otherwise an input region was not valid, and an error is
/// returned.
pub(super) fn link_into_rings(runs: &[&[Point]], result: &mut Region) -> Result<(), TopologyError> {
    let start = |run: usize| runs[run][0];
    let end = |run: usize| runs[run][runs[run].len() - 1];
    let mut starting: Vec<usize> = (0..runs.len()).collect();
    let mut ending = starting.clone();
    sort_by(&mut starting, |&x, &y| {
        start(x).order(start(y)).then(x.cmp(&y))
    });
    sort_by(&mut ending, |&x, &y| end(x).order(end(y)).then(x.cmp(&y)));
    let mut successors = vec![None; runs.len()];
    for (&run, &next) in ending.iter().zip(&starting) {
        if !end(run).same(start(next)) {
            return Err(TopologyError::at(end(run).coords));
        }
        successors[run] = Some(next);
    }
    for first in 0..runs.len() {
        let mut run = first;
        let ring = std::iter::from_fn(|| {
            run = successors[run].take()?;
            Some(&runs[run][1..])
        });
        result.add_ring(ring.flatten().copied());
    }
    Ok(())
}
