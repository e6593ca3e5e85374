//! A part of the plane, given by its rings.

use std::ops::Range;

use nalgebra::Vector2;
use smallvec::{SmallVec, smallvec};

use super::ring::{self, Pair, clear_turn};
use crate::complex::{Complex, Embedding, Incidence, Welder, cycles, measure, norm_of_floats};
use crate::exact::{Approx, Axes, Point, Points, Ring, Sign, orient2};
use crate::index::{Entry, Extent, Lens, Needle, Tree};
use crate::limits::poll;
use crate::lists::members;
use crate::threads::Once;

/// Edges that follow each other lie close together, so this many share one box.
const CHUNK: u32 = 8;
/// Up to this many chunks are scanned, and need no tree.
const FEW_CHUNKS: usize = 48;
/// A ring of up to this many points needs no chunks.
const SHORT: usize = 24;

/// Closed rings with the region on their left. Two edges meet at most in a common end.
#[derive(Debug)]
pub struct Region {
    /// Each ring repeats its first point at its end. Edge `i` runs from point `i` to point `i + 1`.
    points: Points,
    /// Where each ring starts in `points`, and where the last one ends.
    starts: SmallVec<[u32; 4]>,
    pub extent: Extent,
    index: Once<Box<Index>>,
}

/// Some consecutive edges of one ring.
#[derive(Debug)]
pub(super) struct Chunk {
    pub ring: u32,
    pub edges: Range<u32>,
    pub extent: Extent,
}

struct Index {
    chunks: Vec<Chunk>,
    tree: Option<(Lens, Tree)>,
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.chunks.fmt(formatter)
    }
}

/// Where a point is, to a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Inside,
    Border,
    Outside,
}

impl Region {
    /// A region without rings, so far.
    pub(super) fn empty() -> Self {
        Self {
            points: Points::new(2),
            starts: smallvec![0],
            extent: Extent::EMPTY,
            index: Once::default(),
        }
    }

    /// Adds the ring through `corners`, which do not repeat the first.
    pub(super) fn add_ring<'a>(&mut self, corners: impl Iterator<Item = Point<'a>>) {
        let mut first = None;
        self.points.reserve(corners.size_hint().0 + 1);
        for corner in corners {
            poll();
            first.get_or_insert(corner);
            self.extent = self
                .extent
                .union(Extent::at([corner.coords[0], corner.coords[1]]));
            self.points.push(corner);
        }
        if let Some(first) = first {
            self.starts.push(self.points.push(first) + 1);
        }
    }

    /// Adds a ring of another region as it is.
    pub(super) fn copy_ring(&mut self, from: &Self, ring: u32) {
        let edges = from.ring(ring);
        self.points
            .extend_from(&from.points, edges.start as usize..edges.end as usize + 1);
        self.starts.push(self.points.len() as u32);
        let extent = if from.rings().len() == 1 {
            from.extent
        } else {
            ring::extent(from.rounded_ring(edges))
        };
        self.extent = self.extent.union(extent);
    }

    /// The inside of a simple counterclockwise ring, which repeats its first corner and has no -0.
    pub(crate) fn of_ring(ring: Vec<Pair>) -> Self {
        let (starts, extent) = (smallvec![0, ring.len() as u32], ring::extent(&ring));
        Self {
            points: Points::of_pairs(ring),
            starts,
            extent,
            index: Once::default(),
        }
    }

    /// From rings that each repeat their first point, with where each starts and where the last one
    /// ends.
    pub(crate) fn of_closed_rings(points: Points, starts: SmallVec<[u32; 4]>) -> Self {
        Self {
            starts,
            extent: ring::extent(points.pairs()),
            points,
            index: Once::default(),
        }
    }

    /// `None` unless it is finite. It has an area.
    pub fn of_box(Extent { lo, hi }: Extent) -> Option<Self> {
        let ring =
            [lo, [hi[0], lo[1]], hi, [lo[0], hi[1]], lo].map(|corner| corner.map(|x| x + 0.0));
        ring.as_flattened()
            .iter()
            .all(|x| x.is_finite())
            .then(|| Self::of_ring(ring.into()))
    }

    /// Paths without -0 as they are, for `simple` to look at.
    pub(super) fn of_paths(paths: Vec<Vec<Pair>>) -> Self {
        let mut starts: SmallVec<[u32; 4]> = smallvec![0];
        let mut points = Vec::new();
        for path in paths {
            if points.is_empty() {
                points = path
            } else {
                points.extend(path)
            }
            starts.push(points.len() as u32);
        }
        Self {
            starts,
            extent: ring::extent(&points),
            points: Points::of_pairs(points),
            index: Once::default(),
        }
    }

    /// The closure of a sound face of the plane.
    pub fn of_cell(space: &Embedding, cell: u32) -> Self {
        let edges: Vec<Incidence> = space
            .facets(cell)
            .map(|edge| edge.times(space.orientation(cell)))
            .collect();
        let mut region = Self::empty();
        for ring in cycles(space, &edges).iter() {
            region.add_ring(ring.iter().map(|&edge| space.point(space.run(edge)[0])));
        }
        region
    }

    /// Moved along the first axis, exactly.
    pub fn shifted(&self, by: f64) -> Self {
        let mut region = Self::empty();
        for ring in self.rings() {
            let corners: Vec<_> = ring.map(|corner| self.point(corner).shifted(by)).collect();
            region.add_ring(corners.iter().map(|corner| corner.get()));
        }
        region
    }

    /// One face, with its boundary.
    pub fn to_complex(&self) -> Complex {
        let (mut welder, mut edges) = (Welder::new(2), Vec::with_capacity(self.points.len()));
        welder.reserve(self.points.len());
        for ring in self.rings() {
            let mut from = welder.vertex(self.point(ring.start));
            for edge in ring {
                let to = welder.vertex(self.point(edge + 1));
                edges.push(Incidence::new(welder.draft.edge(from, to), 1));
                from = to;
            }
        }
        welder.draft.cell(2, edges);
        welder.into_draft().finish().complex
    }

    /// The same with only some of the edges.
    pub fn part(&self, edges: &[u32]) -> Complex {
        let (mut welder, mut boundary) = (Welder::new(2), Vec::with_capacity(edges.len()));
        for &edge in edges {
            let [from, to] = [edge, edge + 1].map(|end| welder.vertex(self.point(end)));
            boundary.push(Incidence::new(welder.draft.edge(from, to), 1));
        }
        welder.draft.cell(2, boundary);
        welder.into_draft().finish().complex
    }

    #[inline]
    pub fn point(&self, index: u32) -> Point<'_> {
        self.points.get(index)
    }

    /// All points, rounded.
    #[inline]
    pub(super) fn rounded(&self) -> &[Pair] {
        self.points.pairs()
    }

    /// The start and the end of an edge, rounded.
    #[inline]
    pub(super) fn rounded_ends(&self, edge: u32) -> [Pair; 2] {
        let ends = &self.rounded()[edge as usize..][..2];
        [ends[0], ends[1]]
    }

    /// Of the ring with these edges.
    pub(super) fn rounded_ring(&self, edges: Range<u32>) -> &[Pair] {
        &self.rounded()[edges.start as usize..=edges.end as usize]
    }

    /// Its points, if they are floats and one ring. That may touch itself.
    pub(crate) fn plain_ring(&self) -> Option<&[Pair]> {
        (self.is_plain() && self.starts.len() == 2).then(|| self.rounded())
    }

    /// Whether rounding changes no point.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.points.are_plain()
    }

    /// The edges of one ring.
    pub(super) fn ring(&self, ring: u32) -> Range<u32> {
        self.starts[ring as usize]..self.starts[ring as usize + 1] - 1
    }

    /// The edges of the ring that has this one.
    pub(super) fn ring_of(&self, edge: u32) -> Range<u32> {
        self.ring(self.starts.partition_point(|&start| start <= edge) as u32 - 1)
    }

    /// The edges of each ring, which are also the numbers of its corners.
    pub fn rings(&self) -> impl ExactSizeIterator<Item = Range<u32>> {
        (0..self.starts.len() as u32 - 1).map(|ring| self.ring(ring))
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.points.len()
    }

    /// Within 1e-9, relatively: in floats where their error bound allows, and else as any cell is
    /// measured.
    pub fn area(&self) -> f64 {
        let mut twice = Approx::ZERO;
        for ring in self.rings() {
            if self.is_plain() {
                twice = twice.plus(&ring::twice_area(self.rounded_ring(ring)));
                continue;
            }
            let step =
                |from: u32, to: u32| [0, 1].map(|axis| self.points.difference(from, to, axis));
            for start in ring.clone().step_by(ring::BLOCK) {
                poll();
                let mut block = Approx::ZERO;
                for edge in start..ring.end.min(start + ring::BLOCK as u32) {
                    let (p, q) = (step(ring.start, edge), step(edge, edge + 1));
                    block = block.plus(&p[0].times(&q[1]).minus(&p[1].times(&q[0])));
                }
                twice = twice.plus(&block);
            }
        }
        norm_of_floats(&[twice], 2).unwrap_or_else(|| {
            let complex = self.to_complex();
            measure(&complex, complex.len() - 1)
        })
    }

    /// Rounding keeps order, so boxes of rounded points touch wherever the exact ones do.
    #[inline]
    pub(super) fn edge_extent(&self, edge: u32) -> Extent {
        let [start, end] = self.rounded_ends(edge);
        Extent::at(start).union(Extent::at(end))
    }

    /// Those of up to 64 edges that follow each other whose boxes touch `extent`.
    #[inline]
    pub(super) fn edges_near(
        &self,
        edges: Range<u32>,
        extent: &Extent,
    ) -> impl Iterator<Item = u32> + use<> {
        // The sides of the box that a point lies beyond. An edge misses the box if both ends lie
        // beyond one.
        let beyond = |[x, y]: Pair| {
            [
                x < extent.lo[0],
                y < extent.lo[1],
                x > extent.hi[0],
                y > extent.hi[1],
            ]
            .into_iter()
            .fold(0, |sides, is_beyond| sides << 1 | u8::from(is_beyond))
        };
        let points = self.rounded_ring(edges.clone());
        let (mut before, mut hits) = (beyond(points[0]), 0u64);
        for (place, &point) in points[1..].iter().enumerate() {
            let now = beyond(point);
            hits |= u64::from(before & now == 0) << place;
            before = now;
        }
        members(hits).map(move |place| edges.start + place as u32)
    }

    /// Those of up to 63 edges that follow each other which reach a level, as far as rounded points
    /// tell.
    #[inline]
    fn edges_at_level(&self, edges: Range<u32>, level: f64) -> impl Iterator<Item = u32> + use<> {
        let (mut above, mut below) = (0u64, 0u64);
        for &[_, y] in self.rounded_ring(edges.clone()).iter().rev() {
            (above, below) = (
                2 * above + u64::from(y > level),
                2 * below + u64::from(y < level),
            );
        }
        let reaching = !(above & above >> 1 | below & below >> 1) & ((1 << edges.len()) - 1);
        members(reaching).map(move |place| edges.start + place as u32)
    }

    /// Whether it is one ring that is scanned as quickly as it is indexed.
    #[inline]
    fn is_short(&self) -> bool {
        self.starts.len() == 2 && self.size() <= SHORT
    }

    /// Visits the edges whose boxes touch `extent`.
    #[inline]
    pub fn search_edges(&self, extent: &Extent, mut visit: impl FnMut(u32)) {
        if self.is_short() {
            self.edges_near(self.ring(0), extent).for_each(visit);
        } else {
            self.search(extent, |chunk| {
                self.edges_near(chunk.edges.clone(), extent)
                    .for_each(&mut visit)
            });
        }
    }

    /// Visits the edges that a segment may touch.
    #[inline]
    pub fn search_along(&self, [p, q]: [Pair; 2], mut visit: impl FnMut(u32)) {
        let extent = Extent::at(p).union(Extent::at(q));
        let Some((lens, tree)) = (!self.is_short())
            .then(|| self.index().tree.as_ref())
            .flatten()
        else {
            return self.search_edges(&extent, visit);
        };
        tree.any_along(&Needle::new(lens, [&p, &q]), |chunk| {
            self.edges_near(self.chunks()[chunk as usize].edges.clone(), &extent)
                .for_each(&mut visit);
            false
        });
    }

    /// Visits each two different chunks whose boxes touch.
    pub(super) fn join_chunks(&self, mut visit: impl FnMut(&Chunk, &Chunk)) {
        let Index { chunks, tree } = self.index();
        if let Some((_, tree)) = tree {
            return tree.join(
                tree,
                |_, _| false,
                |x, y| visit(&chunks[x.item as usize], &chunks[y.item as usize]),
            );
        }
        for (place, x) in chunks.iter().enumerate() {
            chunks[..place]
                .iter()
                .filter(|y| x.extent.touches(&y.extent))
                .for_each(|y| visit(x, y));
        }
    }

    pub(super) fn chunks(&self) -> &[Chunk] {
        &self.index().chunks
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let mut chunks = Vec::with_capacity(self.points.len() / CHUNK as usize + 1);
            for (all, ring) in self.rings().zip(0..) {
                for start in all.clone().step_by(CHUNK as usize) {
                    poll();
                    let edges = start..all.end.min(start + CHUNK);
                    let extent = ring::extent(self.rounded_ring(edges.clone()));
                    chunks.push(Chunk {
                        ring,
                        edges,
                        extent,
                    });
                }
            }
            let tree = (chunks.len() > FEW_CHUNKS).then(|| {
                let lens = Lens::of(&[&self.points]);
                let entries = (0..)
                    .zip(&chunks)
                    .map(|(place, chunk)| Entry::new(place, chunk.extent.bounds(&lens)));
                let corners = |chunk: u32| {
                    self.rounded_ring(chunks[chunk as usize].edges.clone())
                        .iter()
                        .map(|at| &at[..])
                };
                (lens, Tree::new(entries.collect()).sharpened(&lens, corners))
            });
            Box::new(Index { chunks, tree })
        })
    }

    /// Visits the chunks whose boxes touch `extent`.
    #[inline]
    pub(super) fn search(&self, extent: &Extent, mut visit: impl FnMut(&Chunk)) {
        let Index { chunks, tree } = self.index();
        let mut offer = |chunk: &Chunk| {
            if chunk.extent.touches(extent) {
                visit(chunk);
            }
        };
        match tree {
            Some((lens, tree)) => {
                tree.search(&extent.bounds(lens), |place| offer(&chunks[place as usize]))
            }
            None => chunks.iter().for_each(offer),
        }
    }

    /// Whether an edge comes within `distance` of a point, as far as floats tell.
    pub fn has_border_within(&self, point: [f64; 2], distance: f64) -> bool {
        let (around, mut found) = (Extent::at(point).grown(distance), false);
        let is_near = |edge: u32| {
            let [p, q] = [edge, edge + 1].map(|end| {
                Vector2::from_column_slice(self.point(end).coords) - Vector2::from(point)
            });
            let share = (-p.dot(&(q - p)) / (q - p).norm_squared()).clamp(0.0, 1.0);
            p.norm() <= distance || (p + (q - p) * share).norm() <= distance
        };
        if self.extent.touches(&around) {
            self.search(&around, |chunk| {
                found = found || chunk.edges.clone().any(is_near)
            });
        }
        found
    }

    /// By the parity of the edges that cross a ray to the right of the point, a hair above it.
    pub fn locate(&self, point: Point) -> Location {
        let at = Extent::at([point.coords[0], point.coords[1]]);
        if !self.extent.touches(&at) {
            return Location::Outside;
        }
        let mut tally = Tally::default();
        if self.starts.len() == 2 && self.size() < 64 {
            self.count_crossings(self.ring(0), point, &mut tally);
        } else {
            let ray = Extent {
                hi: [self.extent.hi[0], at.hi[1]],
                ..at
            };
            self.search(&ray, |chunk| {
                self.count_crossings(chunk.edges.clone(), point, &mut tally)
            });
        }
        match tally {
            Tally {
                on_border: true, ..
            } => Location::Border,
            Tally { is_odd: true, .. } => Location::Inside,
            _ => Location::Outside,
        }
    }

    /// Visits a ring each time that a part of it crosses the ray from a point an odd number of
    /// times.
    pub(super) fn rings_crossed(&self, point: Pair, mut visit: impl FnMut(u32)) {
        self.search(
            &Extent {
                lo: point,
                hi: [self.extent.hi[0], point[1]],
            },
            |chunk| {
                let mut tally = Tally::default();
                self.count_crossings(chunk.edges.clone(), Point::plain(&point), &mut tally);
                if tally.is_odd {
                    visit(chunk.ring);
                }
            },
        );
    }

    /// How often its paths wind around a place a hair to the right of a point of floats.
    pub(super) fn winding_right_of(&self, point: Point) -> i32 {
        let (at, mut winding) = ([point.coords[0], point.coords[1]], 0);
        self.search(
            &Extent {
                lo: at,
                hi: [self.extent.hi[0], at[1]],
            },
            |chunk| {
                for edge in self.edges_at_level(chunk.edges.clone(), at[1]) {
                    let [p, q] = self.rounded_ends(edge);
                    let rise = Sign::from(q[1] > at[1]) - Sign::from(p[1] > at[1]);
                    if rise != 0
                        && orient2(self.point(edge), self.point(edge + 1), point, Axes::all(2))
                            == rise
                    {
                        winding += i32::from(rise);
                    }
                }
            },
        );
        winding
    }

    /// Of up to 63 edges that follow each other, with the ray from `point`.
    #[inline(always)]
    fn count_crossings(&self, edges: Range<u32>, point: Point, tally: &mut Tally) {
        let (at, is_plain) = (
            [point.coords[0], point.coords[1]],
            self.is_plain() && point.is_plain(),
        );
        for edge in self.edges_at_level(edges, at[1]) {
            let [p, q] = self.rounded_ends(edge);
            match clear_turn(p, q, at) {
                side if side != 0 && is_plain => tally.count(side, [p[1] > at[1], q[1] > at[1]]),
                _ => self.count_exactly(edge, point, tally),
            }
        }
    }

    #[inline(never)]
    fn count_exactly(&self, edge: u32, point: Point, tally: &mut Tally) {
        let (p, q) = (self.point(edge), self.point(edge + 1));
        let side = orient2(p, q, point, Axes::all(2));
        tally.on_border |= side == 0 && (p.order(point) != q.order(point));
        tally.count(side, [p, q].map(|end| end.compare(point, 1) > 0));
    }
}

/// What the ray from a point has met so far.
#[derive(Default)]
struct Tally {
    is_odd: bool,
    on_border: bool,
}

impl Tally {
    /// An edge crosses the ray if it rises past the point with that on its left, or falls with it
    /// on its right.
    #[inline]
    fn count(&mut self, side: Sign, [starts_above, ends_above]: [bool; 2]) {
        self.is_odd ^= (starts_above != ends_above) & ((side > 0) == ends_above);
    }
}
