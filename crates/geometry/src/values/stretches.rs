//! Reduces the distance between two values with open ends to distances between closed ones.
//!
//! A distance is the least over all common times, and at an open end it is approached in the limit.
//! So the closures give it, unless they also pair two points that are there only at a time that is
//! left out, as the end of `[10:00,11:00)` and the start of `[11:00,12:00)` are. At such a time
//! both values have a vertex. Time is cut there into *stretches*, each of which is such an instant
//! or the open period between two.

use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;

use super::Polytope;
use crate::features::{OpenEnd, Prepared};

impl Polytope {
    /// Calls `visit` with the parts of two values in each stretch in which both exist, in the order
    /// of time, until it returns true. Returns whether it did. The parts are meant as closures.
    #[inline]
    pub(super) fn any_stretch(
        &self,
        other: &Self,
        mut visit: impl FnMut(&Self, &Self) -> Result<bool>,
    ) -> Result<bool> {
        let [own, other] = [self.beside(other)?, other.beside(self)?];
        let both = own.feature().zip(other.feature());
        let Some((a, b)) = both.filter(|_| own.axes.has_time && other.axes.has_time) else {
            return visit(&own, &other);
        };
        let times = doubtful_times(a, b);
        if times.is_empty() {
            return visit(&own, &other);
        }

        let mut visit_parts = |part_of: &dyn Fn(&Prepared) -> Result<Option<Prepared>>| {
            let Some(first) = part_of(a)? else {
                return Ok(false);
            };
            match part_of(b)? {
                Some(second) => visit(&own.with(Some(first))?, &other.with(Some(second))?),
                None => Ok(false),
            }
        };
        let mut start = None;
        for end in times.into_iter().map(Some).chain([None]) {
            let at_end = |feature: &Prepared| {
                let section = end.map_or(Ok(None), |time| feature.section_at(time))?;
                Ok(section.map(|section| section.closure()))
            };
            if visit_parts(&|feature| between(feature, [start, end]))? || visit_parts(&at_end)? {
                return Ok(true);
            }
            start = end;
        }
        Ok(false)
    }
}

/// Returns the times, in ascending order, that one feature leaves out and at which the other has a
/// vertex.
fn doubtful_times<'a>(a: &'a Prepared, b: &'a Prepared) -> Vec<Point<'a>> {
    let mut times = Vec::new();
    for (own, other) in [(a, b), (b, a)] {
        let ends = own.open_ends().iter().map(|end| end.time.get());
        times.extend(ends.filter(|&time| other.has_vertex_at(time)));
    }
    times.sort_by(|x, y| x.order(*y));
    times.dedup_by(|x, y| x.same(*y));
    times
}

/// Returns the closure of the part of a feature that lies strictly between two times, where `None`
/// is no bound.
fn between(feature: &Prepared, times: [Option<Point>; 2]) -> Result<Option<Prepared>> {
    let left_out = times.into_iter().flatten().map(OpenEnd::empty_at).collect();
    let part = Prepared::with_sections(feature.closure().during(times)?, left_out)?;
    Ok(part.map(|part| part.closure()))
}
