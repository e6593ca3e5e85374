//! Which part each sliver joins.
//!
//! A wide part is its own *host*. A sliver takes the host of those neighbours with which it has the
//! longest border. That spreads for two steps only, so no border moves by more than two slivers.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use polytope_cells::plane::Cover;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::UnionFind;
use rustc_hash::FxHashSet;

/// A sliver joins a wide part directly, or through one other sliver.
const STEPS: usize = 2;

/// The connected parts into which others cut a stratum.
pub trait Parts {
    fn count(&self) -> u32;

    /// The others that it lies in, by their places in the order of their keys.
    fn cover(&self, part: u32) -> &Cover;

    fn measure(&self, part: u32) -> f64;

    /// The parts next to one, each with the measure of one common facet.
    fn neighbours(&self, part: u32) -> Vec<(u32, f64)>;

    fn vertices(&self, part: u32) -> Vec<u32>;

    /// Of the union of some parts that hang together, given in ascending order.
    fn is_wide(&self, parts: &[u32]) -> bool;
}

pub struct Settled {
    /// For each part, the one whose cover it takes.
    pub hosts: Vec<u32>,
    /// The slivers that have found none.
    pub remaining: usize,
}

struct Sliver {
    part: u32,
    /// As from [`Parts::neighbours`].
    neighbours: Vec<(u32, f64)>,
}

pub fn settle(parts: &impl Parts) -> Settled {
    let mut hosts = Vec::new();
    let mut slivers = Vec::new();
    for part in (0..parts.count()).polled() {
        if parts.count() == 1 || parts.is_wide(&[part]) {
            hosts.push(Some(part));
        } else {
            hosts.push(None);
            slivers.push(Sliver {
                part,
                neighbours: parts.neighbours(part),
            });
        }
    }
    let is_wide: Vec<bool> = hosts.iter().map(Option::is_some).collect();

    for _ in 0..STEPS {
        spread(parts, slivers.iter(), &mut hosts);
    }
    if hosts.contains(&None) && is_wide.contains(&true) {
        // Where several borders meet, a speck may be as near as that only across a corner. It
        // joins what it borders on.
        let is_near = (0..STEPS).fold(is_wide, |is_near, _| touching(parts, &is_near));
        let near = || {
            slivers
                .iter()
                .filter(|sliver| is_near[sliver.part as usize])
        };
        while spread(parts, near(), &mut hosts) {}
    }
    if hosts.contains(&None) {
        merge_narrow_wholes(parts, &slivers, &mut hosts);
    }

    Settled {
        remaining: hosts.iter().filter(|host| host.is_none()).count(),
        hosts: (0..)
            .zip(hosts)
            .map(|(part, host)| host.unwrap_or(part))
            .collect(),
    }
}

/// One step, and whether it has given any of the slivers a host. All choose before any joins, so
/// their order does not count.
fn spread<'a>(
    parts: &impl Parts,
    slivers: impl Iterator<Item = &'a Sliver>,
    hosts: &mut [Option<u32>],
) -> bool {
    let mut chosen = Vec::new();
    for sliver in slivers {
        if hosts[sliver.part as usize].is_none()
            && let Some(host) = best_host(parts, &sliver.neighbours, hosts)
        {
            chosen.push((sliver.part, host));
        }
    }
    for &(part, host) in &chosen {
        hosts[part as usize] = Some(host);
    }
    !chosen.is_empty()
}

/// For each part, whether it has a point in common with one that is `chosen`.
fn touching(parts: &impl Parts, chosen: &[bool]) -> Vec<bool> {
    let own = (0..parts.count()).filter(|&part| chosen[part as usize]);
    let vertices: FxHashSet<u32> = own.polled().flat_map(|part| parts.vertices(part)).collect();
    let touches = |part: u32| {
        chosen[part as usize]
            || parts
                .vertices(part)
                .iter()
                .any(|vertex| vertices.contains(vertex))
    };
    (0..parts.count()).polled().map(touches).collect()
}

/// The host of those neighbours that have one, with whose cover the border is longest.
fn best_host(parts: &impl Parts, neighbours: &[(u32, f64)], hosts: &[Option<u32>]) -> Option<u32> {
    let mut shared: BTreeMap<&Cover, (f64, u32)> = BTreeMap::new();
    for &(neighbour, size) in neighbours {
        poll();
        if let Some(host) = hosts[neighbour as usize] {
            shared.entry(parts.cover(host)).or_insert((0.0, host)).0 += size;
        }
    }
    shared
        .into_iter()
        .max_by_key(|&(cover, (size, _))| (coarse(size), Claim(cover)))
        .map(|(_, (_, host))| host)
}

/// Where a connected part of the stratum is narrow itself, and has only slivers, the largest takes
/// the others.
fn merge_narrow_wholes(parts: &impl Parts, slivers: &[Sliver], hosts: &mut [Option<u32>]) {
    let mut wholes = UnionFind::new(hosts.len());
    for sliver in slivers.iter().polled() {
        for &(neighbour, _) in &sliver.neighbours {
            wholes.join(sliver.part, neighbour);
        }
    }
    for whole in wholes.into_lists().iter().polled() {
        let has_a_host = whole.iter().any(|&part| hosts[part as usize].is_some());
        if has_a_host || whole.len() > 1 && parts.is_wide(whole) {
            continue;
        }
        let claim = |&part: &u32| (coarse(parts.measure(part)), Claim(parts.cover(part)));
        let largest = whole.iter().copied().max_by_key(claim);
        for &part in whole {
            hosts[part as usize] = largest;
        }
    }
}

/// A positive measure to the precision that is promised, so that the order of a sum breaks no tie.
fn coarse(measure: f64) -> u64 {
    (measure.to_bits() + (1 << 21)) >> 22
}

/// At a tie the greater takes it: some feature rather than none, fewer rather than more, and then
/// the least key.
#[derive(PartialEq, Eq)]
struct Claim<'a>(&'a Cover);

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
