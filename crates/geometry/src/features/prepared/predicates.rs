//! Spatial predicates on two features in the same space.

use polytope_cells::complex::Welder;
use polytope_cells::plane::{Location, relation};
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;

use super::window::{Window, have_common_point, overlay};
use super::{EngineResult, IntersectionOptions, Prepared};
use crate::features::Stratum;

impl Prepared {
    /// Whether the two features intersect, that is, have a point in common.
    pub fn meets(&self, other: &Self) -> Result<bool> {
        if self.open_ends_between(other).next().is_some() {
            return Ok(self.box_touches(other) && self.intersection(other)?.is_some());
        }
        self.has_a_common_point(other)
            .map_err(|failure| failure.to_feature_error())
    }

    /// Whether every point of `other` is in this feature.
    pub fn covers(&self, other: &Self) -> Result<bool> {
        if !self.box_contains(other) || other.dim() > self.dim() {
            return Ok(false);
        }
        for end in self.open_ends() {
            if let Some(theirs) = other.section_at(end.time.get())?
                && !end
                    .section
                    .as_ref()
                    .map_or(Ok(false), |own| own.covers(&theirs))?
            {
                return Ok(false);
            }
        }
        if let Some(entries) = self
            .region()
            .zip(other.region())
            .map(|(own, other)| relation([own, other]))
        {
            return Ok(entries.is_some_and(|[.., of_exterior]| of_exterior[0].is_none()));
        }
        for stratum in &other.strata {
            if other
                .rest_of(stratum, &[self], None)
                .map_err(|failure| failure.to_feature_error())?
                .is_some()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the interiors of the two features intersect: they have a common point that is on the
    /// border of neither.
    pub(crate) fn overlaps(&self, other: &Self) -> Result<bool> {
        let closures_overlap = self
            .has_a_common_inner_point(other)
            .map_err(|failure| failure.to_feature_error())?;
        // The interiors of two solids meet for longer than an instant, whatever is left out.
        let is_decided =
            self.is_solid() && other.is_solid() || self.open_ends_between(other).next().is_none();
        Ok(closures_overlap && (is_decided || self.meets(other)?))
    }

    /// Whether the two features are the same point set.
    pub(crate) fn equals<'a>(&'a self, other: &'a Self) -> Result<bool> {
        let have_same_dims = self
            .strata
            .iter()
            .map(Stratum::dim)
            .eq(other.strata.iter().map(Stratum::dim));
        if !have_same_dims || self.corners != other.corners {
            return Ok(false);
        }
        let are_identical =
            |(own, other): (&Stratum, &Stratum)| self.n() > 2 && have_identical_cells(own, other);
        let only_times = |own: &Self| own.open_ends().iter().all(|end| end.section.is_none());
        let times = |own: &'a Self| own.open_ends().iter().map(|end| end.time.get());
        let have_same_open_ends = only_times(self)
            && only_times(other)
            && self.open_ends().len() == other.open_ends().len()
            && times(self).zip(times(other)).all(|(x, y)| x.same(y));
        Ok(
            have_same_open_ends && self.strata.iter().zip(&other.strata).all(are_identical)
                || self.covers(other)? && other.covers(self)?,
        )
    }

    fn has_a_common_point(&self, other: &Self) -> EngineResult<bool> {
        if !self.box_touches(other) {
            return Ok(false);
        }
        if let Some(found) =
            self.decide_by_point_location(other, |location| location != Location::Outside)?
        {
            return Ok(found);
        }
        if let Some((own, other)) = self.region().zip(other.region()) {
            return Ok(relation([own, other]).is_some());
        }
        if self.n() > 2 && self.dim().min(other.dim()) > 0 {
            if self.both_hold_the_middle(other) {
                return Ok(true);
            }
            return Ok(self.meet_by_piercing(other).unwrap_or_else(|| {
                let windows =
                    Window::on(self, &other.corners).zip(Window::on(other, &self.corners));
                windows.is_some_and(|(first, second)| have_common_point([&first, &second]))
            }));
        }
        let mut found = false;
        self.common(other, IntersectionOptions::ALL, |_| found = true)?;
        Ok(found)
    }

    fn has_a_common_inner_point(&self, other: &Self) -> EngineResult<bool> {
        if !self.box_touches(other) {
            return Ok(false);
        }
        if let Some(found) =
            self.decide_by_point_location(other, |location| location == Location::Inside)?
        {
            return Ok(found);
        }
        if let Some((own, other)) = self.region().zip(other.region()) {
            return Ok(relation([own, other]).is_some_and(|entries| entries[0][0].is_some()));
        }
        // Fast path: solids whose boxes only touch, such as adjacent storeys or rooms, do not
        // overlap. This needs exact boxes, because rounded vertices might hide a thin overlap.
        let are_unrounded = || {
            [self, other]
                .iter()
                .all(|own| own.cells().complex.points().are_plain())
        };
        let boxes_abut = |axis: usize| {
            self.corners[0][axis] == other.corners[1][axis]
                || self.corners[1][axis] == other.corners[0][axis]
        };
        if self.is_solid() && other.is_solid() && (0..self.n()).any(boxes_abut) && are_unrounded() {
            return Ok(false);
        }
        if self.both_hold_the_middle(other) {
            return Ok(true);
        }
        if self.are_parted_by_a_facet(other) {
            return Ok(false);
        }
        if let Some(found) = self.meet_by_piercing(other) {
            return Ok(found);
        }
        let Some(first) = Window::on(self, &other.corners) else {
            return Ok(false);
        };
        let Some(second) = Window::on(other, &self.corners) else {
            return Ok(false);
        };
        let parents = overlay([&first, &second], false)?.parents;
        Ok(parents
            .iter()
            .polled()
            .any(|&[x, y]| !first.is_on_border(x) && !second.is_on_border(y)))
    }

    /// Tries to decide an intersection test by locating one point. `counts` says which locations
    /// make the test true. Returns `None` if the point decides nothing.
    ///
    /// If either feature is a single point, its location decides the test. Otherwise a point of one
    /// feature that is inside the other, a full cell, proves that even the interiors intersect,
    /// because every point of a feature has interior points of that feature arbitrarily close to
    /// it.
    fn decide_by_point_location(
        &self,
        other: &Self,
        counts: impl Fn(Location) -> bool,
    ) -> EngineResult<Option<bool>> {
        for (own, host) in [(self, other), (other, self)] {
            if let Some(point) = own.as_single_point() {
                return Ok(Some(counts(host.locate_point(point)?)));
            }
        }
        let [small, large] = if self.box_contains(other) {
            [other, self]
        } else {
            [self, other]
        };
        let is_inside = large.is_solid()
            && large
                .locate_quickly(small.some_point())
                .is_some_and(|location| location == Location::Inside);
        Ok(is_inside.then_some(true))
    }
}

/// Whether two strata have identical cells, which proves that they are the same point set. A flat
/// cell is determined by its boundary, so two cells that a `Welder` merges are equal.
fn have_identical_cells(own: &Stratum, other: &Stratum) -> bool {
    let both = [own.cells(), other.cells()];
    if both[0].complex.len() != both[1].complex.len() {
        return false;
    }
    let mut welder = Welder::new(both[0].complex.n());
    let [own, other] = both.map(|cells| {
        let welded_cells = welder.append(&cells.complex, |_| true);
        let mut tops: Vec<u32> = cells
            .tops()
            .map(|top| welded_cells[top as usize].cell())
            .collect();
        tops.sort_unstable();
        tops
    });
    own == other
}
