//! The rest of one stratum of a feature: the closure of the stratum minus some other features.
//!
//! A few features are subtracted one after another, each at a cost that depends only on its part
//! near the stratum. For many features that would take quadratic time, so their parts near the
//! stratum are united first.

use std::sync::Arc;

use polytope_cells::overlay::OUTSIDE;
use polytope_cells::plane::{Location, Operation, Region, clip, unite_regions};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, poll};

use super::common::IntersectionOptions;
use super::window::{Window, overlay};
use super::{BoxCorners, EngineResult, Prepared};
use crate::features::{Cells, Stratum};

/// The greatest number of features that are subtracted one at a time.
const MAX_SEQUENTIAL: usize = 4;

impl Prepared {
    /// Returns the closure of `stratum` minus `others`, or `None` if nothing is left. `stratum`
    /// must be a stratum of this feature. `pieces` are its intersections of the same dimension with
    /// `others`, if the caller already has them.
    pub fn rest_of(
        &self,
        stratum: &Stratum,
        others: &[&Self],
        pieces: Option<&[&Stratum]>,
    ) -> EngineResult<Option<Stratum>> {
        // Only a stratum of less than the full dimension can have cells that lie at one time.
        let is_open = |other: &&Self| !other.open_ends().is_empty() && stratum.dim() < self.n();
        if !others.iter().any(is_open) {
            return self.rest_of_closures(stratum, others, pieces);
        }
        let (open, closed): (Vec<&Self>, Vec<&Self>) = others.iter().copied().partition(is_open);
        let mut rest = self.rest_of_closures(stratum, &closed, None)?;
        for other in open.into_iter().polled() {
            let Some(so_far) = rest else { break };
            rest = Self::rest_beside_open_ends(so_far, other)?;
        }
        Ok(rest)
    }

    /// Does what [`Self::rest_of`] does, but ignores the open ends.
    pub(super) fn rest_of_closures(
        &self,
        stratum: &Stratum,
        others: &[&Self],
        pieces: Option<&[&Stratum]>,
    ) -> EngineResult<Option<Stratum>> {
        if pieces.is_some_and(|pieces| pieces.iter().any(|piece| piece.is(stratum))) {
            return Ok(None);
        }
        let may_overlap = |other: &&Self| other.dim() >= stratum.dim() && other.box_touches(self);
        let others: Vec<&Self> = others.iter().copied().filter(may_overlap).collect();
        match (stratum, pieces) {
            _ if others.is_empty() => Ok(Some(stratum.clone())),
            (Stratum::Region(region), _) => {
                Ok(rest_of_region(region, &others)?.map(Stratum::Region))
            }
            _ if others.len() <= MAX_SEQUENTIAL => self.subtract_each(stratum, &others),
            (_, Some(pieces)) => stratum.without(pieces),
            (_, None) => {
                let mut pieces = Vec::new();
                let options = IntersectionOptions::TRANSVERSAL;
                for other in others.into_iter().polled() {
                    if self.takes_whole(other) && stratum.dim() == self.n() {
                        pieces.push(other.strata[0].clone());
                    } else {
                        self.common(other, options, |common| pieces.push(common.stratum))?;
                    }
                }
                stratum.without(
                    &pieces
                        .iter()
                        .filter(|piece| piece.dim() == stratum.dim())
                        .collect::<Vec<_>>(),
                )
            }
        }
    }

    /// Whether `other` is a solid so much smaller than this feature that it need not be cut down
    /// before it is subtracted. Cut down, it would share faces with this feature, which is dear.
    fn takes_whole(&self, other: &Self) -> bool {
        let longest_side = |[lo, hi]: &BoxCorners| {
            lo.iter()
                .zip(hi)
                .map(|(lo, hi)| hi - lo)
                .fold(0.0, f64::max)
        };
        other.is_solid()
            && self.n() == 3
            && 4.0 * longest_side(&other.corners) < longest_side(&self.corners)
    }

    /// Subtracts `others` one at a time from `stratum`, which is a stratum of this feature.
    fn subtract_each(&self, stratum: &Stratum, others: &[&Self]) -> EngineResult<Option<Stratum>> {
        let mut remaining = (self.strata.len() > 1).then(|| Self::from(stratum.clone()));
        for other in others {
            let own = remaining.as_ref().unwrap_or(self);
            match own.subtract(other)? {
                None => return Ok(None),
                Some(rest) if rest.is(&own.strata[0]) => {}
                Some(rest) => remaining = Some(rest.into()),
            }
        }
        Ok(Some(remaining.as_ref().unwrap_or(self).strata[0].clone()))
    }

    /// Returns the closure of this feature minus `other`. This feature must have one stratum. If
    /// nothing is removed, the result is a clone of that stratum, which [`Stratum::is`] detects.
    fn subtract(&self, other: &Self) -> EngineResult<Option<Stratum>> {
        let whole = &self.strata[0];
        let dim = self.dim();
        if dim == 0 {
            return Ok(self
                .points_in(other, |location| location == Location::Outside)?
                .map(|remaining| remaining.stratum));
        }
        let is_match = self.is_match_for(other);
        if !is_match && let Some(is_inside) = self.is_wholly_inside(other)? {
            return Ok((!is_inside).then(|| whole.clone()));
        }
        if dim == 1
            && other.is_solid()
            && other.can_be_pierced()
            && let Ok(remaining) = self.clip_line(other, Location::Outside)
        {
            return Ok(remaining);
        }
        let own_window = Window::whole(self);
        let window = if is_match {
            Some(Window::whole(other))
        } else {
            Window::on(other, &self.corners)
        };
        let Some(window) = window else {
            return Ok(Some(whole.clone()));
        };
        let overlaid = overlay([&own_window, &window], true)?;
        let remaining: Vec<u32> = overlaid
            .complex
            .cells(dim)
            .filter(|&cell| overlaid.parents[cell as usize][1] == OUTSIDE)
            .collect();
        if remaining.len() == overlaid.complex.cells(dim).len() {
            return Ok(Some(whole.clone()));
        }
        let line_direction =
            |edge: u32| own_window.line_direction(overlaid.parents[edge as usize][0]);
        Ok((!remaining.is_empty())
            .then(|| Cells::select(&overlaid.complex, remaining, line_direction).into()))
    }
}

/// Returns the closure of `region` minus the polygons of `others`, each of which must have some.
fn rest_of_region(region: &Arc<Region>, others: &[&Prepared]) -> EngineResult<Option<Arc<Region>>> {
    let mut areas: Vec<Arc<Region>> = others
        .iter()
        .filter_map(|other| other.area().cloned())
        .collect();
    if areas.len() > MAX_SEQUENTIAL {
        // Only the part of a large area near the region matters, so clip it to a frame. The frame
        // is slightly larger than the region's box, so that none of its edges lies along an edge of
        // the region.
        let Extent { lo, hi } = region.extent;
        let frame = Region::of_box(Extent {
            lo: lo.map(f64::next_down),
            hi: hi.map(f64::next_up),
        })
        .map(Arc::new);
        let mut near = Vec::new();
        for area in areas {
            poll();
            match &frame {
                Some(frame) if area.size() > 64 => {
                    near.extend(clip([&area, frame], Operation::Intersection)?)
                }
                _ => near.push(area),
            }
        }
        areas = if near.is_empty() {
            near
        } else {
            vec![unite_regions(&near)?]
        };
    }
    let mut remaining = region.clone();
    for area in &areas {
        match clip([&remaining, area], Operation::Difference)? {
            Some(rest) => remaining = rest,
            None => return Ok(None),
        }
    }
    Ok(Some(remaining))
}
