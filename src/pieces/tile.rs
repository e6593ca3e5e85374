//! The work on one tile. It owns what it changes, and only reads the rest.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::cmp::Ordering;

use super::borders::share_out;
use super::meet::{Piece, meet};
use super::rows::{Describer, Row};
use super::slivers::{absorb, wide_parts};
use super::{Borders, Settings};
use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Figure, Material, Stratum, Workshop, key_order};
use crate::limits::poll;
use crate::lists::Lists;
use crate::overlay::Inconsistency;
use crate::sound::Findings;

pub struct Member<'a> {
    /// Its number in its catalog.
    pub feature: u32,
    pub key: Cow<'a, str>,
    pub material: Material,
}

/// Pairs hold the driver's, then the other source's.
pub struct Tile<'a> {
    /// 0 for a, 1 for b.
    pub driver: usize,
    pub members: [Vec<Member<'a>>; 2],
    pub workshops: [Workshop<'a>; 2],
    /// For each of the driver's members, those of the other source whose boxes touch its own.
    pub near: Lists<u32>,
    pub srid: Option<i32>,
    pub settings: Settings,
}

#[derive(Default)]
pub struct Outcome {
    /// Each with its feature of a and of b.
    pub rows: Vec<([Option<u32>; 2], Row)>,
    /// With the source and the feature.
    pub findings: Vec<(usize, u32, Findings)>,
}

/// The members of one source, built.
struct Side<'a> {
    features: Vec<u32>,
    keys: Vec<Cow<'a, str>>,
    /// `None` for one that was skipped.
    figures: Vec<Option<Figure>>,
    /// Of each stratum of each figure.
    measures: Vec<OnceCell<smallvec::SmallVec<[f64; 2]>>>,
}

impl<'a> Tile<'a> {
    pub fn work(mut self) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        let sides = [self.build(0, &mut outcome)?, self.build(1, &mut outcome)?];
        let unsound = |own: usize, failure: Inconsistency| self.workshops[0].unsound(&sides[0].keys[own], &failure);
        let wants_common = self.driver == 0 && self.settings.mode.keeps_common_parts();
        let settings = Settings { touching: self.settings.touching && wants_common, ..self.settings };
        let all = meet([&sides[0].figures, &sides[1].figures], &self.near, self.workshops[0].n, &settings)
            .map_err(|(own, failure)| unsound(own, failure))?;
        for (own, mut pieces) in all.into_iter().enumerate() {
            poll();
            let Some(figure) = &sides[0].figures[own] else { continue };
            let order = |x: u32, y: u32| key_order(&sides[1].keys[x as usize], &sides[1].keys[y as usize]);
            let rest = self.settle(figure, &mut pieces, order).map_err(|failure| unsound(own, failure))?;
            if !wants_common {
                pieces.clear();
            }
            let common = pieces.iter().map(|piece| (Some(piece.other as usize), &piece.stratum));
            for (other, stratum) in common.chain(rest.iter().map(|stratum| (None, stratum))) {
                self.add_rows(&sides, [Some(own), other], stratum, &mut outcome).map_err(|error| {
                    error.within(Feature::named(&*sides[0].keys[own]).place(self.workshops[0].source))
                })?;
            }
        }
        Ok(outcome)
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

    fn build(&mut self, side: usize, outcome: &mut Outcome) -> Result<Side<'a>> {
        let members = std::mem::take(&mut self.members[side]);
        let measures = vec![OnceCell::new(); members.len()];
        let mut built =
            Side { features: Vec::new(), keys: Vec::new(), figures: Vec::with_capacity(members.len()), measures };
        for Member { feature, key, material } in members {
            poll();
            let mut findings = Findings::default();
            built.figures.push(self.workshops[side].build(&key, material, &mut findings)?);
            if !findings.is_empty() {
                outcome.findings.push((side ^ self.driver, feature, findings));
            }
            built.features.push(feature);
            built.keys.push(key);
        }
        Ok(built)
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
        let figure = |side: usize| sides[side].figures[members[side]?].as_ref();
        // For each of the two, its stratum of this dimension and the measure of that.
        let wholes = [0, 1].map(|side| {
            let strata = &figure(side)?.strata;
            let place = strata.iter().position(|whole| whole.dim() == stratum.dim())?;
            let measures = sides[side].measures[members[side]?]
                .get_or_init(|| strata.iter().map(|whole| describer.measure(whole)).collect());
            Some((&strata[place], measures[place]))
        });
        let known = wholes.iter().flatten().find(|whole| whole.0.is(stratum)).map(|whole| whole.1);
        let mut features = [0, 1].map(|side| members[side].map(|member| sides[side].features[member]));
        features.rotate_left(self.driver);
        describer.describe(stratum, known, figure(0).and_then(|figure| figure.drape.as_ref()), |mut row| {
            row.shares = wholes.map(|whole| whole.map(|(_, measure)| share(row.measure, measure)));
            row.shares.rotate_left(self.driver);
            outcome.rows.push((features, row));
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

/// Rounding alone does not make a part larger than the whole.
fn share(part: f64, whole: f64) -> f64 {
    let share = part / whole;
    if (1.0..1.0 + 1e-9).contains(&share) { 1.0 } else { share }
}
