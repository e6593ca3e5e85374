//! Finds the parts of one stratum, has the rule settle them, and makes pieces of them again.

use std::sync::Arc;

use polytope_cells::overlay::EngineResult;
use polytope_cells::plane::{PlanarArrangement, Region};
use polytope_geometry::features::{Prepared, Split, Stratum};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

use super::cells::CellParts;
use super::faces::FaceParts;
use super::films::pass_over_films;
use super::rule::{Parts, Settled, settle};
use super::stops::are_far_apart;
use crate::pieces::piece::Piece;
use crate::settings::Settings;
use crate::tiles::Members;

/// A solid is cut by up to this many others one after the other, which for more would be quadratic.
const FEW_SOLIDS: usize = 32;

/// What a tolerance leaves of one stratum, besides its pieces.
pub struct Absorbed {
    pub rest: Option<Stratum>,
    /// The count of slivers that are too far from a wide part.
    pub remaining: usize,
}

/// The parts, put together by the covers that they have in the end.
struct Regrouped {
    /// For each of the others, if anything is left to it.
    shares: Vec<Option<Stratum>>,
    absorbed: Absorbed,
}

impl Regrouped {
    /// Given the places of the others.
    fn add_to(self, pieces: &mut Vec<Piece>, others: &[u32]) -> Absorbed {
        for (&other, share) in others.iter().zip(self.shares) {
            pieces.extend(share.map(|stratum| Piece::settled(other, stratum)));
        }
        pieces.sort_by_key(|piece| (piece.other, piece.stratum.dim()));
        self.absorbed
    }
}

pub struct Absorber<'a, 'b> {
    pub settings: &'a Settings,
    pub wants_rest: bool,
    pub others: &'a Members<'b>,
}

impl Absorber<'_, '_> {
    /// Adds the pieces of the polygons of a feature, which need not be known without the tolerance.
    pub fn cut_polygons(
        &self,
        whole: &Stratum,
        area: &Region,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> Absorbed {
        let area_of = |other: u32| self.others.feature(other)?.area().map(|area| &**area);
        let reaches =
            |&other: &u32| area_of(other).is_some_and(|own| own.extent.touches(&area.extent));
        let mut others: Vec<u32> = near.iter().copied().filter(reaches).collect();
        sort_by(&mut others, |&x, &y| self.others.key_order(x, y));

        let mut regions = vec![area];
        regions.extend(others.iter().copied().filter_map(area_of));
        let map = PlanarArrangement::of(&regions, area.extent);
        let parts = FaceParts::of(&map, self.settings);

        // Exported polygons keep the corners that the others have added to their border.
        let has_new_corners = || parts.corners_on_the_border() + area.rings().len() != area.size();
        let known_whole = if self.settings.with_wkb && has_new_corners() {
            None
        } else {
            Some(whole)
        };
        let union = |own: &[u32]| Stratum::Region(Arc::new(parts.union(own)));
        let regrouped = self.regroup(&parts, others.len(), known_whole, union);
        pieces.retain(|piece| piece.stratum.dim() < 2);
        regrouped.add_to(pieces, &others)
    }

    /// Replaces the `pieces` of any stratum of a feature.
    pub fn absorb(
        &self,
        feature: &Prepared,
        whole: &Stratum,
        pieces: &mut Vec<Piece>,
    ) -> EngineResult<Absorbed> {
        let dim = whole.dim();
        let is_solid = dim > 2 && dim == feature.n();
        if is_solid {
            pass_over_films(whole, feature.measure(dim), pieces, self.settings.tolerance);
        }

        // Points have no slivers, and neither has what is not cut, or only into long parts.
        let is_own = |piece: &Piece| piece.stratum.dim() == dim;
        let taken = pieces
            .iter()
            .filter(|piece| is_own(piece))
            .map(|piece| &piece.stratum);
        let taken: Vec<&Stratum> = taken.collect();
        let Settings {
            tolerance,
            tuning,
            view,
            ..
        } = *self.settings;
        let is_uncut = dim == 0 || taken.iter().all(|stratum| stratum.is(whole));
        let has_long_parts = || {
            dim == 1
                && tuning.shortcuts
                && !view.ellipsoid
                && are_far_apart(whole, &taken, tolerance)
        };
        if is_uncut || has_long_parts() {
            let rest = if self.wants_rest {
                whole.without(&taken)?
            } else {
                None
            };
            return Ok(Absorbed { rest, remaining: 0 });
        }

        let mut own: Vec<Piece> = pieces.extract_if(.., |piece| is_own(piece)).collect();
        sort_by(&mut own, |x, y| self.others.key_order(x.other, y.other));
        let regrouped = if is_solid && own.len() <= FEW_SOLIDS && self.settings.tuning.shortcuts {
            self.regroup_solid(feature, whole, &own)?
        } else {
            self.regroup_pieces(whole, &own)?
        };
        let others: Vec<u32> = own.iter().map(|piece| piece.other).collect();
        Ok(regrouped.add_to(pieces, &others))
    }

    /// Cuts a solid anew by the features that have the `pieces`.
    fn regroup_solid(
        &self,
        feature: &Prepared,
        whole: &Stratum,
        pieces: &[Piece],
    ) -> EngineResult<Regrouped> {
        // One that has all of the solid does not cut it.
        let cutter = |piece: &Piece| {
            if piece.stratum.is(whole) {
                None
            } else {
                self.others.feature(piece.other)
            }
        };
        let cutters: Vec<_> = pieces.iter().map(cutter).collect();
        let Split { complex, covers } = feature.split(whole, &cutters)?;
        let complex = complex.unwrap_or_else(|| whole.cells().complex.clone());
        let parts = CellParts::of_solid(complex, &covers, self.settings);
        Ok(self.regroup(&parts, pieces.len(), Some(whole), |own| {
            parts.union(own, &[])
        }))
    }

    /// Cuts any stratum by its `pieces`.
    fn regroup_pieces(&self, whole: &Stratum, pieces: &[Piece]) -> EngineResult<Regrouped> {
        let strata = pieces.iter().map(|piece| &piece.stratum);
        let (parts, beyond) = CellParts::of_pieces(whole, strata, self.settings)?;
        let keeps_corners = self.settings.with_wkb && whole.dim() == 2;
        let known_whole = if keeps_corners { None } else { Some(whole) };
        let mut regrouped = self.regroup(&parts, pieces.len(), known_whole, |own| {
            parts.union(own, &[])
        });

        // A piece may also have cells in a higher stratum of the feature. Those stay as they are.
        for (share, cells) in regrouped.shares.iter_mut().zip(beyond.iter()) {
            if !cells.is_empty() {
                let beyond = parts.union(&[], cells);
                let both: Vec<&Stratum> = share.iter().chain([&beyond]).collect();
                *share = Some(Stratum::union(&both)?);
            }
        }
        Ok(regrouped)
    }

    /// Settles the parts, and makes a stratum of those that each of the `count` others has then,
    /// and of those that none has. The `union` of all parts may be known as the `whole`.
    fn regroup(
        &self,
        parts: &impl Parts,
        count: usize,
        whole: Option<&Stratum>,
        union: impl Fn(&[u32]) -> Stratum,
    ) -> Regrouped {
        let Settled { hosts, remaining } = settle(parts);
        // The rest counts as one more owner, after the others.
        let mut owners = Vec::new();
        for (part, host) in (0..).zip(hosts).polled() {
            let cover = parts.cover(host);
            owners.extend(cover.iter().map(|&other| (other, part)));
            if cover.is_empty() && self.wants_rest {
                owners.push((count as u32, part));
            }
        }

        let stratum = |own: &[u32]| match whole {
            _ if own.is_empty() => None,
            Some(whole) if own.len() == parts.count() as usize => Some(whole.clone()),
            _ => Some(union(own)),
        };
        let by_owner = Lists::group(count + 1, owners.iter().copied());
        let mut shares: Vec<_> = by_owner.iter().polled().map(stratum).collect();
        let rest = shares.pop().flatten();
        Regrouped {
            shares,
            absorbed: Absorbed { rest, remaining },
        }
    }

    /// The wide parts of a stratum. `None` if it has none.
    pub fn wide_parts(&self, stratum: &Stratum) -> EngineResult<Option<Stratum>> {
        if let Stratum::Region(region) = stratum {
            let regions = [&**region];
            let map = PlanarArrangement::of(&regions, region.extent);
            let parts = FaceParts::of(&map, self.settings);
            return Ok(keep_wide(stratum, &parts, |own| {
                Stratum::Region(Arc::new(parts.union(own)))
            }));
        }
        let (parts, _) = CellParts::of_pieces(stratum, std::iter::empty(), self.settings)?;
        Ok(keep_wide(stratum, &parts, |own| parts.union(own, &[])))
    }
}

fn keep_wide(
    whole: &Stratum,
    parts: &impl Parts,
    union: impl Fn(&[u32]) -> Stratum,
) -> Option<Stratum> {
    let wide: Vec<u32> = (0..parts.count())
        .polled()
        .filter(|&part| parts.is_wide(&[part]))
        .collect();
    match wide.len() {
        count if count == parts.count() as usize => Some(whole.clone()),
        0 => None,
        _ => Some(union(&wide)),
    }
}

/// For the user, of the slivers that no wide part has taken.
pub fn tell_of_remaining(count: usize) -> Option<Notice> {
    let message = match count {
        0 => return None,
        1 => "1 sliver remains".into(),
        _ => format!("{count} slivers remain"),
    };
    let detail = "A sliver joins a wide part directly or through one other sliver. These lie \
                  further from one, and keep their rows. The tolerance may be larger than the \
                  features of b.";
    Some(Notice {
        warning: false,
        message,
        detail: detail.into(),
    })
}
