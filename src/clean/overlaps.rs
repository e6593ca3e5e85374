//! Gives each face that several parcels cover to one of them.

use super::Parcel;
use super::faces::{Faces, length};
use super::net::Net;
use crate::error::{Result, choose};
use crate::limits::{order, poll};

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
        choose("prefer", word, &[("border", Self::Border), ("larger", Self::Larger), ("smaller", Self::Smaller)])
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
        for &half in faces.halves.get(face).iter().filter(|_| prefer == Prefer::Border) {
            poll();
            let beyond = faces.covers.get(faces.right_of(half));
            for place in beyond.iter().filter_map(|parcel| cover.binary_search(parcel).ok()) {
                borders[place][usize::from(beyond.len() > 1)] += length(net, half);
            }
        }
        let claim = |(&number, borders): (&u32, [f64; 2])| {
            let parcel = &parcels[number as usize];
            let size = if prefer == Prefer::Smaller { -parcel.area } else { parcel.area };
            (parcel.priority, borders, size, std::cmp::Reverse(number))
        };
        cover.iter().zip(borders).map(claim).max_by(order).map(|claim| claim.3.0)
    };
    faces.covers.iter().zip(0..).map(owner).collect()
}
