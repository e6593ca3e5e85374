//! The times at which a feature is less than its closure, as a period `[10:00,11:00)` is at 11:00.
//!
//! The strata of a feature are always closed. Beside them the feature lists its *open ends*: each
//! is a time with the *section* that holds at that time, which is often nothing. The last axis is
//! time.
//!
//! ```text
//!   x |  +-------o          Two reservations, the lower one followed by another.
//!     |  +-------+-------o  Their union has an open end at 11, where only the lower half holds,
//!     |  +-------+-------o  and one at 12, where nothing does.
//!     +--10------11------12--> time
//! ```
//!
//! An operation that treats each time by itself runs on the closures, and once more on the sections
//! at each open end. [`Prepared::with_sections`] puts the results together.

use std::sync::Arc;

use polytope_cells::overlay::EngineResult;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, sort_by};
use smallvec::SmallVec;

use super::{IntersectionOptions, Prepared};
use crate::features::{Cells, Stratum};

/// A time, and all that a feature is at that time.
#[derive(Clone)]
pub struct OpenEnd {
    /// The time, as a point with one coordinate.
    pub time: OwnedPoint,
    /// The points of the feature at that time, on all axes of the feature.
    pub section: Option<Arc<Prepared>>,
}

impl OpenEnd {
    /// Returns the open end of a feature that has nothing at `time`.
    pub fn empty_at(time: Point) -> Self {
        Self {
            time: time.to_owned(),
            section: None,
        }
    }
}

/// Compares the time of a point, which is its last coordinate, with `time`.
fn compare_time(point: Point, time: Point) -> i8 {
    let axis = point.coords.len() - 1;
    match point.coords[axis].partial_cmp(&time.coords[0]) {
        Some(order) if order.is_ne() => order as i8,
        _ => point.on_axis(axis).get().compare(time, 0),
    }
}

/// Splits a stratum into its top cells that lie at `time`, and the others.
fn split_at_time(stratum: &Stratum, time: Point) -> [Option<Stratum>; 2] {
    let Stratum::Cells(cells) = stratum else {
        return [None, Some(stratum.clone())];
    };
    let is_then = cells
        .complex
        .cells_within(|point| compare_time(point, time) == 0);
    [true, false].map(|wanted| stratum.select_tops(|top| is_then[top as usize] == wanted))
}

impl Prepared {
    #[inline]
    pub fn open_ends(&self) -> &[OpenEnd] {
        &self.open_ends
    }

    /// Returns the feature with the times that it leaves out filled in.
    pub fn closure(&self) -> Self {
        Self::in_box(self.corners.clone(), self.strata.clone())
    }

    /// Returns the same point set, which shares the strata of this feature but none of its caches.
    pub(crate) fn duplicate(&self) -> Self {
        self.closure().with_stored_open_ends(self.open_ends.clone())
    }

    /// Returns this closed feature with open ends that are already known to fit it.
    pub(in crate::features) fn with_stored_open_ends(self, open_ends: Vec<OpenEnd>) -> Self {
        Self { open_ends, ..self }
    }

    /// Returns the open end at the time of `point`, which is its last coordinate, if there is one.
    #[inline]
    pub(crate) fn open_end_at(&self, point: Point) -> Option<&OpenEnd> {
        let order = |end: &OpenEnd| 0.cmp(&compare_time(point, end.time.get()));
        let index = self.open_ends.binary_search_by(order).ok()?;
        Some(&self.open_ends[index])
    }

    /// Whether `time` lies within the feature's bounding box.
    pub(crate) fn box_holds_time(&self, time: Point) -> bool {
        let [first, last] = self.corners.each_ref().map(|corner| corner[self.n() - 1]);
        (first..=last).contains(&time.coords[0])
    }

    /// Whether a vertex of the feature lies at `time`. If none does, nothing begins or ends then.
    pub(crate) fn has_vertex_at(&self, time: Point) -> bool {
        let mut vertices = self.strata.iter().flat_map(Stratum::vertices).polled();
        self.box_holds_time(time) && vertices.any(|vertex| compare_time(vertex, time) == 0)
    }

    /// Returns the open ends of each of two features that lie within the box of the other.
    pub(crate) fn open_ends_between<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = &'a OpenEnd> {
        let within = |own: &'a Self, other: &'a Self| {
            own.open_ends
                .iter()
                .filter(|end| other.box_holds_time(end.time.get()))
        };
        within(self, other).chain(within(other, self))
    }

    /// Returns all points of the feature at `time`, on all its axes.
    pub(crate) fn section_at(&self, time: Point) -> Result<Option<Arc<Self>>> {
        if let Some(end) = self.open_end_at(time) {
            return Ok(end.section.clone());
        }
        if !self.box_holds_time(time) {
            return Ok(None);
        }
        // At the first or the last time, the section consists of cells that the feature has.
        let complex = &self.cells().complex;
        let is_on_side = |side: i8| {
            complex
                .cells(0)
                .any(|vertex| compare_time(complex.point(vertex), time) == side)
        };
        if is_on_side(-1) && is_on_side(1) {
            return Ok(self.clipped_to_slab(self.n() - 1, [time; 2])?.map(Arc::new));
        }
        let is_then = complex.cells_within(|point| compare_time(point, time) == 0);
        let cells = complex
            .select((0..complex.len()).filter(|&cell| is_then[cell as usize]))
            .complex;
        Ok((!cells.is_empty()).then(|| Arc::new(Self::of_cells(Cells::from(cells)))))
    }

    /// Returns the set that is `whole` at all times but those of `sections`, where it is the
    /// section. Of several sections at one time the first counts. The open ends that `whole` has
    /// are ignored.
    pub(crate) fn with_sections(
        whole: Option<Self>,
        mut sections: Vec<OpenEnd>,
    ) -> Result<Option<Self>> {
        if sections.is_empty() {
            return Ok(whole.map(|whole| whole.with_stored_open_ends(Vec::new())));
        }
        sections.sort_by(|x, y| x.time.get().order(y.time.get()));
        sections.dedup_by(|x, y| x.time.get().same(y.time.get()));

        let mut lasting = SmallVec::new();
        for stratum in whole.iter().flat_map(|whole| &whole.strata) {
            let without = |own: Stratum, end: &OpenEnd| {
                let [_, others] = split_at_time(&own, end.time.get());
                others
            };
            // A cell of the full dimension cannot lie at one time.
            let is_full = whole
                .as_ref()
                .is_some_and(|whole| stratum.dim() == whole.n());
            let mut relevant = sections.iter().filter(|_| !is_full);
            lasting.extend(relevant.try_fold(stratum.clone(), without));
        }
        let lasting = (!lasting.is_empty()).then(|| Self::of_disjoint(lasting));
        let at_ends = sections.iter().filter_map(|end| end.section.as_deref());
        let parts: Vec<&Self> = lasting.iter().chain(at_ends).collect();
        Self::union_of(&parts)?
            .map(|closure| closure.opened(sections))
            .transpose()
    }

    /// Gives this closed feature those of the `sections` as open ends that are less than what it
    /// has at their times. They must be subsets of it, in ascending order of time.
    pub(super) fn opened(mut self, sections: Vec<OpenEnd>) -> Result<Self> {
        let mut open_ends = Vec::new();
        for end in sections.into_iter().polled() {
            let time = end.time.get();
            let lacks_something = match &end.section {
                None => self.exists_at(time),
                Some(section) => match self.section_at(time)? {
                    Some(closed) => !section.covers(&closed)?,
                    None => false,
                },
            };
            open_ends.extend(lacks_something.then_some(end));
        }
        self.open_ends = open_ends;
        Ok(self)
    }

    /// Whether the closure has a point at `time`. If so, it has a vertex then or an edge across.
    fn exists_at(&self, time: Point) -> bool {
        let spans = |stratum: &Stratum| {
            let mut found = false;
            stratum.each_edge(|[p, q]| {
                found = found || compare_time(p, time) != compare_time(q, time)
            });
            found
        };
        self.has_vertex_at(time) || self.box_holds_time(time) && self.strata.iter().any(spans)
    }

    /// Applies an operation that treats each time by itself to the feature, so that the result
    /// leaves out what the feature does. `operation` gets the closure, and each section.
    #[inline]
    pub(crate) fn keeping_open_ends(
        &self,
        mut operation: impl FnMut(&Self) -> Result<Option<Self>>,
    ) -> Result<Option<Self>> {
        if self.open_ends.is_empty() {
            return operation(self);
        }
        let whole = operation(&self.closure())?;
        let mut sections = self.open_ends.clone();
        for OpenEnd { section, .. } in &mut sections {
            if let Some(own) = section.take() {
                *section = operation(&own)?.map(Arc::new);
            }
        }
        Self::with_sections(whole, sections)
    }

    /// Returns the result of `section` for each time at which one of `ends` lies, in ascending
    /// order.
    pub(super) fn sections_at<'a>(
        ends: impl Iterator<Item = &'a OpenEnd>,
        mut section: impl FnMut(Point) -> Result<Option<Self>>,
    ) -> Result<Vec<OpenEnd>> {
        let mut times: Vec<Point> = ends.map(|end| end.time.get()).collect();
        sort_by(&mut times, |x, y| x.order(*y));
        times.dedup_by(|x, y| x.same(*y));
        let at = |time: Point| {
            Ok(OpenEnd {
                time: time.to_owned(),
                section: section(time)?.map(Arc::new),
            })
        };
        times.into_iter().polled().map(at).collect()
    }

    /// Returns the open ends at whose times a top cell of `stratum` may lie. A full cell lies at no
    /// one time.
    fn open_ends_that_may_hold_cells_of(&self, stratum: &Stratum) -> &[OpenEnd] {
        if stratum.dim() == self.n() {
            return &[];
        }
        let [first, last] = stratum.corners().map(|corner| corner[self.n() - 1]);
        let count = |is_before: &dyn Fn(f64) -> bool| {
            self.open_ends
                .partition_point(|end| is_before(end.time.get().coords[0]))
        };
        &self.open_ends[count(&|time| time < first)..count(&|time| time <= last)]
    }

    /// Removes from a part of the closure the cells at the open ends, as far as the sections do not
    /// hold them. Returns `None` if nothing of the part's dimension is left.
    pub(super) fn held_part_of(&self, mut part: Stratum) -> EngineResult<Option<Stratum>> {
        for OpenEnd { time, section } in self.open_ends_that_may_hold_cells_of(&part) {
            let [Some(at_end), others] = split_at_time(&part, time.get()) else {
                continue;
            };
            let mut kept = Vec::from_iter(others);
            if let Some(section) = section {
                Self::from(at_end).common(section, IntersectionOptions::TRANSVERSAL, |common| {
                    kept.extend(Some(common.stratum).filter(|own| own.dim() == part.dim()));
                })?;
            }
            if kept.is_empty() {
                return Ok(None);
            }
            part = Stratum::union(&Vec::from_iter(&kept))?;
        }
        Ok(Some(part))
    }

    /// Returns the closure of `stratum` minus `other`, which has open ends. What lies at such a
    /// time loses only the section.
    pub(super) fn rest_beside_open_ends(
        stratum: Stratum,
        other: &Self,
    ) -> EngineResult<Option<Stratum>> {
        let minus = |own: Stratum, other: Option<&Self>| {
            let own = Self::from(own);
            own.rest_of_closures(&own.strata[0], other.as_slice(), None)
        };
        let open_ends = other.open_ends_that_may_hold_cells_of(&stratum);
        let mut lasting = Some(stratum);
        let mut kept = Vec::new();
        for OpenEnd { time, section } in open_ends {
            let Some(own) = &lasting else { break };
            let at_end;
            [at_end, lasting] = split_at_time(own, time.get());
            if let Some(at_end) = at_end {
                kept.extend(minus(at_end, section.as_deref())?);
            }
        }
        if let Some(lasting) = lasting {
            kept.extend(minus(lasting, Some(other))?);
        }
        (!kept.is_empty())
            .then(|| Stratum::union(&Vec::from_iter(&kept)))
            .transpose()
    }
}
