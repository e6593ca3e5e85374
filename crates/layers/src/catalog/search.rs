//! The boxes of a catalog, as the search for neighbours needs them.
//!
//! The box of a long diagonal line is nearly empty, and would make all within it a neighbour. So
//! such a line gets a chain of small boxes, of about the *grain* of the other source: the distance
//! between its features.

use polytope_cells::shape::Part;
use polytope_geometry::features::Signature;
use polytope_geometry::features::record::{decode, may_be_lines};
use polytope_kernel::index::{Bounds, Bvh, Entry, Extent, Grain, SegmentQuery};
use polytope_kernel::limits::{Polled, poll};

use super::features::{Catalog, Store};

impl Catalog {
    /// The boxes of a feature's entries, on the first `n` axes.
    pub fn boxes(&self, feature: u32, n: usize) -> impl Iterator<Item = Bounds> {
        (0..self.entries(&feature).len())
            .map(move |place| self.box_of(self.entries(&feature)[place], n))
    }

    #[inline(always)]
    pub(crate) fn first_box(&self, feature: u32, n: usize) -> Bounds {
        self.box_of(self.entries(&feature)[0], n)
    }

    #[inline(always)]
    fn box_of(&self, entry: u32, n: usize) -> Bounds {
        let Signature { space, has_time } =
            self.fit().map_or(Signature::of_space(n), |fit| fit.common);
        let is_kept = |axis: usize| axis < space || axis == 3 && has_time;
        let cut = |lanes: [f32; 4]| {
            std::array::from_fn(|axis| if is_kept(axis) { lanes[axis] } else { 0.0 })
        };
        let bounds = &self.boxes.bounds[entry as usize];
        Bounds {
            lo: cut(bounds.lo),
            hi: cut(bounds.hi),
        }
    }

    /// Visits boxes that cover a feature. A line that runs askew across many times the `grain` gets
    /// one for each stretch of about that size, but not many more than `most`. All else has the
    /// boxes of its entries.
    #[inline]
    pub(crate) fn cover(
        &self,
        feature: u32,
        n: usize,
        grain: &Grain,
        most: usize,
        mut visit: impl FnMut(Bounds),
    ) {
        for &entry in self.entries(&feature) {
            let bounds = self.box_of(entry, n);
            if grain.is_crossed_by(&bounds)
                && let Some(lines) = self.lines(entry, n)
            {
                grain.cover(&lines, most, &mut visit);
            } else {
                visit(bounds);
            }
        }
    }

    /// The segments of an entry that is nothing but lines.
    fn lines(&self, entry: u32, n: usize) -> Option<Vec<SegmentQuery>> {
        let n = self.fit().map_or(n, |fit| fit.common.space);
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
                // What is wrong with it is found when it is built.
                if lines.iter().any(|line| line.len() < 2) || shape.infinite_point(n).is_some() {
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

    /// How far apart its features typically are.
    pub(crate) fn grain(&self, n: usize) -> Grain {
        let count = self.boxes.count;
        // A large prime for a stride takes a sample from all over the source.
        let sample = (0..count.min(64)).map(|place| (place * 1_000_000_007 % count) as u32);
        Grain::of(sample.map(|entry| self.box_of(entry, n)), count)
    }

    /// Of the boxes that cover all features, for searches by those of another source. The items are
    /// features.
    pub(crate) fn tree(&self, n: usize, other: &Self) -> Bvh {
        let grain = other.grain(n);
        let mut entries = Vec::with_capacity(self.boxes.count);
        // The tree stays within a multiple of the size of both sources.
        let most = 4 * (self.boxes.count + other.boxes.count) / self.boxes.count.max(1);
        for feature in 0..self.len() {
            poll();
            self.cover(feature, n, &grain, most, |bounds| {
                entries.push(Entry::new(feature, bounds))
            });
        }
        Bvh::new(entries)
    }

    /// Around all features, on the map.
    pub(crate) fn extent(&self) -> Extent {
        self.boxes.whole
    }

    /// Boxes on the map that cover all features: one for each entry if they are few and far
    /// between, and else one.
    pub fn windows(&self) -> Vec<Extent> {
        self.boxes.windows()
    }
}
