//! The type [`Region`]: a part of the plane, given by its boundary rings.
//!
//! | File | Contents |
//! | --- | --- |
//! | `mod` | Construction, access to points and rings, conversion to cells, and the area |
//! | `locate` | Point location and winding numbers, by ray casting |
//! | `search` | The spatial index of the edges, and the searches that use it |

mod locate;
mod search;

use std::ops::Range;

use polytope_kernel::exact::{Approx, OwnedPoint, Point, Points, Ring};
use polytope_kernel::index::{BoxScale, Bvh, Extent};
use polytope_kernel::limits::poll;
use polytope_kernel::threads::PollingOnce;
use smallvec::{SmallVec, smallvec};

use super::ring::{self, Pair};
use crate::complex::{
    Complex, Embedding, Incidence, Welder, cycles, measure, measure_from_float_volumes,
};

pub use locate::Location;

/// A two-dimensional part of the plane, given by closed rings that have the region on their left.
/// Two edges meet at most in a common end, so rings may touch themselves and each other at corners.
///
/// Within `plane`, the type also holds unchecked paths, so that they can be searched (see
/// `of_paths`).
#[derive(Debug)]
pub struct Region {
    /// The points of all rings. Each ring repeats its first point at its end. Edge `i` runs from
    /// point `i` to point `i + 1`.
    points: Points,
    /// The index in `points` at which each ring starts, followed by the number of points.
    starts: SmallVec<[u32; 4]>,
    /// The bounding box of the rounded points.
    pub extent: Extent,
    /// The spatial index of the edges, which is built on first use.
    index: PollingOnce<Box<Index>>,
}

/// A few consecutive edges of one ring, with their bounding box. Chunks are the items of a region's
/// spatial index.
#[derive(Debug)]
pub(super) struct Chunk {
    pub ring: u32,
    pub edges: Range<u32>,
    pub extent: Extent,
}

/// The spatial index of a region's edges.
struct Index {
    chunks: Vec<Chunk>,
    /// A BVH of the chunks. It is `None` if the chunks are few enough to scan.
    tree: Option<(BoxScale, Bvh)>,
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.chunks.fmt(formatter)
    }
}

impl Region {
    /// Returns a region without rings, to which rings can be added.
    pub(super) fn empty() -> Self {
        Self {
            points: Points::new(2),
            starts: smallvec![0],
            extent: Extent::EMPTY,
            index: PollingOnce::default(),
        }
    }

    /// Adds the ring through `corners`, which must not repeat the first corner at the end. Does
    /// nothing if there are no corners.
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

    /// Adds an unchanged copy of one ring of another region.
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

    /// Returns the region inside a simple counterclockwise ring. The ring must repeat its first
    /// corner at its end, and have no coordinate that is -0.
    pub fn of_ring(ring: Vec<Pair>) -> Self {
        let starts = smallvec![0, ring.len() as u32];
        let extent = ring::extent(&ring);
        Self {
            points: Points::of_pairs(ring),
            starts,
            extent,
            index: PollingOnce::default(),
        }
    }

    /// Builds a region, without checking it, from rings that each repeat their first point at their
    /// end. `starts` has the index in `points` at which each ring starts, followed by the number of
    /// points.
    pub fn of_closed_rings(points: Points, starts: SmallVec<[u32; 4]>) -> Self {
        Self {
            starts,
            extent: ring::extent(points.pairs()),
            points,
            index: PollingOnce::default(),
        }
    }

    /// Returns a box as a region, or `None` if a coordinate is not finite. The box must have a
    /// positive area.
    pub fn of_box(Extent { lo, hi }: Extent) -> Option<Self> {
        let ring =
            [lo, [hi[0], lo[1]], hi, [lo[0], hi[1]], lo].map(|corner| corner.map(|x| x + 0.0));
        ring.as_flattened()
            .iter()
            .all(|x| x.is_finite())
            .then(|| Self::of_ring(ring.into()))
    }

    /// Wraps unchecked paths, so that their edges can be searched. The paths may be open or
    /// intersect, so the result need not be a valid region. No coordinate may be -0.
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
            index: PollingOnce::default(),
        }
    }

    /// Returns the region that a valid 2-cell of a planar complex covers, including its boundary.
    pub fn of_cell(space: &Embedding, cell: u32) -> Self {
        let mut region = Self::empty();
        let mut ring = Vec::with_capacity(space.boundary(cell).len());
        if space.is_one_ring(cell, |vertex| ring.push(vertex)) {
            if space.orientation(cell) < 0 {
                ring.reverse();
            }
            let first = (0..ring.len()).min_by_key(|&corner| ring[corner]);
            ring.rotate_left(first.unwrap_or(0));
            region.add_ring(ring.iter().map(|&vertex| space.point(vertex)));
            return region;
        }
        let edges: Vec<Incidence> = space
            .facets(cell)
            .map(|edge| edge.times(space.orientation(cell)))
            .collect();
        for ring in cycles(space, &edges).iter() {
            region.add_ring(ring.iter().map(|&edge| space.point(space.run(edge)[0])));
        }
        region
    }

    /// Returns a copy of the region that is translated exactly along the x axis.
    pub fn shifted(&self, by: f64) -> Self {
        let mut region = Self::empty();
        for ring in self.rings() {
            let corners: Vec<_> = ring.map(|corner| self.point(corner).shifted(by)).collect();
            region.add_ring(corners.iter().map(|corner| corner.get()));
        }
        region
    }

    /// Returns the region as a complex of one 2-cell, with its edges and vertices.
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

    /// Returns a complex of one 2-cell whose boundary lists only the given edges of the region.
    /// That boundary need not be closed.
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

    /// Returns the exact point with this index, which is the start of the edge with the same index.
    #[inline]
    pub fn point(&self, index: u32) -> Point<'_> {
        self.points.get(index)
    }

    /// Returns all points, rounded to floats.
    #[inline]
    pub(super) fn rounded(&self) -> &[Pair] {
        self.points.pairs()
    }

    /// Returns the start and the end of an edge, rounded to floats.
    #[inline]
    pub(super) fn rounded_ends(&self, edge: u32) -> [Pair; 2] {
        let ends = &self.rounded()[edge as usize..][..2];
        [ends[0], ends[1]]
    }

    /// Returns the points of a range of consecutive edges, such as a whole ring, rounded to floats.
    /// The end of the last edge is included.
    pub(super) fn rounded_ring(&self, edges: Range<u32>) -> &[Pair] {
        &self.rounded()[edges.start as usize..=edges.end as usize]
    }

    /// Returns the region's points, if the region has a single ring and all coordinates are exactly
    /// floats. The ring may touch itself.
    pub fn plain_ring(&self) -> Option<&[Pair]> {
        (self.is_plain() && self.starts.len() == 2).then(|| self.rounded())
    }

    /// Whether all coordinates of the region are exactly floats, so that rounding changes no point.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.points.are_plain()
    }

    /// Returns the range of the edges of one ring.
    pub(super) fn ring(&self, ring: u32) -> Range<u32> {
        self.starts[ring as usize]..self.starts[ring as usize + 1] - 1
    }

    /// Returns the range of the edges of the ring that contains `edge`.
    pub(super) fn ring_of(&self, edge: u32) -> Range<u32> {
        self.ring(self.starts.partition_point(|&start| start <= edge) as u32 - 1)
    }

    /// Returns the range of the edges of each ring. An edge has the index of its start point, so
    /// the ranges also list the corners.
    pub fn rings(&self) -> impl ExactSizeIterator<Item = Range<u32>> {
        (0..self.starts.len() as u32 - 1).map(|ring| self.ring(ring))
    }

    /// Returns the number of points, counting the repeated first point of each ring.
    pub fn size(&self) -> usize {
        self.points.len()
    }

    /// Returns the image of the region under an affine map of the plane. `is_mirrored` says whether
    /// that map reverses the orientation.
    pub fn mapped<E>(
        &self,
        image: impl Fn(Point) -> Result<OwnedPoint, E>,
        is_mirrored: bool,
    ) -> Result<Self, E> {
        let mut region = Self::empty();
        for ring in self.rings() {
            let mut corners: Vec<_> = ring
                .map(|corner| image(self.point(corner)))
                .collect::<Result<_, E>>()?;
            if is_mirrored {
                corners[1..].reverse();
            }
            region.add_ring(corners.iter().map(OwnedPoint::get));
        }
        Ok(region)
    }

    /// Returns the centroid, or `None` if floats cannot give it accurately.
    pub fn centroid(&self) -> Option<Pair> {
        self.is_plain().then_some(())?;
        let origin = self.rounded()[0];
        let mut twice = Approx::ZERO;
        let mut moments = [0.0; 2];
        for ring in self.rings().map(|ring| self.rounded_ring(ring)) {
            let own = ring::twice_area(ring);
            let about_start = ring::sixfold_moments(ring);
            for axis in 0..2 {
                moments[axis] +=
                    about_start[axis] / 3.0 + (ring[0][axis] - origin[axis]) * own.value;
            }
            twice = twice.plus(&own);
        }
        let is_accurate =
            twice.error < 1e-11 * twice.value && (1e-100..1e100).contains(&twice.value);
        (is_accurate && moments.iter().all(|x| x.is_finite()))
            .then(|| [0, 1].map(|axis| origin[axis] + moments[axis] / twice.value))
    }

    /// Returns the area, with a relative error of at most 1e-9. The area is summed in floats if
    /// their error bound allows. Otherwise the region is converted to a cell and measured by
    /// [`measure`].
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
        measure_from_float_volumes(&[twice], 2).unwrap_or_else(|| {
            let complex = self.to_complex();
            measure(&complex, complex.len() - 1)
        })
    }
}
