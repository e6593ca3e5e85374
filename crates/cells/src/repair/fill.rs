//! Builds a valid face from rings that cross, overlap or lie in the wrong place.
//!
//! A ring encloses the points at which its winding number is not zero. A polygon is its shell minus
//! its holes, and the face is the union of the polygons. A hole that does not even touch its shell
//! becomes a polygon of its own. All rings are noded, and an edge is kept if the face lies on
//! exactly one side of it.

use polytope_kernel::exact::{Axes, Sign, Span, Vector};
use polytope_kernel::index::Entry;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::UnionFind;
use smallvec::SmallVec;

use crate::complex::{Complex, Derived, Embedding, Incidence, chain_sign, measure};
use crate::overlay::arrange;

/// The role of a ring in its polygon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The ring is the outer boundary of a polygon.
    Shell,
    /// The ring is a hole in the shell that has this index among the rings. With `None`, the hole
    /// belongs to the smallest shell that it meets and that has at least its area.
    Hole(Option<u32>),
}

/// A set of rings, given by their indices.
type Rings = SmallVec<[u32; 2]>;

/// Returns two axes onto which the plane through all vertices projects one to one, or `None` if the
/// vertices do not span exactly a plane.
pub fn plane_of(complex: &Complex) -> Option<Axes> {
    let span = Span::through(
        complex.cells(0).map(|vertex| complex.point(vertex)),
        complex.n().min(3),
    );
    (span.dim() == 2).then_some(span.axes)
}

/// Builds one valid face from rings, and returns its closure, or `None` if nothing is enclosed. The
/// 2-cells of `rings` are closed chains of edges in one plane, one for each entry of `roles`. The
/// face has the first ring as its origin.
pub fn fill(rings: &Complex, roles: &[Role]) -> Option<Derived> {
    let axes = plane_of(rings)?;
    let first = rings.first(2);
    let skeleton = rings.select(rings.cells(1));
    let arranged = arrange(&skeleton.complex)
        .ok()?
        .unwrap_or_else(|| Derived::from(skeleton.complex).into());
    let input = Embedding::new(rings);
    let noded = Embedding::with_box_scale(&arranged.complex, input.box_scale);
    let tree = input.tree(
        rings
            .cells(2)
            .map(|ring| Entry::new(ring, input.bounds(ring)))
            .collect(),
        |ring| ring,
    );
    let across = |edge: u32| Vector::unit(rings.n(), Axes(axes.0 & !noded.axes(edge).0).first());
    let enclosing = |edge: u32, side: Sign| {
        let probe = noded.probe_in(edge).step(across(edge).signed(side));
        let mut found = Rings::new();
        tree.search(&noded.bounds(noded.anchor(edge)), |ring| {
            if input.winding(ring, axes, &probe) != 0 {
                found.push(ring - first);
            }
        });
        found
    };
    let sides: Vec<[Rings; 2]> = noded
        .cells(1)
        .polled()
        .map(|edge| [1, -1].map(|side| enclosing(edge, side)))
        .collect();
    let shell_of = shell_of_each_ring(rings, roles, &noded, &sides);
    let is_inside = |enclosing: &Rings| {
        let is_holed = |shell: u32| {
            enclosing
                .iter()
                .any(|&ring| ring != shell && shell_of[ring as usize] == Some(shell))
        };
        enclosing
            .iter()
            .any(|&ring| shell_of[ring as usize] == Some(ring) && !is_holed(ring))
    };
    let mut boundary = Vec::new();
    for (edge, [ahead, behind]) in noded.cells(1).zip(&sides) {
        poll();
        let outward = Sign::from(is_inside(behind)) - Sign::from(is_inside(ahead));
        if outward != 0 {
            boundary.push(Incidence::new(
                edge,
                noded.outward_sign(edge, across(edge).signed(outward), axes),
            ));
        }
    }
    let mut complex = arranged.complex.clone();
    let face = (!boundary.is_empty()).then(|| complex.push(2, boundary))?;
    let origins = arranged
        .origins
        .iter()
        .map(|origins| skeleton.origins[origins[0] as usize])
        .chain([first])
        .collect();
    let filled = Derived { complex, origins };
    Some(filled.then(filled.complex.select([face])))
}

/// Returns, for each ring, the shell of the polygon that the ring belongs to. A hole that meets no
/// suitable shell is its own shell. A hole whose shell encloses nothing gets `None`.
///
/// `edges` holds the noded edges, and `sides` has the rings that enclose each side of each edge.
fn shell_of_each_ring(
    rings: &Complex,
    roles: &[Role],
    edges: &Embedding,
    sides: &[[Rings; 2]],
) -> Vec<Option<u32>> {
    // The edges are noded, so the closed regions of two rings meet if and only if they share a
    // vertex.
    let mut meetings = Vec::new();
    let mut encloses = vec![false; roles.len()];
    for vertex in edges.cells(0) {
        poll();
        let beside = |edge: &Incidence| {
            sides[(edge.cell() - edges.first(1)) as usize]
                .iter()
                .flatten()
                .copied()
        };
        let mut here: Vec<u32> = edges.cofaces(vertex).iter().flat_map(beside).collect();
        sort_by(&mut here, u32::cmp);
        here.dedup();
        for &ring in &here {
            encloses[ring as usize] = true;
            if roles[ring as usize] != Role::Shell {
                meetings.extend(
                    here.iter()
                        .filter(|&&shell| roles[shell as usize] == Role::Shell)
                        .map(|&shell| (ring, shell)),
                );
            }
        }
    }
    sort_by(&mut meetings, Ord::cmp);
    meetings.dedup();
    let areas: Vec<f64> = rings.cells(2).map(|ring| measure(rings, ring)).collect();
    let shell_of = |(role, ring): (&Role, u32)| {
        let met = meetings[meetings.partition_point(|pair| pair.0 < ring)..]
            .iter()
            .take_while(|pair| pair.0 == ring);
        let mut met = met.map(|pair| pair.1);
        let shell = match *role {
            Role::Shell => None,
            Role::Hole(Some(shell)) if !encloses[shell as usize] => return None,
            Role::Hole(Some(shell)) => met.find(|&other| other == shell),
            Role::Hole(None) => met
                .filter(|&shell| areas[shell as usize] >= areas[ring as usize])
                .min_by(|&x, &y| areas[x as usize].total_cmp(&areas[y as usize])),
        };
        Some(shell.unwrap_or(ring))
    };
    roles.iter().zip(0..).map(shell_of).collect()
}

/// Repairs one flat face that is given only as a cell, without rings. Takes and returns the closure
/// of the face. Each connected component of the boundary is treated as a ring, and as a hole if its
/// orientation is opposite to that of the largest ring.
pub fn fill_face(cell: &Complex) -> Option<Derived> {
    let top = cell.len() - 1;
    let edges: Vec<Incidence> = cell.facets(top).collect();
    let mut sets = UnionFind::new(cell.first(2) as usize);
    for edge in &edges {
        poll();
        cell.ends(edge.cell())
            .into_iter()
            .for_each(|end| sets.join(end, edge.cell()));
    }
    let mut by_part: Vec<(u32, Incidence)> = edges
        .iter()
        .map(|&edge| (sets.find(edge.cell()), edge))
        .collect();
    sort_by(&mut by_part, Ord::cmp);
    let mut rings = cell.select(0..top).complex;
    for part in by_part.chunk_by(|x, y| x.0 == y.0) {
        rings.push(2, part.iter().map(|pair| pair.1));
    }
    let axes = plane_of(&rings)?;
    let sign = |ring: u32| chain_sign(&rings, 2, rings.boundary(ring), axes);
    let outward = sign(
        rings
            .cells(2)
            .max_by(|&x, &y| measure(&rings, x).total_cmp(&measure(&rings, y)))?,
    );
    let role = |ring: u32| {
        if sign(ring) * outward < 0 {
            Role::Hole(None)
        } else {
            Role::Shell
        }
    };
    fill(&rings, &rings.cells(2).map(role).collect::<Vec<_>>())
}
