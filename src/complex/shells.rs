//! How the facets of a cell hang together, and the outward direction of faces that were wound any way.

use super::{Complex, Embedding, Incidence, chain_sign, refine};
use crate::exact::{Axes, Sign, Vector};
use crate::limits::{Polled, poll, sort_by};
use crate::lists::{Lists, Sets};

/// A facet at one of its ridges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hinge {
    /// With its sigma in the facet.
    pub ridge: Incidence,
    /// The facet's place in the list of facets.
    pub place: u32,
}

/// The hinges of `facets`, sorted so that those of one ridge are together. Punctures are no ridges.
pub fn hinges(complex: &Complex, facets: &[Incidence]) -> Vec<Hinge> {
    let mut hinges = Vec::new();
    for (facet, place) in facets.iter().zip(0..) {
        poll();
        let lowest = complex.first(complex.dim(facet.cell()).saturating_sub(1));
        hinges.extend(
            complex
                .boundary(facet.cell())
                .iter()
                .filter(|ridge| ridge.cell() >= lowest)
                .map(|&ridge| Hinge { ridge, place }),
        );
    }
    sort_by(&mut hinges, Hinge::cmp);
    hinges
}

/// The pairs of hinges at which two facets, and no others, end.
fn plain_joints(hinges: &[Hinge]) -> impl Iterator<Item = [Hinge; 2]> {
    let joints = hinges.chunk_by(|x, y| x.ridge.cell() == y.ridge.cell()).polled();
    joints
        .filter_map(|joint| <[Hinge; 2]>::try_from(joint).ok())
        .filter(|joint| joint.iter().all(|hinge| hinge.ridge.sigma() != 0))
}

/// The places of `facets`, in sets that hang together by plain joints. One region lies on each side of a patch.
pub fn patches(complex: &Complex, facets: &[Incidence]) -> Lists<u32> {
    let mut sets = Sets::new(facets.len());
    plain_joints(&hinges(complex, facets)).for_each(|[x, y]| sets.join(x.place, y.place));
    sets.into_lists()
}

/// A closed chain of edges as cycles that repeat no vertex. For the boundary of a connected region of a plane there
/// is only one way to do that.
pub fn cycles(complex: &Complex, edges: &[Incidence]) -> Lists<Incidence> {
    let mut leaving: Vec<(u32, Incidence)> = edges.iter().map(|&edge| (complex.run(edge)[0], edge)).collect();
    sort_by(&mut leaving, Ord::cmp);
    // A vertex goes by the first place at which it stands in `leaving`.
    let first = |vertex: u32| leaving.partition_point(|&(start, _)| start < vertex);
    let (mut taken, mut depths) = (vec![0; edges.len() + 1], vec![usize::MAX; edges.len() + 1]);
    let (mut cycles, mut path) = (Lists::default(), Vec::new());
    for &(start, _) in &leaving {
        let (mut vertex, mut at) = (start, first(start));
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

/// Sets the sigmas of a 3-cell in space so that its faces point outward, by the even-odd rule.
pub fn orient_solid(complex: &mut Complex, cell: u32) {
    // Each face stands twice, once for each way round, so that one union-find finds the patches and their signs.
    let count = complex.boundary(cell).len() as u32;
    let mut sets = Sets::new(2 * count as usize);
    for [x, y] in plain_joints(&hinges(complex, complex.boundary(cell))) {
        let opposed = u32::from(x.ridge.sigma() == y.ridge.sigma());
        (0..2).for_each(|way| sets.join(2 * x.place + way, 2 * y.place + (way ^ opposed)));
    }
    let roots: Vec<u32> = (0..count).map(|place| sets.find(2 * place)).collect();
    for (face, root) in complex.boundary_mut(cell).iter_mut().zip(&roots) {
        *face = Incidence::new(face.cell(), if root % 2 == 0 { 1 } else { -1 });
    }
    let leaders: Vec<u32> = (0..count).filter(|&place| roots[place as usize] / 2 == place).collect();
    let signs = match leaders[..] {
        [_] => vec![chain_sign(complex, 3, complex.boundary(cell), Axes::all(3)) | 1],
        _ => outward_signs(complex, cell, &leaders).unwrap_or_else(|| vec![1; leaders.len()]),
    };
    for (face, root) in complex.boundary_mut(cell).iter_mut().zip(&roots) {
        *face = face.times(signs[leaders.partition_point(|&leader| leader < root / 2)]);
    }
}

/// The sigma that each of the `leaders`, which now have +1, ought to have. `None` if a face cannot be made flat.
fn outward_signs(complex: &Complex, cell: u32, leaders: &[u32]) -> Option<Vec<Sign>> {
    let mut solid = complex.select([cell]);
    let (refined, defects) = refine(&solid.complex, &[]);
    if !defects.is_empty() {
        return None;
    }
    solid = refined.map(|refined| solid.then(refined)).unwrap_or(solid);
    let (space, top) = (Embedding::new(&solid.complex), solid.complex.len() - 1);
    let pieces: rustc_hash::FxHashMap<u32, u32> =
        space.cells(2).map(|piece| (solid.origins[piece as usize], piece)).collect();
    let sign = |&leader: &u32| {
        let piece = pieces[&complex.boundary(cell)[leader as usize].cell()];
        let across = Vector::unit(3, Axes(7 & !space.axes(piece).0).first());
        let inside = space.winding(top, Axes::all(3), &space.probe_in(piece).step(across)) % 2 != 0;
        space.outward_sign(piece, across.signed(if inside { -1 } else { 1 }), Axes::all(3))
    };
    Some(leaders.iter().map(sign).collect())
}
