//! Unites many regions. Regions that share edges, as the polygons of a coverage do, are merged
//! without clipping.
//!
//! An edge that two regions traverse in opposite directions cancels. That does not change the sum
//! of the regions' winding numbers, and their union is where the sum is positive. The merged groups
//! are then united by clipping, nearby ones first (a cascaded union).

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use polytope_kernel::exact::hash_key;
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::UnionFind;
use rustc_hash::FxBuildHasher;

use super::Region;
use super::clip::{Operation, clip};
use super::ring::Pair;
use crate::overlay::TopologyError;
use polytope_kernel::index::cascade;

/// Returns the union of one or more regions.
pub fn unite_regions(regions: &[Arc<Region>]) -> Result<Arc<Region>, TopologyError> {
    if let [only] = regions {
        return Ok(only.clone());
    }
    let regions = unite_adjacent(regions)?;
    let centres = regions
        .iter()
        .map(|region| region.extent.centre())
        .map(|[x, y]| [x, y, 0.0, 0.0]);
    cascade(
        &mut centres.zip(0..).collect::<Vec<_>>(),
        &|item| Ok(regions[item as usize].clone()),
        &|x, y| clip([&x, &y], Operation::Union)?.ok_or_else(|| TopologyError::at(&x.extent.lo)),
    )
}

/// Groups the regions that are connected by shared edges, and returns the union of each group.
fn unite_adjacent(regions: &[Arc<Region>]) -> Result<Vec<Arc<Region>>, TopologyError> {
    let (cancelled, sets) = cancel_common_edges(regions);
    let remaining_edges = |&member: &u32| {
        let region = &regions[member as usize];
        let cancelled = &cancelled[member as usize];
        let edges = region
            .rings()
            .flatten()
            .filter(|&edge| !cancelled[edge as usize]);
        edges.map(|edge| region.rounded_ends(edge))
    };
    let unite_group = |members: &[u32]| {
        let first = &regions[members[0] as usize];
        if members.len() == 1 {
            return Ok(first.clone());
        }
        Region::of_positive_winding(members.iter().flat_map(remaining_edges))?
            .map(Arc::new)
            .ok_or_else(|| TopologyError::at(&first.extent.lo))
    };
    sets.into_lists().iter().polled().map(unite_group).collect()
}

/// Finds the edges that two regions traverse in opposite directions. Returns whether each edge of
/// each region cancels in this way, and a union-find of the regions that such edges connect. A
/// region takes part only if all its coordinates are exactly floats.
fn cancel_common_edges(regions: &[Arc<Region>]) -> (Vec<Vec<bool>>, UnionFind) {
    let mut cancelled: Vec<Vec<bool>> = regions
        .iter()
        .map(|region| vec![false; region.size()])
        .collect();
    let mut sets = UnionFind::new(regions.len());
    let size = regions.iter().map(|region| region.size()).sum::<usize>();
    let mut unmatched: HashTable<(u32, u32)> = HashTable::with_capacity(size.min(1 << 16));
    let ends_of = |&(region, edge): &(u32, u32)| regions[region as usize].rounded_ends(edge);
    let hash = |[p, q]: [Pair; 2]| {
        let p = p.map(hash_key);
        let q = q.map(hash_key);
        FxBuildHasher.hash_one([p[0].wrapping_add(q[0]), p[1].wrapping_add(q[1])])
    };
    for (region, number) in regions
        .iter()
        .zip(0..)
        .filter(|(region, _)| region.is_plain())
    {
        for edge in region.rings().flatten().polled() {
            let [p, q] = region.rounded_ends(edge);
            let is_same = |other: &(u32, u32)| [[q, p], [p, q]].contains(&ends_of(other));
            match unmatched.entry(hash([p, q]), is_same, |other| hash(ends_of(other))) {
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
