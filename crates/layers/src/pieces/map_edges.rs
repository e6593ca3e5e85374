//! Cuts a feature that reaches the antimeridian or a pole, where the map has an edge and the globe
//! has none.
//!
//! The feature's neighbours have already been continued past the antimeridian. If the feature is
//! itself cut there, it is continued too, so that the cut is not taken for a border, and each piece
//! is then clipped to the feature. At a pole, features also meet whatever their longitudes are.

use polytope_cells::overlay::TopologyError;
use polytope_geometry::features::{Prepared, Stratum};
use polytope_geometry::space::map::MapEdges;
use polytope_kernel::error::{Error, Result};
use polytope_kernel::limits::sort_by;

use super::cut::{FeatureCutter, FeaturePieces};
use super::piece::Piece;
use crate::settings::Borders;

impl FeatureCutter<'_, '_> {
    /// Does what [`Self::cut`] does, for a feature on the globe that reaches an edge of the map.
    pub(super) fn cut_at_map_edges(
        &self,
        feature: &Prepared,
        near: &[u32],
        out: &mut FeaturePieces,
        invalid: impl Fn(TopologyError) -> Error,
    ) -> Result<()> {
        let edges = feature.map_edges();
        let does_a_cut_matter =
            self.settings.tolerance > 0.0 || self.settings.touching || !feature.is_solid();
        let is_continued = edges.west && edges.east && does_a_cut_matter;
        let continued = if is_continued {
            feature.continued(edges)?
        } else {
            None
        };
        self.cut_in_plane(continued.as_ref().unwrap_or(feature), near, out)
            .map_err(invalid)?;
        if is_continued {
            // Each sliver has been counted in each of the three turns.
            out.slivers = out.slivers.div_ceil(3);
        }

        let clip_to = continued.is_some().then_some(feature);
        for Piece { other, stratum, .. } in std::mem::take(&mut out.pieces) {
            let on_map = normalized(stratum, clip_to)?;
            out.pieces
                .extend(on_map.map(|own| Piece::without_border_flags(other, own)));
        }
        for stratum in std::mem::take(&mut out.rest) {
            out.rest.extend(normalized(stratum, clip_to)?);
        }
        match feature.at_poles()? {
            Some(polar) => self.meet_at_poles(feature, &polar, near, out),
            None => Ok(()),
        }
    }

    /// Adds to the pieces what the feature has in common with its neighbours only at a pole, and
    /// takes that from its rest. `polar` is what the feature has at the poles.
    fn meet_at_poles(
        &self,
        feature: &Prepared,
        polar: &Prepared,
        near: &[u32],
        out: &mut FeaturePieces,
    ) -> Result<()> {
        let mut near = near.to_vec();
        sort_by(&mut near, |&x, &y| self.others.key_order(x, y));
        for other in near {
            let Some(neighbour) = self.others.built(other).map(|built| &built.feature) else {
                continue;
            };
            let Some(mut common) = neighbour
                .at_poles()?
                .map_or(Ok(None), |own| own.intersection(polar))?
            else {
                continue;
            };
            for stratum in std::mem::take(&mut out.rest) {
                let rest = Prepared::from(stratum).difference(&common)?;
                out.rest
                    .extend(rest.into_iter().flat_map(|rest| rest.strata));
            }

            let is_rival =
                |piece: &&Piece| piece.other == other || self.settings.borders == Borders::Once;
            let mut taken = Vec::new();
            for piece in out.pieces.iter().filter(is_rival) {
                let may_share = piece.other == other || piece.stratum.dim() <= common.dim();
                taken.extend(
                    Prepared::from(piece.stratum.clone())
                        .at_poles()?
                        .filter(|_| may_share),
                );
            }
            if let Some(taken) = Prepared::union_of(&Vec::from_iter(&taken))? {
                let Some(new) = common.difference(&taken)? else {
                    continue;
                };
                common = new;
            }

            let crossing_dim =
                (least_polar_dim(feature) + least_polar_dim(neighbour)).saturating_sub(feature.n());
            for stratum in common.strata {
                if self.settings.touching || stratum.dim() >= crossing_dim {
                    add_piece(&mut out.pieces, other, stratum)?;
                }
            }
        }
        Ok(())
    }
}

/// Returns a part of a result in the normal form, or `None` if nothing of its dimension is left. If
/// the part was cut from a continued feature, it is first clipped to `feature`.
fn normalized(part: Stratum, feature: Option<&Prepared>) -> Result<Option<Stratum>> {
    let dim = part.dim();
    let mut part = Prepared::from(part);
    if let Some(feature) = feature.filter(|_| !part.map_edges().is_none()) {
        let clipped = feature.intersection(&part)?;
        let Some(clipped) = clipped.as_ref().and_then(|own| own.stratum(dim)) else {
            return Ok(None);
        };
        part = clipped.clone().into();
    }
    Ok(part.into_normal_form()?.stratum(dim).cloned())
}

/// Returns the least dimension among the strata of a feature that reach a pole.
fn least_polar_dim(feature: &Prepared) -> usize {
    let reaches_a_pole = |stratum: &&Stratum| MapEdges::of(stratum.extent()).poles.contains(&true);
    feature
        .strata
        .iter()
        .find(reaches_a_pole)
        .map_or(0, Stratum::dim)
}

/// Adds a stratum to the piece of its dimension that lies in the neighbour `other`.
fn add_piece(pieces: &mut Vec<Piece>, other: u32, mut stratum: Stratum) -> Result<()> {
    let is_same = |piece: &Piece| piece.other == other && piece.stratum.dim() == stratum.dim();
    if let Some(index) = pieces.iter().position(is_same) {
        let so_far = pieces.remove(index).stratum;
        stratum =
            Stratum::union(&[&so_far, &stratum]).map_err(|failure| failure.to_feature_error())?;
    }
    pieces.push(Piece::without_border_flags(other, stratum));
    Ok(())
}
