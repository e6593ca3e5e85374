//! Cuts one feature of the driver by its neighbours, into pieces and a rest.
//!
//! The pieces are what it has in common with each neighbour, so they overlap where neighbours do.
//! The rest is what lies in no neighbour. Both come dimension by dimension.

use polytope_cells::overlay::EngineResult;
use polytope_geometry::features::{Common, Prepared, Stratum, Wanted};
use polytope_kernel::limits::poll;

use super::borders::{drop_doubles, share_out};
use super::piece::Piece;
use super::slivers::Absorber;
use crate::settings::{Borders, Settings};
use crate::tiles::{Members, Side, back_to, seamless};

/// What has become of one feature.
#[derive(Default)]
pub struct Cut {
    /// They may be there only because the rest needs them.
    pub pieces: Vec<Piece>,
    /// Empty unless the mode returns it.
    pub rest: Vec<Stratum>,
    /// The count of slivers that the tolerance has left.
    pub slivers: usize,
}

pub struct Cutter<'a, 'b> {
    pub settings: &'a Settings,
    pub driver: Side,
    /// The members of the other source.
    pub others: &'a Members<'b>,
}

impl Cutter<'_, '_> {
    pub fn wants_pieces(&self) -> bool {
        self.driver == Side::A && self.settings.mode.keeps_common_parts()
    }

    pub fn wants_rest(&self) -> bool {
        self.driver.keeps_its_rest(self.settings.mode)
    }

    /// Replaces what `cut` holds, whose memory serves for one feature after the other.
    pub fn cut(&self, feature: &Prepared, near: &[u32], cut: &mut Cut) -> EngineResult<()> {
        cut.pieces.clear();
        cut.rest.clear();
        cut.slivers = 0;

        let seamless = seamless(feature, self.settings)?;
        self.cut_on_the_map(seamless.as_ref().unwrap_or(feature), near, cut)?;
        if seamless.is_some() {
            // Each was found in the feature and in both its copies.
            cut.slivers = cut.slivers.div_ceil(3);
            for Piece { other, stratum, .. } in std::mem::take(&mut cut.pieces) {
                let own = back_to(feature, stratum)?;
                cut.pieces.extend(own.map(|own| Piece::settled(other, own)));
            }
            for stratum in std::mem::take(&mut cut.rest) {
                cut.rest.extend(back_to(feature, stratum)?);
            }
        }
        if self.others.has_copies() {
            drop_doubles(feature, &mut cut.pieces)?;
        }
        Ok(())
    }

    fn cut_on_the_map(&self, feature: &Prepared, near: &[u32], cut: &mut Cut) -> EngineResult<()> {
        match self.driver {
            _ if self.settings.tolerance <= 0.0 => self.cut_exactly(feature, near, cut),
            Side::A => self.cut_with_tolerance(feature, near, cut),
            // Slivers move only within a's features. Those of b's rest are dropped.
            Side::B => {
                self.cut_exactly(feature, near, cut)?;
                for rest in std::mem::take(&mut cut.rest) {
                    cut.rest.extend(self.absorber().wide_parts(&rest)?);
                }
                Ok(())
            }
        }
    }

    fn cut_exactly(&self, feature: &Prepared, near: &[u32], cut: &mut Cut) -> EngineResult<()> {
        let shortcuts = self.settings.tuning.shortcuts;
        // The general way finds the rest by taking the pieces away.
        let has_pieces = self.wants_pieces() || !shortcuts;
        if has_pieces {
            self.find_pieces(feature, near, &mut cut.pieces)?;
        }
        if !self.wants_rest() {
            return Ok(());
        }

        let neighbour = |place: u32| self.others.feature(place);
        for whole in &feature.strata {
            let pieces = || {
                cut.pieces
                    .iter()
                    .filter(|piece| piece.stratum.dim() == whole.dim())
            };
            let taken: Vec<&Stratum> = pieces().map(|piece| &piece.stratum).collect();
            let rest = if !shortcuts {
                whole.without(&taken)?
            } else if has_pieces {
                let takers: Vec<_> = pieces()
                    .filter_map(|piece| neighbour(piece.other))
                    .collect();
                feature.rest_of(whole, &takers, Some(&taken))?
            } else {
                let takers: Vec<_> = near.iter().copied().filter_map(neighbour).collect();
                feature.rest_of(whole, &takers, None)?
            };
            cut.rest.extend(rest);
        }
        Ok(())
    }

    fn cut_with_tolerance(
        &self,
        feature: &Prepared,
        near: &[u32],
        cut: &mut Cut,
    ) -> EngineResult<()> {
        let absorber = self.absorber();
        let area = feature.area().filter(|_| self.settings.tuning.shortcuts);

        // The absorber cuts polygons by polygons itself. Such a pair has no other piece, unless it
        // counts that the two touch.
        let mut asked = near.to_vec();
        if area.is_some() && feature.is_solid() && !self.settings.touching {
            asked.retain(|&other| !self.others.feature(other).is_some_and(Prepared::is_solid));
        }
        self.find_pieces(feature, &asked, &mut cut.pieces)?;

        for whole in &feature.strata {
            let absorbed = match area {
                Some(area) if whole.dim() == 2 => {
                    absorber.cut_polygons(whole, area, near, &mut cut.pieces)
                }
                _ => absorber.absorb(feature, whole, &mut cut.pieces)?,
            };
            cut.slivers += absorbed.remaining;
            if self.wants_rest() {
                cut.rest.extend(absorbed.rest);
            }
        }
        Ok(())
    }

    /// Adds what a feature has in common with some others, under the rule for borders.
    fn find_pieces(
        &self,
        feature: &Prepared,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> EngineResult<()> {
        let wanted = Wanted {
            touching: self.settings.touching && self.wants_pieces(),
            borders: self.settings.borders == Borders::Once && self.driver == Side::A,
            shortcuts: self.settings.tuning.shortcuts,
        };
        for &other in near {
            poll();
            if let Some(neighbour) = self.others.feature(other) {
                feature.common(neighbour, wanted, |Common { stratum, on_border }| {
                    pieces.push(Piece {
                        other,
                        stratum,
                        on_border,
                    });
                })?;
            }
        }
        if wanted.borders {
            share_out(pieces, |x, y| self.others.key_order(x, y))?;
        }
        Ok(())
    }

    fn absorber(&self) -> Absorber<'_, '_> {
        Absorber {
            settings: self.settings,
            wants_rest: self.wants_rest(),
            others: self.others,
        }
    }
}
