//! The work on one tile. It owns what it changes, and only reads the rest.

use super::borders::share_out;
use super::direct;
use super::rows::{Describer, Row, share};
use super::side::{Built, Members, Side};
use super::slivers::Absorber;
use super::turns::{drop_doubles, extent_of};
use super::{Borders, Settings};
use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Common, Keys, Prepared, Stratum, Wanted, Workshop};
use crate::limits::poll;
use crate::lists::Lists;
use crate::overlay::Inconsistency;
use crate::sound::Findings;

type Sound<T> = std::result::Result<T, Inconsistency>;

/// Pairs hold the driver's, then the other source's.
pub struct Tile<'a> {
    /// 0 for a, 1 for b.
    pub driver: usize,
    pub members: [Members<'a>; 2],
    pub workshops: [Workshop<'a>; 2],
    /// For each of the driver's members, those of the other source that it may meet.
    pub near: Lists<u32>,
    pub srid: Option<i32>,
    pub settings: Settings,
}

/// The part of one dimension that a feature has in common with another.
pub struct Piece {
    /// The other feature's place in the tile.
    pub other: u32,
    pub stratum: Stratum,
    /// For each top cell, whether it lies on the other's border. Empty where none does, or the rule does not ask.
    pub on_border: Vec<bool>,
}

/// A row, with the places of its member of a and of b.
pub type TileRow = ([Option<u32>; 2], Row);

/// With the source and the feature.
pub type Found = Vec<(usize, u32, Findings)>;

#[derive(Default)]
pub struct Outcome {
    /// Those of one feature of the driver stand together.
    pub rows: Vec<TileRow>,
    /// Of the members of a and of b.
    pub keys: [Keys; 2],
    /// The count of slivers that the tolerance has left.
    pub slivers: usize,
}

impl Tile<'_> {
    pub fn work(mut self) -> Result<(Outcome, Found)> {
        let (mut outcome, mut found) = (Outcome::default(), Found::new());
        let mut side = |side: usize| {
            let report = |feature, findings| found.push((side ^ self.driver, feature, findings));
            Side::new(
                std::mem::take(&mut self.members[side]),
                self.workshops[side],
                report,
            )
        };
        let (own, mut others) = (side(0)?, side(1)?);
        if self.settings.view.ellipsoid {
            let with_box = |(place, near)| Some((extent_of(own.feature(place)?), near));
            others.repeat(self.near.iter().enumerate().filter_map(with_box))?;
        }
        let sides = [own, others];
        if self.settings.asks_only_for_measures() && !self.workshops.iter().any(Workshop::lifts) {
            self.add_measures(&sides, &mut outcome)?;
        } else {
            self.add_pieces(&sides, &mut outcome)?;
        }
        outcome.keys = sides.map(|side| side.keys);
        outcome.keys.rotate_left(self.driver);
        Ok((outcome, found))
    }

    /// The same as [`Self::add_pieces`], which gets only the pairs that have no direct answer.
    fn add_measures(&mut self, sides: &[Side; 2], outcome: &mut Outcome) -> Result<()> {
        self.near = direct::settle(sides, std::mem::take(&mut self.near), &mut outcome.rows);
        if self.near.items().is_empty() {
            return Ok(());
        }
        self.add_pieces(sides, outcome)?;
        // Two ascending runs, which this sort merges in one pass.
        outcome.rows.sort_by_key(|row| row.0[0]);
        Ok(())
    }

    /// The rows of the pairs in `near`, and of what those leave of each of the driver's members.
    fn add_pieces(&self, sides: &[Side; 2], outcome: &mut Outcome) -> Result<()> {
        let mut pieces = Vec::new();
        for (own, near) in self.near.iter().enumerate() {
            poll();
            if near.is_empty() && !self.wants_rest() {
                continue;
            }
            let Some(feature) = sides[0].feature(own) else {
                continue;
            };
            pieces.clear();
            let rest = if self.settings.tolerance > 0.0 {
                self.cut_with_tolerance(feature, &sides[1], near, &mut pieces, &mut outcome.slivers)
            } else {
                self.cut(feature, &sides[1], near, &mut pieces)
            };
            let rest =
                rest.map_err(|failure| self.workshops[0].unsound(sides[0].key(own), &failure))?;
            let common = pieces.iter().filter(|_| self.wants_common());
            let common = common.map(|piece| (Some(piece.other as usize), &piece.stratum));
            for (other, stratum) in common.chain(rest.iter().map(|stratum| (None, stratum))) {
                self.add_rows(sides, [Some(own), other], stratum, outcome)
                    .map_err(|error| {
                        error.within(
                            Feature::named(sides[0].key(own)).place(self.workshops[0].source),
                        )
                    })?;
            }
        }
        Ok(())
    }

    fn wants_common(&self) -> bool {
        self.driver == 0 && self.settings.mode.keeps_common_parts()
    }

    fn wants_rest(&self) -> bool {
        self.settings.mode.outsides()[1 - self.driver]
    }

    /// Adds what one feature has in common with some others, under the rule for borders.
    fn find_pieces(
        &self,
        feature: &Prepared,
        others: &Side,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> Sound<()> {
        let Settings {
            touching,
            borders,
            tuning,
            ..
        } = self.settings;
        let shares_out = borders == Borders::Once && self.driver == 0;
        let wanted = Wanted {
            touching: touching && self.wants_common(),
            borders: shares_out,
            shortcuts: tuning.shortcuts,
        };
        for &other in near {
            poll();
            let add = |Common { stratum, on_border }| {
                pieces.push(Piece {
                    other,
                    stratum,
                    on_border,
                })
            };
            others
                .feature(other as usize)
                .map_or(Ok(()), |own| feature.common(own, wanted, add))?;
        }
        if shares_out {
            share_out(pieces, |x, y| others.key_order(x, y))?;
        }
        if others.has_copies() {
            drop_doubles(feature, pieces)
        } else {
            Ok(())
        }
    }

    /// Finds the pieces of one feature as far as they are needed. Returns its rest if that is wanted.
    fn cut(
        &self,
        feature: &Prepared,
        others: &Side,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> Sound<Vec<Stratum>> {
        let shortcuts = self.settings.tuning.shortcuts;
        let has_pieces = self.wants_common() || !shortcuts;
        if has_pieces {
            self.find_pieces(feature, others, near, pieces)?;
        }
        let mut rest = Vec::new();
        for whole in feature.strata.iter().filter(|_| self.wants_rest()) {
            let of_this_dim = || {
                pieces
                    .iter()
                    .filter(|piece| piece.stratum.dim() == whole.dim())
            };
            let taken: Vec<&Stratum> = of_this_dim().map(|piece| &piece.stratum).collect();
            let takers = if has_pieces {
                of_this_dim().map(|piece| piece.other).collect()
            } else {
                near.to_vec()
            };
            let takers: Vec<&Prepared> = takers
                .iter()
                .filter_map(|&other| others.feature(other as usize))
                .collect();
            rest.extend(if shortcuts {
                feature.rest_of(whole, &takers, has_pieces.then_some(&taken))?
            } else {
                whole.without(&taken)?
            });
        }
        Ok(rest)
    }

    /// The same under the rule for slivers. Those that remain are counted in `slivers`.
    fn cut_with_tolerance(
        &self,
        feature: &Prepared,
        others: &Side,
        near: &[u32],
        pieces: &mut Vec<Piece>,
        slivers: &mut usize,
    ) -> Sound<Vec<Stratum>> {
        let absorber = Absorber {
            settings: &self.settings,
            wants_rest: self.wants_rest(),
            others,
        };
        if self.driver == 1 {
            let rest = self.cut(feature, others, near, pieces)?;
            return rest
                .iter()
                .filter_map(|rest| absorber.wide_parts(rest).transpose())
                .collect();
        }
        let area = feature.area().filter(|_| self.settings.tuning.shortcuts);
        // Two polygons have no piece but the one that the absorber cuts, unless it counts that they touch.
        let leaves_polygons = area.is_some() && feature.is_solid() && !self.settings.touching;
        let is_asked = |&other: &u32| {
            !(leaves_polygons
                && others
                    .feature(other as usize)
                    .is_some_and(Prepared::is_solid))
        };
        self.find_pieces(
            feature,
            others,
            &near.iter().copied().filter(is_asked).collect::<Vec<_>>(),
            pieces,
        )?;
        let mut rest = Vec::new();
        for whole in &feature.strata {
            let absorbed = match area.filter(|_| whole.dim() == 2) {
                Some(area) => absorber.cut_polygons(whole, area, near, pieces),
                None => absorber.absorb(feature, whole, pieces)?,
            };
            *slivers += absorbed.remaining;
            rest.extend(absorbed.rest.filter(|_| self.wants_rest()));
        }
        Ok(rest)
    }

    /// For a stratum of the driver's member, which lies in one of the other source or in none.
    fn add_rows(
        &self,
        sides: &[Side; 2],
        members: [Option<usize>; 2],
        stratum: &Stratum,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let describer = Describer {
            settings: &self.settings,
            srid: self.srid,
            has_time: self.workshops[0].has_time(),
        };
        let built = |side: usize| sides[side].built(members[side]?);
        // For each of the two, its stratum of this dimension and the measure of that.
        let wholes = [0, 1].map(|side| {
            let Built { feature, in_units } =
                built(side).filter(|built| !built.feature.is_lifted)?;
            let place = feature
                .strata
                .iter()
                .position(|whole| whole.dim() == stratum.dim())?;
            let all = || {
                in_units.get_or_init(|| {
                    feature
                        .strata
                        .iter()
                        .map(|whole| describer.measure(whole))
                        .collect()
                })
            };
            let measure = if describer.has_units() {
                all()[place]
            } else {
                feature.measure(stratum.dim())
            };
            Some((&feature.strata[place], measure))
        });
        let known = wholes
            .iter()
            .flatten()
            .find(|whole| whole.0.is(stratum))
            .map(|whole| whole.1);
        let mut places = members.map(|member| member.map(|place| place as u32));
        places.rotate_left(self.driver);
        describer.describe(
            stratum,
            known,
            built(0).and_then(|built| built.feature.drape.as_deref()),
            |mut row, part| {
                let share_of = |(whole, measure): (&Stratum, f64)| match measure {
                    // What stands still or upright has no measure over the ground, and an instant none over time.
                    0.0 => share(part.measure(), whole.measure()),
                    f64::INFINITY => 1.0 / whole.measure_in(row.measure),
                    _ => share(row.measure, measure),
                };
                row.shares = wholes.map(|whole| whole.map(share_of));
                row.shares.rotate_left(self.driver);
                outcome.rows.push((places, row));
            },
        )
    }
}
