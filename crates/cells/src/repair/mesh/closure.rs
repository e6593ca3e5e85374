//! Whether polygons in space enclose a solid, and which of them bound it.
//!
//! Faces are *closed* if each edge is in an even number of rings. Any other edge is *loose*. Two
//! habits of files make edges loose although nothing is open, and both are undone here:
//!
//! - A face is there twice. Either it is a wall between two parts, and the two cancel, or it is a
//!   mere repeat.
//! - An edge is split on one side only. It is then split on the other side too.
//!
//! ```text
//!     +-----------+
//!     |     A     |     A has the edge pr, and its neighbours have pq and qr.
//!     p-----q-----r     All three are loose until A has the corner q too.
//!     |  B  |  C  |
//!     +-----+-----+
//! ```
//!
//! Only equal coordinates and exact tests count. Whether the faces cross each other is for the
//! check to find.

use polytope_kernel::exact::{Point, Span, Vector};
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::Lists;

use super::indexed::IndexedMesh;
use super::surface::is_closed_surface;
use crate::complex::Incidence;
use crate::shape::{Coord, Path, Polygon, drop_degenerate, normalize_noting_turns, turned_over};

/// No solid has fewer faces than a tetrahedron.
pub const FEWEST_FACES: usize = 4;

/// What two equal faces are taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Doubles {
    /// Both go.
    Walls,
    /// One stays.
    Repeats,
    /// Both go if they are wound against each other, and else one stays.
    AsWound,
}

impl Doubles {
    /// Whether nothing is left of the equal faces that have these `turns`.
    fn cancel(self, turns: &[bool]) -> bool {
        match self {
            Self::Walls => turns.len().is_multiple_of(2),
            Self::Repeats => false,
            Self::AsWound => 2 * count_true(turns) == turns.len(),
        }
    }
}

/// Whether polygons in space, however they are written, enclose a solid.
pub fn encloses(polygons: &[Polygon]) -> bool {
    if is_closed_surface(polygons) {
        return true;
    }
    if polygons.len() < FEWEST_FACES {
        return false;
    }
    let mut faces = polygons.to_vec();
    drop_degenerate(&mut faces);
    let turns = normalize_noting_turns(&mut faces);
    enclosure(&faces, &turns).is_some()
}

/// The faces of the solid that these normalized polygons enclose, if they enclose one, wound as in
/// the file.
pub fn enclosure(polygons: &[Polygon], turns: &[bool]) -> Option<Vec<Polygon>> {
    if polygons.len() < FEWEST_FACES {
        return None;
    }
    let copies: Vec<(&Polygon, &[bool])> = copies(polygons, turns).collect();
    let mesh = IndexedMesh::weld(copies.iter().map(|&(face, _)| face));
    let closed = |doubles: Doubles| {
        let stays = |&face: &u32| !doubles.cancel(copies[face as usize].1);
        let kept: Vec<u32> = mesh.all_faces().filter(stays).collect();
        if kept.len() < FEWEST_FACES {
            return None;
        }
        let wound = |&face: &u32| as_mostly_wound(copies[face as usize]);
        let is_loose = mesh.boundary_of(kept.iter().copied());
        if !is_loose.contains(&true) {
            return Some(kept.iter().map(wound).collect());
        }
        let junctions = t_junctions(&mesh, &is_loose)?;
        let split = |&face: &u32| {
            let (polygon, turns) = copies[face as usize];
            as_mostly_wound((
                &split_face(polygon, mesh.faces.get(face), &junctions),
                turns,
            ))
        };
        Some(kept.iter().map(split).collect::<Vec<_>>()).filter(|faces| is_closed(faces))
    };
    let readings = if copies.len() < polygons.len() {
        &[Doubles::Walls, Doubles::Repeats, Doubles::AsWound][..]
    } else {
        &[Doubles::Walls]
    };
    readings.iter().copied().find_map(closed)
}

/// For normalized polygons.
pub fn has_doubles(polygons: &[Polygon]) -> bool {
    polygons.windows(2).any(|pair| pair[0] == pair[1])
}

/// Each set of equal normalized polygons: one of them, and the turns of all.
pub fn copies<'a>(
    polygons: &'a [Polygon],
    mut turns: &'a [bool],
) -> impl Iterator<Item = (&'a Polygon, &'a [bool])> {
    polygons.chunk_by(|x, y| x == y).polled().map(move |equal| {
        let (own, later) = turns.split_at(equal.len());
        turns = later;
        (&equal[0], own)
    })
}

/// Returns a normalized polygon wound as most of its copies are in the file.
fn as_mostly_wound((face, turns): (&Polygon, &[bool])) -> Polygon {
    // The turns are sorted, so the one in the middle is in the majority.
    if turns[turns.len() / 2] {
        turned_over(face)
    } else {
        face.clone()
    }
}

/// One of each set of equal normalized polygons of an open solid. Two that are wound against each
/// other are a *fin* that sticks out or a wall between parts, and cancel, unless the file has most
/// faces both ways round.
pub fn without_fins(polygons: &[Polygon], turns: &[bool]) -> Vec<Polygon> {
    let cancels: Vec<bool> = copies(polygons, turns)
        .map(|(_, turns)| Doubles::AsWound.cancel(turns))
        .collect();
    let is_two_sided = 2 * count_true(&cancels) > cancels.len();

    let faces = copies(polygons, turns).map(as_mostly_wound);
    faces
        .zip(cancels)
        .filter(|(_, cancels)| is_two_sided || !cancels)
        .map(|(face, _)| face)
        .collect()
}

fn count_true(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}

/// Whether each edge is in an even number of rings.
pub fn is_closed(polygons: &[Polygon]) -> bool {
    let mesh = IndexedMesh::weld(polygons);
    !mesh.boundary_of(mesh.all_faces()).contains(&true)
}

/// Splits each loose edge at the ends of the other loose edges that lie on it. Returns the mesh of
/// the polygons as they are then.
pub fn split_loose_edges(polygons: &mut [Polygon]) -> IndexedMesh {
    let mesh = IndexedMesh::weld(&*polygons);
    let Some(junctions) = t_junctions(&mesh, &mesh.boundary_of(mesh.all_faces())) else {
        return mesh;
    };
    for (polygon, edges) in polygons.iter_mut().zip(mesh.faces.iter()) {
        *polygon = split_face(polygon, edges, &junctions);
    }
    IndexedMesh::weld(&*polygons)
}

/// Returns, for each loose edge, the ends of other loose edges that lie exactly on it, in order
/// from its start. `None` if there are none at all.
fn t_junctions(mesh: &IndexedMesh, is_loose: &[bool]) -> Option<Lists<Coord>> {
    let loose = mesh
        .edges
        .iter()
        .zip(is_loose)
        .filter(|(_, is_loose)| **is_loose);
    let mut ends: Vec<u32> = loose.flat_map(|(&ends, _)| ends).collect();
    sort_by(&mut ends, u32::cmp);
    ends.dedup();
    let at = |vertex: u32| &mesh.vertices[vertex as usize];
    let box_scale = BoxScale::sampling(3, ends.len(), |place| at(ends[place]));
    let entries = ends
        .iter()
        .map(|&end| Entry::new(end, box_scale.bounds(at(end))));
    let tree = Bvh::new(entries.collect());

    let mut junctions = Lists::default();
    let mut between: Vec<Coord> = Vec::new();
    for (&ends, &is_loose) in mesh.edges.iter().zip(is_loose).polled() {
        if is_loose {
            let [from, to] = ends.map(at);
            let towards = |point| Vector::new(Point::plain(from), Point::plain(point));
            let mut line = Span::of([towards(to)]);
            tree.search(
                &box_scale.bounds(from).union(box_scale.bounds(to)),
                |vertex| {
                    let point = at(vertex);
                    if order(from, point) == order(point, to) && line.contains(towards(point)) {
                        between.push(*point);
                    }
                },
            );
            between.sort_by(order);
            if to < from {
                between.reverse();
            }
        }
        junctions.push(between.drain(..));
    }
    (!junctions.items().is_empty()).then_some(junctions)
}

/// Returns a polygon with the `junctions` on its `edges` added as corners.
fn split_face(polygon: &Polygon, edges: &[Incidence], junctions: &Lists<Coord>) -> Polygon {
    let mut edges = edges.iter();
    let split_ring = |ring: &Path| {
        let mut split = ring[..1].to_vec();
        for (&end, edge) in ring[1..].iter().zip(&mut edges).polled() {
            let first_new = split.len();
            split.extend(junctions.get(edge.cell()));
            if edge.sigma() < 0 {
                split[first_new..].reverse();
            }
            split.push(end);
        }
        split
    };
    polygon.iter().map(split_ring).collect()
}
