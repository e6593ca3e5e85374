//! Turns directed edges of the border graph into the face or the ring that they enclose on their
//! left.
//!
//! The edges may come in any order. An edge that occurs in both directions has the interior on both
//! sides, and cancels.

use polytope_cells::complex::{Complex, Incidence, Welder};
use polytope_kernel::limits::{poll, sort_by};

use super::floats::Xy;
use super::graph::BorderGraph;

/// Returns the complex of the one face that the directed `edges` bound. Its edges are those that do
/// not cancel, in the given order. Returns `None` if all edges cancel.
pub fn face_of(graph: &BorderGraph, edges: &[[u32; 2]]) -> Option<Complex> {
    let sorted = sorted(edges);
    let mut welder = Welder::new(2);
    let mut boundary = Vec::with_capacity(edges.len());
    for &edge in edges {
        if !cancels(&sorted, edge) {
            let [from, to] = edge.map(|vertex| welder.vertex(graph.point(vertex)));
            boundary.push(Incidence::new(welder.builder.edge(from, to), 1));
        }
    }
    if boundary.is_empty() {
        return None;
    }
    welder.builder.cell(2, boundary);
    Some(welder.into_builder().finish().complex)
}

/// Returns the corners in ring order, if the directed `edges` form a single ring that passes no
/// vertex twice. The outlines of most parcels do.
pub fn single_ring(graph: &BorderGraph, edges: &[[u32; 2]]) -> Option<Vec<Xy>> {
    let sorted = sorted(edges);
    let stays = |&edge: &[u32; 2]| !cancels(&sorted, edge);
    let remaining: Vec<[u32; 2]> = sorted.iter().copied().filter(stays).collect();
    let leaves_each_vertex_once = remaining.is_sorted_by(|x, y| x[0] < y[0]);
    if !leaves_each_vertex_once {
        return None;
    }

    let [first, _] = edges.iter().copied().find(stays)?;
    let mut ring = Vec::new();
    let mut vertex = first;
    loop {
        poll();
        ring.push(graph.xy(vertex));
        match remaining.get(remaining.partition_point(|edge| edge[0] < vertex)) {
            Some(&[_, next]) if next != first => vertex = next,
            _ => break,
        }
    }
    // Any edges that were not visited form other rings.
    (ring.len() == remaining.len()).then_some(ring)
}

fn sorted(edges: &[[u32; 2]]) -> Vec<[u32; 2]> {
    let mut sorted = edges.to_vec();
    sort_by(&mut sorted, Ord::cmp);
    sorted
}

/// Whether the reverse of an edge is among the `sorted` edges.
fn cancels(sorted: &[[u32; 2]], [from, to]: [u32; 2]) -> bool {
    sorted.binary_search(&[to, from]).is_ok()
}
