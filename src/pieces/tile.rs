//! The work on one tile. It owns what it changes, and only reads the rest.

use super::borders::share_out;
use super::direct;
use super::rows::{Describer, Row, share};
use super::side::{Built, Members, Side};
use super::slivers::{absorb, wide_parts};
use super::{Borders, Settings};
use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Common, Keys, Prepared, Stratum, Wanted, Workshop, key_order};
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

#[derive(Default)]
pub struct Outcome {
    /// Those of one feature of the driver stand together.
    pub rows: Vec<TileRow>,
    /// Of the members of a and of b.
    pub keys: [Keys; 2],
    /// With the source and the feature.
    pub findings: Vec<(usize, u32, Findings)>,
}

impl Tile<'_> {
    pub fn work(mut self) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        let mut side = |side: usize| {
            let report = |feature, findings| outcome.findings.push((side ^ self.driver, feature, findings));
            Side::new(std::mem::take(&mut self.members[side]), self.workshops[side], report)
        };
        let sides = [side(0)?, side(1)?];
        if self.settings.asks_only_for_measures() {
            self.add_measures(&sides, &mut outcome)?;
        } else {
            self.add_pieces(&sides, &mut outcome)?;
        }
        outcome.keys = sides.map(|side| side.keys);
        outcome.keys.rotate_left(self.driver);
        Ok(outcome)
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
            let Some(feature) = sides[0].feature(own) else { continue };
            pieces.clear();
            let rest = self.cut(feature, &sides[1], near, &mut pieces);
            let rest = rest.map_err(|failure| self.workshops[0].unsound(sides[0].key(own), &failure))?;
            let common = pieces.iter().filter(|_| self.wants_common());
            let common = common.map(|piece| (Some(piece.other as usize), &piece.stratum));
            for (other, stratum) in common.chain(rest.iter().map(|stratum| (None, stratum))) {
                self.add_rows(sides, [Some(own), other], stratum, outcome)
                    .map_err(|error| error.within(Feature::named(sides[0].key(own)).place(self.workshops[0].source)))?;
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

    /// Finds the pieces of one feature as far as they are needed, under the rules for borders and slivers. Returns its
    /// rest if that is wanted.
    fn cut(&self, feature: &Prepared, others: &Side, near: &[u32], pieces: &mut Vec<Piece>) -> Sound<Vec<Stratum>> {
        let Settings { tolerance, touching, borders, tuning, .. } = self.settings;
        let (absorbs, shares_out) = (tolerance > 0.0 && self.driver == 0, borders == Borders::Once && self.driver == 0);
        // A tolerance moves the borders of the pieces, so the rest is then what those leave.
        let rest_is_of_pieces = absorbs || !tuning.shortcuts;
        let has_pieces = self.wants_common() || rest_is_of_pieces;
        if has_pieces {
            let wanted =
                Wanted { touching: touching && self.wants_common(), borders: shares_out, shortcuts: tuning.shortcuts };
            for &other in near {
                poll();
                let add = |Common { stratum, on_border }| pieces.push(Piece { other, stratum, on_border });
                others.feature(other as usize).map_or(Ok(()), |own| feature.common(own, wanted, add))?;
            }
        }
        let order = |x: u32, y: u32| key_order(others.key(x as usize), others.key(y as usize));
        if shares_out {
            share_out(pieces, order)?;
        }
        let mut rest = Vec::new();
        for whole in &feature.strata {
            if absorbs {
                absorb(whole, pieces, &self.settings, order)?;
            }
            if !self.wants_rest() {
                continue;
            }
            let of_this_dim = || pieces.iter().filter(|piece| piece.stratum.dim() == whole.dim());
            let taken: Vec<&Stratum> = of_this_dim().map(|piece| &piece.stratum).collect();
            let takers = if has_pieces { of_this_dim().map(|piece| piece.other).collect() } else { near.to_vec() };
            let takers: Vec<&Prepared> = takers.iter().filter_map(|&other| others.feature(other as usize)).collect();
            rest.extend(if rest_is_of_pieces {
                whole.without(&taken)?
            } else {
                feature.rest_of(whole, &takers, has_pieces.then_some(&taken))?
            });
        }
        if tolerance > 0.0 && self.driver == 1 {
            return Ok(rest.iter().filter_map(|rest| wide_parts(rest, &self.settings)).collect());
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
        let describer = Describer { settings: &self.settings, srid: self.srid };
        let built = |side: usize| sides[side].built(members[side]?);
        // For each of the two, its stratum of this dimension and the measure of that.
        let wholes = [0, 1].map(|side| {
            let Built { feature, metres } = built(side)?;
            let place = feature.strata.iter().position(|whole| whole.dim() == stratum.dim())?;
            let in_metres =
                || metres.get_or_init(|| feature.strata.iter().map(|whole| describer.measure(whole)).collect());
            let measure =
                if self.settings.view.ellipsoid { in_metres()[place] } else { feature.measure(stratum.dim()) };
            Some((&feature.strata[place], measure))
        });
        let known = wholes.iter().flatten().find(|whole| whole.0.is(stratum)).map(|whole| whole.1);
        let mut places = members.map(|member| member.map(|place| place as u32));
        places.rotate_left(self.driver);
        describer.describe(stratum, known, built(0).and_then(|built| built.feature.drape.as_deref()), |mut row| {
            let share_of = |(whole, measure): (&Stratum, f64)| {
                if measure.is_finite() { share(row.measure, measure) } else { 1.0 / whole.measure_in(row.measure) }
            };
            row.shares = wholes.map(|whole| whole.map(share_of));
            row.shares.rotate_left(self.driver);
            outcome.rows.push((places, row));
        })
    }
}
