//! Finds the elements of a feature that lie near a box or along a segment.
//!
//! The *elements* of a feature are the boundary cells of its full cell, and its other top cells. If
//! the feature is a region, an element is an edge number, and the region's own edge index is
//! searched. Otherwise an element is a cell number, and a BVH is built on first use.

use std::sync::atomic::Ordering::Relaxed;

use polytope_cells::complex::Embedding;
use polytope_kernel::exact::Point;
use polytope_kernel::index::{Bounds, Columns, Entry, Extent, SegmentQuery};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::set_bits;
use polytope_kernel::threads::PollingOnce;

use super::{BoxCorners, ElementBvh, Prepared};
use crate::features::Stratum;

/// Up to this many top cells are scanned, without a BVH.
const MAX_UNSEARCHED_TOPS: usize = 32;

impl Prepared {
    /// Returns the BVH of the feature's elements, which is built on first use.
    pub(super) fn element_bvh(&self) -> &ElementBvh {
        self.caches().element_bvh.get_or_init(|| {
            let complex = &self.cells().complex;
            let space = Embedding::new(complex);
            let mut cells = if self.strata.len() == 1 {
                self.cells().tops().collect()
            } else {
                complex.tops()
            };
            // The full cell is the last top cell. Replace it by its boundary cells.
            let solid = if self.has_solid() { cells.pop() } else { None };
            if let Some(solid) = solid {
                cells.extend(complex.boundary(solid).iter().map(|face| face.cell()));
            }
            let entries = cells
                .iter()
                .polled()
                .map(|&cell| Entry::new(cell, space.bounds(cell)));
            let bvh = space.tree(entries.collect(), |cell| cell);
            ElementBvh {
                box_scale: space.box_scale,
                bvh,
                upright_searches: 0.into(),
                columns: PollingOnce::default(),
                orientation: solid.map_or(1, |solid| space.orientation(solid)),
            }
        })
    }

    /// Whether `test` holds for an element whose bounding box touches the given box. The search of
    /// a region does not stop early, though `test` is not called again after it holds.
    #[inline]
    pub(super) fn any_near(
        &self,
        [lo, hi]: &BoxCorners,
        mut test: impl FnMut(u32) -> bool,
    ) -> bool {
        if let Some(region) = self.region() {
            let mut found = false;
            region.search_edges(
                &Extent {
                    lo: [lo[0], lo[1]],
                    hi: [hi[0], hi[1]],
                },
                |edge| found = found || test(edge),
            );
            return found;
        }
        let ElementBvh { box_scale, bvh, .. } = self.element_bvh();
        bvh.any(
            &Bounds {
                lo: box_scale.lanes(lo, 0),
                hi: box_scale.lanes(hi, 0),
            },
            test,
        )
    }

    /// Whether `test` holds for an element that the segment `ends` may touch.
    #[inline]
    pub(super) fn any_along(&self, ends: [Point; 2], mut test: impl FnMut(u32) -> bool) -> bool {
        if let Some(region) = self.region() {
            let mut found = false;
            region.search_along(ends.map(|end| [end.coords[0], end.coords[1]]), |edge| {
                found = found || test(edge)
            });
            return found;
        }
        if let Some(edges) = self.short_line_near(ends) {
            return set_bits(edges).any(|edge| test(self.cells().complex.first(1) + edge as u32));
        }
        let ElementBvh { box_scale, bvh, .. } = self.element_bvh();
        let [p, q] = ends;
        if self.n() == 3 && p.coords[0] == q.coords[0] && p.coords[1] == q.coords[1] {
            let bounds = box_scale.bounds(p.coords).union(box_scale.bounds(q.coords));
            return match self.columns_if_due() {
                Some(columns) => bvh.any_in_column(columns, &bounds, test),
                None => bvh.any(&bounds, test),
            };
        }
        bvh.any_along(
            &SegmentQuery::new(box_scale, ends.map(|end| end.coords)),
            test,
        )
    }

    /// Returns the grid for upright segments, once those so far have cost about as much as building
    /// it does. Each call counts as one segment.
    #[inline]
    fn columns_if_due(&self) -> Option<&Columns> {
        let ElementBvh {
            bvh,
            upright_searches,
            columns,
            ..
        } = self.element_bvh();
        if upright_searches.load(Relaxed) < 64 + self.cells().complex.len() / 32 {
            upright_searches.fetch_add(1, Relaxed);
            return None;
        }
        columns.get_or_init(|| bvh.columns()).as_ref()
    }

    /// Returns a bit for each edge, which is set if the edge's box on the first two axes touches
    /// that of a segment. Returns `None` unless the feature is a line with few edges.
    #[inline]
    fn short_line_near(&self, [p, q]: [Point; 2]) -> Option<u64> {
        let complex = &self.cells().complex;
        (self.n() > 1 && self.is_line() && complex.cells(1).len() <= MAX_UNSEARCHED_TOPS)
            .then_some(())?;
        let at = |point: Point| Extent::at([point.coords[0], point.coords[1]]);
        let around = at(p).union(at(q));
        if !around.touches(&self.extent()) {
            return Some(0);
        }
        // A vertex's outcode has a bit for each side of the box that it lies beyond.
        let mut outcodes = [0u8; 2 * MAX_UNSEARCHED_TOPS];
        for (outcode, vertex) in outcodes.iter_mut().zip(complex.cells(0)) {
            let (x, y) = (
                complex.points().float(vertex, 0),
                complex.points().float(vertex, 1),
            );
            let beyond = [
                x < around.lo[0],
                y < around.lo[1],
                x > around.hi[0],
                y > around.hi[1],
            ];
            *outcode = beyond
                .iter()
                .fold(0, |code, &is_beyond| 2 * code + u8::from(is_beyond));
        }
        Some(complex.cells(1).rev().fold(0, |bits, edge| {
            let [start, end] = complex.ends(edge);
            2 * bits + u64::from(outcodes[start as usize] & outcodes[end as usize] == 0)
        }))
    }

    /// Returns the elements whose bounding boxes touch the box `corners`, in ascending order.
    pub(super) fn near(&self, corners: &BoxCorners) -> Vec<u32> {
        let mut near = Vec::new();
        self.any_near(corners, |element| {
            near.push(element);
            false
        });
        sort_by(&mut near, u32::cmp);
        near
    }

    /// Returns, in ascending order, a superset of the top cells whose bounding boxes touch the box
    /// of `other`. This feature must consist only of points or only of lines.
    pub(super) fn tops_near(&self, other: &Self) -> Vec<u32> {
        let tops = self.cells().tops();
        if tops.len() <= MAX_UNSEARCHED_TOPS || other.box_contains(self) {
            tops.collect()
        } else {
            self.near(&other.corners)
        }
    }

    /// Whether the bounding box of this feature contains the bounding box of `other`.
    pub(super) fn box_contains(&self, other: &Self) -> bool {
        let ([lo, hi], [other_lo, other_hi]) = (&self.corners, &other.corners);
        (0..lo.len()).all(|axis| lo[axis] <= other_lo[axis] && other_hi[axis] <= hi[axis])
    }

    /// Returns an arbitrary vertex of the feature.
    pub(super) fn some_point(&self) -> Point<'_> {
        match &self.strata[0] {
            Stratum::Region(region) => region.point(0),
            Stratum::Cells(cells) => cells.complex.point(0),
        }
    }
}
