//! How the facets of a cell hang together.

use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use crate::complex::{Complex, Incidence};

/// A facet at one of its ridges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hinge {
    /// With its sigma in the facet.
    pub ridge: Incidence,
    /// The facet's place in the list of facets.
    pub place: u32,
}

/// Punctures are no ridges.
#[inline]
fn each_hinge(complex: &Complex, facets: &[Incidence], mut visit: impl FnMut(Hinge)) {
    for (facet, place) in facets.iter().zip(0..) {
        poll();
        let lowest = complex.first(complex.dim(facet.cell()).saturating_sub(1));
        for &ridge in complex
            .boundary(facet.cell())
            .iter()
            .filter(|ridge| ridge.cell() >= lowest)
        {
            visit(Hinge { ridge, place });
        }
    }
}

/// The hinges of `facets`, sorted so that those of one ridge are together.
pub fn hinges(complex: &Complex, facets: &[Incidence]) -> Vec<Hinge> {
    let mut hinges = Vec::new();
    each_hinge(complex, facets, |hinge| hinges.push(hinge));
    if facets.len() < 64 || facets.len() < complex.len() as usize / 16 {
        sort_by(&mut hinges, Hinge::cmp);
        return hinges;
    }
    // Much of the complex: counting is quicker.
    let slot = |hinge: &Hinge| 3 * hinge.ridge.cell() + (hinge.ridge.sigma() + 1) as u32;
    let slots = hinges
        .iter()
        .map(slot)
        .max()
        .map_or(0, |last| last as usize + 1);
    Lists::group(slots, hinges.iter().map(|hinge| (slot(hinge), *hinge))).into_items()
}

/// The pairs of hinges at which two facets, and no others, end.
pub fn plain_joints(hinges: &[Hinge]) -> impl Iterator<Item = [Hinge; 2]> {
    let joints = hinges
        .chunk_by(|x, y| x.ridge.cell() == y.ridge.cell())
        .polled();
    joints
        .filter_map(|joint| <[Hinge; 2]>::try_from(joint).ok())
        .filter(|joint| joint.iter().all(|hinge| hinge.ridge.sigma() != 0))
}

/// The places of `facets`, in sets that hang together by plain joints. One region lies on each side
/// of a patch.
pub fn patches(complex: &Complex, facets: &[Incidence]) -> Lists<u32> {
    let mut sets = UnionFind::new(facets.len());
    plain_joints(&hinges(complex, facets)).for_each(|[x, y]| sets.join(x.place, y.place));
    sets.into_lists()
}

/// A closed chain of edges as cycles that repeat no vertex. For the boundary of a connected region
/// of a plane there is only one way to do that.
pub fn cycles(complex: &Complex, edges: &[Incidence]) -> Lists<Incidence> {
    let mut leaving: Vec<(u32, Incidence)> = edges
        .iter()
        .map(|&edge| (complex.run(edge)[0], edge))
        .collect();
    sort_by(&mut leaving, Ord::cmp);
    // A vertex goes by the first place at which it stands in `leaving`.
    let first = |vertex: u32| leaving.partition_point(|&(start, _)| start < vertex);
    let mut taken = vec![0; edges.len() + 1];
    let mut depths = vec![usize::MAX; edges.len() + 1];
    let mut cycles = Lists::default();
    let mut path = Vec::new();
    for &(start, _) in &leaving {
        let mut vertex = start;
        let mut at = first(start);
        while let Some(&(_, edge)) = leaving.get(at + taken[at]).filter(|next| next.0 == vertex) {
            poll();
            (taken[at], depths[at]) = (taken[at] + 1, path.len());
            path.push((at, edge));
            vertex = complex.run(edge)[1];
            at = first(vertex);
            if path.get(depths[at]).is_some_and(|step| step.0 == at) {
                cycles.push(path.drain(depths[at]..).map(|step| step.1));
            }
        }
    }
    cycles
}
