//! Defines a tile: first as it is gathered from the catalogs, then as a thread has built it.
//!
//! The features in a tile are its *members*. The *index* of a member is its position among the
//! tile's members from the same source.

use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::FeatureBuilder;
use polytope_kernel::error::Result;
use polytope_kernel::lists::Lists;
use polytope_kernel::threads;

use super::members::{GatheredFeatures, TileMembers};
use super::side::{PerRole, Side};
use crate::settings::Settings;

/// The weight from which the members of one source are worth building on a thread of their own.
const MIN_WEIGHT_FOR_THREAD: usize = 20_000;

/// A tile whose features have been gathered but not yet built.
pub struct UnbuiltTile<'a> {
    pub driver: Side,
    pub gathered: PerRole<GatheredFeatures<'a>>,
    pub builders: PerRole<FeatureBuilder<'a>>,
    /// One list for each of the driver's members, with the indices of the other source's members
    /// that it may meet.
    pub near: Lists<u32>,
    /// The weight of the members of each source that no earlier tile has built.
    pub weights: PerRole<usize>,
}

/// The problems that validation found in one feature.
pub struct FeatureReport {
    pub side: Side,
    /// The number of the feature in its catalog.
    pub feature: u32,
    pub report: ValidationReport,
}

/// A tile of an overlay of two sources, with its members validated.
pub struct Tile<'a> {
    pub driver: Side,
    pub members: PerRole<TileMembers<'a>>,
    /// One list for each of the driver's members, with the indices of the other source's members
    /// that it may meet.
    pub near: Lists<u32>,
}

/// A tile of a single source whose features are compared with each other. It holds each of its
/// features once.
pub struct LayerTile<'a> {
    pub members: TileMembers<'a>,
    /// The indices of the members whose results this tile computes. The other members are here only
    /// as their neighbours. An element is `None` if the feature is not among its own neighbours.
    own: Vec<Option<u32>>,
    /// One list for each element of `own`, with the indices of the members that it may meet.
    near: Lists<u32>,
}

impl LayerTile<'_> {
    /// Returns the index of each member whose results this tile computes, with the indices of the
    /// members near it. A member counts as near itself.
    pub fn own(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.own
            .iter()
            .zip(self.near.iter())
            .filter_map(|(&index, near)| Some((index?, near)))
    }
}

impl<'a> UnbuiltTile<'a> {
    pub fn new(driver: Side, builders: PerRole<FeatureBuilder<'a>>) -> Self {
        Self {
            driver,
            gathered: PerRole::default(),
            builders,
            near: Lists::default(),
            weights: PerRole::default(),
        }
    }

    /// Validates and builds the members of both sources. The problems of invalid features are
    /// appended to `reports`.
    pub fn build(self, settings: &Settings, reports: &mut Vec<FeatureReport>) -> Result<Tile<'a>> {
        let Self {
            driver,
            gathered,
            builders,
            near,
            weights,
        } = self;
        let sources = vec![
            (gathered.own, builders.own, driver),
            (gathered.other, builders.other, driver.other()),
        ];
        let build = |(gathered, builder, side)| {
            let mut reports = Vec::new();
            build_members(gathered, builder, side, &mut reports).map(|members| (members, reports))
        };
        let mut built = if weights.own.min(weights.other) < MIN_WEIGHT_FOR_THREAD {
            sources.into_iter().map(build).collect()
        } else {
            threads::map(sources, build)
        };
        let (own, own_reports) = built.remove(0)?;
        let (mut other, other_reports) = built.remove(0)?;
        reports.extend(own_reports.into_iter().chain(other_reports));
        if builders.own.metric.is_globe() {
            // Whether a part is a sliver depends on everything that it is attached to.
            let drivers = (0..own.len())
                .map(|index| own.map_edges(index))
                .zip(near.iter());
            other.continue_past_antimeridian(drivers, settings.tolerance > 0.0)?;
        }
        Ok(Tile {
            driver,
            members: PerRole { own, other },
            near,
        })
    }

    /// Builds a tile in which both sources are the same catalog. Each feature is near itself, so
    /// the members gathered as neighbours include the driver's, and only they are built. The
    /// problems of invalid features are appended to `reports`.
    pub fn build_layer_tile(self, reports: &mut Vec<FeatureReport>) -> Result<LayerTile<'a>> {
        let Self {
            driver,
            gathered,
            builders,
            near,
            ..
        } = self;
        let mut members = build_members(gathered.other, builders.own, driver, reports)?;

        let mut own = Vec::with_capacity(near.len());
        for (&feature, near) in gathered.own.features.iter().zip(near.iter()) {
            own.push(
                near.iter()
                    .copied()
                    .find(|&index| members.number(index) == feature),
            );
        }
        if builders.own.metric.is_globe() {
            let edges_of =
                |index: &Option<u32>| index.map(|own| members.map_edges(own)).unwrap_or_default();
            let edges: Vec<_> = own.iter().map(edges_of).collect();
            members.continue_past_antimeridian(edges.into_iter().zip(near.iter()), false)?;
        }
        Ok(LayerTile { members, own, near })
    }
}

fn build_members<'a>(
    gathered: GatheredFeatures<'a>,
    builder: FeatureBuilder<'a>,
    side: Side,
    reports: &mut Vec<FeatureReport>,
) -> Result<TileMembers<'a>> {
    TileMembers::new(gathered, builder, |feature, report| {
        reports.push(FeatureReport {
            side,
            feature,
            report,
        });
    })
}
