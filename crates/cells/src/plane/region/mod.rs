//! A part of the plane, given by its rings.

mod locate;
mod search;

use std::ops::Range;

use polytope_kernel::exact::{Approx, Point, Points, Ring};
use polytope_kernel::index::{BoxScale, Bvh, Extent};
use polytope_kernel::limits::poll;
use polytope_kernel::threads::Once;
use smallvec::{SmallVec, smallvec};

use super::ring::{self, Pair};
use crate::complex::{Complex, Embedding, Incidence, Welder, cycles, measure, norm_of_floats};

pub use locate::Location;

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
    tree: Option<(BoxScale, Bvh)>,
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.chunks.fmt(formatter)
    }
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
    pub fn of_ring(ring: Vec<Pair>) -> Self {
        let starts = smallvec![0, ring.len() as u32];
        let extent = ring::extent(&ring);
        Self {
            points: Points::of_pairs(ring),
            starts,
            extent,
            index: Once::default(),
        }
    }

    /// From rings that each repeat their first point, with where each starts and where the last one
    /// ends.
    pub fn of_closed_rings(points: Points, starts: SmallVec<[u32; 4]>) -> Self {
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

    /// The closure of a valid face of the plane.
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
        let mut welder = Welder::new(2);
        let mut edges = Vec::with_capacity(self.points.len());
        welder.reserve(self.points.len());
        for ring in self.rings() {
            let mut from = welder.vertex(self.point(ring.start));
            for edge in ring {
                let to = welder.vertex(self.point(edge + 1));
                edges.push(Incidence::new(welder.builder.edge(from, to), 1));
                from = to;
            }
        }
        welder.builder.cell(2, edges);
        welder.into_builder().finish().complex
    }

    /// The same with only some of the edges.
    pub fn part(&self, edges: &[u32]) -> Complex {
        let mut welder = Welder::new(2);
        let mut boundary = Vec::with_capacity(edges.len());
        for &edge in edges {
            let [from, to] = [edge, edge + 1].map(|end| welder.vertex(self.point(end)));
            boundary.push(Incidence::new(welder.builder.edge(from, to), 1));
        }
        welder.builder.cell(2, boundary);
        welder.into_builder().finish().complex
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
    pub fn plain_ring(&self) -> Option<&[Pair]> {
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
                    let p = step(ring.start, edge);
                    let q = step(edge, edge + 1);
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
}
