//! Closes those shells of an open solid for which the least closing is plain: each opening is flat,
//! or all are small.
//!
//! Each shell is judged by itself, so that one which cannot be closed so does not decide for the
//! others.

use nalgebra::Vector3;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::caps::{caps_of, is_plane, with_caps};
use crate::complex::{Complex, Derived, Incidence, net, patches};

/// Bent openings are small if together they have no more than this share of the area of their
/// shell.
const SMALL: f64 = 0.1;

/// `cell` is the closure of one solid in space. `None` if no shell gets a lid.
pub fn with_lids(cell: &Complex) -> Option<Derived> {
    let faces: Vec<Incidence> = cell.facets(cell.len() - 1).collect();
    let mut lids = Vec::new();
    for shell in shells(cell, &faces).iter() {
        let gap = gap(cell, shell);
        let edges: Vec<Incidence> = shell
            .iter()
            .flat_map(|face| cell.facets(face.cell()))
            .collect();
        // The faces of a shell that has an edge twice in its gap are not wound alike. A flat one
        // would cancel its lid.
        if gap.is_empty()
            || gap.windows(2).any(|pair| pair[0] == pair[1])
            || is_plane(cell, edges.iter())
        {
            continue;
        }
        let (caps, is_flat) = caps_of(cell, &gap);
        let area_of_faces = || {
            shell
                .iter()
                .map(|face| area(cell, cell.boundary(face.cell()), false))
                .sum::<f64>()
        };
        if is_flat
            || caps.iter().map(|cap| area(cell, cap, true)).sum::<f64>() <= SMALL * area_of_faces()
        {
            lids.extend(caps);
        }
    }
    (!lids.is_empty()).then(|| with_caps(cell, &lids))
}

/// The chain that the boundary of the lids of some faces must be.
fn gap(cell: &Complex, faces: &[Incidence]) -> Vec<Incidence> {
    net(faces
        .iter()
        .polled()
        .flat_map(|face| {
            cell.facets(face.cell())
                .map(|edge| edge.times(-face.sigma()))
        })
        .collect())
}

/// Patches are one shell if they end in a common edge. So a fin on a closed part is one by itself.
fn shells(cell: &Complex, faces: &[Incidence]) -> Lists<Incidence> {
    let patches = patches(cell, faces);
    let faces_of = |patch: u32| {
        patches
            .get(patch)
            .iter()
            .map(|&place| faces[place as usize])
    };
    let ends_of = |patch: u32| {
        gap(cell, &faces_of(patch).collect::<Vec<_>>())
            .into_iter()
            .map(move |edge| (edge.cell(), patch))
    };
    let mut ends: Vec<(u32, u32)> = (0..patches.len() as u32).flat_map(ends_of).collect();
    sort_by(&mut ends, Ord::cmp);
    let mut sets = UnionFind::new(patches.len());
    let mut shells = Lists::default();
    ends.windows(2)
        .filter(|pair| pair[0].0 == pair[1].0)
        .for_each(|pair| sets.join(pair[0].1, pair[1].1));
    sets.into_lists()
        .iter()
        .for_each(|shell| _ = shells.push(shell.iter().flat_map(|&patch| faces_of(patch))));
    shells
}

/// Twice that of a fan over a closed chain of edges, in floats. Unless it `is_bent`, triangles that
/// overlap cancel.
fn area(cell: &Complex, edges: &[Incidence], is_bent: bool) -> f64 {
    let at = |vertex: u32| Vector3::from_column_slice(cell.point(vertex).coords);
    let edges = || {
        edges
            .iter()
            .filter(|edge| edge.sigma() != 0)
            .polled()
            .map(|&edge| cell.run(edge).map(at))
    };
    let Some([origin, _]) = edges().next() else {
        return 0.0;
    };
    let triangles = edges().map(|[p, q]| (p - origin).cross(&(q - origin)));
    if is_bent {
        triangles.map(|triangle| triangle.norm()).sum()
    } else {
        triangles.sum::<Vector3<f64>>().norm()
    }
}
