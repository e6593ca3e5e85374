//! Absorbs the slivers of one stratum. The stratum is split into *parts*, which are connected and
//! have one cover each. `rule` chooses the wide part that each sliver joins, and the parts are then
//! united into pieces again.

use std::sync::Arc;

use polytope_cells::overlay::EngineResult;
use polytope_cells::plane::{PlanarArrangement, Region};
use polytope_geometry::features::{Prepared, SplitSolid, Stratum};
use polytope_geometry::space::Space;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

use super::cells::CellParts;
use super::faces::FaceParts;
use super::films::remove_films;
use super::line_ends::ends_are_far_apart;
use super::rule::{HostAssignment, Parts, assign_hosts};
use super::width::Tolerance;
use crate::pieces::piece::Piece;
use crate::settings::Settings;
use crate::tiles::TileMembers;

/// The most features by which a solid is cut one after the other. That method takes quadratic time,
/// so with more features the solid is overlaid with all its pieces at once.
const FEW_SOLIDS: usize = 32;

/// The result of absorbing the slivers of one stratum, apart from the pieces.
pub struct AbsorbResult {
    /// The stratum's rest, or `None` if it is empty or not wanted.
    pub rest: Option<Stratum>,
    /// The number of slivers that remain because they are too far from a wide part.
    pub remaining: usize,
}

/// The parts of a stratum, united according to their final covers.
struct Regrouped {
    /// The piece of each cutting feature, or `None` if that feature has no part left.
    pieces_by_feature: Vec<Option<Stratum>>,
    absorbed: AbsorbResult,
}

impl Regrouped {
    /// Adds the new pieces to `pieces`, and returns the remainder of the result. `others` holds the
    /// index in the tile of each cutting feature.
    fn add_to(self, pieces: &mut Vec<Piece>, others: &[u32]) -> AbsorbResult {
        for (&other, piece) in others.iter().zip(self.pieces_by_feature) {
            pieces.extend(piece.map(|stratum| Piece::without_border_flags(other, stratum)));
        }
        pieces.sort_by_key(|piece| (piece.other, piece.stratum.dim()));
        self.absorbed
    }
}

/// Joins the slivers of a tile's features to wide parts.
pub struct SliverAbsorber<'a, 'b> {
    pub settings: &'a Settings,
    pub space: Space,
    /// Whether the rest of each stratum is to be returned.
    pub wants_rest: bool,
    /// The other source's features in the tile.
    pub others: &'a TileMembers<'b>,
}

impl SliverAbsorber<'_, '_> {
    fn tolerance(&self) -> Tolerance {
        Tolerance {
            width: self.settings.tolerance,
            describer: self.settings.describer(self.space),
        }
    }

    /// Cuts the polygons of a feature by the polygons of the features in `near`, absorbs the
    /// slivers, and puts the result in the place of any 2D `pieces`. The exact pieces need not have
    /// been computed. `whole` is the feature's 2D stratum, and `area` is that stratum as a region.
    pub fn cut_polygons(
        &self,
        whole: &Stratum,
        area: &Region,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> AbsorbResult {
        let area_of = |other: u32| self.others.feature(other)?.area().map(|area| &**area);
        let reaches =
            |&other: &u32| area_of(other).is_some_and(|region| region.extent.touches(&area.extent));
        let mut others: Vec<u32> = near.iter().copied().filter(reaches).collect();
        sort_by(&mut others, |&x, &y| self.others.key_order(x, y));

        let mut regions = vec![area];
        regions.extend(others.iter().copied().filter_map(area_of));
        let arrangement = PlanarArrangement::of(&regions, area.extent);
        let parts = FaceParts::of(&arrangement, self.tolerance());

        // Exported polygons keep the vertices that the cutting features have added to their border.
        let has_new_corners = || parts.corners_on_the_border() + area.rings().len() != area.size();
        let known_whole = if self.settings.with_wkb && has_new_corners() {
            None
        } else {
            Some(whole)
        };
        let union = |chosen: &[u32]| Stratum::Region(Arc::new(parts.union(chosen)));
        let regrouped = self.regroup(&parts, others.len(), known_whole, union);
        pieces.retain(|piece| piece.stratum.dim() < 2);
        regrouped.add_to(pieces, &others)
    }

    /// Absorbs the slivers of `whole`, a stratum of `feature` of any dimension. The exact `pieces`
    /// of that dimension are replaced by the resulting ones.
    pub fn absorb(
        &self,
        feature: &Prepared,
        whole: &Stratum,
        pieces: &mut Vec<Piece>,
    ) -> EngineResult<AbsorbResult> {
        let dim = whole.dim();
        let is_solid = dim > 2 && dim == feature.n();
        if is_solid {
            let measure = if self.space.is_euclidean() {
                feature.measure(dim)
            } else {
                self.space.measure(whole)
            };
            remove_films(whole, measure, pieces, self.tolerance());
        }

        // There are no slivers in points, in a stratum that is not cut, or in a line that is cut
        // only into long parts.
        let has_this_dim = |piece: &Piece| piece.stratum.dim() == dim;
        let piece_strata = pieces
            .iter()
            .filter(|piece| has_this_dim(piece))
            .map(|piece| &piece.stratum);
        let piece_strata: Vec<&Stratum> = piece_strata.collect();
        let Settings {
            tolerance, tuning, ..
        } = *self.settings;
        let is_uncut = dim == 0 || piece_strata.iter().all(|stratum| stratum.is(whole));
        let has_long_parts = || {
            dim == 1
                && tuning.fast_paths
                && !self.space.metric.is_globe()
                && ends_are_far_apart(whole, &piece_strata, tolerance)
        };
        if is_uncut || has_long_parts() {
            let rest = if self.wants_rest {
                whole.without(&piece_strata)?
            } else {
                None
            };
            return Ok(AbsorbResult { rest, remaining: 0 });
        }

        let mut exact_pieces: Vec<Piece> =
            pieces.extract_if(.., |piece| has_this_dim(piece)).collect();
        sort_by(&mut exact_pieces, |x, y| {
            self.others.key_order(x.other, y.other)
        });
        let regrouped =
            if is_solid && exact_pieces.len() <= FEW_SOLIDS && self.settings.tuning.fast_paths {
                self.regroup_solid(feature, whole, &exact_pieces)?
            } else {
                self.regroup_pieces(whole, &exact_pieces)?
            };
        let others: Vec<u32> = exact_pieces.iter().map(|piece| piece.other).collect();
        Ok(regrouped.add_to(pieces, &others))
    }

    /// Cuts the solid `whole` again by the features that the `pieces` lie in, and regroups the
    /// parts.
    fn regroup_solid(
        &self,
        feature: &Prepared,
        whole: &Stratum,
        pieces: &[Piece],
    ) -> EngineResult<Regrouped> {
        // A feature that contains the whole solid does not cut it.
        let cutter = |piece: &Piece| {
            if piece.stratum.is(whole) {
                None
            } else {
                self.others.feature(piece.other)
            }
        };
        let cutters: Vec<_> = pieces.iter().map(cutter).collect();
        let SplitSolid { complex, covers } = feature.split(whole, &cutters)?;
        let complex = complex.unwrap_or_else(|| whole.cells().complex.clone());
        let parts = CellParts::of_solid(complex, &covers, self.tolerance());
        Ok(self.regroup(&parts, pieces.len(), Some(whole), |chosen| {
            parts.union(chosen, &[])
        }))
    }

    /// Overlays a stratum of any dimension with its `pieces`, and regroups the parts.
    fn regroup_pieces(&self, whole: &Stratum, pieces: &[Piece]) -> EngineResult<Regrouped> {
        let strata = pieces.iter().map(|piece| &piece.stratum);
        let (parts, outside) = CellParts::of_pieces(whole, strata, self.tolerance())?;
        let keeps_corners = self.settings.with_wkb && whole.dim() == 2;
        let known_whole = if keeps_corners { None } else { Some(whole) };
        let mut regrouped = self.regroup(&parts, pieces.len(), known_whole, |chosen| {
            parts.union(chosen, &[])
        });

        // A piece may also have cells in a higher stratum of the feature. Those cells stay in the
        // piece unchanged.
        for (piece, cells) in regrouped.pieces_by_feature.iter_mut().zip(outside.iter()) {
            if !cells.is_empty() {
                let outside = parts.union(&[], cells);
                let both: Vec<&Stratum> = piece.iter().chain([&outside]).collect();
                *piece = Some(Stratum::union(&both)?);
            }
        }
        Ok(regrouped)
    }

    /// Gives each sliver the cover of the part that it joins. Then unites the parts that lie in
    /// each of the `count` cutting features, and the parts that lie in none.
    ///
    /// `union` makes a stratum of some parts. `whole`, if given, is used in place of the union of
    /// all parts.
    fn regroup(
        &self,
        parts: &impl Parts,
        count: usize,
        whole: Option<&Stratum>,
        union: impl Fn(&[u32]) -> Stratum,
    ) -> Regrouped {
        let HostAssignment { hosts, remaining } = assign_hosts(parts);
        // The rest counts as one more owner, after the cutting features.
        let mut owners = Vec::new();
        for (part, host) in (0..).zip(hosts).polled() {
            let cover = parts.cover(host);
            owners.extend(cover.iter().map(|&other| (other, part)));
            if cover.is_empty() && self.wants_rest {
                owners.push((count as u32, part));
            }
        }

        let stratum = |chosen: &[u32]| match whole {
            _ if chosen.is_empty() => None,
            Some(whole) if chosen.len() == parts.count() as usize => Some(whole.clone()),
            _ => Some(union(chosen)),
        };
        let by_owner = Lists::group(count + 1, owners.iter().copied());
        let mut pieces_by_feature: Vec<_> = by_owner.iter().polled().map(stratum).collect();
        let rest = pieces_by_feature.pop().flatten();
        Regrouped {
            pieces_by_feature,
            absorbed: AbsorbResult { rest, remaining },
        }
    }

    /// Returns `stratum` without those connected components that are slivers, or `None` if all are
    /// slivers.
    pub fn wide_parts(&self, stratum: &Stratum) -> EngineResult<Option<Stratum>> {
        if let Stratum::Region(region) = stratum {
            let regions = [&**region];
            let arrangement = PlanarArrangement::of(&regions, region.extent);
            let parts = FaceParts::of(&arrangement, self.tolerance());
            return Ok(keep_wide(stratum, &parts, |chosen| {
                Stratum::Region(Arc::new(parts.union(chosen)))
            }));
        }
        let (parts, _) = CellParts::of_pieces(stratum, std::iter::empty(), self.tolerance())?;
        Ok(keep_wide(stratum, &parts, |chosen| {
            parts.union(chosen, &[])
        }))
    }
}

/// Returns the union of the `parts` of `whole` that are wide, or `None` if no part is wide.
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

/// Returns the notice that `count` slivers have joined no wide part, or `None` if `count` is 0.
pub fn remaining_slivers_notice(count: usize) -> Option<Notice> {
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
