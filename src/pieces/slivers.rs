//! The `tolerance` of `complex_pieces`: narrow parts of a feature join their neighbours in it.
//!
//! The pieces cut the feature into connected *parts*, each of which lies in one set of the other source's features.
//! The width of a part is twice its measure over that of its boundary. Wide parts keep their sets. Round by round, each
//! narrow part next to one that is settled takes the set with which it shares most border. No point moves.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Settings;
use super::ellipsoid::metres_of;
use super::tile::Piece;
use crate::complex::{Complex, Derived, Embedding, measure, simplify};
use crate::features::{Batch, Cells, Stratum};
use crate::limits::{Polled, poll, sort_by};
use crate::lists::{Lists, Sets};
use crate::overlay::{Arrangement, Inconsistency, arrange, arrange_classes, components};
use crate::plane::{Operation, Region, clip};

/// Places in a list of pieces, ascending. It is empty for the rest of the feature.
type Set = SmallVec<[u32; 2]>;

/// The top cells of one dimension of a proper complex, in connected parts.
struct Parts {
    /// The cells of each part.
    cells: Lists<u32>,
    measures: Vec<f64>,
    is_wide: Vec<bool>,
    /// For each part, the others next to it, each with the measure of one common facet.
    neighbours: Lists<(u32, f64)>,
}

impl Parts {
    /// Two connected `cells` with a common facet are in one part if they are `alike`. Both are given by their places.
    fn of(complex: &Complex, cells: &[u32], settings: &Settings, alike: impl Fn(u32, u32) -> bool) -> Self {
        let size = |cell: u32| if settings.view.ellipsoid { metres_of(complex, cell) } else { measure(complex, cell) };
        let facets = |(&cell, place): (&u32, u32)| complex.facets(cell).map(move |facet| (facet.cell(), place));
        let mut uses: Vec<(u32, u32)> = cells.iter().zip(0..).polled().flat_map(facets).collect();
        sort_by(&mut uses, Ord::cmp);
        let (joints, mut sets) = (|| uses.chunk_by(|x, y| x.0 == y.0).polled(), Sets::new(cells.len()));
        for users in joints() {
            for (later, &(_, x)) in users.iter().enumerate() {
                if let Some(&(_, y)) = users[..later].iter().find(|user| alike(x, user.1)) {
                    sets.join(x, y);
                }
            }
        }
        let (places, mut part_of) = (sets.into_lists(), vec![0; cells.len()]);
        places
            .iter()
            .zip(0..)
            .for_each(|(places, part)| places.iter().for_each(|&place| part_of[place as usize] = part));
        let (mut boundaries, mut contacts) = (vec![0.0; places.len()], Vec::new());
        for users in joints() {
            let mut parts: SmallVec<[u32; 4]> = users.iter().map(|user| part_of[user.1 as usize]).collect();
            parts.sort_unstable();
            parts.dedup();
            if users.len() == 1 || parts.len() > 1 {
                let size = size(users[0].0);
                for &part in &parts {
                    boundaries[part as usize] += size;
                    contacts.extend(parts.iter().filter(|&&other| other != part).map(|&other| (part, (other, size))));
                }
            }
        }
        let measures: Vec<f64> =
            places.iter().map(|places| places.iter().map(|&place| size(cells[place as usize])).sum()).collect();
        let is_wide = measures
            .iter()
            .zip(&boundaries)
            .map(|(measure, boundary)| 2.0 * measure >= settings.tolerance * boundary)
            .collect();
        Self { neighbours: Lists::group(places.len(), contacts.iter().copied()), cells: places, measures, is_wide }
    }

    /// For each part, the one whose set it takes. `sets` has each part's own.
    fn settle(&self, sets: &[&Set]) -> Vec<u32> {
        let mut hosts: Vec<Option<u32>> =
            (0..).zip(&self.is_wide).map(|(part, &is_wide)| is_wide.then_some(part)).collect();
        let mut by_size: Vec<u32> = (0..sets.len() as u32).collect();
        let size = |part: u32| (coarse(self.measures[part as usize]), Claim(sets[part as usize]));
        sort_by(&mut by_size, |&x, &y| size(y).cmp(&size(x)).then(x.cmp(&y)));
        let (mut front, mut by_size): (Vec<u32>, _) = (hosts.iter().copied().flatten().collect(), by_size.into_iter());
        loop {
            let around = front.iter().flat_map(|&part| self.neighbours.get(part)).map(|neighbour| neighbour.0);
            let mut next: Vec<u32> = around.polled().filter(|&part| hosts[part as usize].is_none()).collect();
            sort_by(&mut next, u32::cmp);
            next.dedup();
            let mut chosen: Vec<Option<u32>> = next.iter().map(|&part| self.best_host(part, &hosts, sets)).collect();
            // Where no wide part can be reached, the largest one stands in.
            if next.is_empty() {
                let Some(largest) = by_size.find(|&part| hosts[part as usize].is_none()) else { break };
                (next, chosen) = (vec![largest], vec![Some(largest)]);
            }
            next.iter().zip(chosen).for_each(|(&part, host)| hosts[part as usize] = host);
            front = next;
        }
        hosts.into_iter().flatten().collect()
    }

    fn best_host(&self, part: u32, hosts: &[Option<u32>], sets: &[&Set]) -> Option<u32> {
        let mut shared: BTreeMap<&Set, (f64, u32)> = BTreeMap::new();
        for &(neighbour, size) in self.neighbours.get(part) {
            poll();
            if let Some(host) = hosts[neighbour as usize] {
                shared.entry(sets[host as usize]).or_insert((0.0, host)).0 += size;
            }
        }
        shared.into_iter().max_by_key(|&(set, (size, _))| (coarse(size), Claim(set))).map(|(_, (_, host))| host)
    }
}

/// A positive measure to the precision that is promised, so that the order of a sum breaks no tie.
fn coarse(measure: f64) -> u64 {
    (measure.to_bits() + (1 << 21)) >> 22
}

/// At a tie the greater takes it: some feature rather than none, fewer rather than more, and then the least key.
#[derive(PartialEq, Eq)]
struct Claim<'a>(&'a Set);

impl Ord for Claim<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.0.is_empty(), other.0.len(), other.0).cmp(&(self.0.is_empty(), self.0.len(), self.0))
    }
}

impl PartialOrd for Claim<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Gives the narrow parts of one stratum of a feature to other `pieces` or to its rest. `order` compares the keys of
/// two of the other source's features.
pub fn absorb(
    whole: &Stratum,
    pieces: &mut Vec<Piece>,
    settings: &Settings,
    order: impl Fn(u32, u32) -> Ordering,
) -> Result<(), Inconsistency> {
    let dim = whole.dim();
    let mut own: Vec<usize> = (0..pieces.len()).filter(|&place| pieces[place].stratum.dim() == dim).collect();
    if dim == 0 || own.iter().all(|&place| pieces[place].stratum.is(whole)) {
        return Ok(());
    }
    if let Some(taker) = sole_taker(whole, own.iter().map(|&place| &pieces[place].stratum), settings)? {
        let taker = own.get(taker).map(|&place| pieces[place].other);
        pieces.retain(|piece| piece.stratum.dim() != dim || Some(piece.other) == taker);
        pieces.iter_mut().filter(|piece| piece.stratum.dim() == dim).for_each(|piece| piece.stratum = whole.clone());
        return Ok(());
    }
    own.sort_by(|&x, &y| order(pieces[x].other, pieces[y].other));
    // The whole comes first in the batch.
    let all: Vec<Arc<Cells>> =
        [whole].into_iter().chain(own.iter().map(|&place| &pieces[place].stratum)).map(Stratum::cells).collect();
    let batch = Batch::of(all[0].complex.n(), all.iter().map(|cells| &cells.complex));
    let Arrangement { complex, origins } =
        arranged(&batch, all.len())?.unwrap_or_else(|| Derived::from(batch.complex).into());
    let Derived { complex, origins: unsplit } = components(&complex).unwrap_or_else(|| complex.into());
    let holders = |cell: u32| origins.get(unsplit[cell as usize]).iter().map(|&origin| batch.origins[origin as usize]);
    let set_of = |cell: u32| holders(cell).filter_map(|(holder, _)| holder.checked_sub(1)).collect::<Set>();
    // A piece may also have cells in a higher stratum of the feature. Those stay as they are.
    let (inner, outer): (Vec<u32>, Vec<u32>) =
        complex.cells(dim).partition(|&cell| holders(cell).any(|(holder, _)| holder == 0));
    let sets: Vec<Set> = inner.iter().polled().map(|&cell| set_of(cell)).collect();
    let parts = Parts::of(&complex, &inner, settings, |x, y| sets[x as usize] == sets[y as usize]);
    let own_sets: Vec<&Set> = parts.cells.iter().map(|places| &sets[places[0] as usize]).collect();
    let (mut cells, mut changed) = (vec![Vec::new(); own.len()], vec![false; own.len()]);
    for ((places, before), host) in parts.cells.iter().zip(&own_sets).zip(parts.settle(&own_sets)) {
        poll();
        let after = own_sets[host as usize];
        after.iter().for_each(|&piece| cells[piece as usize].extend(places.iter().map(|&place| inner[place as usize])));
        before
            .iter()
            .chain(after)
            .for_each(|&piece| changed[piece as usize] |= before.contains(&piece) != after.contains(&piece));
    }
    outer.iter().for_each(|&cell| set_of(cell).iter().for_each(|&piece| cells[piece as usize].push(cell)));
    let trail = |edge: u32| holders(edge).find_map(|(holder, own)| all[holder as usize].trail(own));
    let mut lost = vec![false; pieces.len()];
    for ((place, cells), _) in own.into_iter().zip(cells).zip(changed).filter(|(_, changed)| *changed) {
        lost[place] = cells.is_empty();
        if !cells.is_empty() {
            pieces[place].stratum = joined(Cells::select(&complex, cells, trail));
        }
    }
    let mut lost = lost.into_iter();
    pieces.retain(|_| lost.next() == Some(false));
    Ok(())
}

/// The usual case on a map: a polygon in one part, and a few pieces that do not overlap. If just one of those has a wide
/// part, it takes all. Returns its place, or the number of pieces if it is the rest.
fn sole_taker<'a>(
    whole: &Stratum,
    pieces: impl ExactSizeIterator<Item = &'a Stratum>,
    settings: &Settings,
) -> Result<Option<usize>, Inconsistency> {
    let Stratum::Region(region) = whole else { return Ok(None) };
    if pieces.len() > 8 || !settings.tuning.shortcuts {
        return Ok(None);
    }
    let (mut regions, mut rest): (Vec<Arc<Region>>, _) = (pieces.map(Stratum::region).collect(), Some(region.clone()));
    for (place, piece) in regions.iter().enumerate() {
        for other in regions[..place].iter().filter(|other| other.extent.touches(&piece.extent)) {
            if clip([piece, other], Operation::Intersection)?.is_some() {
                return Ok(None);
            }
        }
        rest = rest.map(|rest| clip([&rest, piece], Operation::Difference)).transpose()?.flatten();
    }
    regions.extend(rest);
    let mut takers = (0..regions.len()).filter(|&place| has_a_wide_part(&regions[place], settings));
    let taker = takers.next().filter(|_| takers.next().is_none());
    Ok(taker.filter(|_| region.is_one_plain_ring() || whole.components().len() == 1))
}

fn has_a_wide_part(region: &Arc<Region>, settings: &Settings) -> bool {
    // On the ellipsoid a length is not what the coordinates say.
    let sure = (!settings.view.ellipsoid).then(|| region.has_a_part_as_wide_as(settings.tolerance)).flatten();
    sure.unwrap_or_else(|| wide_parts(&Stratum::Region(region.clone()), settings).is_some())
}

/// For a batch of `count` proper complexes. A few are overlaid in less time than it takes to find out which of them meet.
fn arranged(batch: &Batch, count: usize) -> Result<Option<Arrangement>, Inconsistency> {
    if count > 4 {
        return arrange(&batch.complex);
    }
    let tops = batch.complex.tops();
    let classes = Lists::group(count, tops.iter().map(|&top| (batch.origins[top as usize].0, top)));
    arrange_classes(&Embedding::new(&batch.complex), &classes)
}

/// Without the seams between parts. A rounded vertex in a straight edge was a crossing with a border that has gone.
fn joined(cells: Cells) -> Stratum {
    if cells.dim() < 2 {
        return cells.into();
    }
    Cells { complex: simplify(&cells.complex, |point| point.is_plain()).complex, trails: Vec::new() }.into()
}

/// The wide parts of a stratum. `None` if it has none.
pub fn wide_parts(stratum: &Stratum, settings: &Settings) -> Option<Stratum> {
    let (own, dim) = (stratum.cells(), stratum.dim());
    let split = components(&own.complex);
    let complex = split.as_ref().map_or(&own.complex, |split| &split.complex);
    let tops: Vec<u32> = complex.cells(dim).collect();
    let parts = Parts::of(complex, &tops, settings, |_, _| true);
    if parts.is_wide.iter().all(|&is_wide| is_wide) {
        return Some(stratum.clone());
    }
    let wide = parts.cells.iter().zip(&parts.is_wide).filter(|(_, is_wide)| **is_wide).flat_map(|(places, _)| places);
    let cells: Vec<u32> = wide.map(|&place| tops[place as usize]).collect();
    (!cells.is_empty()).then(|| joined(Cells::select(complex, cells, |edge| own.trail(edge))))
}
