//! Provides the boxes of a catalog's features for the search for neighbours.
//!
//! The bounding box of a long diagonal line is nearly empty, and would make everything within it a
//! neighbour. So such a line gets a chain of small boxes instead. Their size is about the *grain*
//! of the other source, which is the typical distance between that source's features.

use polytope_cells::shape::Part;
use polytope_geometry::features::record::{decode, may_be_lines};
use polytope_geometry::space::SpaceAxes;
use polytope_kernel::index::{Bounds, Bvh, Entry, Extent, FeatureSpacing, SegmentQuery};
use polytope_kernel::limits::{Polled, poll};

use super::features::{Catalog, Store};

impl Catalog {
    /// Returns the boxes of a feature's entries in a space of `n` dimensions.
    pub fn boxes(&self, feature: u32, n: usize) -> impl Iterator<Item = Bounds> {
        (0..self.entries(&feature).len())
            .map(move |index| self.box_of(self.entries(&feature)[index], n))
    }

    /// Returns the box of a feature's first entry in a space of `n` dimensions.
    #[inline(always)]
    pub(crate) fn first_box(&self, feature: u32, n: usize) -> Bounds {
        self.box_of(self.entries(&feature)[0], n)
    }

    /// Returns the box of an entry, with zeros on the axes that not all rows of the call share.
    #[inline(always)]
    fn box_of(&self, entry: u32, n: usize) -> Bounds {
        let SpaceAxes { space, has_time } = self.placement(n).common;
        let is_kept = |axis: usize| axis < space || axis == 3 && has_time;
        let mask = |lanes: [f32; 4]| {
            std::array::from_fn(|axis| if is_kept(axis) { lanes[axis] } else { 0.0 })
        };
        let bounds = &self.boxes.bounds[entry as usize];
        Bounds {
            lo: mask(bounds.lo),
            hi: mask(bounds.hi),
        }
    }

    /// Visits boxes that together cover a feature. A line that runs diagonally across many times
    /// the `grain` gets one box for each stretch of about that size, but not many more than
    /// `max_boxes`. Any other entry gets its bounding box.
    #[inline]
    pub(crate) fn visit_search_boxes(
        &self,
        feature: u32,
        n: usize,
        grain: &FeatureSpacing,
        max_boxes: usize,
        mut visit: impl FnMut(Bounds),
    ) {
        for &entry in self.entries(&feature) {
            let bounds = self.box_of(entry, n);
            if grain.is_worth_subdividing(&bounds)
                && let Some(segments) = self.line_segments(entry, n)
            {
                grain.cover(&segments, max_boxes, &mut visit);
            } else {
                visit(bounds);
            }
        }
    }

    /// Returns the segments of an entry that consists only of lines, or `None` if the entry has to
    /// be searched by its bounding box.
    fn line_segments(&self, entry: u32, n: usize) -> Option<Vec<SegmentQuery>> {
        let n = self.placement(n).common.space;
        match &self.store {
            _ if self.survey.has_values => None,
            Store::Geometry { spool, .. } => {
                let row = spool.get(entry);
                if !may_be_lines(&row) {
                    return None;
                }
                let shape = decode(&row).ok()?;
                let [Part::Lines(lines)] = shape.parts() else {
                    return None;
                };
                // An invalid line is reported later, when its feature is built.
                if lines.iter().any(|line| line.len() < 2)
                    || shape.non_finite_point_detail(n).is_some()
                {
                    return None;
                }
                let segments = lines.iter().flat_map(|line| line.array_windows()).polled();
                Some(
                    segments
                        .map(|[p, q]| SegmentQuery::new(&self.box_scale, [&p[..n], &q[..n]]))
                        .collect(),
                )
            }
            Store::Cells { layer, members, .. } => {
                let complex = &layer.complex;
                let cell = members[entry as usize];
                let ends = complex
                    .cells(1)
                    .contains(&cell)
                    .then(|| complex.ends(cell))?;
                Some(vec![SegmentQuery::new(
                    &self.box_scale,
                    ends.map(|end| &complex.point(end).coords[..n]),
                )])
            }
        }
    }

    /// Estimates the typical distance between the features, from a sample of their boxes.
    pub(crate) fn grain(&self, n: usize) -> FeatureSpacing {
        let count = self.boxes.count;
        // A large prime as the stride spreads the sample over the whole source.
        let sample = (0..count.min(64)).map(|index| (index * 1_000_000_007 % count) as u32);
        FeatureSpacing::of(sample.map(|entry| self.box_of(entry, n)), count)
    }

    /// Builds a BVH over boxes that cover all features, to be searched with the features of
    /// `other`. The items of the BVH are feature numbers.
    pub(crate) fn build_bvh(&self, n: usize, other: &Self) -> Bvh {
        let grain = other.grain(n);
        let mut entries = Vec::with_capacity(self.boxes.count);
        // This limit keeps the BVH's size within a constant multiple of the size of both sources.
        let max_boxes = 4 * (self.boxes.count + other.boxes.count) / self.boxes.count.max(1);
        for feature in 0..self.len() {
            poll();
            self.visit_search_boxes(feature, n, &grain, max_boxes, |bounds| {
                entries.push(Entry::new(feature, bounds))
            });
        }
        Bvh::new(entries)
    }

    /// Returns the XY box around all features.
    pub(crate) fn extent(&self) -> Extent {
        self.boxes.extent
    }

    /// Returns XY boxes that together cover all features: one for each entry if the entries are few
    /// and far apart, and otherwise a single box.
    pub fn windows(&self) -> Vec<Extent> {
        self.boxes.windows()
    }
}
