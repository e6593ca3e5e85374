//! The edges of several regions, cut into *stretches* that meet only at their ends. All points stay
//! exact.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use polytope_kernel::exact::{Axes, Point, Points, Vector, hash_key, meet, orient2};
use polytope_kernel::index::{self, BoxScale, Bvh, Extent};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Region;

/// Up to this many edges are swept, and need no tree.
const FEW_EDGES: usize = 256;

/// A region that has a stretch for an edge, and the half of that which has the region on its left.
#[derive(Clone, Copy, Default)]
pub struct Side {
    pub region: u32,
    pub half: u32,
}

#[derive(Clone, Copy)]
struct Edge {
    region: u32,
    /// Its number in the region.
    own: u32,
    ends: [u32; 2],
    extent: Extent,
}

struct Stretch {
    ends: [u32; 2],
    /// An edge that runs along it the same way. Its ends have fewer digits than a crossing.
    edge: u32,
}

pub struct Noded<'a> {
    regions: &'a [&'a Region],
    /// All different.
    pub points: Points,
    numbers: HashTable<u32>,
    edges: Vec<Edge>,
    stretches: Vec<Stretch>,
    /// Of each stretch.
    pub sides: Lists<Side>,
}

impl<'a> Noded<'a> {
    /// Of the edges that may reach the window.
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
            numbers: HashTable::with_capacity(2 * near.len()),
            edges: Vec::with_capacity(near.len()),
            stretches: Vec::with_capacity(2 * near.len()),
            sides: Lists::default(),
        };
        noded.points.reserve(2 * near.len());
        near.into_iter()
            .polled()
            .for_each(|(region, edge)| noded.add_edge(region, edge));
        let mut stops = Vec::new();
        for pair in pairs(&noded.edges, noded.points.pairs())
            .into_iter()
            .polled()
        {
            noded.add_stops(pair, &mut stops);
        }
        noded.cut(&stops);
        noded
    }

    /// Returns the start and the end vertex of each stretch.
    pub fn stretch_ends(&self) -> Vec<[u32; 2]> {
        self.stretches.iter().map(|stretch| stretch.ends).collect()
    }

    #[inline]
    pub fn direction(&self, half: u32) -> Vector<'a> {
        let [from, to] = self.ends(self.stretches[half as usize / 2].edge);
        if half.is_multiple_of(2) {
            Vector::new(from, to)
        } else {
            Vector::new(to, from)
        }
    }

    #[inline]
    fn ends(&self, edge: u32) -> [Point<'a>; 2] {
        let Edge { region, own, .. } = self.edges[edge as usize];
        [own, own + 1].map(|end| self.regions[region as usize].point(end))
    }

    fn vertex(&mut self, point: Point) -> u32 {
        let hash =
            |point: Point| FxBuildHasher.hash_one([point.coords[0], point.coords[1]].map(hash_key));
        let points = &self.points;
        match self.numbers.entry(
            hash(point),
            |&known| points.get(known).same(point),
            |&known| hash(points.get(known)),
        ) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(entry) => *entry.insert(self.points.push(point)).get(),
        }
    }

    fn add_edge(&mut self, region: u32, own: u32) {
        let from = self.regions[region as usize];
        let before = self
            .edges
            .last()
            .filter(|last| (last.region, last.own + 1) == (region, own))
            .map(|last| last.ends[1]);
        let ends = [
            before.unwrap_or_else(|| self.vertex(from.point(own))),
            self.vertex(from.point(own + 1)),
        ];
        self.edges.push(Edge {
            region,
            own,
            ends,
            extent: from.edge_extent(own),
        });
    }

    /// The vertices at which one of two edges is to be cut, each after its edge.
    fn add_stops(&mut self, pair: [u32; 2], stops: &mut Vec<(u32, u32)>) {
        let numbers = pair.map(|edge| self.edges[edge as usize].ends);
        let ends = pair.map(|edge| self.ends(edge));
        let sides_of_other = |own: usize| {
            let [p, q] = ends[own];
            let side = |end: usize| {
                let is_common = numbers[own].contains(&numbers[1 - own][end]);
                if is_common {
                    0
                } else {
                    orient2(p, q, ends[1 - own][end], Axes::all(2))
                }
            };
            [side(0), side(1)]
        };
        // Most pairs are done with here: the second edge stays on one side of the first, or leaves
        // it from a common end.
        let first_sides = sides_of_other(0);
        let share_an_end = numbers[1].iter().any(|end| numbers[0].contains(end));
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
            return stops.extend(pair.map(|edge| (edge, vertex)));
        }
        for (own, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let ([p, q], corner) = (ends[own], ends[1 - own][end]);
            if sides[own][end] == 0 && p.order(corner) == corner.order(q) {
                stops.push((pair[own], numbers[1 - own][end]));
            }
        }
    }

    fn cut(&mut self, stops: &[(u32, u32)]) {
        let mut stops = Lists::group(self.edges.len(), stops.iter().copied());
        let mut halves = FxHashMap::default();
        let mut sides = Vec::with_capacity(2 * self.edges.len());
        halves.reserve(self.edges.len() + stops.items().len());
        for (
            &Edge {
                region,
                ends: [start, end],
                ..
            },
            edge,
        ) in self.edges.iter().zip(0..).polled()
        {
            let stops = stops.get_mut(edge);
            let point = |vertex: u32| self.points.get(vertex);
            if stops.len() > 1 {
                sort_by(stops, |&x, &y| point(x).order(point(y)));
                if point(start).order(point(end)).is_gt() {
                    stops.reverse();
                }
            }
            let mut from = start;
            for &to in stops.iter().chain([&end]) {
                if to != from {
                    let stretch =
                        *halves
                            .entry([from.min(to), from.max(to)])
                            .or_insert_with(|| {
                                self.stretches.push(Stretch {
                                    ends: [from, to],
                                    edge,
                                });
                                self.stretches.len() as u32 - 1
                            });
                    let half =
                        2 * stretch + u32::from(self.stretches[stretch as usize].ends[0] != from);
                    sides.push((stretch, Side { region, half }));
                }
                from = to;
            }
        }
        self.sides = Lists::group(self.stretches.len(), sides.iter().copied());
    }
}

/// The different edges of different regions whose boxes touch.
fn pairs(edges: &[Edge], points: &[[f64; 2]]) -> Vec<[u32; 2]> {
    let mut pairs = Vec::new();
    let mut offer = |x: u32, y: u32| {
        let [first, second] = [x, y].map(|edge| &edges[edge as usize]);
        let is_twin = first.ends == second.ends || first.ends == [second.ends[1], second.ends[0]];
        if first.region != second.region && first.extent.touches(&second.extent) && !is_twin {
            pairs.push([x, y]);
        }
    };
    if edges.len() <= FEW_EDGES {
        // The boxes are copied, so that the sweep reads them one after the other.
        let mut by_left: Vec<(Extent, u32)> =
            edges.iter().map(|edge| edge.extent).zip(0..).collect();
        by_left.sort_unstable_by(|x, y| x.0.lo[0].total_cmp(&y.0.lo[0]));
        for (place, &(own, x)) in by_left.iter().enumerate() {
            for &(other, y) in &by_left[place + 1..] {
                if other.lo[0] > own.hi[0] {
                    break;
                }
                if (other.lo[1] <= own.hi[1]) & (own.lo[1] <= other.hi[1]) {
                    offer(x, y);
                }
            }
        }
        return pairs;
    }
    let box_scale = BoxScale::sampling(2, points.len(), |place| &points[place]);
    let entries = (0..)
        .zip(edges)
        .polled()
        .map(|(place, edge)| index::Entry::new(place, edge.extent.bounds(&box_scale)));
    let corners = |edge: u32| {
        edges[edge as usize]
            .ends
            .into_iter()
            .map(|end| &points[end as usize][..])
    };
    let tree = Bvh::new(entries.collect()).sharpened(&box_scale, corners);
    tree.join(&tree, |_, _| false, |x, y| offer(x.item, y.item));
    pairs
}
