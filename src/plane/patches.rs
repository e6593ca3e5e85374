//! Joins regions that have edges in common, as the polygons of a coverage do, without clipping them.
//!
//! An edge that two regions run in opposite directions cancels. That leaves the sum of their winding numbers as it is,
//! and their union is where the sum is positive. So if what is left of a patch is one simple shell and some simple holes,
//! its union is the shell less the holes. Any other patch is left as it was.

use std::hash::BuildHasher;
use std::rc::Rc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Region;
use super::ring::{self, Pair};
use crate::exact::hash_key;
use crate::index::Lens;
use crate::limits::{Polled, poll};
use crate::lists::Sets;

/// A region, less some holes that lie in it.
pub struct Patch {
    pub outline: Rc<Region>,
    pub holes: Vec<Rc<Region>>,
}

fn key(point: Pair) -> [u64; 2] {
    point.map(hash_key)
}

/// Patches with the same union as the regions.
pub fn patches(regions: &[Rc<Region>]) -> Vec<Patch> {
    let (cancelled, sets) = cancel_common_edges(regions);
    let mut patches = Vec::new();
    for members in sets.into_lists().iter().polled() {
        let edges_left = |&member: &u32| {
            let (region, cancelled) = (&regions[member as usize], &cancelled[member as usize]);
            let edges = region.rings().flatten().filter(|&edge| !cancelled[edge as usize]);
            edges.map(|edge| region.rounded_ends(edge))
        };
        let alone = |&member: &u32| Patch { outline: regions[member as usize].clone(), holes: Vec::new() };
        match (members.len() > 1).then(|| joined(members.iter().flat_map(edges_left).collect())).flatten() {
            Some(patch) => patches.push(patch),
            None => patches.extend(members.iter().map(alone)),
        }
    }
    patches
}

/// For each region which of its edges cancel, and the sets of regions that hang together by those. A region whose
/// points are not all floats takes no part.
fn cancel_common_edges(regions: &[Rc<Region>]) -> (Vec<Vec<bool>>, Sets) {
    let mut cancelled: Vec<Vec<bool>> = regions.iter().map(|region| vec![false; region.size()]).collect();
    let mut sets = Sets::new(regions.len());
    let size = regions.iter().map(|region| region.size()).sum::<usize>();
    let mut open: HashTable<(u32, u32)> = HashTable::with_capacity(size.min(1 << 16));
    let ends_of = |&(region, edge): &(u32, u32)| regions[region as usize].rounded_ends(edge);
    let hash = |[p, q]: [Pair; 2]| {
        let (p, q) = (key(p), key(q));
        FxBuildHasher.hash_one([p[0].wrapping_add(q[0]), p[1].wrapping_add(q[1])])
    };
    for (region, number) in regions.iter().zip(0..).filter(|(region, _)| region.is_plain()) {
        for edge in region.rings().flatten().polled() {
            let [p, q] = region.rounded_ends(edge);
            let is_same = |other: &(u32, u32)| [[q, p], [p, q]].contains(&ends_of(other));
            match open.entry(hash([p, q]), is_same, |other| hash(ends_of(other))) {
                Entry::Occupied(entry) if ends_of(entry.get()) == [q, p] => {
                    let (other, twin) = entry.remove().0;
                    cancelled[number as usize][edge as usize] = true;
                    cancelled[other as usize][twin as usize] = true;
                    sets.join(number, other);
                }
                Entry::Occupied(_) => {}
                Entry::Vacant(entry) => _ = entry.insert((number, edge)),
            }
        }
    }
    (cancelled, sets)
}

/// What these edges bound, if they are one simple shell and some simple holes.
fn joined(edges: Vec<[Pair; 2]>) -> Option<Patch> {
    // Most edges still follow each other, so it is runs of them that are linked.
    let runs: Vec<&[[Pair; 2]]> = edges.chunk_by(|x, y| x[1] == y[0]).collect();
    let mut leaving = FxHashMap::with_capacity_and_hasher(runs.len(), FxBuildHasher);
    for &run in runs.iter().polled() {
        leaving.insert(key(run[0][0]), run).is_none().then_some(())?;
    }
    let lens = Lens::sampling(2, edges.len(), |place| &edges[place][0]);
    let (mut outline, mut holes) = (None, Vec::new());
    for first in runs {
        let mut ring = vec![first[0][0]];
        while let Some(run) = leaving.remove(&key(ring[ring.len() - 1])) {
            poll();
            ring.extend(run.iter().map(|edge| edge[1]));
        }
        if ring.len() == 1 {
            continue;
        }
        (ring.first() == ring.last() && ring::is_simple(&ring, &lens)).then_some(())?;
        if ring::way_round(&ring) < 0 {
            ring.reverse();
            holes.push(Rc::new(Region::of_ring(ring)));
        } else if outline.replace(Rc::new(Region::of_ring(ring))).is_some() {
            return None;
        }
    }
    Some(Patch { outline: outline?, holes })
}
