//! From directed edges of the net to what they enclose on their left.
//!
//! The edges come in any order. One that is there in both directions has the inside on both sides,
//! and cancels.

use polytope_cells::complex::{Complex, Incidence, Welder};
use polytope_kernel::limits::{poll, sort_by};

use super::floats::Xy;
use super::net::Net;

/// The closure of one face, whose edges are those that do not cancel, in the same order. `None` if
/// all cancel.
pub fn face_of(net: &Net, edges: &[[u32; 2]]) -> Option<Complex> {
    let sorted = sorted(edges);
    let mut welder = Welder::new(2);
    let mut boundary = Vec::with_capacity(edges.len());
    for &edge in edges {
        if !cancels(&sorted, edge) {
            let [from, to] = edge.map(|vertex| welder.vertex(net.point(vertex)));
            boundary.push(Incidence::new(welder.builder.edge(from, to), 1));
        }
    }
    if boundary.is_empty() {
        return None;
    }
    welder.builder.cell(2, boundary);
    Some(welder.into_builder().finish().complex)
}

/// The corners in order, if the edges are one ring that passes no vertex twice. Most parcels are.
pub fn one_ring(net: &Net, edges: &[[u32; 2]]) -> Option<Vec<Xy>> {
    let sorted = sorted(edges);
    let stays = |&edge: &[u32; 2]| !cancels(&sorted, edge);
    let steps: Vec<[u32; 2]> = sorted.iter().copied().filter(stays).collect();
    let leaves_each_vertex_once = steps.is_sorted_by(|x, y| x[0] < y[0]);
    if !leaves_each_vertex_once {
        return None;
    }

    let [first, _] = edges.iter().copied().find(stays)?;
    let mut ring = Vec::new();
    let mut vertex = first;
    loop {
        poll();
        ring.push(net.xy(vertex));
        match steps.get(steps.partition_point(|step| step[0] < vertex)) {
            Some(&[_, next]) if next != first => vertex = next,
            _ => break,
        }
    }
    // Any steps that were not taken make other rings.
    (ring.len() == steps.len()).then_some(ring)
}

fn sorted(edges: &[[u32; 2]]) -> Vec<[u32; 2]> {
    let mut sorted = edges.to_vec();
    sort_by(&mut sorted, Ord::cmp);
    sorted
}

fn cancels(sorted: &[[u32; 2]], [from, to]: [u32; 2]) -> bool {
    sorted.binary_search(&[to, from]).is_ok()
}
