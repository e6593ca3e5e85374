//! Finds the elements of a feature that lie near a box or along a segment.
//!
//! An element of a region is the number of an edge, and its index is the region's own. Any other is
//! a cell.

use polytope_cells::complex::Embedding;
use polytope_kernel::exact::Point;
use polytope_kernel::index::{Bounds, Entry, Extent, SegmentQuery};
use polytope_kernel::limits::{Polled, sort_by};

use super::{Corners, Elements, Prepared};
use crate::features::Stratum;

/// So few top cells are tried without a look at where they are.
const FEW: usize = 32;

impl Prepared {
    pub(super) fn elements(&self) -> &Elements {
        self.aids().elements.get_or_init(|| {
            let complex = &self.cells().complex;
            let space = Embedding::new(complex);
            let mut cells = if self.strata.len() == 1 {
                self.cells().tops().collect()
            } else {
                complex.tops()
            };
            // The solid is the last of them, and its boundary takes its place.
            let solid = if self.has_solid() { cells.pop() } else { None };
            if let Some(solid) = solid {
                cells.extend(complex.boundary(solid).iter().map(|face| face.cell()));
            }
            let entries = cells
                .iter()
                .polled()
                .map(|&cell| Entry::new(cell, space.bounds(cell)));
            let tree = space.tree(entries.collect(), |cell| cell);
            Elements {
                box_scale: space.box_scale,
                tree,
                orientation: solid.map_or(1, |solid| space.orientation(solid)),
            }
        })
    }

    /// Whether `test` holds for an element whose box touches this one. A region is searched to the
    /// end.
    #[inline]
    pub(super) fn any_near(&self, [lo, hi]: &Corners, mut test: impl FnMut(u32) -> bool) -> bool {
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
        let Elements {
            box_scale, tree, ..
        } = self.elements();
        tree.any(
            &Bounds {
                lo: box_scale.lanes(lo, 0),
                hi: box_scale.lanes(hi, 0),
            },
            test,
        )
    }

    /// The same for an element that a segment may touch.
    #[inline]
    pub(super) fn any_along(&self, ends: [Point; 2], mut test: impl FnMut(u32) -> bool) -> bool {
        if let Some(region) = self.region() {
            let mut found = false;
            region.search_along(ends.map(|end| [end.coords[0], end.coords[1]]), |edge| {
                found = found || test(edge)
            });
            return found;
        }
        let Elements {
            box_scale, tree, ..
        } = self.elements();
        tree.any_along(
            &SegmentQuery::new(box_scale, ends.map(|end| end.coords)),
            test,
        )
    }

    /// Those whose boxes touch this one, ascending.
    pub(super) fn near(&self, corners: &Corners) -> Vec<u32> {
        let mut near = Vec::new();
        self.any_near(corners, |element| {
            near.push(element);
            false
        });
        sort_by(&mut near, u32::cmp);
        near
    }

    /// For points or lines: at least the top cells whose boxes touch the other's, ascending.
    pub(super) fn tops_near(&self, other: &Self) -> Vec<u32> {
        let tops = self.cells().tops();
        if tops.len() <= FEW || other.box_holds(self) {
            tops.collect()
        } else {
            self.near(&other.corners)
        }
    }

    pub(super) fn box_holds(&self, other: &Self) -> bool {
        let ([lo, hi], [other_lo, other_hi]) = (&self.corners, &other.corners);
        (0..lo.len()).all(|axis| lo[axis] <= other_lo[axis] && other_hi[axis] <= hi[axis])
    }

    /// Any one of its points.
    pub(super) fn some_point(&self) -> Point<'_> {
        match &self.strata[0] {
            Stratum::Region(region) => region.point(0),
            Stratum::Cells(cells) => cells.complex.point(0),
        }
    }
}
