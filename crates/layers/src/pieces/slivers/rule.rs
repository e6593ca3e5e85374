//! Decides which part each sliver joins.
//!
//! A *part* is a connected region of a feature with one cover. It is either wide or a sliver, as
//! `width` decides. A part's *host* is the part whose cover it takes in the end. A wide part is its
//! own host. A sliver takes the host of the neighbours with which it shares the longest border.
//! Hosts spread for only two steps, so no border moves by more than two slivers.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use polytope_cells::plane::Cover;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::UnionFind;
use rustc_hash::FxHashSet;

/// The number of steps for which hosts spread: a sliver joins a wide part directly, or through one
/// other sliver.
const STEPS: usize = 2;

/// The connected parts into which the other source's features cut a stratum.
pub trait Parts {
    /// Returns the number of parts.
    fn count(&self) -> u32;

    /// Returns the other source's features that contain `part`. Each is given by its rank in key
    /// order among the features that cut the stratum.
    fn cover(&self, part: u32) -> &Cover;

    /// Returns the measure of `part`.
    fn measure(&self, part: u32) -> f64;

    /// Returns the parts adjacent to `part`: one entry for each common facet, with that facet's
    /// measure.
    fn neighbours(&self, part: u32) -> Vec<(u32, f64)>;

    /// Returns the vertices of `part`.
    fn vertices(&self, part: u32) -> Vec<u32>;

    /// Whether the union of `parts` is wide. The parts must be in ascending order, and their union
    /// must be connected.
    fn is_wide(&self, parts: &[u32]) -> bool;
}

/// The result of [`assign_hosts`].
pub struct HostAssignment {
    /// The host of each part, which is the part whose cover it takes. A sliver that has found no
    /// host is listed as its own.
    pub hosts: Vec<u32>,
    /// The number of slivers that have found no host.
    pub remaining: usize,
}

struct Sliver {
    part: u32,
    /// The adjacent parts, each with the measure of one common facet.
    neighbours: Vec<(u32, f64)>,
}

/// Chooses for each part the host whose cover it takes.
pub fn assign_hosts(parts: &impl Parts) -> HostAssignment {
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
        spread_hosts(parts, slivers.iter(), &mut hosts);
    }
    if hosts.contains(&None) && is_wide.contains(&true) {
        // Where several borders meet, a tiny sliver may be within `STEPS` of a wide part only if
        // parts that touch at a vertex count as adjacent. Such a sliver also gets a host, from the
        // parts with which it shares a facet.
        let is_near = (0..STEPS).fold(is_wide, |is_near, _| touching(parts, &is_near));
        let near = || {
            slivers
                .iter()
                .filter(|sliver| is_near[sliver.part as usize])
        };
        while spread_hosts(parts, near(), &mut hosts) {}
    }
    if hosts.contains(&None) {
        merge_narrow_components(parts, &slivers, &mut hosts);
    }

    HostAssignment {
        remaining: hosts.iter().filter(|host| host.is_none()).count(),
        hosts: (0..)
            .zip(hosts)
            .map(|(part, host)| host.unwrap_or(part))
            .collect(),
    }
}

/// Gives a host to each of `slivers` that lacks one and has a neighbour with a host. Returns
/// whether any sliver got a host. All slivers choose before any host is recorded, so their order
/// does not matter.
fn spread_hosts<'a>(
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

/// Returns for each part whether it is `chosen` or shares a vertex with a chosen part.
fn touching(parts: &impl Parts, chosen: &[bool]) -> Vec<bool> {
    let chosen_parts = (0..parts.count()).filter(|&part| chosen[part as usize]);
    let vertices: FxHashSet<u32> = chosen_parts
        .polled()
        .flat_map(|part| parts.vertices(part))
        .collect();
    let touches = |part: u32| {
        chosen[part as usize]
            || parts
                .vertices(part)
                .iter()
                .any(|vertex| vertices.contains(vertex))
    };
    (0..parts.count()).polled().map(touches).collect()
}

/// Returns the best host for a sliver with these `neighbours`, or `None` if no neighbour has a
/// host. The neighbours are grouped by the cover of their host, and the group that shares the
/// longest border with the sliver wins.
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
        .max_by_key(|&(cover, (size, _))| (rounded_measure(size), CoverRank(cover)))
        .map(|(_, (_, host))| host)
}

/// Handles each connected component of the stratum that has only slivers and is itself narrow: the
/// component's largest part becomes the host of all its parts.
fn merge_narrow_components(parts: &impl Parts, slivers: &[Sliver], hosts: &mut [Option<u32>]) {
    let mut components = UnionFind::new(hosts.len());
    for sliver in slivers.iter().polled() {
        for &(neighbour, _) in &sliver.neighbours {
            components.join(sliver.part, neighbour);
        }
    }
    for component in components.into_lists().iter().polled() {
        let has_a_host = component.iter().any(|&part| hosts[part as usize].is_some());
        if has_a_host || component.len() > 1 && parts.is_wide(component) {
            continue;
        }
        let rank = |&part: &u32| {
            (
                rounded_measure(parts.measure(part)),
                CoverRank(parts.cover(part)),
            )
        };
        let largest = component.iter().copied().max_by_key(rank);
        for &part in component {
            hosts[part as usize] = largest;
        }
    }
}

/// Rounds a positive measure to the promised precision, about 1e-9 relative, and returns it as an
/// integer that sorts alike. This keeps the order of summation from breaking a tie.
fn rounded_measure(measure: f64) -> u64 {
    (measure.to_bits() + (1 << 21)) >> 22
}

/// Orders covers to break ties, and the greater one wins. A cover with some feature beats an empty
/// one, fewer features beat more, and then the least key wins.
#[derive(PartialEq, Eq)]
struct CoverRank<'a>(&'a Cover);

impl Ord for CoverRank<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.0.is_empty(), other.0.len(), other.0).cmp(&(self.0.is_empty(), self.0.len(), self.0))
    }
}

impl PartialOrd for CoverRank<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
