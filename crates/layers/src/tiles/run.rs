//! Fills the tiles of a call, has them worked on, and gathers what is wrong with the features.
//!
//! The caller's thread walks through the driver's features, neighbour after neighbour, and closes
//! a tile when it is heavy enough. Any thread then builds its members and works on it. The
//! outcomes come back in the order of the tiles, so threads change neither rows nor their order.
//!
//! A tile's *weight* is about the number of its vertices, plus one for each pair. The last tile may
//! be empty. The *shelf* keeps large features from tile to tile, so that each is built once.

use std::collections::BTreeMap;

use polytope_cells::overlay::Mode;
use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::{Builder, Ground};
use polytope_kernel::error::Result;
use polytope_kernel::index::NONE;
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};
use polytope_kernel::threads::in_order;

use super::feature_cache::FeatureCache;
use super::members::Raw;
use super::neighbours::each_with_neighbours;
use super::side::{Roles, Side};
use super::tile::{Finding, LayerTile, Selection, Tile};
use crate::catalog::Catalog;
use crate::settings::Settings;

/// One overlay of two sources.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub catalogs: [&'a Catalog; 2],
    pub ground: Ground,
    pub settings: Settings,
}

/// The same as [`Run::each_tile`] for one source whose features meet each other.
pub fn each_layer_tile<'a, T: Send>(
    catalog: &'a Catalog,
    ground: Ground,
    settings: &Settings,
    work: impl Fn(LayerTile<'a>) -> Result<T> + Sync,
    visit: impl FnMut(T) -> Result<()>,
) -> Result<Vec<Notice>> {
    // `with_itself` would leave out the earlier neighbours, and the feature itself.
    let settings = Settings {
        mode: Mode::Intersection,
        with_itself: false,
        ..*settings
    };
    let run = Run {
        catalogs: [catalog; 2],
        ground,
        settings,
    };
    run.each_outcome(
        &[Side::A],
        |tile, found| work(tile.build_once(&settings, found)?),
        visit,
    )
}

impl<'a> Run<'a> {
    /// Has any thread `work` on each tile of each driver, and visits the outcomes in order.
    /// Returns what the user is to be told of the features.
    pub(crate) fn each_tile<T: Send>(
        &self,
        drivers: &[Side],
        work: impl Fn(Tile<'a>) -> Result<T> + Sync,
        visit: impl FnMut(T) -> Result<()>,
    ) -> Result<Vec<Notice>> {
        let settings = self.settings;
        self.each_outcome(
            drivers,
            |tile, found| work(tile.build(&settings, found)?),
            visit,
        )
    }

    fn each_outcome<T: Send>(
        &self,
        drivers: &[Side],
        work: impl Fn(Selection<'a>, &mut Vec<Finding>) -> Result<T> + Sync,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<Vec<Notice>> {
        let fill = |add: &mut dyn FnMut(Selection<'a>) -> Result<()>| {
            let mut feature_cache = FeatureCache::default();
            for &driver in drivers {
                self.fill_tiles(driver, &mut feature_cache, add)?;
            }
            Ok(())
        };
        let work = |selection| {
            let mut found = Vec::new();
            Ok((work(selection, &mut found)?, found))
        };

        // By feature, so that one which is in several tiles is reported once.
        let mut by_feature: [BTreeMap<u32, ValidationReport>; 2] = Default::default();
        in_order(
            self.settings.tuning.helpers,
            fill,
            work,
            |(outcome, found)| {
                for Finding {
                    side,
                    feature,
                    report,
                } in found
                {
                    side.of(by_feature.each_mut()).insert(feature, report);
                }
                visit(outcome)
            },
        )?;

        let [a, b] = self.catalogs;
        let [of_a, of_b] = by_feature;
        let mut notices = notes_of(a, of_a);
        // A layer tile files all under a, and its unread rows are not to be told twice.
        if !(of_b.is_empty() && std::ptr::eq(a, b)) {
            notices.extend(notes_of(b, of_b));
        }
        Ok(notices)
    }

    fn fill_tiles(
        &self,
        driver: Side,
        feature_cache: &mut FeatureCache<'a>,
        add: &mut dyn FnMut(Selection<'a>) -> Result<()>,
    ) -> Result<()> {
        let Settings {
            mode,
            with_itself,
            tuning,
            view,
            ..
        } = self.settings;
        let own = driver.of(self.catalogs);
        let other = driver.other().of(self.catalogs);
        let n = self.ground.n;
        let builders = Roles {
            own: self.builder(driver),
            other: self.builder(driver.other()),
        };
        // The driver's features are worth shelving only if they will be built again as neighbours.
        // They are if b's rest is kept, since both sources then drive in turn.
        let own_come_again = with_itself || Side::B.keeps_its_rest(mode);

        let mut tile = Selection::new(driver, builders);
        // Of the tile's pairs, and of the features that no earlier tile has brought along.
        let mut weight = 0;
        // For each feature of the other source, its place in this tile.
        let mut places = vec![NONE; other.len() as usize];

        let stage = Stage::begin(
            "overlaying",
            &own.survey.name,
            Steps::Features { of: own.len() },
        );
        each_with_neighbours(own, other, n, view.ellipsoid, |feature, near| {
            stage.step();
            if with_itself {
                near.retain(|&neighbour| neighbour > feature);
            }
            if near.is_empty() && !driver.keeps_its_rest(mode) {
                return Ok(());
            }

            for &neighbour in &*near {
                if places[neighbour as usize] == NONE {
                    places[neighbour as usize] = tile.gathered.other.features.len() as u32;
                    let (raw, added_weight) = feature_cache.take(other, neighbour, n);
                    tile.gathered.other.push(other, neighbour, raw);
                    weight += added_weight;
                }
            }
            let raw = if own_come_again {
                feature_cache.take(own, feature, n).0
            } else {
                Raw::of(own, feature, n)
            };
            tile.gathered.own.push(own, feature, raw);
            tile.near
                .push(near.iter().map(|&neighbour| places[neighbour as usize]));
            weight += own.weight(feature) + near.len();

            if weight >= tuning.tile {
                for &neighbour in &tile.gathered.other.features {
                    places[neighbour as usize] = NONE;
                }
                weight = 0;
                add(std::mem::replace(
                    &mut tile,
                    Selection::new(driver, builders),
                ))?;
                feature_cache.next_tile();
            }
            Ok(())
        })?;
        add(tile)
    }

    fn builder(&self, side: Side) -> Builder<'a> {
        let mut builder = self.settings.builder(side.of(self.catalogs), self.ground);
        // Common parts get the Z of a. That of b is needed only for what is left of b.
        builder.drapes &= side == Side::A || Side::B.keeps_its_rest(self.settings.mode);
        builder
    }
}

fn notes_of(catalog: &Catalog, by_feature: BTreeMap<u32, ValidationReport>) -> Vec<Notice> {
    let mut all = catalog.unread.clone();
    for report in by_feature.into_values() {
        all.extend(report);
    }
    all.notices(&catalog.survey.name)
}
