//! Nodes the edges of several regions: splits them into *segments* that meet only at their ends.
//! Edges that overlap share their segments. All points stay exact.
//!
//! Segment `s` has the half-edges `2 s` and `2 s + 1`, as in `half_edges.rs`.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use polytope_kernel::exact::{Axes, Point, Points, Vector, hash_key, meet, orient2};
use polytope_kernel::index::{self, BoxScale, Bvh, Extent};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Region;

/// The largest number of edges for which candidate pairs are found by a sweep along x instead of a
/// BVH.
const FEW_EDGES: usize = 256;

/// A region that has a given segment on its boundary, and the side of the segment on which the
/// region lies.
#[derive(Clone, Copy, Default)]
pub struct RegionSide {
    /// The index of the region in the list of noded regions.
    pub region: u32,
    /// The half-edge of the segment that has the region on its left.
    pub half_edge: u32,
}

/// An edge of one of the regions, before it is split.
#[derive(Clone, Copy)]
struct InputEdge {
    /// The index of the edge's region in the list of noded regions.
    region: u32,
    /// The index of the edge in its region.
    index_in_region: u32,
    /// The start and the end vertex of the edge.
    ends: [u32; 2],
    extent: Extent,
}

/// A part of an input edge between two consecutive vertices.
struct Segment {
    ends: [u32; 2],
    /// An input edge that contains the segment and has the same direction. Its ends give that
    /// direction with fewer digits than computed crossings would.
    edge: u32,
}

/// The edges of several regions, split into segments that meet only at their ends.
pub struct NodedEdges<'a> {
    regions: &'a [&'a Region],
    /// The point of each vertex. No two points are equal.
    pub points: Points,
    /// The vertices, hashed by their points.
    vertex_table: HashTable<u32>,
    edges: Vec<InputEdge>,
    segments: Vec<Segment>,
    /// The regions that each segment bounds.
    pub sides: Lists<RegionSide>,
}

impl<'a> NodedEdges<'a> {
    /// Nodes the edges of `regions` whose bounding boxes touch `window`, and ignores all other
    /// edges.
    pub fn of(regions: &'a [&'a Region], window: Extent) -> Self {
        let mut near = Vec::with_capacity(64);
        for (region, number) in regions.iter().zip(0u32..).polled() {
            if window.holds(&region.extent) {
                near.extend(region.rings().flatten().map(|edge| (number, edge)));
            } else {
                region.search_edges(&window, |edge| near.push((number, edge)));
            }
        }
        let mut noded = Self {
            regions,
            points: Points::new(2),
            vertex_table: HashTable::with_capacity(2 * near.len()),
            edges: Vec::with_capacity(near.len()),
            segments: Vec::with_capacity(2 * near.len()),
            sides: Lists::default(),
        };
        noded.points.reserve(2 * near.len());
        near.into_iter()
            .polled()
            .for_each(|(region, edge)| noded.add_edge(region, edge));
        let mut splits = Vec::new();
        for pair in candidate_pairs(&noded.edges, noded.points.pairs())
            .into_iter()
            .polled()
        {
            noded.find_splits(pair, &mut splits);
        }
        noded.split_edges(&splits);
        noded
    }

    /// Returns the start and the end vertex of each segment.
    pub fn segment_ends(&self) -> Vec<[u32; 2]> {
        self.segments.iter().map(|segment| segment.ends).collect()
    }

    /// Returns the direction of a half-edge of a segment.
    #[inline]
    pub fn direction(&self, half_edge: u32) -> Vector<'a> {
        let [from, to] = self.ends(self.segments[half_edge as usize / 2].edge);
        if half_edge.is_multiple_of(2) {
            Vector::new(from, to)
        } else {
            Vector::new(to, from)
        }
    }

    /// Returns the start and the end point of an input edge.
    #[inline]
    fn ends(&self, edge: u32) -> [Point<'a>; 2] {
        let InputEdge {
            region,
            index_in_region,
            ..
        } = self.edges[edge as usize];
        [index_in_region, index_in_region + 1].map(|end| self.regions[region as usize].point(end))
    }

    /// Returns the vertex at a point, and adds one if the point is new.
    fn vertex(&mut self, point: Point) -> u32 {
        let hash =
            |point: Point| FxBuildHasher.hash_one([point.coords[0], point.coords[1]].map(hash_key));
        let points = &self.points;
        match self.vertex_table.entry(
            hash(point),
            |&known| points.get(known).same(point),
            |&known| hash(points.get(known)),
        ) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(entry) => *entry.insert(self.points.push(point)).get(),
        }
    }

    fn add_edge(&mut self, region: u32, index_in_region: u32) {
        let from = self.regions[region as usize];
        let before = self
            .edges
            .last()
            .filter(|last| (last.region, last.index_in_region + 1) == (region, index_in_region))
            .map(|last| last.ends[1]);
        let ends = [
            before.unwrap_or_else(|| self.vertex(from.point(index_in_region))),
            self.vertex(from.point(index_in_region + 1)),
        ];
        self.edges.push(InputEdge {
            region,
            index_in_region,
            ends,
            extent: from.edge_extent(index_in_region),
        });
    }

    /// Intersects two input edges. Appends `(edge, vertex)` to `splits` for each vertex at which
    /// one of them must be split.
    fn find_splits(&mut self, pair: [u32; 2], splits: &mut Vec<(u32, u32)>) {
        let vertices = pair.map(|edge| self.edges[edge as usize].ends);
        let ends = pair.map(|edge| self.ends(edge));
        let sides_of_other = |this: usize| {
            let [p, q] = ends[this];
            let side = |end: usize| {
                let is_common = vertices[this].contains(&vertices[1 - this][end]);
                if is_common {
                    0
                } else {
                    orient2(p, q, ends[1 - this][end], Axes::all(2))
                }
            };
            [side(0), side(1)]
        };
        // Most pairs need no split: the second edge stays on one side of the first, or leaves the
        // first edge's line from a common end.
        let first_sides = sides_of_other(0);
        let share_an_end = vertices[1].iter().any(|end| vertices[0].contains(end));
        if first_sides[0] * first_sides[1] > 0 || share_an_end && first_sides != [0; 2] {
            return;
        }
        let sides = [first_sides, sides_of_other(1)];
        if sides.iter().all(|[start, end]| start * end < 0) {
            let vertex = self.vertex(
                meet(&ends[0], &ends[1])
                    .expect("edges that cross have one common point")
                    .get(),
            );
            return splits.extend(pair.map(|edge| (edge, vertex)));
        }
        for (this, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let ([p, q], corner) = (ends[this], ends[1 - this][end]);
            if sides[this][end] == 0 && p.order(corner) == corner.order(q) {
                splits.push((pair[this], vertices[1 - this][end]));
            }
        }
    }

    /// Splits the input edges at the given `(edge, vertex)` pairs, and fills in `segments` and
    /// `sides`.
    fn split_edges(&mut self, splits: &[(u32, u32)]) {
        let mut splits = Lists::group(self.edges.len(), splits.iter().copied());
        let mut segment_between = FxHashMap::default();
        let mut sides = Vec::with_capacity(2 * self.edges.len());
        segment_between.reserve(self.edges.len() + splits.items().len());
        for (
            &InputEdge {
                region,
                ends: [start, end],
                ..
            },
            edge,
        ) in self.edges.iter().zip(0..).polled()
        {
            let splits = splits.get_mut(edge);
            let point = |vertex: u32| self.points.get(vertex);
            if splits.len() > 1 {
                sort_by(splits, |&x, &y| point(x).order(point(y)));
                if point(start).order(point(end)).is_gt() {
                    splits.reverse();
                }
            }
            let mut from = start;
            for &to in splits.iter().chain([&end]) {
                if to != from {
                    let segment = *segment_between
                        .entry([from.min(to), from.max(to)])
                        .or_insert_with(|| {
                            self.segments.push(Segment {
                                ends: [from, to],
                                edge,
                            });
                            self.segments.len() as u32 - 1
                        });
                    let half_edge =
                        2 * segment + u32::from(self.segments[segment as usize].ends[0] != from);
                    sides.push((segment, RegionSide { region, half_edge }));
                }
                from = to;
            }
        }
        self.sides = Lists::group(self.segments.len(), sides.iter().copied());
    }
}

/// Returns the pairs of edges that belong to different regions and whose bounding boxes touch. Two
/// edges that have both ends in common need no split, and are left out.
fn candidate_pairs(edges: &[InputEdge], points: &[[f64; 2]]) -> Vec<[u32; 2]> {
    let mut pairs = Vec::new();
    let mut offer = |x: u32, y: u32| {
        let [first, second] = [x, y].map(|edge| &edges[edge as usize]);
        let have_same_ends =
            first.ends == second.ends || first.ends == [second.ends[1], second.ends[0]];
        if first.region != second.region && first.extent.touches(&second.extent) && !have_same_ends
        {
            pairs.push([x, y]);
        }
    };
    if edges.len() <= FEW_EDGES {
        // The boxes are copied, so that the sweep reads them one after the other.
        let mut by_left: Vec<(Extent, u32)> =
            edges.iter().map(|edge| edge.extent).zip(0..).collect();
        by_left.sort_unstable_by(|x, y| x.0.lo[0].total_cmp(&y.0.lo[0]));
        for (i, &(extent_x, x)) in by_left.iter().enumerate() {
            for &(extent_y, y) in &by_left[i + 1..] {
                if extent_y.lo[0] > extent_x.hi[0] {
                    break;
                }
                if (extent_y.lo[1] <= extent_x.hi[1]) & (extent_x.lo[1] <= extent_y.hi[1]) {
                    offer(x, y);
                }
            }
        }
        return pairs;
    }
    let box_scale = BoxScale::sampling(2, points.len(), |i| &points[i]);
    let entries = (0..)
        .zip(edges)
        .polled()
        .map(|(i, edge)| index::Entry::new(i, edge.extent.bounds(&box_scale)));
    let corners = |edge: u32| {
        edges[edge as usize]
            .ends
            .into_iter()
            .map(|end| &points[end as usize][..])
    };
    let tree = Bvh::new(entries.collect()).with_oriented_boxes(&box_scale, corners);
    tree.join(&tree, |_, _| false, |x, y| offer(x.item, y.item));
    pairs
}
