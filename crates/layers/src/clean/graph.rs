//! The *border graph*: the borders of all parcels (the polygons being cleaned), as edges between
//! shared vertices with float coordinates.
//!
//! An edge is stored once, with an [`EdgeUse`] for each parcel that runs along it. So moving a
//! vertex or bending an edge affects all those parcels alike: a shared border stays shared, and
//! each parcel's border stays closed.
//!
//! ```text
//!     +-----1-----+
//!     |     ^     |     The edge from vertex 0 to vertex 1 has two uses:
//!     |  A  |  B  |     A with the count +1, since A is on the left, and B with -1.
//!     +-----0-----+
//! ```
//!
//! Edges may cross each other until `noding` has run. Each change to the graph renumbers the edges,
//! but never the vertices.

use polytope_geometry::space::Metric;
use polytope_kernel::exact::{Axes, Point, hash_key, orient2};
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;

use super::floats::{Xy, distance, in_frame, in_lengths};
use super::input::Parcel;

/// The value of [`EdgeUse::parcel`] for a *bridge*: an edge that is no parcel's border, and only
/// closes off a gap. The `count` of such a use is 0.
pub const BRIDGE: u32 = u32::MAX;

/// One parcel's use of an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EdgeUse {
    /// The edge's two vertices, in ascending order.
    pub ends: [u32; 2],
    /// The index of the parcel, or [`BRIDGE`].
    pub parcel: u32,
    /// The parcel's winding number on the left of the edge, minus its winding number on the right.
    pub count: i32,
}

impl EdgeUse {
    /// Creates a use of the edge from `from` to `to`. If the ends have to be swapped into ascending
    /// order, `count` is negated.
    pub fn new([from, to]: [u32; 2], parcel: u32, count: i32) -> Self {
        if from < to {
            Self {
                ends: [from, to],
                parcel,
                count,
            }
        } else {
            Self {
                ends: [to, from],
                parcel,
                count: -count,
            }
        }
    }

    /// Returns the edge's vertices in the order that has the parcel on the left.
    #[inline]
    pub fn directed_ends(&self) -> [u32; 2] {
        let [low, high] = self.ends;
        if self.count > 0 {
            [low, high]
        } else {
            [high, low]
        }
    }
}

/// A vertex through which an edge is to be rerouted.
#[derive(Clone, Copy)]
pub struct Waypoint {
    pub edge: u32,
    pub vertex: u32,
}

/// The borders of all parcels, as edges between shared vertices with float coordinates.
pub struct BorderGraph {
    /// How lengths follow from the coordinates.
    pub metric: Metric,
    /// The coordinates of each vertex. Some vertices may have no edge.
    pub points: Vec<Xy>,
    /// The uses of each edge by parcels. Every edge has at least one.
    pub uses: Lists<EdgeUse>,
}

impl BorderGraph {
    /// Builds the graph of the rings of all parcels. Equal points become one vertex.
    pub fn of(parcels: &[Parcel], metric: Metric) -> Self {
        let (points, vertices) = number_corners(parcels);
        let mut uses = Vec::with_capacity(vertices.len());
        let mut rest = &vertices[..];
        for (parcel, number) in parcels.iter().zip(0..) {
            for count in parcel.region.rings().map(|ring| ring.len()) {
                let (ring, later) = rest.split_at(count);
                for i in (0..count).polled() {
                    uses.push(EdgeUse::new([ring[i], ring[(i + 1) % count]], number, 1));
                }
                rest = later;
            }
        }
        Self::new(metric, points, uses)
    }

    /// Builds a graph from edge uses in any order. The uses of one edge by one parcel are summed.
    /// Edges of length 0 are dropped, as are a parcel's uses that cancel because they run both
    /// ways.
    pub fn new(metric: Metric, points: Vec<Xy>, all: Vec<EdgeUse>) -> Self {
        let mut by_start = Lists::group(
            points.len(),
            all.iter().map(|edge_use| (edge_use.ends[0], *edge_use)),
        );
        drop(all);
        for start in 0..points.len() as u32 {
            sort_by(by_start.get_mut(start), Ord::cmp);
        }

        let mut sorted = by_start.into_items();
        sorted.dedup_by(|next, kept| {
            poll();
            let is_same = next.ends == kept.ends && next.parcel == kept.parcel;
            if is_same {
                kept.count += next.count;
            }
            is_same
        });
        sorted.retain(|edge_use| {
            (edge_use.count != 0 || edge_use.parcel == BRIDGE)
                && edge_use.ends[0] != edge_use.ends[1]
        });

        let mut uses = Lists::default();
        for edge in sorted.chunk_by(|x, y| x.ends == y.ends) {
            poll();
            uses.push(edge.iter().copied());
        }
        Self {
            metric,
            points,
            uses,
        }
    }

    pub fn edges(&self) -> std::ops::Range<u32> {
        0..self.uses.len() as u32
    }

    #[inline]
    pub fn ends(&self, edge: u32) -> [u32; 2] {
        self.uses.get(edge)[0].ends
    }

    #[inline]
    pub fn xy(&self, vertex: u32) -> Xy {
        self.points[vertex as usize]
    }

    #[inline]
    pub fn segment(&self, edge: u32) -> [Xy; 2] {
        self.ends(edge).map(|end| self.xy(end))
    }

    /// Returns the coordinates of some vertices that are near each other, in the unit of lengths.
    #[inline]
    pub fn in_lengths<const N: usize>(&self, vertices: [u32; N]) -> [Xy; N] {
        in_lengths(self.metric, vertices.map(|vertex| self.xy(vertex)))
    }

    #[inline]
    pub fn distance(&self, ends: [u32; 2]) -> f64 {
        let [p, q] = self.in_lengths(ends);
        distance(p, q)
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point<'_> {
        Point::plain(&self.points[vertex as usize])
    }

    /// Returns the exact orientation of three vertices: +1 if they turn counterclockwise, -1 if
    /// clockwise, and 0 if they are collinear.
    #[inline]
    pub fn turn(&self, p: u32, q: u32, r: u32) -> i8 {
        if r == p || r == q {
            0
        } else {
            orient2(self.point(p), self.point(q), self.point(r), Axes::all(2))
        }
    }

    pub fn box_scale(&self) -> BoxScale {
        BoxScale::sampling(2, self.points.len(), |index| &self.points[index])
    }

    #[inline]
    pub fn extent(&self, edge: u32) -> Extent {
        let [p, q] = self.segment(edge);
        Extent::at(p).union(Extent::at(q))
    }

    /// Builds a BVH of the bounding boxes of `edges`.
    pub fn bvh(&self, box_scale: &BoxScale, edges: impl IntoIterator<Item = u32>) -> Bvh {
        let entry = |edge: u32| Entry::new(edge, self.extent(edge).bounds(box_scale));
        Bvh::new(edges.into_iter().polled().map(entry).collect())
    }

    /// Replaces each vertex `v` by the vertex `target(v)` in all edges.
    pub fn merge(&mut self, mut target: impl FnMut(u32) -> u32) {
        let moved = |edge_use: &EdgeUse| {
            EdgeUse::new(
                edge_use.ends.map(&mut target),
                edge_use.parcel,
                edge_use.count,
            )
        };
        let uses = self.uses.items().iter().polled().map(moved).collect();
        *self = Self::new(self.metric, std::mem::take(&mut self.points), uses);
    }

    /// Reroutes each edge through its `waypoints`, in their order along the edge. Also adds
    /// `bridges`, given by their end vertices, as edges of no parcel.
    pub fn reroute(&mut self, waypoints: &[Waypoint], bridges: &[[u32; 2]]) {
        let waypoints = waypoints
            .iter()
            .map(|waypoint| (waypoint.edge, waypoint.vertex));
        let mut waypoints_by_edge = Lists::group(self.uses.len(), waypoints);
        let mut all: Vec<EdgeUse> = bridges
            .iter()
            .map(|&ends| EdgeUse::new(ends, BRIDGE, 0))
            .collect();
        for edge in self.edges() {
            poll();
            let segment = self.segment(edge);
            let position = |&waypoint: &u32| {
                let [along, _] = in_frame(segment, self.xy(waypoint));
                (along, self.xy(waypoint))
            };
            let waypoints = waypoints_by_edge.get_mut(edge);
            sort_by(waypoints, |x, y| order(&position(x), &position(y)));

            let [mut from, end] = self.ends(edge);
            for &to in waypoints.iter().chain([&end]) {
                for edge_use in self.uses.get(edge) {
                    all.push(EdgeUse::new([from, to], edge_use.parcel, edge_use.count));
                }
                from = to;
            }
        }
        *self = Self::new(self.metric, std::mem::take(&mut self.points), all);
    }
}

/// Numbers the corners of all rings. Returns the distinct points in ascending order, and for each
/// corner in ring order the index of its point.
fn number_corners(parcels: &[Parcel]) -> (Vec<Xy>, Vec<u32>) {
    let mut corners: Vec<(Xy, u32)> = Vec::new();
    for Parcel { region, .. } in parcels {
        for corner in region.rings().flatten().polled() {
            let coords = region.point(corner).coords;
            corners.push(([coords[0], coords[1]], corners.len() as u32));
        }
    }
    sort_by(&mut corners, |x, y| order(&x.0, &y.0));

    let mut points = Vec::new();
    let mut vertices = vec![0; corners.len()];
    for equal in corners.chunk_by(|x, y| x.0 == y.0).polled() {
        for &(_, corner) in equal {
            vertices[corner as usize] = points.len() as u32;
        }
        points.push(equal[0].0);
    }
    (points, vertices)
}

/// Looks up vertices by their coordinates, so that no point gets a second vertex.
pub struct VertexFinder {
    /// The length of the sorted prefix of the points, which includes all original points of the
    /// parcels. This prefix is searched by bisection, and needs no hash table.
    sorted: usize,
    /// The vertices after the sorted prefix, by their coordinates.
    later: FxHashMap<[u64; 2], u32>,
}

impl VertexFinder {
    pub fn of(points: &[Xy]) -> Self {
        let sorted = points.chunk_by(|x, y| x < y).next().map_or(0, <[Xy]>::len);
        let later = (0..)
            .zip(points)
            .skip(sorted)
            .polled()
            .map(|(vertex, point)| (point.map(hash_key), vertex))
            .collect();
        Self { sorted, later }
    }

    /// Returns the vertex at `point`, which is appended to `points` if it is new.
    pub fn find_or_add(&mut self, points: &mut Vec<Xy>, point: Xy) -> u32 {
        if let Ok(vertex) = points[..self.sorted].binary_search_by(|other| order(other, &point)) {
            return vertex as u32;
        }
        *self.later.entry(point.map(hash_key)).or_insert_with(|| {
            points.push(point);
            points.len() as u32 - 1
        })
    }
}
