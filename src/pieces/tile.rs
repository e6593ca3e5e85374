//! The work on one tile. It owns what it changes, and only reads the rest.

use std::cmp::Ordering;

use super::borders::share_out;
use super::direct;
use super::meet::{Piece, meet};
use super::rows::{Describer, Row, share};
use super::side::{Members, Side};
use super::slivers::{absorb, wide_parts};
use super::{Borders, Settings};
use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Figure, Keys, Stratum, Workshop, key_order};
use crate::limits::poll;
use crate::lists::Lists;
use crate::overlay::Inconsistency;
use crate::sound::Findings;

/// Pairs hold the driver's, then the other source's.
pub struct Tile<'a> {
    /// 0 for a, 1 for b.
    pub driver: usize,
    pub members: [Members<'a>; 2],
    pub workshops: [Workshop<'a>; 2],
    /// For each of the driver's members, those of the other source whose boxes touch its own.
    pub near: Lists<u32>,
    pub srid: Option<i32>,
    pub settings: Settings,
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
        let key = |side: usize, place: usize| sides[side].key(place);
        let unsound = |own: usize, failure: Inconsistency| self.workshops[0].unsound(key(0, own), &failure);
        let wants_common = self.driver == 0 && self.settings.mode.keeps_common_parts();
        let settings = Settings { touching: self.settings.touching && wants_common, ..self.settings };
        let all =
            meet(sides, &self.near, self.workshops[0].n, &settings).map_err(|(own, failure)| unsound(own, failure))?;
        for (own, mut pieces) in all.into_iter().enumerate() {
            poll();
            if pieces.is_empty() && !self.settings.mode.outsides()[1 - self.driver] {
                continue;
            }
            let Some(figure) = sides[0].figure(own) else { continue };
            let order = |x: u32, y: u32| key_order(key(1, x as usize), key(1, y as usize));
            let rest = self.settle(figure, &mut pieces, order).map_err(|failure| unsound(own, failure))?;
            if !wants_common {
                pieces.clear();
            }
            let common = pieces.iter().map(|piece| (Some(piece.other as usize), &piece.stratum));
            for (other, stratum) in common.chain(rest.iter().map(|stratum| (None, stratum))) {
                self.add_rows(sides, [Some(own), other], stratum, outcome)
                    .map_err(|error| error.within(Feature::named(key(0, own)).place(self.workshops[0].source)))?;
            }
        }
        Ok(())
    }

    /// Applies the rules for borders and slivers to the pieces of one figure, and returns its rest if that is wanted.
    fn settle(
        &self,
        figure: &Figure,
        pieces: &mut Vec<Piece>,
        order: impl Fn(u32, u32) -> Ordering,
    ) -> std::result::Result<Vec<Stratum>, Inconsistency> {
        let settings = &self.settings;
        if settings.borders == Borders::Once && self.driver == 0 {
            share_out(pieces, &order)?;
        }
        if settings.tolerance > 0.0 && self.driver == 0 {
            figure.strata.iter().try_for_each(|whole| absorb(whole, pieces, settings, &order))?;
        }
        let rest = if settings.mode.outsides()[1 - self.driver] { rest_of(figure, pieces)? } else { Vec::new() };
        if settings.tolerance > 0.0 && self.driver == 1 {
            return Ok(rest.iter().filter_map(|rest| wide_parts(rest, settings)).collect());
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
            let strata = &built(side)?.figure.strata;
            let place = strata.iter().position(|whole| whole.dim() == stratum.dim())?;
            let measures =
                built(side)?.measures.get_or_init(|| strata.iter().map(|whole| describer.measure(whole)).collect());
            Some((&strata[place], measures[place]))
        });
        let known = wholes.iter().flatten().find(|whole| whole.0.is(stratum)).map(|whole| whole.1);
        let mut places = members.map(|member| member.map(|place| place as u32));
        places.rotate_left(self.driver);
        describer.describe(stratum, known, built(0).and_then(|built| built.figure.drape.as_ref()), |mut row| {
            let share_of = |(whole, measure): (&Stratum, f64)| {
                if measure.is_finite() { share(row.measure, measure) } else { 1.0 / whole.measure_in(row.measure) }
            };
            row.shares = wholes.map(|whole| whole.map(share_of));
            row.shares.rotate_left(self.driver);
            outcome.rows.push((places, row));
        })
    }
}

/// What the pieces leave of each stratum.
fn rest_of(figure: &Figure, pieces: &[Piece]) -> std::result::Result<Vec<Stratum>, Inconsistency> {
    let mut rest = Vec::new();
    for whole in &figure.strata {
        let taken: Vec<&Stratum> =
            pieces.iter().map(|piece| &piece.stratum).filter(|part| part.dim() == whole.dim()).collect();
        rest.extend(whole.without(&taken)?);
    }
    Ok(rest)
}
