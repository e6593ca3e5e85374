//! What other features leave of one stratum of a feature: the closure of what is in none of them.
//!
//! A few are taken away one after the other, each at the cost of what lies near the stratum. For
//! many that would be quadratic, so what they have there is united first.

use std::sync::Arc;

use polytope_cells::overlay::OUTSIDE;
use polytope_cells::plane::{Location, Operation, Region, clip, unite_regions};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, poll};

use super::common::Wanted;
use super::window::{Window, overlay};
use super::{EngineResult, Prepared};
use crate::features::{Cells, Stratum};

const FEW: usize = 4;

impl Prepared {
    /// `stratum` is one of its own. Its `pieces` in the others may be known. `None` if nothing is
    /// left.
    pub fn rest_of(
        &self,
        stratum: &Stratum,
        others: &[&Self],
        pieces: Option<&[&Stratum]>,
    ) -> EngineResult<Option<Stratum>> {
        if pieces.is_some_and(|pieces| pieces.iter().any(|piece| piece.is(stratum))) {
            return Ok(None);
        }
        let takes = |other: &&Self| other.dim() >= stratum.dim() && other.box_touches(self);
        let others: Vec<&Self> = others.iter().copied().filter(takes).collect();
        match (stratum, pieces) {
            _ if others.is_empty() => Ok(Some(stratum.clone())),
            (Stratum::Region(region), _) => {
                Ok(rest_of_region(region, &others)?.map(Stratum::Region))
            }
            _ if others.len() <= FEW => self.less_each(stratum, &others),
            (_, Some(pieces)) => stratum.without(pieces),
            (_, None) => {
                let mut pieces = Vec::new();
                let wanted = Wanted {
                    touching: false,
                    borders: false,
                    shortcuts: true,
                };
                for other in others.into_iter().polled() {
                    self.common(other, wanted, |common| pieces.push(common.stratum))?;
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

    fn less_each(&self, stratum: &Stratum, others: &[&Self]) -> EngineResult<Option<Stratum>> {
        let mut left = (self.strata.len() > 1).then(|| Self::from(stratum.clone()));
        for other in others {
            let own = left.as_ref().unwrap_or(self);
            match own.less(other)? {
                None => return Ok(None),
                Some(rest) if rest.is(&own.strata[0]) => {}
                Some(rest) => left = Some(rest.into()),
            }
        }
        Ok(Some(left.as_ref().unwrap_or(self).strata[0].clone()))
    }

    /// For a feature of one stratum. If nothing is taken from that, the result is that very one.
    fn less(&self, other: &Self) -> EngineResult<Option<Stratum>> {
        let whole = &self.strata[0];
        let dim = self.dim();
        if dim == 0 {
            return Ok(self
                .points_in(other, |location| location == Location::Outside)?
                .map(|left| left.stratum));
        }
        if let Some(is_inside) = self.is_wholly_inside(other)? {
            return Ok((!is_inside).then(|| whole.clone()));
        }
        if dim == 1
            && other.is_solid()
            && other.can_be_pierced()
            && let Ok(left) = self.stretches(other, Location::Outside)
        {
            return Ok(left);
        }
        let own = Window::whole(self);
        let Some(window) = Window::on(other, &self.corners) else {
            return Ok(Some(whole.clone()));
        };
        let cut = overlay([&own, &window], true)?;
        let left: Vec<u32> = cut
            .complex
            .cells(dim)
            .filter(|&cell| cut.parents[cell as usize][1] == OUTSIDE)
            .collect();
        if left.len() == cut.complex.cells(dim).len() {
            return Ok(Some(whole.clone()));
        }
        let line_direction = |edge: u32| own.line_direction(cut.parents[edge as usize][0]);
        Ok((!left.is_empty()).then(|| Cells::select(&cut.complex, left, line_direction).into()))
    }
}

/// The others have an area each.
fn rest_of_region(region: &Arc<Region>, others: &[&Prepared]) -> EngineResult<Option<Arc<Region>>> {
    let mut areas: Vec<Arc<Region>> = others
        .iter()
        .filter_map(|other| other.area().cloned())
        .collect();
    if areas.len() > FEW {
        // Of a large one, only what is near counts. No edge of this frame lies along one of the
        // region.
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
    let mut left = region.clone();
    for area in &areas {
        match clip([&left, area], Operation::Difference)? {
            Some(rest) => left = rest,
            None => return Ok(None),
        }
    }
    Ok(Some(left))
}
