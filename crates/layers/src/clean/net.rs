//! The *net*: the borders of all parcels, as edges between common vertices, which are floats.
//!
//! An edge is stored once, with a *side* for each parcel that runs along it. So whatever moves a
//! vertex or bends an edge does so for all of them alike: a shared border stays shared, and each
//! parcel's border stays closed.
//!
//! ```text
//!     +-----1-----+
//!     |     ^     |     The edge from vertex 0 to vertex 1 has two sides:
//!     |  A  |  B  |     A with the count +1, since it is on the left, and B with -1.
//!     +-----0-----+
//! ```
//!
//! Edges may cross each other until `cut.rs` has run. Each change numbers the edges anew, but never
//! the vertices.

use polytope_kernel::exact::{Axes, Point, hash_key, orient2};
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;

use super::floats::{Xy, distance, in_frame};
use super::input::Parcel;

/// Stands for the parcel of an edge that is no border, but closes off a gap. Its count is 0.
pub const BRIDGE: u32 = u32::MAX;

/// One parcel's use of an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// Ascending.
    pub ends: [u32; 2],
    pub parcel: u32,
    /// How much more often the parcel winds around the left of the edge than around its right.
    pub count: i32,
}

impl Side {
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

    /// In the order that has the parcel on the left.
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

/// A vertex through which an edge is to be led.
#[derive(Clone, Copy)]
pub struct Stop {
    pub edge: u32,
    pub vertex: u32,
}

pub struct Net {
    /// Of each vertex. Some may have no edge.
    pub points: Vec<Xy>,
    /// Those of each edge, which has at least one.
    pub sides: Lists<Side>,
}

impl Net {
    /// The rings of all parcels, in which equal points are one vertex.
    pub fn of(parcels: &[Parcel]) -> Self {
        let (points, vertices) = number_corners(parcels);
        let mut sides = Vec::with_capacity(vertices.len());
        let mut rest = &vertices[..];
        for (parcel, number) in parcels.iter().zip(0..) {
            for count in parcel.region.rings().map(|ring| ring.len()) {
                let (ring, later) = rest.split_at(count);
                for i in (0..count).polled() {
                    sides.push(Side::new([ring[i], ring[(i + 1) % count]], number, 1));
                }
                rest = later;
            }
        }
        Self::new(points, sides)
    }

    /// Adds up the sides that a parcel has on one edge. What has no length, or is run both ways,
    /// goes.
    pub fn new(points: Vec<Xy>, all: Vec<Side>) -> Self {
        let mut by_start = Lists::group(points.len(), all.iter().map(|side| (side.ends[0], *side)));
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
        sorted.retain(|side| {
            (side.count != 0 || side.parcel == BRIDGE) && side.ends[0] != side.ends[1]
        });

        let mut sides = Lists::default();
        for edge in sorted.chunk_by(|x, y| x.ends == y.ends) {
            poll();
            sides.push(edge.iter().copied());
        }
        Self { points, sides }
    }

    pub fn edges(&self) -> std::ops::Range<u32> {
        0..self.sides.len() as u32
    }

    #[inline]
    pub fn ends(&self, edge: u32) -> [u32; 2] {
        self.sides.get(edge)[0].ends
    }

    #[inline]
    pub fn xy(&self, vertex: u32) -> Xy {
        self.points[vertex as usize]
    }

    #[inline]
    pub fn segment(&self, edge: u32) -> [Xy; 2] {
        self.ends(edge).map(|end| self.xy(end))
    }

    #[inline]
    pub fn distance(&self, [p, q]: [u32; 2]) -> f64 {
        distance(self.xy(p), self.xy(q))
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point<'_> {
        Point::plain(&self.points[vertex as usize])
    }

    /// +1 if three vertices turn counterclockwise, and 0 if they are on a line. This is exact.
    #[inline]
    pub fn turn(&self, p: u32, q: u32, r: u32) -> i8 {
        if r == p || r == q {
            0
        } else {
            orient2(self.point(p), self.point(q), self.point(r), Axes::all(2))
        }
    }

    pub fn box_scale(&self) -> BoxScale {
        BoxScale::sampling(2, self.points.len(), |place| &self.points[place])
    }

    #[inline]
    pub fn extent(&self, edge: u32) -> Extent {
        let [p, q] = self.segment(edge);
        Extent::at(p).union(Extent::at(q))
    }

    pub fn tree(&self, box_scale: &BoxScale, edges: impl IntoIterator<Item = u32>) -> Bvh {
        let entry = |edge: u32| Entry::new(edge, self.extent(edge).bounds(box_scale));
        Bvh::new(edges.into_iter().polled().map(entry).collect())
    }

    /// Puts each vertex in the place of its `target`.
    pub fn merge(&mut self, mut target: impl FnMut(u32) -> u32) {
        let moved = |side: &Side| Side::new(side.ends.map(&mut target), side.parcel, side.count);
        let sides = self.sides.items().iter().polled().map(moved).collect();
        *self = Self::new(std::mem::take(&mut self.points), sides);
    }

    /// Leads each edge through its `stops`, in their order along it, and adds some bridges.
    pub fn reroute(&mut self, stops: &[Stop], bridges: &[[u32; 2]]) {
        let stops = stops.iter().map(|stop| (stop.edge, stop.vertex));
        let mut stops_by_edge = Lists::group(self.sides.len(), stops);
        let mut all: Vec<Side> = bridges
            .iter()
            .map(|&ends| Side::new(ends, BRIDGE, 0))
            .collect();
        for edge in self.edges() {
            poll();
            let segment = self.segment(edge);
            let position = |&stop: &u32| {
                let [along, _] = in_frame(segment, self.xy(stop));
                (along, self.xy(stop))
            };
            let stops = stops_by_edge.get_mut(edge);
            sort_by(stops, |x, y| order(&position(x), &position(y)));

            let [mut from, end] = self.ends(edge);
            for &to in stops.iter().chain([&end]) {
                for side in self.sides.get(edge) {
                    all.push(Side::new([from, to], side.parcel, side.count));
                }
                from = to;
            }
        }
        *self = Self::new(std::mem::take(&mut self.points), all);
    }
}

/// The different points of all rings in ascending order, and for one corner after the other its
/// place among those.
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

/// Finds the vertex at a point, so that no point gets a second one.
pub struct VertexFinder {
    /// The count of the first points that are in order, as all are that the parcels came with. They
    /// need no table.
    sorted: usize,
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
