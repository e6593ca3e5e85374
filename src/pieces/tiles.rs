//! Cuts the features of one source, the *driver*, into tiles, each with the features of the other source near it.
//!
//! A feature is never cut, and its rows depend on nothing but it and what it meets. So tiles change no row.

use std::collections::BTreeMap;

use super::neighbours::each_with_neighbours;
use super::shelf::Shelf;
use super::side::{Members, Raw};
use super::slivers::tell_of_remaining;
use super::tile::{Found, Tile};
use super::{Row, Settings};
use crate::error::{Error, Kind, Result};
use crate::features::{Catalog, Ground, Workshop};
use crate::index::NONE;
use crate::lists::Lists;
use crate::progress::{Stage, Steps};
use crate::sound::{Findings, Note};
use crate::threads::in_order;

/// One overlay of two sources.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub catalogs: [&'a Catalog; 2],
    pub ground: Ground,
    pub settings: Settings,
}

/// Visits all rows, each with its two keys, and returns what the user is to be told.
pub fn pieces(
    run: Run,
    mut visit: impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
) -> Result<Vec<Note>> {
    // b drives only for what lies outside a.
    let drivers = if run.settings.mode.outsides()[0] {
        &[0, 1][..]
    } else {
        &[0]
    };
    run.drive(drivers, &mut visit)
}

/// The features that a tile will hold, and what they weigh.
#[derive(Default)]
struct Selection<'a> {
    own: Members<'a>,
    others: Members<'a>,
    /// For each own feature, the places in `others` of those near it.
    near: Lists<u32>,
    /// Of the pairs, and of the features that no earlier tile has brought along.
    weight: usize,
}

impl<'a> Run<'a> {
    /// The rows of the features of these sources: 0 for a, and 1 for what is left of b.
    pub(crate) fn drive(
        &self,
        drivers: &[usize],
        visit: &mut impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
    ) -> Result<Vec<Note>> {
        self.drive_parts(drivers, false, visit)
    }

    /// The same. With `only_full`, a feature is only its part of the full dimension.
    pub(super) fn drive_parts(
        &self,
        drivers: &[usize],
        only_full: bool,
        visit: &mut impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
    ) -> Result<Vec<Note>> {
        if self.settings.view.ellipsoid && self.settings.tolerance > 0.0 && self.ground.n > 2 {
            let message = format!(
                "a tolerance in metres cannot be applied to {} axes on the ellipsoid",
                self.ground.n
            );
            return Err(Error::new(
                Kind::Argument,
                message,
                "Leave it out, or project the sources and leave out ellipsoid.",
            ));
        }
        self.settings.check_tolerance(self.catalogs[0])?;
        for (side, catalog) in self.catalogs.into_iter().enumerate() {
            if let Some(fit) = catalog
                .fit()
                .filter(|_| self.settings.mode.outsides()[1 - side])
            {
                fit.check_rest(&catalog.survey.name)?;
            }
        }
        let mut slivers = 0;
        let mut notes = self.each_tile(drivers, only_full, Tile::work, |outcome| {
            slivers += outcome.slivers;
            let key =
                |side: usize, place: Option<u32>| place.map(|place| outcome.keys[side].get(place));
            outcome
                .rows
                .iter()
                .try_for_each(|([a, b], row)| visit([key(0, *a), key(1, *b)], row))
        })?;
        notes.extend(tell_of_remaining(slivers));
        Ok(notes)
    }

    /// Has any thread `work` on each tile, and visits the outcomes in order. Returns what was wrong with the features.
    pub(super) fn each_tile<T: Send>(
        &self,
        drivers: &[usize],
        only_full: bool,
        work: impl Fn(Tile<'a>) -> Result<(T, Found)> + Sync,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<Vec<Note>> {
        // A feature in several tiles is reported once.
        let mut findings: [BTreeMap<u32, Findings>; 2] = Default::default();
        let make = |add: &mut dyn FnMut(Tile<'a>) -> Result<()>| {
            let mut shelf = Shelf::default();
            drivers.iter().try_for_each(|&driver| {
                self.each_selection(driver, &mut shelf, |own| {
                    add(self.tile(driver, own, only_full))
                })
            })
        };
        in_order(
            self.settings.tuning.helpers,
            make,
            work,
            |(outcome, all_found)| {
                for (side, feature, found) in all_found {
                    findings[side].insert(feature, found);
                }
                visit(outcome)
            },
        )?;
        // A layer that meets itself has one list of rows that could not be read.
        let is_alone = findings[1].is_empty() && std::ptr::eq(self.catalogs[0], self.catalogs[1]);
        let notes = findings
            .into_iter()
            .zip(self.catalogs)
            .take(2 - usize::from(is_alone))
            .flat_map(|(by_feature, catalog)| {
                let mut all = catalog.unread.clone();
                by_feature.into_values().for_each(|found| all.extend(found));
                all.notes(&catalog.survey.name)
            });
        Ok(notes.collect())
    }

    fn each_selection(
        &self,
        driver: usize,
        shelf: &mut Shelf<'a>,
        mut visit: impl FnMut(Selection<'a>) -> Result<()>,
    ) -> Result<()> {
        let (own, other, n) = (
            self.catalogs[driver],
            self.catalogs[1 - driver],
            self.ground.n,
        );
        let keeps_rest = self.settings.mode.outsides()[1 - driver];
        let mut places = vec![NONE; other.len() as usize];
        let mut selection = Selection::default();
        let stage = Stage::begin(
            "overlaying",
            &own.survey.name,
            Steps::Features { of: own.len() },
        );
        each_with_neighbours(
            own,
            other,
            n,
            self.settings.view.ellipsoid,
            |feature, near| {
                stage.step();
                near.retain(|&found| found > feature || !self.settings.with_itself);
                if near.is_empty() && !keeps_rest {
                    return Ok(());
                }
                for &found in &*near {
                    if places[found as usize] == NONE {
                        places[found as usize] = selection.others.features.len() as u32;
                        let (raw, weight) = shelf.take(other, found, n);
                        selection.others.push(other, found, raw);
                        selection.weight += weight;
                    }
                }
                // The driver's feature comes up again only as a neighbour.
                let comes_again = self.settings.with_itself || self.settings.mode.outsides()[0];
                let raw = if comes_again {
                    shelf.take(own, feature, n).0
                } else {
                    Raw::of(own, feature, n)
                };
                selection.own.push(own, feature, raw);
                selection
                    .near
                    .push(near.iter().map(|&found| places[found as usize]));
                selection.weight += own.weight(feature) + near.len();
                if selection.weight >= self.settings.tuning.tile {
                    selection
                        .others
                        .features
                        .iter()
                        .for_each(|&found| places[found as usize] = NONE);
                    visit(std::mem::take(&mut selection))?;
                    shelf.next_tile();
                }
                Ok(())
            },
        )?;
        visit(selection)
    }

    fn tile(&self, driver: usize, selection: Selection<'a>, only_full: bool) -> Tile<'a> {
        let workshop = |side: usize| Workshop {
            // What is left of b has its Z too.
            drapes: (side == 0 || self.settings.mode.outsides()[0])
                && self.settings.with_wkb
                && self.ground.z_back,
            only_full,
            ..self.settings.workshop(self.catalogs[side], self.ground)
        };
        Tile {
            driver,
            members: [selection.own, selection.others],
            workshops: [workshop(driver), workshop(1 - driver)],
            near: selection.near,
            srid: self.ground.srid,
            settings: self.settings,
        }
    }
}

impl Settings {
    pub(super) fn workshop<'a>(&self, catalog: &'a Catalog, ground: Ground) -> Workshop<'a> {
        Workshop {
            source: &catalog.survey.name,
            n: ground.n,
            policy: self.on_invalid,
            shortcuts: self.tuning.shortcuts,
            drapes: self.with_wkb && ground.z_back,
            only_full: false,
            fit: catalog.fitting().copied(),
        }
    }

    pub(super) fn check_tolerance(&self, catalog: &Catalog) -> Result<()> {
        if self.tolerance > 0.0 && catalog.has_time() {
            let hint = "Leave it out, or take one time with polytope_at.";
            return Err(Error::new(
                Kind::Argument,
                "a tolerance cannot be applied to values that have time",
                hint,
            ));
        }
        Ok(())
    }
}
