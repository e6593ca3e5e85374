//! Gives each narrow gap between different parcels to the parcels around it, those of the lowest
//! priority first.
//!
//! A *gap* is a narrow face that no parcel owns, and that is not an original hole of one parcel.
//! Most gaps are *hairlines*: they lie between two parcels and are near both everywhere. A hairline
//! goes whole to one of the two. The other gaps are joined where only a bridge (an edge that is no
//! parcel's border) separates them. They are then triangulated, and `grow` distributes the
//! triangles.

use std::cmp::Reverse;

use polytope_cells::complex::{Embedding, triangles};
use polytope_cells::plane::half_edges::{edge_of, half_edges_of};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::FxHashMap;

use super::faces::{Faces, ends_of, length_of};
use super::graph::{BorderGraph, EdgeUse};
use super::grow::{FrontEdge, GapGrowth, Triangle};
use super::input::{Parcel, Round};
use super::outline::face_of;

/// The result of filling the gaps.
pub struct FilledGaps {
    /// The outlines of all parcels. An edge around a filled gap may occur in both directions, and
    /// then cancels.
    pub uses: Vec<EdgeUse>,
    /// Whether the remaining unowned faces differ from the faces that were examined, so that
    /// another round has to examine them.
    pub has_leftovers: bool,
}

/// A half-edge on the boundary of a gap, with the gap on its left.
#[derive(Clone, Copy)]
struct GapHalfEdge {
    half_edge: u32,
    /// The parcel that owns the face on the other side. Beyond a bridge there may be none.
    neighbour: Option<u32>,
}

/// Fills the gaps that are narrower than `width`, and returns the new outlines of the parcels.
/// `owners` holds the parcel that owns each face. Points may be added to `graph`, but its edges do
/// not change.
pub fn fill(
    graph: &mut BorderGraph,
    faces: &Faces,
    mut owners: Vec<Option<u32>>,
    parcels: &[Parcel],
    width: f64,
    round: Round,
) -> FilledGaps {
    let all_faces = 0..owners.len() as u32;
    let mut is_gap = Vec::with_capacity(owners.len());
    for face in all_faces.clone().polled() {
        is_gap.push(
            owners[face as usize].is_none()
                && faces.is_narrower(graph, face, width)
                && !is_own_hole(graph, faces, &owners, face),
        );
    }

    // All hairlines are found before any is given away, so that their order does not matter.
    let mut hairlines = Vec::new();
    for face in all_faces {
        if is_gap[face as usize]
            && let Some(recipient) = hairline_recipient(
                graph,
                &gap_boundary(faces, &[face], &owners),
                parcels,
                width,
            )
        {
            hairlines.push((face, recipient));
        }
    }
    for (face, recipient) in hairlines {
        owners[face as usize] = Some(recipient);
        is_gap[face as usize] = false;
    }

    let mut filled = FilledGaps {
        uses: faces.borders(graph, &owners),
        has_leftovers: has_edge_between_unowned_faces(graph, faces, &owners),
    };
    for gap in joined_gaps(graph, faces, &is_gap).iter() {
        if is_gap[gap[0] as usize] {
            filled.distribute(
                graph,
                &gap_boundary(faces, gap, &owners),
                parcels,
                width,
                round,
            );
        }
    }
    filled
}

impl FilledGaps {
    /// Triangulates the gap with this `boundary`, and lets the parcels around it grow into the
    /// triangles.
    fn distribute(
        &mut self,
        graph: &mut BorderGraph,
        boundary: &[GapHalfEdge],
        parcels: &[Parcel],
        width: f64,
        round: Round,
    ) {
        let Some(mut triangles) = triangulate(graph, boundary) else {
            return;
        };
        let growth = GapGrowth {
            neighbours: ranked_neighbours(graph, boundary, parcels),
            parcels,
            metric: graph.metric,
            width,
        };
        // A gap that is still narrow in a later round has no wide part, and is filled whole.
        if round == Round::First {
            let fillable = growth.fillable_triangles(graph, triangles);
            triangles = fillable.triangles;
            self.has_leftovers |= !fillable.is_whole;
        }

        let mut front = Vec::new();
        for edge in boundary {
            if let Some(parcel) = edge.neighbour {
                let ends = ends_of(graph, edge.half_edge);
                front.push(FrontEdge { ends, parcel });
            }
        }
        let gained = growth.grow(graph, &triangles, &front);
        let is_taken_in_part = !gained.is_empty() && gained.len() < 3 * triangles.len();
        self.has_leftovers |= is_taken_in_part;
        self.uses.extend(gained);
    }
}

/// Whether a face is a hole of one parcel: that parcel owns all adjacent faces, and every edge of
/// the face is part of the parcel's own border.
fn is_own_hole(graph: &BorderGraph, faces: &Faces, owners: &[Option<u32>], face: u32) -> bool {
    let half_edges = faces.half_edges.get(face);
    let owner_beyond = |&half_edge: &u32| owners[faces.right_of(half_edge) as usize];
    let Some(parcel) = half_edges.first().and_then(owner_beyond) else {
        return false;
    };
    let is_its_border = |&half_edge: &u32| {
        let uses = graph.uses.get(edge_of(half_edge));
        uses.iter().any(|edge_use| edge_use.parcel == parcel)
    };
    half_edges
        .iter()
        .all(|half_edge| owner_beyond(half_edge) == Some(parcel))
        && half_edges.iter().all(is_its_border)
}

/// Whether some edge has an unowned face on both sides. Such an edge is in no outline, so the next
/// round finds a single face there.
fn has_edge_between_unowned_faces(
    graph: &BorderGraph,
    faces: &Faces,
    owners: &[Option<u32>],
) -> bool {
    let is_unowned = |half_edge: u32| owners[faces.left_of(half_edge) as usize].is_none();
    graph
        .edges()
        .polled()
        .any(|edge| half_edges_of(edge).into_iter().all(is_unowned))
}

/// Partitions all faces into lists in ascending order. Gaps that share an edge are in one list, and
/// every other face is in a list by itself.
fn joined_gaps(graph: &BorderGraph, faces: &Faces, is_gap: &[bool]) -> Lists<u32> {
    let mut sets = UnionFind::new(is_gap.len());
    for edge in graph.edges().polled() {
        let [left, right] = half_edges_of(edge).map(|half_edge| faces.left_of(half_edge));
        if is_gap[left as usize] && is_gap[right as usize] {
            sets.join(left, right);
        }
    }
    sets.into_lists()
}

/// Returns the half-edges around the union of the faces `gap`, which must be in ascending order.
fn gap_boundary(faces: &Faces, gap: &[u32], owners: &[Option<u32>]) -> Vec<GapHalfEdge> {
    let mut boundary = Vec::new();
    for &half_edge in gap
        .iter()
        .flat_map(|&face| faces.half_edges.get(face))
        .polled()
    {
        let adjacent = faces.right_of(half_edge);
        if gap.binary_search(&adjacent).is_err() {
            let neighbour = owners[adjacent as usize];
            boundary.push(GapHalfEdge {
                half_edge,
                neighbour,
            });
        }
    }
    boundary
}

/// Returns the parcel that gets a gap whole, or `None` if the gap is no hairline. A hairline has
/// exactly two neighbours, and each vertex on the side of one is within twice `width` of the
/// other's original border.
fn hairline_recipient(
    graph: &BorderGraph,
    boundary: &[GapHalfEdge],
    parcels: &[Parcel],
    width: f64,
) -> Option<u32> {
    let [recipient, other] = ranked_neighbours(graph, boundary, parcels)[..] else {
        return None;
    };
    for edge in boundary {
        let across = if edge.neighbour == Some(recipient) {
            other
        } else {
            recipient
        };
        let corner = graph.xy(ends_of(graph, edge.half_edge)[0]);
        let region = &parcels[across as usize].region;
        if !region.has_border_within(corner, 2.0 * width, graph.metric.scale_at(corner[1])) {
            return None;
        }
    }
    Some(recipient)
}

/// Triangulates the gap with this `boundary`. Returns `None` if that fails.
fn triangulate(graph: &BorderGraph, boundary: &[GapHalfEdge]) -> Option<Vec<Triangle>> {
    let edges: Vec<[u32; 2]> = boundary
        .iter()
        .map(|edge| ends_of(graph, edge.half_edge))
        .collect();
    let complex = face_of(graph, &edges)?;

    // The complex numbers its vertices in its own way, but has the edges in the same order.
    let mut graph_vertex = vec![0; complex.first(1) as usize];
    for (edge, &[start, _]) in complex.cells(1).zip(&edges) {
        graph_vertex[complex.ends(edge)[0] as usize] = start;
    }
    let all = triangles(&Embedding::new(&complex), complex.len() - 1).ok()?;
    let renumbered = |corners: Triangle| corners.map(|corner| graph_vertex[corner as usize]);
    Some(all.into_iter().map(renumbered).collect())
}

/// A parcel's claim to a gap. The fields are compared in the order of their declaration, and the
/// greatest claim comes first.
#[derive(PartialEq, PartialOrd)]
struct GapClaim {
    /// The parcel's priority, reversed. Taking a gap moves a parcel's border, so the lowest
    /// priority takes it.
    priority: Reverse<f64>,
    /// The length of the parcel's common border with the gap.
    length: f64,
    parcel: u32,
}

/// Returns the parcels around a gap, the best claim first.
fn ranked_neighbours(
    graph: &BorderGraph,
    boundary: &[GapHalfEdge],
    parcels: &[Parcel],
) -> Vec<u32> {
    let mut lengths: FxHashMap<u32, f64> = FxHashMap::default();
    for edge in boundary {
        if let Some(parcel) = edge.neighbour {
            *lengths.entry(parcel).or_default() += length_of(graph, edge.half_edge);
        }
    }
    let claim = |&parcel: &u32| GapClaim {
        priority: Reverse(parcels[parcel as usize].priority),
        length: lengths[&parcel],
        parcel,
    };
    let mut neighbours: Vec<u32> = lengths.keys().copied().collect();
    sort_by(&mut neighbours, |x, y| order(&claim(y), &claim(x)));
    neighbours
}
