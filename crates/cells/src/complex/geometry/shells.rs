//! The adjacency of the facets of a cell: which facets meet at each ridge, the manifold patches
//! that they form, and the cycles of a chain of edges.

use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use crate::complex::{Complex, Incidence};

/// A pair of a facet and one of its ridges. In a 3D mesh, this is a half-edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hinge {
    /// The ridge, with its sigma in the facet.
    pub ridge: Incidence,
    /// The index of the facet in the list of facets that was given.
    pub place: u32,
}

/// Calls `visit` for each pair of one of `facets` and one of its ridges. Punctures are skipped,
/// because their dimension is too low for a ridge.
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

/// Returns every pair of one of `facets` and one of its ridges, sorted by ridge.
pub fn hinges(complex: &Complex, facets: &[Incidence]) -> Vec<Hinge> {
    let mut hinges = Vec::new();
    each_hinge(complex, facets, |hinge| hinges.push(hinge));
    if facets.len() < 64 || facets.len() < complex.len() as usize / 16 {
        sort_by(&mut hinges, Hinge::cmp);
        return hinges;
    }
    // The facets are a large part of the complex, so a counting sort is faster.
    let slot = |hinge: &Hinge| 3 * hinge.ridge.cell() + (hinge.ridge.sigma() + 1) as u32;
    let slots = hinges
        .iter()
        .map(slot)
        .max()
        .map_or(0, |last| last as usize + 1);
    Lists::group(slots, hinges.iter().map(|hinge| (slot(hinge), *hinge))).into_items()
}

/// Returns the two hinges of each manifold ridge: a ridge that exactly two facets share, and that
/// is a slit in neither. `hinges` must be sorted by ridge.
pub fn manifold_ridges(hinges: &[Hinge]) -> impl Iterator<Item = [Hinge; 2]> {
    let ridges = hinges
        .chunk_by(|x, y| x.ridge.cell() == y.ridge.cell())
        .polled();
    ridges
        .filter_map(|at_ridge| <[Hinge; 2]>::try_from(at_ridge).ok())
        .filter(|at_ridge| at_ridge.iter().all(|hinge| hinge.ridge.sigma() != 0))
}

/// Groups `facets` into patches, the components that are connected across manifold ridges (ridges
/// that exactly two facets share). Returns each patch as a list of indices into `facets`. Each side
/// of a patch faces a single connected part of the space.
pub fn patches(complex: &Complex, facets: &[Incidence]) -> Lists<u32> {
    let mut sets = UnionFind::new(facets.len());
    manifold_ridges(&hinges(complex, facets)).for_each(|[x, y]| sets.join(x.place, y.place));
    sets.into_lists()
}

/// Splits a closed chain of edges into cycles that repeat no vertex. If the chain is the boundary
/// of a connected area of a plane, there is only one way to do so.
pub fn cycles(complex: &Complex, edges: &[Incidence]) -> Lists<Incidence> {
    let mut leaving: Vec<(u32, Incidence)> = edges
        .iter()
        .map(|&edge| (complex.run(edge)[0], edge))
        .collect();
    sort_by(&mut leaving, Ord::cmp);
    // A vertex is identified by the index of its first entry in `leaving`.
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
