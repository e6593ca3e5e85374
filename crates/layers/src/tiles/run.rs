//! Fills the tiles of a call, hands them to threads, and collects the validation reports of the
//! features.
//!
//! The caller's thread walks through the driver's features along a space-filling curve, and closes
//! a tile when it is heavy enough. Any thread then builds the tile's features and works on them.
//! The results come back in the order of the tiles, so threads change neither the rows nor their
//! order.
//!
//! A tile's *weight* is about the number of its vertices, plus one for each pair of features that
//! may meet. The last tile may be empty. A `FeatureCache` keeps large features from tile to tile,
//! so that each is built once.

use std::collections::BTreeMap;

use polytope_cells::overlay::Mode;
use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::FeatureBuilder;
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_kernel::index::NONE;
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};
use polytope_kernel::threads::in_order;

use super::feature_cache::FeatureCache;
use super::members::UnbuiltFeature;
use super::neighbours::each_with_neighbours;
use super::side::{PerRole, Side};
use super::tile::{FeatureReport, LayerTile, Tile, UnbuiltTile};
use crate::catalog::Catalog;
use crate::settings::Settings;

/// The inputs of one overlay of two sources.
#[derive(Clone, Copy)]
pub struct OverlayRun<'a> {
    /// The catalogs of a and of b.
    pub catalogs: [&'a Catalog; 2],
    /// The space in which the two sources meet.
    pub space: Space,
    pub settings: Settings,
}

/// Splits a single source, whose features are compared with each other, into tiles. Runs `work` on
/// each tile on any thread, and visits the results in tile order. Returns the notices about invalid
/// features.
pub fn each_layer_tile<'a, T: Send>(
    catalog: &'a Catalog,
    space: Space,
    settings: &Settings,
    work: impl Fn(LayerTile<'a>) -> Result<T> + Sync,
    visit: impl FnMut(T) -> Result<()>,
) -> Result<Vec<Notice>> {
    let settings = Settings {
        mode: Mode::Intersection,
        ..*settings
    };
    let run = OverlayRun {
        catalogs: [catalog; 2],
        space,
        settings,
    };
    run.process_tiles(
        &[Side::A],
        |tile, reports| work(tile.build_layer_tile(reports)?),
        visit,
    )
}

impl<'a> OverlayRun<'a> {
    /// Splits each of the `drivers` into tiles, runs `work` on each tile on any thread, and visits
    /// the results in tile order. Returns the notices about invalid features.
    pub(crate) fn each_tile<T: Send>(
        &self,
        drivers: &[Side],
        work: impl Fn(Tile<'a>) -> Result<T> + Sync,
        visit: impl FnMut(T) -> Result<()>,
    ) -> Result<Vec<Notice>> {
        let settings = self.settings;
        self.process_tiles(
            drivers,
            |tile, reports| work(tile.build(&settings, reports)?),
            visit,
        )
    }

    /// Runs `work` on each unbuilt tile of each driver, and visits the results in tile order.
    /// `work` builds the tile, and appends the problems of its features to the list that it is
    /// given. Returns those problems as notices.
    fn process_tiles<T: Send>(
        &self,
        drivers: &[Side],
        work: impl Fn(UnbuiltTile<'a>, &mut Vec<FeatureReport>) -> Result<T> + Sync,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<Vec<Notice>> {
        let fill = |add: &mut dyn FnMut(UnbuiltTile<'a>) -> Result<()>| {
            let mut feature_cache = FeatureCache::default();
            for &driver in drivers {
                self.fill_tiles(driver, &mut feature_cache, add)?;
            }
            Ok(())
        };
        let work = |unbuilt_tile| {
            let mut reports = Vec::new();
            Ok((work(unbuilt_tile, &mut reports)?, reports))
        };

        // The reports are keyed by feature, so that a feature in several tiles is reported once.
        let mut by_feature: [BTreeMap<u32, ValidationReport>; 2] = Default::default();
        in_order(
            self.settings.tuning.helpers,
            fill,
            work,
            |(result, reports)| {
                for FeatureReport {
                    side,
                    feature,
                    report,
                } in reports
                {
                    side.of(by_feature.each_mut()).insert(feature, report);
                }
                visit(result)
            },
        )?;

        let [a, b] = self.catalogs;
        let [of_a, of_b] = by_feature;
        let mut notices = notices_of(a, of_a);
        // A `LayerTile` reports all its features under a. Since b is then the same catalog, its
        // unreadable rows must not be reported a second time.
        if !(of_b.is_empty() && std::ptr::eq(a, b)) {
            notices.extend(notices_of(b, of_b));
        }
        Ok(notices)
    }

    /// Gathers the features of `driver` and their neighbours into tiles, and passes each tile to
    /// `add`.
    fn fill_tiles(
        &self,
        driver: Side,
        feature_cache: &mut FeatureCache<'a>,
        add: &mut dyn FnMut(UnbuiltTile<'a>) -> Result<()>,
    ) -> Result<()> {
        let Settings { mode, tuning, .. } = self.settings;
        let own = driver.of(self.catalogs);
        let other = driver.other().of(self.catalogs);
        let n = self.space.n();
        let builders = PerRole {
            own: self.builder(driver),
            other: self.builder(driver.other()),
        };
        // The driver's features are worth caching only if they will be needed again as neighbours.
        // That happens if b's rest is kept, since both sources then drive in turn.
        let caches_driver = Side::B.keeps_its_rest(mode);

        let mut tile = UnbuiltTile::new(driver, builders);
        // For each feature of the other source, its index in this tile, or `NONE`.
        let mut index_in_tile = vec![NONE; other.len() as usize];

        let stage = Stage::begin(
            "overlaying",
            &own.survey.name,
            Steps::Features { of: own.len() },
        );
        each_with_neighbours(own, other, self.space, |feature, near| {
            stage.step();
            if near.is_empty() && !driver.keeps_its_rest(mode) {
                return Ok(());
            }

            for &neighbour in &*near {
                if index_in_tile[neighbour as usize] == NONE {
                    index_in_tile[neighbour as usize] = tile.gathered.other.features.len() as u32;
                    let (unbuilt, added_weight) = feature_cache.get_or_insert(other, neighbour, n);
                    tile.gathered.other.push(other, neighbour, unbuilt);
                    tile.weights.other += added_weight;
                }
            }
            let unbuilt = if caches_driver {
                feature_cache.get_or_insert(own, feature, n).0
            } else {
                UnbuiltFeature::of(own, feature, n)
            };
            tile.gathered.own.push(own, feature, unbuilt);
            tile.near.push(
                near.iter()
                    .map(|&neighbour| index_in_tile[neighbour as usize]),
            );
            tile.weights.own += own.weight(feature) + near.len();

            if tile.weights.own + tile.weights.other >= tuning.tile {
                for &neighbour in &tile.gathered.other.features {
                    index_in_tile[neighbour as usize] = NONE;
                }
                add(std::mem::replace(
                    &mut tile,
                    UnbuiltTile::new(driver, builders),
                ))?;
                feature_cache.next_tile();
            }
            Ok(())
        })?;
        add(tile)
    }

    fn builder(&self, side: Side) -> FeatureBuilder<'a> {
        let mut builder = self.settings.builder(side.of(self.catalogs), self.space);
        // `drapes` keeps a feature's Z, to be restored on its pieces. Intersections get the Z of a,
        // so the Z of b is needed only for b's rest.
        builder.drapes &= side == Side::A || Side::B.keeps_its_rest(self.settings.mode);
        builder
    }
}

/// Returns the notices about a catalog's unreadable rows and invalid features.
fn notices_of(catalog: &Catalog, by_feature: BTreeMap<u32, ValidationReport>) -> Vec<Notice> {
    let mut all = catalog.unreadable_rows.clone();
    for report in by_feature.into_values() {
        all.extend(report);
    }
    all.notices(&catalog.survey.name)
}
