//! Makes a solid of faces that need no tidying, as those of nearly every mesh.
//!
//! They must be closed as they stand: each edge is run once in each direction, by two different
//! faces. No face is then there twice, or turned against its neighbours. Whether one shell is
//! turned against another is for the check to find.

use polytope_kernel::exact::{Axes, Point, Points};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::UnionFind;

use super::indexed::IndexedMesh;
use crate::complex::{Complex, Incidence, chain_sign};
use crate::shape::{Path, Polygon};

/// What closed faces enclose. It is not checked.
pub struct Solid {
    /// With its faces turned outward.
    pub closure: Complex,
    pub is_one_shell: bool,
}

/// Returns the mesh of faces that are closed as they stand, and whether they are one shell.
fn closed_mesh(polygons: &[Polygon]) -> Option<(IndexedMesh, bool)> {
    /// Stands for the first face of an edge once a second face has run it back.
    const CLOSED: u32 = NONE - 1;

    let is_a_ring = |ring: &Path| ring.len() >= 4 && ring.first() == ring.last();
    if polygons.len() < 4 || !polygons.iter().flatten().all(is_a_ring) {
        return None;
    }
    let mesh = IndexedMesh::weld(polygons);
    if mesh.faces.items().len() != 2 * mesh.edges.len() {
        return None;
    }
    // No edge may be run more than twice, so by that count each is run just twice.
    let mut first_faces = vec![NONE; mesh.edges.len()];
    let mut shells = UnionFind::new(polygons.len());
    for (face, edges) in (0..).zip(mesh.faces.iter()) {
        poll();
        for edge in edges {
            let first = &mut first_faces[edge.cell() as usize];
            match edge.sigma() {
                1 if *first == NONE => *first = face,
                // Both marks are greater than any face.
                -1 if *first < face => shells.join(std::mem::replace(first, CLOSED), face),
                _ => return None,
            }
        }
    }
    let is_one_shell = mesh.all_faces().all(|face| shells.find(face) == 0);
    Some((mesh, is_one_shell))
}

/// Whether these faces are one closed shell as they stand. Others may be once they are tidied.
pub fn is_closed_surface(polygons: &[Polygon]) -> bool {
    closed_mesh(polygons).is_some_and(|(_, is_one_shell)| is_one_shell)
}

/// `None` unless the faces are closed as they stand, and have a volume.
pub fn closed_surface(polygons: &[Polygon]) -> Option<Solid> {
    let (surface, is_one_shell) = closed_mesh(polygons)?;
    let mut points = Points::new(3);
    for coord in &surface.vertices {
        points.push(Point::plain(coord));
    }

    let mut closure = Complex::new(points);
    for [from, to] in surface.edges {
        poll();
        closure.push(1, [Incidence::new(from, -1), Incidence::new(to, 1)]);
    }
    let first_edge = surface.vertices.len() as u32;
    for face in surface.faces.iter() {
        poll();
        closure.push(2, face.iter().map(|edge| edge.on(first_edge + edge.cell())));
    }

    // The faces all run one way, so the sign of their volume tells whether that is outward.
    let boundary: Vec<Incidence> = closure
        .cells(2)
        .map(|face| Incidence::new(face, 1))
        .collect();
    let outward = chain_sign(&closure, 3, &boundary, Axes::all(3));
    closure.push(3, boundary.iter().map(|face| face.times(outward)));
    (outward != 0).then_some(Solid {
        closure,
        is_one_shell,
    })
}
