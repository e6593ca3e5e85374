//! The half-edge structure of a planar graph, on which every planar arrangement in this project is
//! built.
//!
//! Each edge is two half-edges, one for each direction, and each half-edge has a face on its left.
//! Half-edge `2 e` runs in the direction of edge `e`, and its *twin* `2 e + 1` runs the opposite
//! way. Half-edges that follow each other around a face form a *cycle*: the outer boundary of the
//! face, or the boundary of a hole in the face.
//!
//! The graph must be noded already, so that edges meet only at their ends. The callers differ in
//! how they node: `noder.rs` splits the edges of different regions exactly, `winding.rs` splits
//! rings that intersect themselves, and the cleaning of coverages rounds each crossing to floats.

use std::cmp::Ordering;

use polytope_kernel::exact::{Axes, Vector, det_sign};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

/// The half-edges of a noded planar graph, linked into cycles around its faces. Edge `e` has the
/// half-edges `2 e` and `2 e + 1`. The structure stores no coordinates.
pub struct HalfEdges {
    /// The start and the end vertex of each edge.
    ends: Vec<[u32; 2]>,
    /// The half-edges that leave each vertex.
    leaving: Lists<u32>,
    /// The successor of each half-edge around the face on its left.
    next: Vec<u32>,
    /// The cycle that each half-edge belongs to.
    cycle_of: Vec<u32>,
    /// The half-edges of each cycle, in order.
    cycles: Lists<u32>,
}

/// Returns the half-edge that runs the other way along the same edge.
#[inline]
pub fn twin(half_edge: u32) -> u32 {
    half_edge ^ 1
}

/// Returns the edge that a half-edge belongs to.
#[inline]
pub fn edge_of(half_edge: u32) -> u32 {
    half_edge / 2
}

/// Returns the two half-edges of an edge. The first runs in the direction of the edge.
#[inline]
pub fn half_edges_of(edge: u32) -> [u32; 2] {
    [2 * edge, 2 * edge + 1]
}

/// Whether a half-edge runs from the start of its edge to the end.
#[inline]
pub fn is_forward(half_edge: u32) -> bool {
    half_edge.is_multiple_of(2)
}

/// Orders two directions counterclockwise, starting just past straight up. The comparison is exact.
#[inline]
pub fn by_angle(x: Vector, y: Vector) -> Ordering {
    // A determinant orders only the directions within half a circle.
    let half_circle = |direction: Vector| direction.to.order(direction.from);
    half_circle(x)
        .cmp(&half_circle(y))
        .then_with(|| det_sign(&[y, x], Axes::all(2)).cmp(&0))
}

impl HalfEdges {
    /// Builds the half-edge structure of the edges that have the given start and end vertices.
    /// `direction` returns the direction in which a half-edge leaves its start, so an edge may also
    /// be a polyline.
    pub fn new<'a>(
        vertex_count: usize,
        ends: Vec<[u32; 2]>,
        direction: impl Fn(u32) -> Vector<'a>,
    ) -> Self {
        let starts = ends.as_flattened();
        let by_start =
            (0..starts.len() as u32).map(|half_edge| (starts[half_edge as usize], half_edge));
        let mut leaving = Lists::group(vertex_count, by_start);

        // A half-edge that arrives at a vertex is followed by the one that leaves next clockwise.
        let mut next = vec![NONE; starts.len()];
        for vertex in 0..vertex_count as u32 {
            let fan = leaving.get_mut(vertex);
            if fan.len() > 2 {
                sort_by(fan, |&x, &y| by_angle(direction(x), direction(y)));
            }
            for (&half_edge, &after) in fan.iter().zip(fan.iter().cycle().skip(1)) {
                next[twin(after) as usize] = half_edge;
            }
        }

        let mut cycles = Lists::default();
        let mut cycle_of = vec![NONE; next.len()];
        for first in (0..next.len() as u32).polled() {
            if cycle_of[first as usize] == NONE {
                let follow =
                    |&half_edge: &u32| Some(next[half_edge as usize]).filter(|&to| to != first);
                let cycle = cycles.push(std::iter::successors(Some(first), follow));
                for &half_edge in cycles.get(cycle) {
                    cycle_of[half_edge as usize] = cycle;
                }
            }
        }
        Self {
            ends,
            leaving,
            next,
            cycle_of,
            cycles,
        }
    }

    /// Returns the number of half-edges, which is twice the number of edges.
    pub fn count(&self) -> u32 {
        self.next.len() as u32
    }

    /// Returns the vertex at which a half-edge starts.
    #[inline]
    pub fn start(&self, half_edge: u32) -> u32 {
        self.ends.as_flattened()[half_edge as usize]
    }

    /// Returns the start and the end vertex of a half-edge.
    #[inline]
    pub fn ends(&self, half_edge: u32) -> [u32; 2] {
        [self.start(half_edge), self.start(twin(half_edge))]
    }

    /// Returns the half-edges that leave a vertex.
    pub fn leaving(&self, vertex: u32) -> &[u32] {
        self.leaving.get(vertex)
    }

    /// Returns the successor of a half-edge around the face on its left.
    #[inline]
    pub fn next(&self, half_edge: u32) -> u32 {
        self.next[half_edge as usize]
    }

    /// Returns the cycle that a half-edge belongs to.
    #[inline]
    pub fn cycle_of(&self, half_edge: u32) -> u32 {
        self.cycle_of[half_edge as usize]
    }

    /// Returns the half-edges of each cycle, in order.
    #[inline]
    pub fn cycles(&self) -> &Lists<u32> {
        &self.cycles
    }

    /// Flood-fills `labels`, which has one entry per cycle. The cycle `first` gets `label`, and the
    /// fill spreads from there across edges. It does not enter a cycle that has a label already, or
    /// that `may_enter` refuses. `cross` takes a half-edge and the label on its right, and returns
    /// the label on its left.
    pub fn propagate<Label>(
        &self,
        labels: &mut [Option<Label>],
        (first, label): (u32, Label),
        may_enter: impl Fn(u32) -> bool,
        cross: impl Fn(u32, &Label) -> Label,
    ) {
        labels[first as usize] = Some(label);
        let mut pending = vec![first];
        while let Some(cycle) = pending.pop() {
            poll();
            for &half_edge in self.cycles.get(cycle) {
                let beyond = self.cycle_of(twin(half_edge));
                if labels[beyond as usize].is_none() && may_enter(beyond) {
                    let here = labels[cycle as usize].as_ref();
                    labels[beyond as usize] = here.map(|here| cross(twin(half_edge), here));
                    pending.push(beyond);
                }
            }
        }
    }
}
