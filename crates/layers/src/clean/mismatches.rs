//! Finds the mismatches: the places where two parcels (the polygons being cleaned) draw one border
//! differently.
//!
//! An edge is *unshared* unless it has a parcel on both sides. Two unshared edges of different
//! parcels form a *mismatch* if they run in opposite directions at a small angle, and are near each
//! other along the whole stretch on which they lie side by side. So there is no mismatch at a
//! shared border, at a neck or a notch of one parcel, on the outline of the layer, or in a wedge
//! that opens wide.
//!
//! ```text
//!            A                       The mismatch is as long as the dots. Each of its two ends
//!     o------------->o               is at a vertex of one edge, which faces the other edge.
//!          :.........:
//!          o<--------------o
//!                B
//! ```

use polytope_cells::plane::Location;
use polytope_kernel::exact::Point;
use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::{Polled, sort_by};

use super::floats::{Xy, distance, in_frame, in_lengths, point_along, rounding_bound};
use super::graph::{BRIDGE, BorderGraph};
use super::input::{Parcel, Round, Widths};

/// The cosine of 30 degrees, the largest angle between the two edges of a mismatch.
const MIN_COSINE: f64 = 0.866;

/// The number of points above which a parcel's edges form one group in the BVH. The join then skips
/// the pairs of edges within that parcel all together, rather than one by one.
const LARGE_PARCEL: usize = 1000;

/// One parcel's use of an unshared edge, which has parcels on one side only.
#[derive(Clone, Copy)]
pub struct UnsharedEdge {
    pub edge: u32,
    /// The edge's vertices, in the order that has the parcel on the left.
    pub ends: [u32; 2],
    pub parcel: u32,
    /// The total length along which the edge is in mismatches.
    mismatched_length: f64,
    /// Whether another parcel's border runs exactly along a stretch of the edge, though with other
    /// vertices.
    is_partly_shared: bool,
}

/// One end of a mismatch, at which a vertex of one edge faces the other edge.
#[derive(Clone, Copy)]
pub struct MismatchEnd {
    pub vertex: u32,
    /// The index in [`Mismatches::unshared_edges`] of the edge that ends at `vertex`.
    pub own_edge: u32,
    /// The index in [`Mismatches::unshared_edges`] of the edge that `vertex` faces.
    pub facing: u32,
    /// The width of the mismatch at this end: positive for a gap, negative for an overlap.
    pub width: f64,
}

/// All mismatches of a border graph: the pairs of edges by which two parcels draw one border
/// differently.
pub struct Mismatches {
    /// The edges that have parcels on one side only, once for each such parcel.
    pub unshared_edges: Vec<UnsharedEdge>,
    /// The two ends of each mismatch.
    pub ends: Vec<[MismatchEnd; 2]>,
    /// The greatest width that a mismatch may have.
    widest: f64,
    round: Round,
}

impl Mismatches {
    /// Finds all mismatches in `graph`.
    pub fn of(graph: &BorderGraph, parcels: &[Parcel], widths: Widths, round: Round) -> Self {
        let mut mismatches = Self {
            unshared_edges: find_unshared_edges(graph),
            ends: Vec::new(),
            widest: widths.mismatch,
            round,
        };
        let bvh = mismatches.bvh(graph, parcels);
        // The join skips the pairs within one group, which is one large parcel.
        let is_one_parcel = |x, y| x == y;
        bvh.join(&bvh, is_one_parcel, |x, y| {
            mismatches.try_pair(graph, parcels, [x.item, y.item])
        });
        sort_by(&mut mismatches.ends, |x, y| {
            (x[0].own_edge, x[0].facing).cmp(&(y[0].own_edge, y[0].facing))
        });
        mismatches
    }

    /// Builds a BVH of the unshared edges. The boxes are padded so that those of the two edges of
    /// any mismatch touch.
    fn bvh(&self, graph: &BorderGraph, parcels: &[Parcel]) -> Bvh {
        let box_scale = graph.box_scale();
        let mut entries = Vec::with_capacity(self.unshared_edges.len());
        for (unshared_edge, index) in self.unshared_edges.iter().zip(0..).polled() {
            let extent = graph.extent(unshared_edge.edge);
            let scale = graph.metric.scale_at(extent.hi[1].max(-extent.lo[1]));
            let padding = self.widest / 2.0 / scale[0].min(scale[1]);
            let extent = extent.grown(if graph.metric.is_globe() {
                (1.1 * padding).min(360.0)
            } else {
                padding
            });
            let mut entry = Entry::new(index, extent.bounds(&box_scale));
            if parcels[unshared_edge.parcel as usize].region.size() > LARGE_PARCEL {
                entry.group = unshared_edge.parcel;
            }
            entries.push(entry);
        }
        Bvh::new(entries)
    }

    /// Records the mismatch between two unshared edges, if they form one.
    fn try_pair(&mut self, graph: &BorderGraph, parcels: &[Parcel], mut indices: [u32; 2]) {
        // For edges at an angle the result depends on which is first, so that choice must not
        // depend on how the vertices are numbered.
        indices.sort_by_key(|&index| self.unshared_edges[index as usize].parcel);
        let [first, second] = indices.map(|index| self.unshared_edges[index as usize]);
        if first.parcel == second.parcel {
            return;
        }
        let [p, q, r, s] =
            graph.in_lengths([first.ends[0], first.ends[1], second.ends[0], second.ends[1]]);
        let Some(stretch) = Stretch::of([[p, q], [r, s]], self.widest) else {
            return;
        };

        let is_collinear = |&end: &u32| graph.turn(first.ends[0], first.ends[1], end) == 0;
        if second.ends.iter().all(is_collinear) {
            for index in indices {
                self.unshared_edges[index as usize].is_partly_shared = true;
            }
            return;
        }
        if self.are_back_to_back(
            graph,
            &stretch,
            first.ends,
            &parcels[second.parcel as usize],
        ) {
            return;
        }

        self.ends
            .push(stretch.ends(indices, first.ends, second.ends));
        for index in indices {
            self.unshared_edges[index as usize].mismatched_length += stretch.to - stretch.from;
        }
    }

    /// Whether an apparent overlap is really two thin parcels that lie back to back, whose far
    /// edges look like the edges of an overlap. In a true overlap, the `first` edge lies within the
    /// `second` parcel. After the first round there are no true overlaps.
    fn are_back_to_back(
        &self,
        graph: &BorderGraph,
        stretch: &Stretch,
        first: [u32; 2],
        second: &Parcel,
    ) -> bool {
        let middle = stretch.from.midpoint(stretch.to);
        let on_first = point_along(first.map(|end| graph.xy(end)), middle / stretch.length);
        let looks_like_an_overlap =
            stretch.width_at(middle) < -rounding_bound(in_lengths(graph.metric, [on_first])[0]);
        looks_like_an_overlap
            && (self.round == Round::Later
                || second.region.locate(Point::plain(&on_first)) == Location::Outside)
    }

    /// Whether the unshared edge at `index` may be moved. It must be in mismatches for at least
    /// half its length, and for all of its length except the greatest width of a mismatch at each
    /// end. Any other edge is in part a shared border or the outline of the layer, and must stay.
    pub fn may_move(&self, graph: &BorderGraph, index: u32) -> bool {
        let unshared_edge = &self.unshared_edges[index as usize];
        let length = graph.distance(graph.ends(unshared_edge.edge));
        !unshared_edge.is_partly_shared
            && unshared_edge.mismatched_length >= (length - 2.0 * self.widest).max(length / 2.0)
    }
}

/// The stretch on which two edges lie side by side. Its coordinates are the distance along the
/// first edge and the distance to the left of that edge. The second edge runs backward in these
/// coordinates.
///
/// ```text
///     0    from      length = to
///     o------------->o
///          :.........:
///          o<--------------o
///         end            start
/// ```
struct Stretch {
    /// The length of the first edge.
    length: f64,
    /// The start of the second edge.
    start: Xy,
    /// The end of the second edge.
    end: Xy,
    /// The distance along the first edge at which the stretch begins.
    from: f64,
    /// The distance along the first edge at which the stretch ends.
    to: f64,
}

impl Stretch {
    /// Returns the stretch on which two edges lie side by side. Returns `None` unless they run in
    /// opposite directions at a small angle, and are at most `widest` apart along the whole
    /// stretch.
    #[inline]
    fn of([first, second]: [[Xy; 2]; 2], widest: f64) -> Option<Self> {
        let [u, v] = [first, second].map(|[p, q]| [q[0] - p[0], q[1] - p[1]]);
        if u[0] * v[0] + u[1] * v[1] > 0.0 {
            return None;
        }
        let [start, end] = second.map(|point| in_frame(first, point));
        let length = distance(first[0], first[1]);
        let from = end[0].max(0.0);
        let to = start[0].min(length);
        let stretch = Self {
            length,
            start,
            end,
            from,
            to,
        };

        let is_parallel = start[0] - end[0] >= MIN_COSINE * distance(start, end);
        // Rounding alone must not make a mismatch of two edges that follow each other. The second
        // term is far more than the error of `in_frame`, which is a few roundings of the length.
        let has_length = to - from > rounding_bound(first[0]) + 1e-12 * length;
        // The width is linear, so it is greatest at one end.
        let is_narrow_at = |along: f64| stretch.width_at(along).abs() <= widest;
        (is_parallel && has_length && is_narrow_at(from) && is_narrow_at(to)).then_some(stretch)
    }

    /// Returns the signed distance between the edges at the position `along` on the first edge. It
    /// is positive where the second edge is to the right of the first, which is outside the first
    /// parcel.
    fn width_at(&self, along: f64) -> f64 {
        let Self { start, end, .. } = self;
        -(end[1] + (start[1] - end[1]) * ((along - end[0]) / (start[0] - end[0])))
    }

    /// Returns the two ends of the mismatch, at `from` and at `to`, each with the vertex of the
    /// edge that stops there. `indices` holds the indices of the two unshared edges, and `first`
    /// and `second` hold their vertices.
    fn ends(&self, indices: [u32; 2], first: [u32; 2], second: [u32; 2]) -> [MismatchEnd; 2] {
        let end = |vertex: u32, [own_edge, facing]: [u32; 2], along: f64| MismatchEnd {
            vertex,
            own_edge,
            facing,
            width: self.width_at(along),
        };
        let swapped = [indices[1], indices[0]];
        let at_from = if self.end[0] > 0.0 {
            end(second[1], swapped, self.from)
        } else {
            end(first[0], indices, self.from)
        };
        let at_to = if self.start[0] < self.length {
            end(second[0], swapped, self.to)
        } else {
            end(first[1], indices, self.to)
        };
        [at_from, at_to]
    }
}

/// Returns the edges whose parcels all lie on one side, once for each of those parcels. The sign of
/// a use's `count` gives the side. Bridges are ignored, since they only close off gaps and are no
/// borders.
fn find_unshared_edges(graph: &BorderGraph) -> Vec<UnsharedEdge> {
    let mut unshared_edges = Vec::new();
    for (uses, edge) in graph.uses.iter().zip(0..).polled() {
        let borders = || uses.iter().filter(|edge_use| edge_use.parcel != BRIDGE);
        if borders().all(|edge_use| edge_use.count > 0)
            || borders().all(|edge_use| edge_use.count < 0)
        {
            unshared_edges.extend(borders().map(|edge_use| UnsharedEdge {
                edge,
                ends: edge_use.directed_ends(),
                parcel: edge_use.parcel,
                mismatched_length: 0.0,
                is_partly_shared: false,
            }));
        }
    }
    unshared_edges
}
