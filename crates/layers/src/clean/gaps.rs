//! Gives each narrow gap between different parcels to those around it, the lowest priority first.
//!
//! A *gap* is a narrow face that has no owner, and is not a hole that one parcel came with. Most
//! are a *hairline* between two parcels, near both everywhere, and go to one of them whole. Of the
//! rest, those that only a bridge parts are taken together. They are cut into triangles, which
//! `grow.rs` shares out.

use std::cmp::Reverse;

use polytope_cells::complex::{Embedding, triangles};
use polytope_cells::plane::half_edges::{edge_of, half_edges_of};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::FxHashMap;

use super::faces::{Faces, ends_of, length_of};
use super::grow::{Growth, Shore, Triangle};
use super::input::{Parcel, Round};
use super::net::{Net, Side};
use super::outline::face_of;

pub struct Filled {
    /// The outlines of all parcels. The rim of a filled gap may be there in both directions, and
    /// cancels.
    pub sides: Vec<Side>,
    /// Whether the gaps that are left differ from the faces that were judged.
    pub has_leftovers: bool,
}

/// One of the halves around a gap, which together are its *rim*.
#[derive(Clone, Copy)]
struct RimHalf {
    half: u32,
    /// The owner of the face beyond it. Beyond a bridge there may be none.
    neighbour: Option<u32>,
}

/// Fills the gaps that are narrower than `width`. The net only gains points.
pub fn fill(
    net: &mut Net,
    faces: &Faces,
    mut owners: Vec<Option<u32>>,
    parcels: &[Parcel],
    width: f64,
    round: Round,
) -> Filled {
    let all_faces = 0..owners.len() as u32;
    let mut is_gap = Vec::with_capacity(owners.len());
    for face in all_faces.clone().polled() {
        is_gap.push(
            owners[face as usize].is_none()
                && faces.is_narrower(net, face, width)
                && !is_own_hole(net, faces, &owners, face),
        );
    }

    // All hairlines are judged before any is given away, so that their order does not matter.
    let mut hairlines = Vec::new();
    for face in all_faces {
        if is_gap[face as usize]
            && let Some(taker) = sole_taker(net, &rim(faces, &[face], &owners), parcels, width)
        {
            hairlines.push((face, taker));
        }
    }
    for (face, taker) in hairlines {
        owners[face as usize] = Some(taker);
        is_gap[face as usize] = false;
    }

    let mut filled = Filled {
        sides: faces.borders(net, &owners),
        has_leftovers: parts_unowned_faces(net, faces, &owners),
    };
    for gap in joined_gaps(net, faces, &is_gap).iter() {
        if is_gap[gap[0] as usize] {
            filled.share_out(net, &rim(faces, gap, &owners), parcels, width, round);
        }
    }
    filled
}

impl Filled {
    /// Lets the neighbours of a gap grow into it.
    fn share_out(
        &mut self,
        net: &mut Net,
        rim: &[RimHalf],
        parcels: &[Parcel],
        width: f64,
        round: Round,
    ) {
        let Some(mut triangles) = triangles_within(net, rim) else {
            return;
        };
        let growth = Growth {
            neighbours: ranked_neighbours(net, rim, parcels),
            parcels,
            width,
        };
        // What is still as narrow in a later round has no wide part, and is filled whole.
        if round == Round::First {
            let reached = growth.within_reach(net, triangles);
            triangles = reached.triangles;
            self.has_leftovers |= !reached.is_whole;
        }

        let mut shores = Vec::new();
        for own in rim {
            if let Some(parcel) = own.neighbour {
                let ends = ends_of(net, own.half);
                shores.push(Shore { ends, parcel });
            }
        }
        let gained = growth.grow(net, &triangles, &shores);
        let is_taken_in_part = !gained.is_empty() && gained.len() < 3 * triangles.len();
        self.has_leftovers |= is_taken_in_part;
        self.sides.extend(gained);
    }
}

/// Whether one parcel owns all around a face, and has drawn each of its edges itself.
fn is_own_hole(net: &Net, faces: &Faces, owners: &[Option<u32>], face: u32) -> bool {
    let halves = faces.halves.get(face);
    let owner_beyond = |&half: &u32| owners[faces.right_of(half) as usize];
    let Some(parcel) = halves.first().and_then(owner_beyond) else {
        return false;
    };
    let is_its_border = |&half: &u32| {
        let sides = net.sides.get(edge_of(half));
        sides.iter().any(|side| side.parcel == parcel)
    };
    halves.iter().all(|half| owner_beyond(half) == Some(parcel)) && halves.iter().all(is_its_border)
}

/// Whether some edge has no owner on either side. It is in no outline, so the next round finds one
/// face there.
fn parts_unowned_faces(net: &Net, faces: &Faces, owners: &[Option<u32>]) -> bool {
    let is_unowned = |half: u32| owners[faces.left_of(half) as usize].is_none();
    net.edges()
        .polled()
        .any(|edge| half_edges_of(edge).into_iter().all(is_unowned))
}

/// All faces in ascending lists: gaps that have an edge in common together, and any other face by
/// itself.
fn joined_gaps(net: &Net, faces: &Faces, is_gap: &[bool]) -> Lists<u32> {
    let mut sets = UnionFind::new(is_gap.len());
    for edge in net.edges().polled() {
        let [left, right] = half_edges_of(edge).map(|half| faces.left_of(half));
        if is_gap[left as usize] && is_gap[right as usize] {
            sets.join(left, right);
        }
    }
    sets.into_lists()
}

/// The faces of the `gap` are in ascending order.
fn rim(faces: &Faces, gap: &[u32], owners: &[Option<u32>]) -> Vec<RimHalf> {
    let mut rim = Vec::new();
    for &half in gap.iter().flat_map(|&face| faces.halves.get(face)).polled() {
        let beyond = faces.right_of(half);
        if gap.binary_search(&beyond).is_err() {
            let neighbour = owners[beyond as usize];
            rim.push(RimHalf { half, neighbour });
        }
    }
    rim
}

/// The parcel that gets a gap whole, if that is a hairline: it has two neighbours, and each corner
/// on the side of one is near the other.
fn sole_taker(net: &Net, rim: &[RimHalf], parcels: &[Parcel], width: f64) -> Option<u32> {
    let [taker, other] = ranked_neighbours(net, rim, parcels)[..] else {
        return None;
    };
    for own in rim {
        let across = if own.neighbour == Some(taker) {
            other
        } else {
            taker
        };
        let corner = net.xy(ends_of(net, own.half)[0]);
        let region = &parcels[across as usize].region;
        if !region.has_border_within(corner, 2.0 * width) {
            return None;
        }
    }
    Some(taker)
}

fn triangles_within(net: &Net, rim: &[RimHalf]) -> Option<Vec<Triangle>> {
    let edges: Vec<[u32; 2]> = rim.iter().map(|own| ends_of(net, own.half)).collect();
    let complex = face_of(net, &edges)?;

    // The complex numbers its vertices in its own way, but has the edges in the same order.
    let mut in_net = vec![0; complex.first(1) as usize];
    for (edge, &[start, _]) in complex.cells(1).zip(&edges) {
        in_net[complex.ends(edge)[0] as usize] = start;
    }
    let all = triangles(&Embedding::new(&complex), complex.len() - 1).ok()?;
    let renumbered = |corners: Triangle| corners.map(|corner| in_net[corner as usize]);
    Some(all.into_iter().map(renumbered).collect())
}

/// What a parcel has to show for a gap. The fields are compared in this order, and the greatest
/// claim comes first.
#[derive(PartialEq, PartialOrd)]
struct Claim {
    /// To take a gap is to move one's border, so the lowest priority does.
    priority: Reverse<f64>,
    /// The length of its part of the rim.
    length: f64,
    parcel: u32,
}

/// The parcels around a gap, in the order of their claims.
fn ranked_neighbours(net: &Net, rim: &[RimHalf], parcels: &[Parcel]) -> Vec<u32> {
    let mut lengths: FxHashMap<u32, f64> = FxHashMap::default();
    for own in rim {
        if let Some(parcel) = own.neighbour {
            *lengths.entry(parcel).or_default() += length_of(net, own.half);
        }
    }
    let claim = |&parcel: &u32| Claim {
        priority: Reverse(parcels[parcel as usize].priority),
        length: lengths[&parcel],
        parcel,
    };
    let mut neighbours: Vec<u32> = lengths.keys().copied().collect();
    sort_by(&mut neighbours, |x, y| order(&claim(y), &claim(x)));
    neighbours
}
