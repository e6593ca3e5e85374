//! Finds the edges of a region that are near a box, a segment or a point.
//!
//! The edges are grouped into *chunks* of a few consecutive edges. A large region gets a BVH of its
//! chunks when it is first searched.

use std::ops::Range;

use nalgebra::Vector2;
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent, SegmentQuery};
use polytope_kernel::limits::poll;
use polytope_kernel::lists::set_bits;

use super::{Chunk, Index, Region};
use crate::plane::ring::{self, Pair};

/// The number of edges in a chunk. Consecutive edges lie close together, so they can share one
/// bounding box.
const CHUNK: u32 = 8;

/// The largest number of chunks that are scanned one by one instead of being put in a BVH.
const FEW_CHUNKS: usize = 48;

/// The largest number of points for which a single ring is scanned without building chunks.
const SHORT: usize = 24;

impl Region {
    /// Returns the bounding box of an edge's rounded ends. Rounding is monotonic, so two such boxes
    /// touch whenever the exact boxes do.
    #[inline]
    pub(in crate::plane) fn edge_extent(&self, edge: u32) -> Extent {
        let [start, end] = self.rounded_ends(edge);
        Extent::at(start).union(Extent::at(end))
    }

    /// Returns the edges in a range whose bounding boxes touch `extent`. The range has at most 64
    /// edges.
    #[inline]
    pub(in crate::plane) fn edges_near(
        &self,
        edges: Range<u32>,
        extent: &Extent,
    ) -> impl Iterator<Item = u32> + use<> {
        // A point's outcode has a bit for each side of the box that the point lies beyond. An
        // edge's box misses the box if both ends lie beyond the same side.
        let outcode = |[x, y]: Pair| {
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
        let mut before = outcode(points[0]);
        let mut hits = 0u64;
        for (i, &point) in points[1..].iter().enumerate() {
            let now = outcode(point);
            hits |= u64::from(before & now == 0) << i;
            before = now;
        }
        set_bits(hits).map(move |i| edges.start + i as u32)
    }

    /// Whether the region is a single ring so short that scanning it is as fast as indexing it.
    #[inline]
    fn is_short(&self) -> bool {
        self.starts.len() == 2 && self.size() <= SHORT
    }

    /// Visits the edges whose bounding boxes touch `extent`.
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

    /// Visits the edges that the segment from `p` to `q` may touch. Some of the visited edges may
    /// miss the segment.
    #[inline]
    pub fn search_along(&self, [p, q]: [Pair; 2], mut visit: impl FnMut(u32)) {
        let extent = Extent::at(p).union(Extent::at(q));
        let Some((box_scale, tree)) = (!self.is_short())
            .then(|| self.index().tree.as_ref())
            .flatten()
        else {
            return self.search_edges(&extent, visit);
        };
        tree.any_along(&SegmentQuery::new(box_scale, [&p, &q]), |chunk| {
            self.edges_near(self.chunks()[chunk as usize].edges.clone(), &extent)
                .for_each(&mut visit);
            false
        });
    }

    /// Visits each pair of different chunks whose bounding boxes touch.
    pub(in crate::plane) fn join_chunks(&self, mut visit: impl FnMut(&Chunk, &Chunk)) {
        let Index { chunks, tree } = self.index();
        if let Some((_, tree)) = tree {
            return tree.join(
                tree,
                |_, _| false,
                |x, y| visit(&chunks[x.item as usize], &chunks[y.item as usize]),
            );
        }
        for (i, x) in chunks.iter().enumerate() {
            chunks[..i]
                .iter()
                .filter(|y| x.extent.touches(&y.extent))
                .for_each(|y| visit(x, y));
        }
    }

    /// Returns the chunks of all rings, in the order of their edges.
    pub(in crate::plane) fn chunks(&self) -> &[Chunk] {
        &self.index().chunks
    }

    /// Returns the spatial index, and builds it on the first call.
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
                let box_scale = BoxScale::of(&[&self.points]);
                let entries = (0..)
                    .zip(&chunks)
                    .map(|(i, chunk)| Entry::new(i, chunk.extent.bounds(&box_scale)));
                let corners = |chunk: u32| {
                    self.rounded_ring(chunks[chunk as usize].edges.clone())
                        .iter()
                        .map(|at| &at[..])
                };
                (
                    box_scale,
                    Bvh::new(entries.collect()).with_oriented_boxes(&box_scale, corners),
                )
            });
            Box::new(Index { chunks, tree })
        })
    }

    /// Visits the chunks whose bounding boxes touch `extent`.
    #[inline]
    pub(in crate::plane) fn search(&self, extent: &Extent, mut visit: impl FnMut(&Chunk)) {
        let Index { chunks, tree } = self.index();
        let mut offer = |chunk: &Chunk| {
            if chunk.extent.touches(extent) {
                visit(chunk);
            }
        };
        match tree {
            Some((box_scale, tree)) => {
                tree.search(&extent.bounds(box_scale), |i| offer(&chunks[i as usize]))
            }
            None => chunks.iter().for_each(offer),
        }
    }

    /// Whether an edge of the region comes within `distance` of a point. `scale` holds the length
    /// of a unit on each axis. The test is made in floats, and is not exact.
    pub fn has_border_within(&self, point: [f64; 2], distance: f64, scale: [f64; 2]) -> bool {
        let around = Extent::at(point).grown(distance / scale[0].min(scale[1]));
        let mut found = false;
        let is_near = |edge: u32| {
            let [p, q] = [edge, edge + 1].map(|end| {
                let offset =
                    Vector2::from_column_slice(self.point(end).coords) - Vector2::from(point);
                offset.component_mul(&Vector2::from(scale))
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
}
