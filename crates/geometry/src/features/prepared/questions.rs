//! Questions about two features in one space that have a yes or a no for an answer.

use polytope_cells::complex::Welder;
use polytope_cells::plane::{Location, relation};
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;

use super::window::{Window, overlay};
use super::{EngineResult, Prepared, Wanted};
use crate::features::Stratum;

impl Prepared {
    /// Whether the two have a point in common.
    pub fn meets(&self, other: &Self) -> Result<bool> {
        self.has_a_common_point(other)
            .map_err(|failure| failure.of_features())
    }

    /// Whether every point of the other is in this.
    pub fn covers(&self, other: &Self) -> Result<bool> {
        if !self.box_holds(other) || other.dim() > self.dim() {
            return Ok(false);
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
                .map_err(|failure| failure.of_features())?
                .is_some()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether they have a common point that is on the border of neither.
    pub(crate) fn overlaps(&self, other: &Self) -> Result<bool> {
        self.has_a_common_inner_point(other)
            .map_err(|failure| failure.of_features())
    }

    /// Whether they are the same set.
    pub(crate) fn equals(&self, other: &Self) -> Result<bool> {
        let are_alike = self
            .strata
            .iter()
            .map(Stratum::dim)
            .eq(other.strata.iter().map(Stratum::dim));
        if !are_alike || self.corners != other.corners {
            return Ok(false);
        }
        let has_twin =
            |(own, other): (&Stratum, &Stratum)| self.n() > 2 && has_the_cells_of(own, other);
        Ok(self.strata.iter().zip(&other.strata).all(has_twin)
            || self.covers(other)? && other.covers(self)?)
    }

    fn has_a_common_point(&self, other: &Self) -> EngineResult<bool> {
        if !self.box_touches(other) {
            return Ok(false);
        }
        if let Some(found) = self.has_a_point_in(other, |location| location != Location::Outside)? {
            return Ok(found);
        }
        if let Some((own, other)) = self.region().zip(other.region()) {
            return Ok(relation([own, other]).is_some());
        }
        let mut found = false;
        self.common(
            other,
            Wanted {
                touching: true,
                borders: false,
                shortcuts: true,
            },
            |_| found = true,
        )?;
        Ok(found)
    }

    fn has_a_common_inner_point(&self, other: &Self) -> EngineResult<bool> {
        if !self.box_touches(other) {
            return Ok(false);
        }
        if let Some(found) = self.has_a_point_in(other, |location| location == Location::Inside)? {
            return Ok(found);
        }
        if let Some((own, other)) = self.region().zip(other.region()) {
            return Ok(relation([own, other]).is_some_and(|entries| entries[0][0].is_some()));
        }
        // Storeys and rooms side by side have boxes that only touch. Rounded corners might hide a
        // thin overlap.
        let are_plain = || {
            [self, other]
                .iter()
                .all(|own| own.cells().complex.points().are_plain())
        };
        let is_wall = |axis: usize| {
            self.corners[0][axis] == other.corners[1][axis]
                || self.corners[1][axis] == other.corners[0][axis]
        };
        if self.is_solid() && other.is_solid() && (0..self.n()).any(is_wall) && are_plain() {
            return Ok(false);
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

    /// Tries what locating points can tell: all of a feature that is just points, and else one of
    /// each in a solid. Any point has inner points of its feature as close by as one likes. `None`
    /// if that settles nothing.
    fn has_a_point_in(
        &self,
        other: &Self,
        counts: impl Fn(Location) -> bool,
    ) -> EngineResult<Option<bool>> {
        for (own, host) in [(self, other), (other, self)] {
            if let Some(point) = own.lone_point() {
                return Ok(Some(counts(host.locate_point(point)?)));
            }
        }
        let [small, large] = if self.box_holds(other) {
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

/// A flat cell is known by its boundary, so two that a welder stores as one are the same set.
fn has_the_cells_of(own: &Stratum, other: &Stratum) -> bool {
    let both = [own.cells(), other.cells()];
    if both[0].complex.len() != both[1].complex.len() {
        return false;
    }
    let mut welder = Welder::new(both[0].complex.n());
    let [own, other] = both.map(|cells| {
        let places = welder.append(&cells.complex, |_| true);
        let mut tops: Vec<u32> = cells
            .tops()
            .map(|top| places[top as usize].cell())
            .collect();
        tops.sort_unstable();
        tops
    });
    own == other
}
