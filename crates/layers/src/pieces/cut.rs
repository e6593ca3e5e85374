//! Cuts one feature of the driver into pieces and a rest. It is cut by its *neighbours*, the nearby
//! features of the other source.
//!
//! The pieces are the feature's intersections with each neighbour, so they overlap where neighbours
//! overlap. The rest is what lies in no neighbour. Both are returned as one stratum for each
//! dimension.

use polytope_cells::overlay::{EngineResult, TopologyError};
use polytope_geometry::features::{IntersectionOptions, IntersectionStratum, Prepared, Stratum};
use polytope_geometry::space::Space;
use polytope_kernel::error::{Error, Result};
use polytope_kernel::limits::poll;

use super::borders::assign_borders_once;
use super::piece::Piece;
use super::slivers::SliverAbsorber;
use crate::settings::{Borders, Settings};
use crate::tiles::{Side, TileMembers};

/// The pieces and the rest of one feature of the driver.
#[derive(Default)]
pub struct FeaturePieces {
    /// The feature's intersections with its neighbours. These may be present even if the mode does
    /// not return them, because the rest is computed from them.
    pub pieces: Vec<Piece>,
    /// The strata of the feature's rest. The list is empty unless the mode returns the rest.
    pub rest: Vec<Stratum>,
    /// The number of slivers that remain in spite of the tolerance.
    pub slivers: usize,
}

/// Cuts the driver's features in one tile by the features of the other source.
pub struct FeatureCutter<'a, 'b> {
    pub settings: &'a Settings,
    pub space: Space,
    pub driver: Side,
    /// The other source's features in the tile.
    pub others: &'a TileMembers<'b>,
}

impl FeatureCutter<'_, '_> {
    /// Whether the intersections are returned as rows with this driver and mode.
    pub fn wants_pieces(&self) -> bool {
        self.driver == Side::A && self.settings.mode.keeps_common_parts()
    }

    /// Whether the mode returns the rest of the driver's features.
    pub fn wants_rest(&self) -> bool {
        self.driver.keeps_its_rest(self.settings.mode)
    }

    /// Cuts `feature` by the neighbours whose indices are in `near`. Overwrites `out`, so that one
    /// allocation serves for many features. `invalid` makes the error for a feature that is not
    /// valid.
    pub fn cut(
        &self,
        feature: &Prepared,
        near: &[u32],
        out: &mut FeaturePieces,
        invalid: impl Fn(TopologyError) -> Error,
    ) -> Result<()> {
        out.pieces.clear();
        out.rest.clear();
        out.slivers = 0;
        if self.space.metric.is_globe() && !feature.map_edges().is_none() {
            self.cut_at_map_edges(feature, near, out, invalid)
        } else {
            self.cut_in_plane(feature, near, out).map_err(invalid)
        }
    }

    /// Cuts `feature` exactly or with the tolerance, without regard to the edges of the map.
    pub(super) fn cut_in_plane(
        &self,
        feature: &Prepared,
        near: &[u32],
        out: &mut FeaturePieces,
    ) -> EngineResult<()> {
        match self.driver {
            _ if self.settings.tolerance <= 0.0 => self.cut_exactly(feature, near, out),
            Side::A => self.cut_with_tolerance(feature, near, out),
            // Slivers are reassigned only within the features of a. Slivers in the rest of b are
            // dropped.
            Side::B => {
                self.cut_exactly(feature, near, out)?;
                for rest in std::mem::take(&mut out.rest) {
                    out.rest.extend(self.absorber().wide_parts(&rest)?);
                }
                Ok(())
            }
        }
    }

    /// Adds the pieces and the rest of `feature` to `out`, without any tolerance.
    fn cut_exactly(
        &self,
        feature: &Prepared,
        near: &[u32],
        out: &mut FeaturePieces,
    ) -> EngineResult<()> {
        let fast_paths = self.settings.tuning.fast_paths;
        // Without fast paths, the rest is found by subtracting the pieces.
        let has_pieces = self.wants_pieces() || !fast_paths;
        if has_pieces {
            self.find_pieces(feature, near, &mut out.pieces)?;
        }
        if !self.wants_rest() {
            return Ok(());
        }

        let neighbour = |index: u32| self.others.feature(index);
        for whole in &feature.strata {
            let pieces = || {
                out.pieces
                    .iter()
                    .filter(|piece| piece.stratum.dim() == whole.dim())
            };
            let piece_strata: Vec<&Stratum> = pieces().map(|piece| &piece.stratum).collect();
            let rest = if !fast_paths {
                whole.without(&piece_strata)?
            } else if has_pieces {
                let to_subtract: Vec<_> = pieces()
                    .filter_map(|piece| neighbour(piece.other))
                    .collect();
                feature.rest_of(whole, &to_subtract, Some(&piece_strata))?
            } else {
                let to_subtract: Vec<_> = near.iter().copied().filter_map(neighbour).collect();
                feature.rest_of(whole, &to_subtract, None)?
            };
            out.rest.extend(rest);
        }
        Ok(())
    }

    /// Adds the pieces and the rest of `feature` to `out`, with slivers joined to wide parts.
    fn cut_with_tolerance(
        &self,
        feature: &Prepared,
        near: &[u32],
        out: &mut FeaturePieces,
    ) -> EngineResult<()> {
        let absorber = self.absorber();
        let area = feature.area().filter(|_| self.settings.tuning.fast_paths);

        // The absorber itself intersects polygons with polygons. Such a pair has no other piece,
        // unless `touching` asks for the lines and points in which the two touch.
        let mut to_intersect = near.to_vec();
        if area.is_some() && feature.is_solid() && !self.settings.touching {
            to_intersect
                .retain(|&other| !self.others.feature(other).is_some_and(Prepared::is_solid));
        }
        self.find_pieces(feature, &to_intersect, &mut out.pieces)?;

        for whole in &feature.strata {
            let absorbed = match area {
                Some(area) if whole.dim() == 2 => {
                    absorber.cut_polygons(whole, area, near, &mut out.pieces)
                }
                _ => absorber.absorb(feature, whole, &mut out.pieces)?,
            };
            out.slivers += absorbed.remaining;
            if self.wants_rest() {
                out.rest.extend(absorbed.rest);
            }
        }
        Ok(())
    }

    /// Adds the intersections of `feature` with the neighbours in `near` to `pieces`. With `borders
    /// => 'once'`, what lies on the border of several neighbours goes to only one of them.
    fn find_pieces(
        &self,
        feature: &Prepared,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> EngineResult<()> {
        let wanted = IntersectionOptions {
            touching: self.settings.touching && self.wants_pieces(),
            borders: self.settings.borders == Borders::Once && self.driver == Side::A,
            fast_paths: self.settings.tuning.fast_paths,
        };
        for &other in near {
            poll();
            if let Some(neighbour) = self.others.feature(other) {
                feature.common(
                    neighbour,
                    wanted,
                    |IntersectionStratum { stratum, on_border }| {
                        pieces.push(Piece {
                            other,
                            stratum,
                            on_border,
                        });
                    },
                )?;
            }
        }
        if wanted.borders {
            assign_borders_once(pieces, |x, y| self.others.key_order(x, y))?;
        }
        Ok(())
    }

    fn absorber(&self) -> SliverAbsorber<'_, '_> {
        SliverAbsorber {
            settings: self.settings,
            space: self.space,
            wants_rest: self.wants_rest(),
            others: self.others,
        }
    }
}
