//! Finds the face that each hole of a planar graph with straight edges lies in.
//!
//! The half-edges link each face to its outer boundary and to each of its holes, but not those to
//! each other. A ray from the leftmost vertex of a hole does that:
//!
//! ```text
//!     +----------------+
//!     |        +---+   |     The ray from v first meets the half-edge h. So the face on the left
//!   h | <---- v    |   |     of h is also the one around the island. A ray that meets nothing
//!     |        +---+   |     is in the unbounded face.
//!     +----------------+
//! ```
//!
//! All of this is decided exactly.

use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, sort_by};

use super::half_edges::{HalfEdges, half_edges_of, twin};

/// A half-edge structure whose edges are segments, with a function that gives each vertex's point.
pub struct HoleFinder<'a, PointOf> {
    pub graph: &'a HalfEdges,
    pub point: PointOf,
}

impl<'a, PointOf: Fn(u32) -> Point<'a>> HoleFinder<'a, PointOf> {
    /// Returns the leftmost vertex of a cycle if the cycle bounds a hole, and `None` if it is the
    /// outer boundary of its face. An outer boundary turns left each time that it passes that vertex.
    pub fn leftmost_if_hole(&self, cycle: u32) -> Option<u32> {
        let Self { graph, point } = self;
        let half_edges = graph.cycles().get(cycle);
        let vertices = half_edges.iter().polled().map(|&own| graph.start(own));
        let leftmost = vertices.min_by(|&x, &y| point(x).order(point(y)))?;
        let turns_away = |&half_edge: &u32| {
            let [from, at] = graph.ends(half_edge);
            let to = graph.start(twin(graph.next(half_edge)));
            at == leftmost && (to == from || self.turn(from, at, to) < 0)
        };
        half_edges.iter().any(turns_away).then_some(leftmost)
    }

    /// For each of some vertices, returns the first half-edge that a ray to its left meets. That
    /// half-edge runs downward, and so has the vertex on its left.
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

    fn turn(&self, p: u32, q: u32, r: u32) -> i8 {
        let [p, q, r] = [p, q, r].map(&self.point);
        orient2(p, q, r, Axes::all(2))
    }

    /// Builds a tree of the edges that pass the level of one of these vertices. A ray from those
    /// can meet no other.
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

    /// Returns the downward half-edge of an edge, if the edge crosses a ray to the left of a vertex.
    /// The ray runs infinitesimally above the vertex, and so through no other.
    fn downward_left_of(&self, edge: u32, vertex: u32) -> Option<u32> {
        let is_above = |end: u32| (self.point)(end).compare((self.point)(vertex), 1) > 0;
        let half_edge = half_edges_of(edge)
            .into_iter()
            .find(|&own| self.graph.ends(own).map(is_above) == [true, false])?;
        let [top, bottom] = self.graph.ends(half_edge);
        (self.turn(top, bottom, vertex) > 0).then_some(half_edge)
    }

    /// Whether one downward half-edge is right of another where both cross one level. They do not
    /// cross each other, so one lies to one side of the other's line.
    fn is_right_of(&self, half_edge: u32, other: u32) -> bool {
        let turns = |line: u32, own: u32| {
            let [top, bottom] = self.graph.ends(line);
            self.graph.ends(own).map(|end| self.turn(top, bottom, end))
        };
        let [x, y] = turns(other, half_edge);
        if x * y >= 0 {
            return x + y > 0;
        }
        let [x, y] = turns(half_edge, other);
        x + y < 0
    }
}
