//! Decides whether polygons in 3D enclose a solid, and which of them bound it.
//!
//! A set of faces is *closed* if each edge lies in an even number of rings. An edge that lies in an
//! odd number is *unmatched*. Two habits of files leave edges unmatched although nothing is open,
//! and both are undone here:
//!
//! - A face occurs twice. Either it is an inner wall between two parts of the solid, and the two
//!   copies cancel, or it is a mere repeat.
//! - An edge is split on one side only, at a T-junction. It is then split on the other side too.
//!
//! ```text
//!     +-----------+
//!     |     A     |     A has the edge pr, and its neighbours have pq and qr.
//!     p-----q-----r     All three are unmatched until A has the corner q too.
//!     |  B  |  C  |
//!     +-----+-----+
//! ```
//!
//! Only equal coordinates and exact predicates are used. Whether the faces cross each other is left
//! for validation to find.
//!
//! Most functions take *normalized* polygons (see `shape/normalize.rs`): these have a standard
//! orientation and are sorted, so equal polygons are adjacent. The accompanying slice `reversed`
//! says for each polygon whether the file has it in the opposite orientation.

use polytope_kernel::exact::{Point, Span, Vector, hash_key};
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashSet;

use super::indexed::IndexedMesh;
use super::surface::is_closed_surface;
use crate::complex::Incidence;
use crate::shape::{
    Coord, Path, Polygon, drop_degenerate, normalize_reporting_reversals, reversed_polygon,
};

/// The least number of faces that a solid can have, which is the number that a tetrahedron has.
pub const FEWEST_FACES: usize = 4;

/// An interpretation of two equal faces.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DuplicateRule {
    /// The faces are an inner wall between two parts, so both are removed.
    InnerWalls,
    /// One face merely repeats the other, so one is kept.
    Repeats,
    /// Both faces are removed if their orientations are opposite. Otherwise one is kept.
    ByOrientation,
}

impl DuplicateRule {
    /// Whether this rule removes all copies of a face. `reversed` has the orientation of each copy.
    fn cancel(self, reversed: &[bool]) -> bool {
        match self {
            Self::InnerWalls => reversed.len().is_multiple_of(2),
            Self::Repeats => false,
            Self::ByOrientation => 2 * count_true(reversed) == reversed.len(),
        }
    }
}

/// Whether polygons in 3D enclose a solid, once duplicate faces and T-junctions are resolved. The
/// polygons need not be normalized.
pub fn encloses(polygons: &[Polygon]) -> bool {
    if polygons.len() < FEWEST_FACES || !may_hold_a_shell(polygons) {
        return false;
    }
    if is_closed_surface(polygons) {
        return true;
    }
    let mut faces = polygons.to_vec();
    drop_degenerate(&mut faces);
    let reversed = normalize_reporting_reversals(&mut faces);
    enclosure(&faces, &reversed).is_some()
}

/// Whether two polygons have the same least corner, as those at the least corner of a closed shell
/// do. The polygons of a map with heights seldom have, and need no further search for solids.
pub fn may_hold_a_shell<'a>(polygons: impl IntoIterator<Item = &'a Polygon>) -> bool {
    let least = |polygon: &'a Polygon| polygon.iter().flatten().polled().min_by(order);
    let mut seen = FxHashSet::default();
    let mut corners = polygons.into_iter().filter_map(least);
    corners.any(|corner| !seen.insert(corner.map(hash_key)))
}

/// Returns the faces of the solid that normalized polygons enclose, oriented as in the file, or
/// `None` if they enclose no solid. Each interpretation of duplicate faces is tried in turn, and
/// T-junctions are split. `reversed` says for each polygon whether normalizing reversed it.
pub fn enclosure(polygons: &[Polygon], reversed: &[bool]) -> Option<Vec<Polygon>> {
    if polygons.len() < FEWEST_FACES {
        return None;
    }
    let copies: Vec<(&Polygon, &[bool])> = copies(polygons, reversed).collect();
    let mesh = IndexedMesh::weld(copies.iter().map(|&(face, _)| face));
    let closed = |rule: DuplicateRule| {
        let stays = |&face: &u32| !rule.cancel(copies[face as usize].1);
        let kept: Vec<u32> = mesh.all_faces().filter(stays).collect();
        if kept.len() < FEWEST_FACES {
            return None;
        }
        let oriented = |&face: &u32| in_majority_orientation(copies[face as usize]);
        let is_unmatched = mesh.boundary_of(kept.iter().copied());
        if !is_unmatched.contains(&true) {
            return Some(kept.iter().map(oriented).collect());
        }
        let junctions = t_junctions(&mesh, &is_unmatched)?;
        let split = |&face: &u32| {
            let (polygon, reversed) = copies[face as usize];
            in_majority_orientation((
                &split_face(polygon, mesh.faces.get(face), &junctions),
                reversed,
            ))
        };
        Some(kept.iter().map(split).collect::<Vec<_>>()).filter(|faces| is_closed(faces))
    };
    let rules = if copies.len() < polygons.len() {
        &[
            DuplicateRule::InnerWalls,
            DuplicateRule::Repeats,
            DuplicateRule::ByOrientation,
        ][..]
    } else {
        &[DuplicateRule::InnerWalls]
    };
    rules.iter().copied().find_map(closed)
}

/// Whether any two polygons are equal. The polygons must be normalized, so that equal ones are
/// adjacent.
pub fn has_duplicates(polygons: &[Polygon]) -> bool {
    polygons.windows(2).any(|pair| pair[0] == pair[1])
}

/// Groups equal normalized polygons. Returns one polygon of each group, with the entries of
/// `reversed` for all copies in the group.
pub fn copies<'a>(
    polygons: &'a [Polygon],
    mut reversed: &'a [bool],
) -> impl Iterator<Item = (&'a Polygon, &'a [bool])> {
    polygons.chunk_by(|x, y| x == y).polled().map(move |equal| {
        let (of_group, later) = reversed.split_at(equal.len());
        reversed = later;
        (&equal[0], of_group)
    })
}

/// Returns a normalized polygon in the orientation that most of its copies have in the file.
fn in_majority_orientation((face, reversed): (&Polygon, &[bool])) -> Polygon {
    // The flags are sorted, so the middle one has the majority's value.
    if reversed[reversed.len() / 2] {
        reversed_polygon(face)
    } else {
        face.clone()
    }
}

/// Returns one copy of each distinct normalized polygon of an open solid, oriented as in the file.
///
/// Two copies of opposite orientation are a protruding flap without thickness, or an inner wall
/// between parts, and cancel. They do not cancel if the file has most of its faces in both
/// orientations.
pub fn without_duplicates(polygons: &[Polygon], reversed: &[bool]) -> Vec<Polygon> {
    let cancels: Vec<bool> = copies(polygons, reversed)
        .map(|(_, reversed)| DuplicateRule::ByOrientation.cancel(reversed))
        .collect();
    let is_two_sided = 2 * count_true(&cancels) > cancels.len();

    let faces = copies(polygons, reversed).map(in_majority_orientation);
    faces
        .zip(cancels)
        .filter(|(_, cancels)| is_two_sided || !cancels)
        .map(|(face, _)| face)
        .collect()
}

fn count_true(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}

/// Whether each edge of the polygons lies in an even number of rings. Orientation is ignored.
pub fn is_closed(polygons: &[Polygon]) -> bool {
    let mesh = IndexedMesh::weld(polygons);
    !mesh.boundary_of(mesh.all_faces()).contains(&true)
}

/// Removes T-junctions: splits each unmatched edge (one that lies in an odd number of rings) at the
/// ends of other unmatched edges that lie on it. Returns the indexed mesh of the split polygons.
pub fn split_t_junctions(polygons: &mut [Polygon]) -> IndexedMesh {
    let mesh = IndexedMesh::weld(&*polygons);
    let Some(junctions) = t_junctions(&mesh, &mesh.boundary_of(mesh.all_faces())) else {
        return mesh;
    };
    for (polygon, edges) in polygons.iter_mut().zip(mesh.faces.iter()) {
        *polygon = split_face(polygon, edges, &junctions);
    }
    IndexedMesh::weld(&*polygons)
}

/// Returns, for each edge, the points at which it must be split, in order from its start. These are
/// the ends of unmatched edges that lie exactly in the interior of an unmatched edge. Returns
/// `None` if no edge has any.
fn t_junctions(mesh: &IndexedMesh, is_unmatched: &[bool]) -> Option<Lists<Coord>> {
    let unmatched = mesh
        .edges
        .iter()
        .zip(is_unmatched)
        .filter(|(_, is_unmatched)| **is_unmatched);
    let mut ends: Vec<u32> = unmatched.flat_map(|(&ends, _)| ends).collect();
    sort_by(&mut ends, u32::cmp);
    ends.dedup();
    let at = |vertex: u32| &mesh.vertices[vertex as usize];
    let box_scale = BoxScale::sampling(3, ends.len(), |i| at(ends[i]));
    let entries = ends
        .iter()
        .map(|&end| Entry::new(end, box_scale.bounds(at(end))));
    let tree = Bvh::new(entries.collect());

    let mut junctions = Lists::default();
    let mut between: Vec<Coord> = Vec::new();
    for (&ends, &is_unmatched) in mesh.edges.iter().zip(is_unmatched).polled() {
        if is_unmatched {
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

/// Returns a polygon with the T-junctions on its edges added as corners. `edges` are the polygon's
/// edges in the indexed mesh, and `junctions` has the points to add on each edge of that mesh.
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
