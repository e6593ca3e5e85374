//! Finds the face that contains each hole of a planar graph with straight edges.
//!
//! A half-edge structure has one cycle for the outer boundary of a face and one for each hole, but
//! does not say which cycles belong to the same face. A ray from the leftmost vertex of a hole
//! finds that out:
//!
//! ```text
//!     +----------------+
//!     |        +---+   |     The ray from v first meets the half-edge h. So the face on the left
//!   h | <---- v    |   |     of h is also the one around the island. A ray that meets nothing
//!     |        +---+   |     is in the unbounded face.
//!     +----------------+
//! ```
//!
//! All predicates are exact.

use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, sort_by};

use super::half_edges::{HalfEdges, half_edges_of, twin};

/// Tells holes from outer boundaries, and casts the rays that assign holes to faces, in a half-edge
/// structure whose edges are straight.
pub struct HoleFinder<'a, PointOf> {
    pub graph: &'a HalfEdges,
    /// A function that returns the point of a vertex.
    pub point: PointOf,
}

impl<'a, PointOf: Fn(u32) -> Point<'a>> HoleFinder<'a, PointOf> {
    /// Returns the leftmost vertex of a cycle if the cycle bounds a hole, and `None` if the cycle
    /// is the outer boundary of its face. An outer boundary turns left each time that it passes its
    /// leftmost vertex.
    pub fn leftmost_if_hole(&self, cycle: u32) -> Option<u32> {
        let Self { graph, point } = self;
        let half_edges = graph.cycles().get(cycle);
        let vertices = half_edges
            .iter()
            .polled()
            .map(|&half_edge| graph.start(half_edge));
        let leftmost = vertices.min_by(|&x, &y| point(x).order(point(y)))?;
        let turns_away = |&half_edge: &u32| {
            let [from, at] = graph.ends(half_edge);
            let to = graph.start(twin(graph.next(half_edge)));
            at == leftmost && (to == from || self.turn(from, at, to) < 0)
        };
        half_edges.iter().any(turns_away).then_some(leftmost)
    }

    /// Returns, for each of the `vertices`, the first half-edge that a ray from the vertex to the
    /// left meets, if any. That half-edge runs downward, and so has the vertex on its left.
    pub fn half_edges_left_of(&self, vertices: &[u32]) -> Vec<Option<u32>> {
        let point = &self.point;
        let box_scale = BoxScale::sampling(2, self.graph.count() as usize, |half_edge| {
            point(self.graph.start(half_edge as u32)).coords
        });
        let tree = self.edges_level_with(vertices, &box_scale);
        let first_met = |&vertex: &u32| {
            let at = point(vertex).coords;
            let ray = Extent {
                lo: [f64::MIN, at[1]],
                hi: [at[0], at[1]],
            };
            let mut nearest = None;
            tree.search(&ray.bounds(&box_scale), |edge| {
                if let Some(half_edge) = self.downward_left_of(edge, vertex)
                    && nearest.is_none_or(|best| self.is_right_of(half_edge, best))
                {
                    nearest = Some(half_edge);
                }
            });
            nearest
        };
        vertices.iter().polled().map(first_met).collect()
    }

    /// Returns the orientation of three vertices: +1 for a left turn, -1 for a right turn, and 0 if
    /// they are collinear.
    fn turn(&self, p: u32, q: u32, r: u32) -> i8 {
        let [p, q, r] = [p, q, r].map(&self.point);
        orient2(p, q, r, Axes::all(2))
    }

    /// Builds a BVH of the edges whose range of y contains the y of one of the `vertices`.
    /// Horizontal rays from those vertices can meet no other edge.
    fn edges_level_with(&self, vertices: &[u32], box_scale: &BoxScale) -> Bvh {
        let rounded = |vertex: u32| [0, 1].map(|axis| (self.point)(vertex).coords[axis]);
        let mut levels: Vec<f64> = vertices.iter().map(|&vertex| rounded(vertex)[1]).collect();
        sort_by(&mut levels, f64::total_cmp);
        let entry = |edge: u32| {
            let [p, q] = self.graph.ends(half_edges_of(edge)[0]).map(rounded);
            let extent = Extent::at(p).union(Extent::at(q));
            let next = levels.partition_point(|&level| level < extent.lo[1]);
            let passes_a_level = levels.get(next).is_some_and(|&level| level <= extent.hi[1]);
            passes_a_level.then(|| Entry::new(edge, extent.bounds(box_scale)))
        };
        Bvh::new(
            (0..self.graph.count() / 2)
                .polled()
                .filter_map(entry)
                .collect(),
        )
    }

    /// Returns the downward half-edge of an edge, if the edge crosses the ray from a vertex to the
    /// left. The ray runs infinitesimally above the vertex, and so passes through no vertex.
    fn downward_left_of(&self, edge: u32, vertex: u32) -> Option<u32> {
        let is_above = |end: u32| (self.point)(end).compare((self.point)(vertex), 1) > 0;
        let half_edge = half_edges_of(edge)
            .into_iter()
            .find(|&candidate| self.graph.ends(candidate).map(is_above) == [true, false])?;
        let [top, bottom] = self.graph.ends(half_edge);
        (self.turn(top, bottom, vertex) > 0).then_some(half_edge)
    }

    /// Whether one downward half-edge lies to the right of another, at a height that both span. The
    /// two do not cross, so one of them lies wholly on one side of the other's line.
    fn is_right_of(&self, half_edge: u32, other: u32) -> bool {
        let turns = |line: u32, candidate: u32| {
            let [top, bottom] = self.graph.ends(line);
            self.graph
                .ends(candidate)
                .map(|end| self.turn(top, bottom, end))
        };
        let [x, y] = turns(other, half_edge);
        if x * y >= 0 {
            return x + y > 0;
        }
        let [x, y] = turns(half_edge, other);
        x + y < 0
    }
}
