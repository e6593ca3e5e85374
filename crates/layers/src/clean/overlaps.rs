//! Gives each face that several parcels cover to one of them, the face's *owner*.
//!
//! An overlap of any width goes whole to the parcel with the best [`OverlapClaim`]. The loser may
//! have reached a little beyond the winner, and would then keep a thin strip there. Such a strip is
//! called a *shard*, and goes to a neighbour too:
//!
//! ```text
//!     +--------+=========+-+
//!     |   A    | A and B |A|     B gets the overlap. The strip to its right is a shard of A.
//!     +--------+=========+-+
//! ```

use std::cmp::Reverse;
use std::collections::BTreeMap;

use polytope_kernel::error::{Result, choose};
use polytope_kernel::limits::{Polled, order, poll, sort_by};

use super::faces::{Faces, length_of};
use super::graph::BorderGraph;
use super::input::Parcel;

/// The rule that decides which of the parcels with the highest priority gets an overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Prefer {
    /// The parcel that has the longest common border with the overlap gets it.
    #[default]
    Border,
    /// The parcel with the largest area gets the overlap.
    Larger,
    /// The parcel with the smallest area gets the overlap.
    Smaller,
}

impl Prefer {
    /// Parses the SQL argument `prefer`.
    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "prefer",
            word,
            &[
                ("border", Self::Border),
                ("larger", Self::Larger),
                ("smaller", Self::Smaller),
            ],
        )
    }
}

/// The length of a face's boundary across which one parcel continues into the adjacent faces.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct CommonBorder {
    /// The length along which only this parcel covers the adjacent face.
    alone: f64,
    /// The length along which other parcels cover the adjacent face too.
    contested: f64,
}

/// A parcel's claim to an overlap. The fields are compared in the order of their declaration, and
/// the greatest claim wins.
#[derive(PartialEq, PartialOrd)]
struct OverlapClaim {
    priority: f64,
    /// The parcel's common border with the overlap. It is zero unless the rule is
    /// [`Prefer::Border`].
    border: CommonBorder,
    /// The parcel's area, negated if the rule is [`Prefer::Smaller`].
    size: f64,
    /// The parcel's index, reversed so that the least key wins a tie.
    parcel: Reverse<u32>,
}

/// Returns the parcel that owns each face, or `None` for a face that no parcel covers.
pub fn owners(
    graph: &BorderGraph,
    faces: &Faces,
    parcels: &[Parcel],
    prefer: Prefer,
) -> Vec<Option<u32>> {
    (0..faces.covers.len() as u32)
        .polled()
        .map(|face| owner(graph, faces, parcels, prefer, face))
        .collect()
}

/// Returns the parcel with the best claim among those that cover `face`, or `None` if no parcel
/// covers it.
fn owner(
    graph: &BorderGraph,
    faces: &Faces,
    parcels: &[Parcel],
    prefer: Prefer,
    face: u32,
) -> Option<u32> {
    let claimants = faces.covers.get(face);
    if claimants.len() < 2 {
        return claimants.first().copied();
    }
    let borders = match prefer {
        Prefer::Border => borders(graph, faces, face),
        Prefer::Larger | Prefer::Smaller => vec![CommonBorder::default(); claimants.len()],
    };
    let claim = |(&claimant, border): (&u32, CommonBorder)| {
        let Parcel { priority, area, .. } = parcels[claimant as usize];
        OverlapClaim {
            priority,
            border,
            size: if prefer == Prefer::Smaller {
                -area
            } else {
                area
            },
            parcel: Reverse(claimant),
        }
    };
    let best = claimants.iter().zip(borders).map(claim).max_by(order)?;
    Some(best.parcel.0)
}

/// Returns the common border with `face` of each parcel that covers it, in the order of the face's
/// cover.
fn borders(graph: &BorderGraph, faces: &Faces, face: u32) -> Vec<CommonBorder> {
    let claimants = faces.covers.get(face);
    let mut borders = vec![CommonBorder::default(); claimants.len()];
    for &half_edge in faces.half_edges.get(face) {
        poll();
        let adjacent = faces.covers.get(faces.right_of(half_edge));
        for parcel in adjacent {
            let Ok(index) = claimants.binary_search(parcel) else {
                continue;
            };
            if adjacent.len() == 1 {
                borders[index].alone += length_of(graph, half_edge);
            } else {
                borders[index].contested += length_of(graph, half_edge);
            }
        }
    }
    borders
}

/// Gives each shard (a thin strip that a parcel keeps beside an overlap that it lost) to the
/// neighbour that [`shard_recipient`] chooses. All decisions use the owners from before the call,
/// so their order does not matter.
pub fn hand_over_shards(
    graph: &BorderGraph,
    faces: &Faces,
    parcels: &[Parcel],
    tolerance: f64,
    owners: &mut [Option<u32>],
) {
    let before = owners.to_vec();
    for (owner, face) in owners.iter_mut().zip(0..).polled() {
        if let &[parcel] = faces.covers.get(face)
            && is_shard(graph, faces, &before, face, parcel, tolerance)
            && let Some(recipient) = shard_recipient(graph, faces, &before, face, parcel, parcels)
        {
            *owner = Some(recipient);
        }
    }
}

/// Whether a face that only `parcel` covers is a shard: narrower than `tolerance`, and no larger
/// than the adjacent overlaps that the parcel lost.
fn is_shard(
    graph: &BorderGraph,
    faces: &Faces,
    owners: &[Option<u32>],
    face: u32,
    parcel: u32,
    tolerance: f64,
) -> bool {
    let mut lost = Vec::new();
    for &half_edge in faces.half_edges.get(face) {
        let adjacent = faces.right_of(half_edge);
        if owners[adjacent as usize] != Some(parcel) && faces.covers.get(adjacent).contains(&parcel)
        {
            lost.push(adjacent);
        }
    }
    if lost.is_empty() || !faces.is_narrower(graph, face, tolerance) {
        return false;
    }
    sort_by(&mut lost, u32::cmp);
    lost.dedup();
    let lost_area: f64 = lost.iter().map(|&other| faces.area(graph, other)).sum();
    lost_area >= faces.area(graph, face)
}

/// Returns the parcel with which a shard of `parcel` shares the longest border. A neighbour with a
/// higher priority than `parcel` keeps its border unchanged, and so is not considered.
fn shard_recipient(
    graph: &BorderGraph,
    faces: &Faces,
    owners: &[Option<u32>],
    shard: u32,
    parcel: u32,
    parcels: &[Parcel],
) -> Option<u32> {
    let mut lengths = BTreeMap::new();
    for &half_edge in faces.half_edges.get(shard).iter().polled() {
        if let Some(neighbour) = owners[faces.right_of(half_edge) as usize]
            && parcels[neighbour as usize].priority <= parcels[parcel as usize].priority
        {
            *lengths.entry(neighbour).or_insert(0.0) += length_of(graph, half_edge);
        }
    }
    let (recipient, _) = lengths.into_iter().max_by(|x, y| x.1.total_cmp(&y.1))?;
    Some(recipient)
}
