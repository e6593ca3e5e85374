//! Joins regions that have edges in common, as the polygons of a coverage do, without clipping them.
//!
//! An edge that two regions run in opposite directions cancels. That leaves the sum of their winding numbers as it is,
//! and their union is where the sum is positive. So if what is left of a patch is one simple shell and some simple holes,
//! its union is the shell less the holes. Any other patch is left as it was.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Region;
use crate::complex::{is_simple_ring, ring_sign};
use crate::exact::{Axes, Point};
use crate::index::Lens;
use crate::limits::poll;
use crate::lists::Sets;

/// A region, less some holes that lie in it.
pub struct Patch {
    pub outline: Rc<Region>,
    pub holes: Vec<Rc<Region>>,
}

fn key(point: Point) -> [u64; 2] {
    // Round numbers differ in their top bits alone, which a multiplicative hash does not carry down.
    [0, 1].map(|axis| point.coords[axis].to_bits()).map(|bits| bits ^ bits >> 32)
}

/// Patches with the same union as the regions.
pub fn patches(regions: &[Rc<Region>]) -> Vec<Patch> {
    let mut cancelled: Vec<Vec<bool>> = regions.iter().map(|region| vec![false; region.size()]).collect();
    let (mut sets, mut open) = (Sets::new(regions.len()), FxHashMap::<_, (u32, u32)>::default());
    for (region, number) in regions.iter().zip(0..) {
        for edge in region.rings().flatten().inspect(|_| poll()) {
            let [p, q] = [edge, edge + 1].map(|end| region.point(end));
            if !(p.is_plain() && q.is_plain()) {
                continue;
            }
            match open.remove(&[key(q), key(p)]) {
                Some((other, twin)) => {
                    cancelled[number as usize][edge as usize] = true;
                    cancelled[other as usize][twin as usize] = true;
                    sets.join(number, other);
                }
                None => _ = open.insert([key(p), key(q)], (number, edge)),
            }
        }
    }
    drop(open);
    let mut patches = Vec::new();
    for members in sets.into_lists().iter().inspect(|_| poll()) {
        let edges_left = |&member: &u32| {
            let (region, cancelled) = (&regions[member as usize], &cancelled[member as usize]);
            let edges = region.rings().flatten().filter(|&edge| !cancelled[edge as usize]);
            edges.map(|edge| [edge, edge + 1].map(|end| region.point(end)))
        };
        let alone = |&member: &u32| Patch { outline: regions[member as usize].clone(), holes: Vec::new() };
        match (members.len() > 1).then(|| joined(members.iter().flat_map(edges_left).collect())).flatten() {
            Some(patch) => patches.push(patch),
            None => patches.extend(members.iter().map(alone)),
        }
    }
    patches
}

/// What these edges bound, if they are one simple shell and some simple holes.
fn joined(edges: Vec<[Point; 2]>) -> Option<Patch> {
    let mut leaving = FxHashMap::with_capacity_and_hasher(edges.len(), Default::default());
    for &[from, to] in edges.iter().inspect(|_| poll()) {
        let Entry::Vacant(entry) = leaving.entry(key(from)) else { return None };
        from.is_plain().then(|| entry.insert(to))?;
    }
    let lens = Lens::sampling(2, edges.len(), |place| edges[place][0].coords);
    let (mut outline, mut holes) = (None, Vec::new());
    for &[mut at, _] in &edges {
        let mut ring = Vec::new();
        while let Some(next) = leaving.remove(&key(at)) {
            poll();
            ring.push(std::mem::replace(&mut at, next));
        }
        if ring.is_empty() {
            continue;
        }
        is_simple_ring(&ring, Axes::all(2), &lens).then_some(())?;
        if ring_sign(ring.len(), |place| ring[place], Axes::all(2)) < 0 {
            ring.reverse();
            holes.push(Rc::new(Region::of_ring(&ring)));
        } else if outline.replace(Rc::new(Region::of_ring(&ring))).is_some() {
            return None;
        }
    }
    Some(Patch { outline: outline?, holes })
}
