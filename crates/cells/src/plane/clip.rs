//! The intersection, union or difference of two regions.
//!
//! Nodes cut each boundary into stretches that lie one way to the other region. The operation says
//! which stretches bound its result, and those are joined end to start. Where several meet in a
//! point any pairing will do, since a ring may touch itself. The work follows the smaller region
//! and the result, however large the other region is.

use std::ops::Range;
use std::sync::Arc;

use polytope_kernel::exact::Point;
use polytope_kernel::limits::{poll, sort_by};
use smallvec::SmallVec;

use super::contacts::{Contacts, Course, Node, Spot};
use super::{Location, Region};
use crate::overlay::TopologyError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Intersection,
    Union,
    Difference,
}

impl Operation {
    /// Whether a stretch of the first or the second region bounds the result. A common one counts
    /// as the first's.
    fn keeps(self, side: usize, course: Course) -> bool {
        match (self, side) {
            (Self::Intersection, 0) => matches!(course, Course::Inside | Course::Along),
            (Self::Union, 0) => matches!(course, Course::Outside | Course::Along),
            (Self::Difference, 0) => matches!(course, Course::Outside | Course::Against),
            (Self::Union, _) => course == Course::Outside,
            (Self::Intersection | Self::Difference, _) => course == Course::Inside,
        }
    }
}

/// What is kept of one boundary.
#[derive(Default)]
pub(super) struct Kept<'a> {
    /// Rings that meet nothing.
    rings: SmallVec<[u32; 4]>,
    /// The rest: each run is some of `points`, from one node to another.
    pub runs: Vec<Range<usize>>,
    pub points: Vec<Point<'a>>,
    /// Whether this is the boundary as it was.
    unchanged: bool,
}

impl Kept<'_> {
    fn is_empty(&self) -> bool {
        self.rings.is_empty() && self.runs.is_empty()
    }
}

/// `None` if no area is left. A result that is one of the two regions is that very one.
pub fn clip(
    regions: [&Arc<Region>; 2],
    operation: Operation,
) -> Result<Option<Arc<Region>>, TopologyError> {
    let mut contacts = Contacts::find(regions.map(|region| &**region));
    let nodes = [contacts.nodes(0), contacts.nodes(1)];
    clip_at(regions, &contacts, &nodes, operation)
}

/// The same, given where the two meet.
pub(super) fn clip_at(
    regions: [&Arc<Region>; 2],
    contacts: &Contacts,
    nodes: &[Vec<Node>; 2],
    operation: Operation,
) -> Result<Option<Arc<Region>>, TopologyError> {
    let mut kept = [0, 1].map(|side| {
        keep(contacts, side, &nodes[side], |course| {
            operation.keeps(side, course)
        })
    });
    let turns_second = operation == Operation::Difference;
    match &kept {
        [first, second] if first.is_empty() && second.is_empty() => return Ok(None),
        [first, second] if first.unchanged && second.is_empty() => {
            return Ok(Some(regions[0].clone()));
        }
        [first, second] if second.unchanged && first.is_empty() && !turns_second => {
            return Ok(Some(regions[1].clone()));
        }
        _ => {}
    }
    let mut result = Region::empty();
    for (side, region) in regions.into_iter().enumerate() {
        for &ring in &kept[side].rings {
            if side == 1 && turns_second {
                result.add_ring(region.ring(ring).rev().map(|corner| region.point(corner)));
            } else {
                result.copy_ring(region, ring);
            }
        }
    }
    if turns_second {
        let Kept { runs, points, .. } = &mut kept[1];
        runs.iter().for_each(|run| points[run.clone()].reverse());
    }
    let runs: Vec<&[Point]> = kept
        .iter()
        .flat_map(|own| own.runs.iter().map(|run| &own.points[run.clone()]))
        .collect();
    join(&runs, &mut result)?;
    Ok(Some(Arc::new(result)))
}

pub(super) fn keep<'a>(
    contacts: &'a Contacts,
    side: usize,
    nodes: &[Node],
    keeps: impl Fn(Course) -> bool,
) -> Kept<'a> {
    let own = contacts.regions[side];
    let other = contacts.regions[1 - side];
    // A ring that the other region's box does not reach is outside it.
    let mut rings: SmallVec<[u32; 4]> = SmallVec::new();
    if keeps(Course::Outside) || own.rings().len() == 1 {
        rings.extend(0..own.rings().len() as u32);
    } else {
        own.search(&other.extent, |chunk| rings.push(chunk.ring));
        sort_by(&mut rings, u32::cmp);
        rings.dedup();
    }
    let unchanged = rings.len() == own.rings().len()
        && nodes
            .iter()
            .all(|node| node.spot == Spot::Start && keeps(node.course));
    let mut kept = Kept {
        unchanged,
        ..Kept::default()
    };
    let mut rest = nodes;
    for ring in rings {
        poll();
        let edges = own.ring(ring);
        let on_ring;
        (on_ring, rest) = rest.split_at(rest.partition_point(|node| node.edge < edges.end));
        if !on_ring.is_empty() {
            keep_stretches(contacts, side, edges, on_ring, &keeps, &mut kept);
        } else if keeps(
            if other.locate(own.point(edges.start)) == Location::Inside {
                Course::Inside
            } else {
                Course::Outside
            },
        ) {
            kept.rings.push(ring);
        } else {
            kept.unchanged = false;
        }
    }
    kept
}

/// Of the ring with these `edges` and these `nodes`.
fn keep_stretches<'a>(
    contacts: &'a Contacts,
    side: usize,
    edges: Range<u32>,
    nodes: &[Node],
    keeps: impl Fn(Course) -> bool,
    kept: &mut Kept<'a>,
) {
    let point = |node: &Node| contacts.point(side, node.edge, node.spot);
    for (place, node) in nodes
        .iter()
        .enumerate()
        .filter(|(_, node)| keeps(node.course))
    {
        poll();
        if place == 0 || !keeps(nodes[place - 1].course) {
            kept.runs.push(kept.points.len()..kept.points.len());
            kept.points.push(point(node));
        }
        // The last stretch goes round the ring's start to the first node.
        let (next, lap) = nodes
            .get(place + 1)
            .map_or((&nodes[0], edges.len() as u32), |next| (next, 0));
        let passed = node.edge + 1..next.edge + lap + u32::from(next.spot != Spot::Start);
        let corner = |index: u32| {
            contacts.regions[side].point(if index < edges.end {
                index
            } else {
                index - lap
            })
        };
        kept.points.extend(passed.map(corner));
        kept.points.push(point(next));
        if let Some(run) = kept.runs.last_mut() {
            run.end = kept.points.len();
        }
    }
}

/// Makes rings of the runs. As many end in each point as start there, unless a region was not
/// valid.
pub(super) fn join(runs: &[&[Point]], result: &mut Region) -> Result<(), TopologyError> {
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
