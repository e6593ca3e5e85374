//! Builds a solid directly from faces that need no cleanup. This fast path applies to nearly every
//! mesh.
//!
//! The faces must be *closed as written*: each edge is traversed once in each direction, by two
//! different faces. Then no face is a duplicate, or is oriented against its neighbours. Whether one
//! shell is oriented against another is left for validation to find.

use polytope_kernel::exact::{Axes, Point, Points};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::UnionFind;

use super::indexed::IndexedMesh;
use crate::complex::{Complex, Incidence, chain_sign};
use crate::shape::{Path, Polygon};

/// The solid that a closed mesh encloses. It has not been checked for self-intersections.
pub struct Solid {
    /// The closure of the solid, whose boundary is oriented so that the volume is positive.
    pub closure: Complex,
    /// Whether all faces are connected through their edges.
    pub is_one_shell: bool,
}

/// Returns the indexed mesh of the polygons, and whether they form a single shell. Returns `None`
/// unless each edge is traversed once in each direction, by two different faces.
fn closed_mesh(polygons: &[Polygon]) -> Option<(IndexedMesh, bool)> {
    /// The mark that replaces an edge's first face once a second face has traversed the edge
    /// backward.
    const CLOSED: u32 = NONE - 1;

    let is_a_ring = |ring: &Path| ring.len() >= 4 && ring.first() == ring.last();
    if polygons.len() < 4 || !polygons.iter().flatten().all(is_a_ring) {
        return None;
    }
    let mesh = IndexedMesh::weld(polygons);
    if mesh.faces.items().len() != 2 * mesh.edges.len() {
        return None;
    }
    // The loop refuses an edge that is traversed more than twice. Given the count above, each edge
    // is then traversed exactly twice.
    let mut first_faces = vec![NONE; mesh.edges.len()];
    let mut shells = UnionFind::new(polygons.len());
    for (face, edges) in (0..).zip(mesh.faces.iter()) {
        poll();
        for edge in edges {
            let first = &mut first_faces[edge.cell() as usize];
            match edge.sigma() {
                1 if *first == NONE => *first = face,
                // `NONE` and `CLOSED` are greater than any face index.
                -1 if *first < face => shells.join(std::mem::replace(first, CLOSED), face),
                _ => return None,
            }
        }
    }
    let is_one_shell = mesh.all_faces().all(|face| shells.find(face) == 0);
    Some((mesh, is_one_shell))
}

/// Whether the polygons form a single closed, consistently oriented shell as written. Polygons that
/// fail may still enclose a solid once duplicates and T-junctions are resolved.
pub fn is_closed_surface(polygons: &[Polygon]) -> bool {
    closed_mesh(polygons).is_some_and(|(_, is_one_shell)| is_one_shell)
}

/// Builds the solid that the polygons enclose. Returns `None` unless they are closed and
/// consistently oriented as written, and their signed volume is not zero.
pub fn solid_from_closed_mesh(polygons: &[Polygon]) -> Option<Solid> {
    let (surface, is_one_shell) = closed_mesh(polygons)?;
    let mut closure = cells_of(surface);

    // The faces are oriented consistently, so the sign of their volume tells whether they point
    // outward.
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

/// Returns the polygons as faces that share their equal vertices and edges. They are not checked.
pub fn surface_of(polygons: &[Polygon]) -> Complex {
    cells_of(IndexedMesh::weld(polygons))
}

fn cells_of(mesh: IndexedMesh) -> Complex {
    let mut points = Points::new(3);
    points.reserve(mesh.vertices.len());
    for coord in mesh.vertices.iter().polled() {
        points.push(Point::plain(coord));
    }
    let first_edge = points.len() as u32;
    let mut cells = Complex::of_edges(points, mesh.edges);
    cells.reserve(
        mesh.faces.len() + 1,
        mesh.faces.items().len() + mesh.faces.len(),
    );
    for face in mesh.faces.iter().polled() {
        cells.push(2, face.iter().map(|edge| edge.on(first_edge + edge.cell())));
    }
    cells
}
