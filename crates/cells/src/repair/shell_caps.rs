//! Closes those shells of an open solid for which the smallest way to close them is obvious: every
//! opening is flat, or the openings together are small. A *cap* is a face that is added to close an
//! opening.
//!
//! Each shell is judged by itself, so a shell that cannot be capped does not keep the others from
//! being capped.

use nalgebra::Vector3;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::caps::{are_coplanar, caps_of, with_caps};
use crate::complex::{Complex, Derived, Incidence, net, patches};

/// The largest total area of caps, as a share of the area of their shell, at which bent openings
/// count as small.
const MAX_CAP_SHARE: f64 = 0.1;

/// Adds caps to each shell whose openings are all flat or together small. `cell` is the closure of
/// one solid in 3D. Returns `None` if no shell gets a cap.
pub fn cap_flat_or_small_openings(cell: &Complex) -> Option<Derived> {
    let faces: Vec<Incidence> = cell.facets(cell.len() - 1).collect();
    let mut all_caps = Vec::new();
    for shell in shells(cell, &faces).iter() {
        let rims = cap_boundary(cell, shell);
        let edges: Vec<Incidence> = shell
            .iter()
            .flat_map(|face| cell.facets(face.cell()))
            .collect();
        // If an edge occurs twice in the cap boundary, the faces of the shell are not oriented
        // consistently. A shell that lies in one plane would cancel its own cap.
        if rims.is_empty()
            || rims.windows(2).any(|pair| pair[0] == pair[1])
            || are_coplanar(cell, edges.iter())
        {
            continue;
        }
        let (caps, is_flat) = caps_of(cell, &rims);
        let area_of_faces = || {
            shell
                .iter()
                .map(|face| twice_area(cell, cell.boundary(face.cell()), false))
                .sum::<f64>()
        };
        if is_flat
            || caps
                .iter()
                .map(|cap| twice_area(cell, cap, true))
                .sum::<f64>()
                <= MAX_CAP_SHARE * area_of_faces()
        {
            all_caps.extend(caps);
        }
    }
    (!all_caps.is_empty()).then(|| with_caps(cell, &all_caps))
}

/// Returns the chain of edges that must bound the caps of some faces: the negated boundary of those
/// faces, sorted.
fn cap_boundary(cell: &Complex, faces: &[Incidence]) -> Vec<Incidence> {
    net(faces
        .iter()
        .polled()
        .flat_map(|face| {
            cell.facets(face.cell())
                .map(|edge| edge.times(-face.sigma()))
        })
        .collect())
}

/// Groups faces into shells. The faces are first grouped into manifold [`patches`], and two patches
/// belong to one shell if their boundaries share an edge. A closed patch has no boundary, so an
/// open flap that is attached to it is a shell by itself.
fn shells(cell: &Complex, faces: &[Incidence]) -> Lists<Incidence> {
    let patches = patches(cell, faces);
    let faces_of = |patch: u32| patches.get(patch).iter().map(|&i| faces[i as usize]);
    let ends_of = |patch: u32| {
        cap_boundary(cell, &faces_of(patch).collect::<Vec<_>>())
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

/// Returns twice the area of a fan of triangles over a closed chain of edges, in floats. If
/// `is_bent`, the triangles' absolute areas are summed. Otherwise their area vectors are summed, so
/// that overlapping triangles cancel.
fn twice_area(cell: &Complex, edges: &[Incidence], is_bent: bool) -> f64 {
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
