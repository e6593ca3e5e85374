//! Gives each face that several parcels cover to one of them, its *owner*.
//!
//! An overlap of any width goes whole to the parcel with the best [`Claim`]. The loser may have
//! reached a little beyond the winner. It would then keep a hairline there, a *shard*, so that goes
//! to a neighbour too:
//!
//! ```text
//!     +--------+=========+-+
//!     |   A    | A and B |A|     B gets the overlap. The hairline to the right of it is a shard of A.
//!     +--------+=========+-+
//! ```

use std::cmp::Reverse;
use std::collections::BTreeMap;

use polytope_kernel::error::{Result, choose};
use polytope_kernel::limits::{Polled, order, poll, sort_by};

use super::faces::{Faces, length_of};
use super::input::Parcel;
use super::net::Net;

/// Which of the parcels with the highest priority gets an overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Prefer {
    /// The one that has the longest common border with it.
    #[default]
    Border,
    Larger,
    Smaller,
}

impl Prefer {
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

/// The length of a face's boundary beyond which a parcel goes on.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Border {
    /// Where it has the face beyond to itself.
    alone: f64,
    /// Where others cover that too.
    contested: f64,
}

/// What a parcel has to show for an overlap. The fields are compared in this order, and the
/// greatest claim wins.
#[derive(PartialEq, PartialOrd)]
struct Claim {
    priority: f64,
    /// Zero unless that is what the user prefers.
    border: Border,
    /// Its area, negated if the user prefers the smaller.
    size: f64,
    /// The least key settles a tie.
    parcel: Reverse<u32>,
}

/// For each face; `None` for one that no parcel covers.
pub fn owners(net: &Net, faces: &Faces, parcels: &[Parcel], prefer: Prefer) -> Vec<Option<u32>> {
    (0..faces.covers.len() as u32)
        .polled()
        .map(|face| owner(net, faces, parcels, prefer, face))
        .collect()
}

fn owner(net: &Net, faces: &Faces, parcels: &[Parcel], prefer: Prefer, face: u32) -> Option<u32> {
    let rivals = faces.covers.get(face);
    if rivals.len() < 2 {
        return rivals.first().copied();
    }
    let borders = match prefer {
        Prefer::Border => borders(net, faces, face),
        Prefer::Larger | Prefer::Smaller => vec![Border::default(); rivals.len()],
    };
    let claim = |(&rival, border): (&u32, Border)| {
        let Parcel { priority, area, .. } = parcels[rival as usize];
        Claim {
            priority,
            border,
            size: if prefer == Prefer::Smaller {
                -area
            } else {
                area
            },
            parcel: Reverse(rival),
        }
    };
    let best = rivals.iter().zip(borders).map(claim).max_by(order)?;
    Some(best.parcel.0)
}

/// For each parcel that covers a face.
fn borders(net: &Net, faces: &Faces, face: u32) -> Vec<Border> {
    let rivals = faces.covers.get(face);
    let mut borders = vec![Border::default(); rivals.len()];
    for &half in faces.halves.get(face) {
        poll();
        let beyond = faces.covers.get(faces.right_of(half));
        for parcel in beyond {
            let Ok(place) = rivals.binary_search(parcel) else {
                continue;
            };
            if beyond.len() == 1 {
                borders[place].alone += length_of(net, half);
            } else {
                borders[place].contested += length_of(net, half);
            }
        }
    }
    borders
}

/// Gives each shard to its [`heir`]. All are judged by the owners as they were, so their order does
/// not matter.
pub fn hand_over_shards(
    net: &Net,
    faces: &Faces,
    parcels: &[Parcel],
    tolerance: f64,
    owners: &mut [Option<u32>],
) {
    let before = owners.to_vec();
    for (owner, face) in owners.iter_mut().zip(0..).polled() {
        if let &[parcel] = faces.covers.get(face)
            && is_shard(net, faces, &before, face, parcel, tolerance)
            && let Some(heir) = heir(net, faces, &before, face, parcel, parcels)
        {
            *owner = Some(heir);
        }
    }
}

/// Whether a face that only `parcel` covers is narrow, and no larger than the overlaps beside it
/// that the parcel lost.
fn is_shard(
    net: &Net,
    faces: &Faces,
    owners: &[Option<u32>],
    face: u32,
    parcel: u32,
    tolerance: f64,
) -> bool {
    let mut lost = Vec::new();
    for &half in faces.halves.get(face) {
        let beyond = faces.right_of(half);
        if owners[beyond as usize] != Some(parcel) && faces.covers.get(beyond).contains(&parcel) {
            lost.push(beyond);
        }
    }
    if lost.is_empty() || !faces.is_narrower(net, face, tolerance) {
        return false;
    }
    sort_by(&mut lost, u32::cmp);
    lost.dedup();
    let lost_area: f64 = lost.iter().map(|&other| faces.area(net, other)).sum();
    lost_area >= faces.area(net, face)
}

/// The neighbour with which a shard of `parcel` has most border. One with a higher priority keeps
/// its border, and so does not count.
fn heir(
    net: &Net,
    faces: &Faces,
    owners: &[Option<u32>],
    shard: u32,
    parcel: u32,
    parcels: &[Parcel],
) -> Option<u32> {
    let mut lengths = BTreeMap::new();
    for &half in faces.halves.get(shard).iter().polled() {
        if let Some(neighbour) = owners[faces.right_of(half) as usize]
            && parcels[neighbour as usize].priority <= parcels[parcel as usize].priority
        {
            *lengths.entry(neighbour).or_insert(0.0) += length_of(net, half);
        }
    }
    let (heir, _) = lengths.into_iter().max_by(|x, y| x.1.total_cmp(&y.1))?;
    Some(heir)
}
