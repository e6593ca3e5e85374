//! Finds the edges of a region that are near something. A large region gets a tree of *chunks* of
//! edges when it is first searched.

use std::ops::Range;

use nalgebra::Vector2;
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent, SegmentQuery};
use polytope_kernel::limits::poll;
use polytope_kernel::lists::members;

use super::{Chunk, Index, Region};
use crate::plane::ring::{self, Pair};

/// Edges that follow each other lie close together, so this many share one box.
const CHUNK: u32 = 8;

/// Up to this many chunks are scanned, and need no tree.
const FEW_CHUNKS: usize = 48;

/// A ring of up to this many points needs no chunks.
const SHORT: usize = 24;

impl Region {
    /// Rounding keeps order, so boxes of rounded points touch wherever the exact ones do.
    #[inline]
    pub(in crate::plane) fn edge_extent(&self, edge: u32) -> Extent {
        let [start, end] = self.rounded_ends(edge);
        Extent::at(start).union(Extent::at(end))
    }

    /// Those of up to 64 edges that follow each other whose boxes touch `extent`.
    #[inline]
    pub(in crate::plane) fn edges_near(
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
        let mut before = beyond(points[0]);
        let mut hits = 0u64;
        for (place, &point) in points[1..].iter().enumerate() {
            let now = beyond(point);
            hits |= u64::from(before & now == 0) << place;
            before = now;
        }
        members(hits).map(move |place| edges.start + place as u32)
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

    /// Visits each two different chunks whose boxes touch.
    pub(in crate::plane) fn join_chunks(&self, mut visit: impl FnMut(&Chunk, &Chunk)) {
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

    pub(in crate::plane) fn chunks(&self) -> &[Chunk] {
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
                let box_scale = BoxScale::of(&[&self.points]);
                let entries = (0..)
                    .zip(&chunks)
                    .map(|(place, chunk)| Entry::new(place, chunk.extent.bounds(&box_scale)));
                let corners = |chunk: u32| {
                    self.rounded_ring(chunks[chunk as usize].edges.clone())
                        .iter()
                        .map(|at| &at[..])
                };
                (
                    box_scale,
                    Bvh::new(entries.collect()).sharpened(&box_scale, corners),
                )
            });
            Box::new(Index { chunks, tree })
        })
    }

    /// Visits the chunks whose boxes touch `extent`.
    #[inline]
    pub(in crate::plane) fn search(&self, extent: &Extent, mut visit: impl FnMut(&Chunk)) {
        let Index { chunks, tree } = self.index();
        let mut offer = |chunk: &Chunk| {
            if chunk.extent.touches(extent) {
                visit(chunk);
            }
        };
        match tree {
            Some((box_scale, tree)) => tree.search(&extent.bounds(box_scale), |place| {
                offer(&chunks[place as usize])
            }),
            None => chunks.iter().for_each(offer),
        }
    }

    /// Whether an edge comes within `distance` of a point, as far as floats tell.
    pub fn has_border_within(&self, point: [f64; 2], distance: f64) -> bool {
        let around = Extent::at(point).grown(distance);
        let mut found = false;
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
}
