//! Makes a valid face of rings that cross, overlap or stray.
//!
//! A ring encloses what it winds around. A polygon is its shell less its holes, and the face is the
//! union of the polygons. A hole that does not even touch its shell is a polygon of its own. All
//! rings are cut where they meet, and an edge is kept if the face lies on just one side of it.

use polytope_kernel::exact::{Axes, Sign, Span, Vector};
use polytope_kernel::index::Entry;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::UnionFind;
use smallvec::SmallVec;

use crate::complex::{Complex, Derived, Embedding, Incidence, chain_sign, measure};
use crate::overlay::arrange;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Shell,
    /// In the shell with this place among the rings. Without one, in the smallest larger shell that
    /// it meets.
    Hole(Option<u32>),
}

/// Places among the rings.
type Rings = SmallVec<[u32; 2]>;

/// The axes of the plane that holds all vertices, if just one does.
pub fn plane_of(complex: &Complex) -> Option<Axes> {
    let span = Span::through(
        complex.cells(0).map(|vertex| complex.point(vertex)),
        complex.n().min(3),
    );
    (span.dim() == 2).then_some(span.axes)
}

/// The 2-cells of `rings` are closed chains in one plane, one for each role. The result is the
/// closure of one face, whose origin is the first ring. `None` if nothing is enclosed.
pub fn fill(rings: &Complex, roles: &[Role]) -> Option<Derived> {
    let axes = plane_of(rings)?;
    let first = rings.first(2);
    let skeleton = rings.select(rings.cells(1));
    let arranged = arrange(&skeleton.complex)
        .ok()?
        .unwrap_or_else(|| Derived::from(skeleton.complex).into());
    let old = Embedding::new(rings);
    let new = Embedding::with_box_scale(&arranged.complex, old.box_scale);
    let tree = old.tree(
        rings
            .cells(2)
            .map(|ring| Entry::new(ring, old.bounds(ring)))
            .collect(),
        |ring| ring,
    );
    let across = |edge: u32| Vector::unit(rings.n(), Axes(axes.0 & !new.axes(edge).0).first());
    let around = |edge: u32, way: Sign| {
        let probe = new.probe_in(edge).step(across(edge).signed(way));
        let mut found = Rings::new();
        tree.search(&new.bounds(new.anchor(edge)), |ring| {
            if old.winding(ring, axes, &probe) != 0 {
                found.push(ring - first);
            }
        });
        found
    };
    let sides: Vec<[Rings; 2]> = new
        .cells(1)
        .polled()
        .map(|edge| [1, -1].map(|way| around(edge, way)))
        .collect();
    let polygons = polygons(rings, roles, &new, &sides);
    let is_inside = |around: &Rings| {
        let is_holed = |shell: u32| {
            around
                .iter()
                .any(|&ring| ring != shell && polygons[ring as usize] == Some(shell))
        };
        around
            .iter()
            .any(|&ring| polygons[ring as usize] == Some(ring) && !is_holed(ring))
    };
    let mut boundary = Vec::new();
    for (edge, [ahead, behind]) in new.cells(1).zip(&sides) {
        poll();
        let outward = Sign::from(is_inside(behind)) - Sign::from(is_inside(ahead));
        if outward != 0 {
            boundary.push(Incidence::new(
                edge,
                new.outward_sign(edge, across(edge).signed(outward), axes),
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

/// For each ring, the shell of its polygon. `None` for a hole in a shell that encloses nothing.
fn polygons(
    rings: &Complex,
    roles: &[Role],
    edges: &Embedding,
    sides: &[[Rings; 2]],
) -> Vec<Option<u32>> {
    // Two of the closed regions meet if and only if they have a vertex in common.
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

/// The same for the closure of one flat face of cell rows, which know no rings. Each connected part
/// of its boundary is taken for one, and for a hole if it runs against the largest.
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
