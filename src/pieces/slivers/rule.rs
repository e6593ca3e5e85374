//! Which part each sliver joins.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::limits::{Polled, poll};
use crate::lists::Sets;
use crate::plane::Cover;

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

pub fn settle(parts: &impl Parts) -> Settled {
    let is_wide: Vec<bool> = (0..parts.count())
        .polled()
        .map(|part| parts.count() == 1 || parts.is_wide(&[part]))
        .collect();
    let mut hosts: Vec<Option<u32>> = (0..)
        .zip(&is_wide)
        .map(|(part, &is_wide)| is_wide.then_some(part))
        .collect();
    let narrow = (0..parts.count()).filter(|&part| !is_wide[part as usize]);
    let slivers: Vec<(u32, Vec<(u32, f64)>)> = narrow
        .polled()
        .map(|part| (part, parts.neighbours(part)))
        .collect();
    let spread = |hosts: &mut [Option<u32>], may_join: &dyn Fn(u32) -> bool| {
        let open = slivers
            .iter()
            .filter(|(part, _)| hosts[*part as usize].is_none() && may_join(*part));
        let chosen: Vec<_> = open
            .filter_map(|(part, neighbours)| Some((*part, best_host(parts, neighbours, hosts)?)))
            .collect();
        chosen
            .iter()
            .for_each(|&(part, host)| hosts[part as usize] = Some(host));
        !chosen.is_empty()
    };
    (0..STEPS).for_each(|_| _ = spread(&mut hosts, &|_| true));
    if hosts.contains(&None) && is_wide.contains(&true) {
        // Where several borders meet, a speck may be as near as that only across a corner. It joins what it borders on.
        let is_near = (0..STEPS).fold(is_wide, |is_near, _| touching(parts, &is_near));
        while spread(&mut hosts, &|part| is_near[part as usize]) {}
    }
    if hosts.contains(&None) {
        merge_narrow_wholes(parts, &slivers, &mut hosts);
    }
    let remaining = hosts.iter().filter(|host| host.is_none()).count();
    Settled {
        hosts: (0..)
            .zip(hosts)
            .map(|(part, host)| host.unwrap_or(part))
            .collect(),
        remaining,
    }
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

/// Where a connected part of the stratum is narrow itself, and has only slivers, the largest takes the others.
fn merge_narrow_wholes(
    parts: &impl Parts,
    slivers: &[(u32, Vec<(u32, f64)>)],
    hosts: &mut [Option<u32>],
) {
    let mut wholes = Sets::new(hosts.len());
    for (part, neighbours) in slivers.iter().polled() {
        neighbours
            .iter()
            .for_each(|&(neighbour, _)| wholes.join(*part, neighbour));
    }
    for whole in wholes.into_lists().iter().polled() {
        if whole.iter().all(|&part| hosts[part as usize].is_none())
            && (whole.len() == 1 || !parts.is_wide(whole))
        {
            let largest = whole
                .iter()
                .copied()
                .max_by_key(|&part| (coarse(parts.measure(part)), Claim(parts.cover(part))));
            whole
                .iter()
                .for_each(|&part| hosts[part as usize] = largest);
        }
    }
}

/// A positive measure to the precision that is promised, so that the order of a sum breaks no tie.
fn coarse(measure: f64) -> u64 {
    (measure.to_bits() + (1 << 21)) >> 22
}

/// At a tie the greater takes it: some feature rather than none, fewer rather than more, and then the least key.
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
