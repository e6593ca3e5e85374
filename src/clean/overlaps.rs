//! Gives each face that several parcels cover to one of them.

use std::collections::BTreeMap;

use super::Parcel;
use super::faces::{Faces, length};
use super::net::Net;
use crate::error::{Result, choose};
use crate::limits::{Polled, order, poll, sort_by};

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

/// For each face; `None` for one that no parcel covers. A tie goes to the larger parcel, and then to the least key.
pub fn owners(net: &Net, faces: &Faces, parcels: &[Parcel], prefer: Prefer) -> Vec<Option<u32>> {
    let owner = |(cover, face): (&[u32], u32)| {
        poll();
        if cover.len() < 2 {
            return cover.first().copied();
        }
        // For each rival, the border with what it has to itself, and with what it covers at all.
        let mut borders = vec![[0.0; 2]; cover.len()];
        for &half in faces
            .halves
            .get(face)
            .iter()
            .filter(|_| prefer == Prefer::Border)
        {
            poll();
            let beyond = faces.covers.get(faces.right_of(half));
            for place in beyond
                .iter()
                .filter_map(|parcel| cover.binary_search(parcel).ok())
            {
                borders[place][usize::from(beyond.len() > 1)] += length(net, half);
            }
        }
        let claim = |(&number, borders): (&u32, [f64; 2])| {
            let parcel = &parcels[number as usize];
            let size = if prefer == Prefer::Smaller {
                -parcel.area
            } else {
                parcel.area
            };
            (parcel.priority, borders, size, std::cmp::Reverse(number))
        };
        cover
            .iter()
            .zip(borders)
            .map(claim)
            .max_by(order)
            .map(|claim| claim.3.0)
    };
    faces.covers.iter().zip(0..).map(owner).collect()
}

/// Where a parcel has lost an overlap, a hairline of it may be left beyond that. Each such *shard* goes to the
/// neighbour with which it has most border, unless that has a higher priority, whose border stays.
pub fn hand_over_shards(
    net: &Net,
    faces: &Faces,
    parcels: &[Parcel],
    tolerance: f64,
    owners: &mut [Option<u32>],
) {
    let before = owners.to_vec();
    let heir = |face: u32| {
        let &[parcel] = faces.covers.get(face) else {
            return None;
        };
        let beyond = || {
            faces
                .halves
                .get(face)
                .iter()
                .map(|&half| (half, faces.right_of(half)))
        };
        let is_lost = |other: u32| {
            before[other as usize] != Some(parcel) && faces.covers.get(other).contains(&parcel)
        };
        let mut lost: Vec<u32> = beyond()
            .map(|(_, other)| other)
            .filter(|&other| is_lost(other))
            .collect();
        (!lost.is_empty() && faces.is_narrower(net, face, tolerance)).then_some(())?;
        sort_by(&mut lost, u32::cmp);
        lost.dedup();
        (lost
            .iter()
            .map(|&other| faces.area(net, other))
            .sum::<f64>()
            >= faces.area(net, face))
        .then_some(())?;
        let mut borders = BTreeMap::new();
        for (half, other) in beyond().polled() {
            let may_grow = |&owner: &u32| {
                parcels[owner as usize].priority <= parcels[parcel as usize].priority
            };
            if let Some(owner) = before[other as usize].filter(may_grow) {
                *borders.entry(owner).or_insert(0.0) += length(net, half);
            }
        }
        borders
            .into_iter()
            .max_by(|x, y| x.1.total_cmp(&y.1))
            .map(|(owner, _)| owner)
    };
    for (owner, face) in owners.iter_mut().zip(0..).polled() {
        *owner = heir(face).or(*owner);
    }
}
