//! Runs the steps of cleaning in rounds, until nothing is left to mend.
//!
//! One round ends all overlaps. But filling a gap may make a new seam at its mouth, or leave a part
//! of the gap that is narrow by itself. A second call would mend those, so they are mended now, and
//! cleaning the result changes nothing.

use polytope_kernel::error::Result;

use super::bridges::bridge;
use super::cut::cut;
use super::faces::Faces;
use super::input::{Parcel, Round, Widths};
use super::net::Net;
use super::overlaps::Prefer;
use super::seams::Seams;
use super::weld::weld;
use super::{gaps, overlaps};

/// More than any layer has needed. Every round leaves a valid coverage, so stopping here could only
/// leave a narrow gap that a second call would close.
const MOST_ROUNDS: usize = 12;

/// The outlines of the cleaned parcels.
pub fn coverage(parcels: &[Parcel], widths: Widths, prefer: Prefer) -> Result<Net> {
    let mut net = Net::of(parcels);
    let mut has_faces_to_judge = true;
    for count in 0..MOST_ROUNDS {
        let round = if count == 0 {
            Round::First
        } else {
            Round::Later
        };
        let seams = Seams::of(&net, parcels, widths, round);
        if !has_faces_to_judge && seams.ends.is_empty() {
            break;
        }
        let before = net.sides.items().to_vec();
        close_seams(&mut net, seams, parcels, widths, round)?;

        let faces = Faces::of(&net);
        let mut owners = overlaps::owners(&net, &faces, parcels, prefer);
        overlaps::hand_over_shards(&net, &faces, parcels, widths.tolerance, &mut owners);
        let filled = gaps::fill(&mut net, &faces, owners, parcels, widths.gap, round);

        net = Net::new(net.points, filled.sides);
        has_faces_to_judge = filled.has_leftovers;
        if round == Round::Later && net.sides.items() == before {
            break;
        }
    }
    Ok(net)
}

/// Afterwards each seam is either gone or enclosed, and edges meet only at their ends.
fn close_seams(
    net: &mut Net,
    mut seams: Seams,
    parcels: &[Parcel],
    widths: Widths,
    round: Round,
) -> Result<()> {
    // After the first round, edges can meet anew only if one was loose or has a new vertex.
    let first_new = net.points.len() as u32;
    let mut suspects: Option<Vec<u32>> = match round {
        Round::First => None,
        Round::Later => Some(seams.loose.iter().flat_map(|loose| loose.ends).collect()),
    };

    let has_moved = weld(net, &seams, parcels, widths);
    if has_moved {
        seams = Seams::of(net, parcels, widths, round);
    }
    bridge(net, &seams, parcels);

    if let Some(suspects) = &mut suspects {
        suspects.extend(first_new..net.points.len() as u32);
    }
    cut(net, suspects)
}
