//! The borders of all parcels as edges between common vertices, which are floats.

use rustc_hash::FxHashMap;

use super::{Parcel, Xy, distance};
use crate::error::{Error, Kind, Result, place};
use crate::exact::{Axes, Point, hash_key, meet, orient2};
use crate::index::{Entry, Extent, Lens, Tree};
use crate::limits::{Polled, order, poll, sort_by};
use crate::lists::{Lists, Sets};

/// Stands for the parcel of an edge that is no border, but closes off a gap.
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
}

pub struct Net {
    pub points: Vec<Xy>,
    /// Those of each edge, which has at least one.
    pub sides: Lists<Side>,
}

impl Net {
    /// The rings of all parcels, in which equal points are one vertex. Those are numbered in their order.
    pub fn of(parcels: &[Parcel]) -> Self {
        let mut corners: Vec<(Xy, u32)> = Vec::new();
        for region in parcels.iter().map(|parcel| &parcel.region) {
            for corner in region
                .rings()
                .flatten()
                .polled()
                .map(|corner| region.point(corner).coords)
            {
                corners.push(([corner[0], corner[1]], corners.len() as u32));
            }
        }
        sort_by(&mut corners, |x, y| order(&x.0, &y.0));
        let (mut points, mut vertices) = (Vec::new(), vec![0; corners.len()]);
        for equal in corners.chunk_by(|x, y| x.0 == y.0).polled() {
            equal
                .iter()
                .for_each(|corner| vertices[corner.1 as usize] = points.len() as u32);
            points.push(equal[0].0);
        }
        let (mut sides, mut rest) = (Vec::with_capacity(vertices.len()), &vertices[..]);
        for (parcel, number) in parcels.iter().zip(0..) {
            for count in parcel.region.rings().map(|ring| ring.len()) {
                let ring;
                (ring, rest) = rest.split_at(count);
                sides.extend(
                    (0..count)
                        .polled()
                        .map(|i| Side::new([ring[i], ring[(i + 1) % count]], number, 1)),
                );
            }
        }
        Self::new(points, sides)
    }

    /// Adds up the sides of each parcel. What has no length, or is run both ways, goes.
    pub fn new(points: Vec<Xy>, all: Vec<Side>) -> Self {
        let mut by_start = Lists::group(points.len(), all.iter().map(|side| (side.ends[0], *side)));
        drop(all);
        (0..points.len() as u32).for_each(|start| sort_by(by_start.get_mut(start), Ord::cmp));
        let mut all = by_start.into_items();
        all.dedup_by(|next, kept| {
            poll();
            let same = (next.ends, next.parcel) == (kept.ends, kept.parcel);
            kept.count += if same { next.count } else { 0 };
            same
        });
        all.retain(|side| {
            (side.count != 0 || side.parcel == BRIDGE) && side.ends[0] != side.ends[1]
        });
        let mut sides = Lists::default();
        for edge in all.chunk_by(|x, y| x.ends == y.ends) {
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
    pub fn segment(&self, edge: u32) -> [Xy; 2] {
        self.ends(edge).map(|end| self.points[end as usize])
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point<'_> {
        Point::plain(&self.points[vertex as usize])
    }

    /// +1 if three vertices turn counterclockwise.
    #[inline]
    pub fn turn(&self, p: u32, q: u32, r: u32) -> i8 {
        if r == p || r == q {
            0
        } else {
            orient2(self.point(p), self.point(q), self.point(r), Axes::all(2))
        }
    }

    pub fn lens(&self) -> Lens {
        Lens::sampling(2, self.points.len(), |place| &self.points[place])
    }

    #[inline]
    pub fn extent(&self, edge: u32) -> Extent {
        let [p, q] = self.segment(edge);
        Extent::at(p).union(Extent::at(q))
    }

    pub fn tree(&self, lens: &Lens, edges: impl IntoIterator<Item = u32>) -> Tree {
        Tree::new(
            edges
                .into_iter()
                .polled()
                .map(|edge| Entry::new(edge, self.extent(edge).bounds(lens)))
                .collect(),
        )
    }

    /// Puts each vertex in the place of its `target`.
    pub fn merge(&mut self, mut target: impl FnMut(u32) -> u32) {
        let moved = |side: &Side| Side::new(side.ends.map(&mut target), side.parcel, side.count);
        let sides = self.sides.items().iter().polled().map(moved).collect();
        *self = Self::new(std::mem::take(&mut self.points), sides);
    }

    /// Leads each edge through its `stops`, in their order along it, and adds some bridges.
    pub fn reroute(&mut self, stops: &[(u32, u32)], bridges: &[[u32; 2]]) {
        let mut stops = Lists::group(self.sides.len(), stops.iter().copied());
        let mut all: Vec<Side> = bridges
            .iter()
            .map(|&ends| Side::new(ends, BRIDGE, 0))
            .collect();
        for edge in self.edges() {
            poll();
            let ([start, end], segment, stops) =
                (self.ends(edge), self.segment(edge), stops.get_mut(edge));
            let along = |&stop: &u32| {
                (
                    in_frame(segment, self.points[stop as usize])[0],
                    self.points[stop as usize],
                )
            };
            sort_by(stops, |x, y| order(&along(x), &along(y)));
            let mut from = start;
            for &to in stops.iter().chain([&end]) {
                all.extend(
                    self.sides
                        .get(edge)
                        .iter()
                        .map(|side| Side::new([from, to], side.parcel, side.count)),
                );
                from = to;
            }
        }
        *self = Self::new(std::mem::take(&mut self.points), all);
    }

    /// Cuts the edges until they meet only at their ends. A crossing is rounded, which moves both edges and may make
    /// them cross others. So this is repeated, each time with a wider reach in which a crossing takes an end's place,
    /// and in the end two ends become one.
    /// Where two edges meet, one has an end that is a `suspect`, if those are known.
    pub fn cut(&mut self, mut suspects: Option<Vec<u32>>) -> Result<()> {
        const ROUNDS: i32 = 24;
        let mut known = Known::of(&self.points);
        for round in 0.. {
            let [mut stops, crossings] = self.meetings(suspects);
            let Some(&(edge, _)) = stops.first().or(crossings.first()) else {
                break;
            };
            if round == ROUNDS {
                let error = Error::new(
                    Kind::Data,
                    "edges cross too closely to be rounded",
                    "Use a larger tolerance.",
                );
                return Err(
                    error.detail(format!("One starts at {}.", place(&self.segment(edge)[0])))
                );
            }
            let (mut merged, mut moved) =
                (Sets::new(self.points.len() + crossings.len()), Vec::new());
            for (x, y) in crossings {
                poll();
                let (ends, point) = ([self.ends(x), self.ends(y)], self.crossing(x, y));
                let reach = 2f64.powi(round) * f64::EPSILON * point[0].abs().max(point[1].abs());
                let near = ends
                    .into_iter()
                    .flatten()
                    .find(|&end| distance(self.points[end as usize], point) <= reach);
                let vertex = near.unwrap_or_else(|| known.vertex(&mut self.points, point));
                for (p, q) in ends[0]
                    .into_iter()
                    .flat_map(|p| ends[1].map(|q| (p, q)))
                    .filter(|_| round > 3)
                {
                    if distance(self.points[p as usize], self.points[q as usize]) <= reach {
                        merged.join(p, q);
                        moved.push(merged.find(p));
                    }
                }
                stops.extend(
                    [x, y]
                        .into_iter()
                        .filter(|&edge| !self.ends(edge).contains(&vertex))
                        .map(|edge| (edge, vertex)),
                );
            }
            self.reroute(&stops, &[]);
            if !moved.is_empty() {
                self.merge(|vertex| merged.find(vertex));
            }
            moved.extend(stops.into_iter().map(|(_, vertex)| vertex));
            suspects = Some(
                moved
                    .into_iter()
                    .map(|vertex| merged.find(vertex))
                    .collect(),
            );
        }
        Ok(())
    }

    /// The vertices that lie on edges, each after its edge, and the pairs of edges that cross.
    fn meetings(&self, suspects: Option<Vec<u32>>) -> [Vec<(u32, u32)>; 2] {
        let (lens, mut stops, mut crossings) = (self.lens(), Vec::new(), Vec::new());
        let mut is_suspect = vec![suspects.is_none(); self.points.len()];
        suspects
            .into_iter()
            .flatten()
            .for_each(|vertex| is_suspect[vertex as usize] = true);
        let (own, others): (Vec<u32>, Vec<u32>) = self
            .edges()
            .partition(|&edge| self.ends(edge).iter().any(|&end| is_suspect[end as usize]));
        let mut test = |x: u32, y: u32| {
            let mut straddles = true;
            for (edge, other) in [(x, y), (y, x)] {
                let ([p, q], ends) = (self.ends(edge), self.ends(other));
                let turns = ends.map(|end| self.turn(p, q, end));
                straddles &= turns[0] * turns[1] < 0;
                for (end, _) in ends
                    .into_iter()
                    .zip(turns)
                    .filter(|&(end, turn)| turn == 0 && end != p && end != q)
                {
                    if self.point(p).order(self.point(end)) == self.point(end).order(self.point(q))
                    {
                        stops.push((edge, end));
                    }
                }
            }
            crossings.extend(straddles.then_some((x.min(y), x.max(y))));
        };
        let corners = |edge: u32| {
            self.ends(edge)
                .into_iter()
                .map(|end| &self.points[end as usize][..])
        };
        let tree = self.tree(&lens, own).sharpened(&lens, corners);
        tree.join(&tree, |_, _| false, |x, y| test(x.item, y.item));
        for other in others.into_iter().polled() {
            tree.search(&self.extent(other).bounds(&lens), |edge| test(edge, other));
        }
        [stops, crossings]
    }

    /// Correctly rounded.
    fn crossing(&self, x: u32, y: u32) -> Xy {
        let [x, y] = [x, y].map(|edge| self.ends(edge).map(|end| self.point(end)));
        let point = meet(&x, &y).expect("edges that cross have one common point");
        [point.get().coords[0], point.get().coords[1]]
    }
}

/// Finds the vertex at a point, or adds one.
pub struct Known {
    /// The count of the first points that are in order, as all are that the parcels came with.
    sorted: usize,
    later: FxHashMap<[u64; 2], u32>,
}

impl Known {
    pub fn of(points: &[Xy]) -> Self {
        let sorted = points.chunk_by(|x, y| x < y).next().map_or(0, <[Xy]>::len);
        let later = (0..)
            .zip(points)
            .skip(sorted)
            .polled()
            .map(|(vertex, point)| (point.map(hash_key), vertex));
        Self {
            sorted,
            later: later.collect(),
        }
    }

    pub fn vertex(&mut self, points: &mut Vec<Xy>, point: Xy) -> u32 {
        if let Ok(vertex) = points[..self.sorted].binary_search_by(|other| order(other, &point)) {
            return vertex as u32;
        }
        *self.later.entry(point.map(hash_key)).or_insert_with(|| {
            points.push(point);
            points.len() as u32 - 1
        })
    }
}

/// How far a point lies along a segment's line from its start, and how far to the left of it.
pub fn in_frame([p, q]: [Xy; 2], point: Xy) -> Xy {
    let length = distance(p, q);
    let (unit, offset) = (
        [(q[0] - p[0]) / length, (q[1] - p[1]) / length],
        [point[0] - p[0], point[1] - p[1]],
    );
    [
        unit[0] * offset[0] + unit[1] * offset[1],
        unit[0] * offset[1] - unit[1] * offset[0],
    ]
}
