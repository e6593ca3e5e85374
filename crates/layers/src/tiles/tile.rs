//! What a tile holds: first as it is gathered, then as the thread that takes it has built it.
//!
//! A *place* is the number of a member within its tile.

use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::Builder;
use polytope_kernel::error::Result;
use polytope_kernel::lists::Lists;

use super::members::{Gathered, Members};
use super::side::{Roles, Side};
use super::turns::{extent_of, reach};
use crate::settings::Settings;

/// The features of a tile, not yet built.
pub struct Selection<'a> {
    pub driver: Side,
    pub gathered: Roles<Gathered<'a>>,
    pub builders: Roles<Builder<'a>>,
    /// For each of the driver's members, the places of the other source's that it may meet.
    pub near: Lists<u32>,
}

/// What is wrong with one feature, by its number in the catalog.
pub struct Finding {
    pub side: Side,
    pub feature: u32,
    pub report: ValidationReport,
}

/// A tile of two sources.
pub struct Tile<'a> {
    pub driver: Side,
    pub members: Roles<Members<'a>>,
    /// As in [`Selection`].
    pub near: Lists<u32>,
}

/// A tile of one source whose features meet each other. It holds each of them once.
pub struct LayerTile<'a> {
    pub members: Members<'a>,
    /// The places of the members that the tile answers for. The rest are only their neighbours.
    own: Vec<Option<u32>>,
    near: Lists<u32>,
}

impl LayerTile<'_> {
    /// The place of each member that the tile answers for, with the places near it. Its own is
    /// among those.
    pub fn own(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.own
            .iter()
            .zip(self.near.iter())
            .filter_map(|(&place, near)| Some((place?, near)))
    }
}

impl<'a> Selection<'a> {
    pub fn new(driver: Side, builders: Roles<Builder<'a>>) -> Self {
        Self {
            driver,
            gathered: Roles::default(),
            builders,
            near: Lists::default(),
        }
    }

    pub fn build(self, settings: &Settings, found: &mut Vec<Finding>) -> Result<Tile<'a>> {
        let Self {
            driver,
            gathered,
            builders,
            near,
        } = self;
        let own = build_members(gathered.own, builders.own, driver, found)?;
        let mut other = build_members(gathered.other, builders.other, driver.other(), found)?;
        if settings.view.ellipsoid {
            let of = |feature| reach(feature, settings);
            let extents: Vec<_> = (0..own.len())
                .map(|place| own.feature(place).map(of))
                .collect();
            other.repeat_round_the_globe(&extents, &near)?;
        }
        Ok(Tile {
            driver,
            members: Roles { own, other },
            near,
        })
    }

    /// Where both sources are one. Each feature is near itself, so the other source's members are
    /// all there is to build.
    pub fn build_once(
        self,
        settings: &Settings,
        found: &mut Vec<Finding>,
    ) -> Result<LayerTile<'a>> {
        let Self {
            driver,
            gathered,
            builders,
            near,
        } = self;
        let mut members = build_members(gathered.other, builders.own, driver, found)?;

        let mut own = Vec::with_capacity(near.len());
        for (&feature, near) in gathered.own.features.iter().zip(near.iter()) {
            own.push(
                near.iter()
                    .copied()
                    .find(|&place| members.number(place) == feature),
            );
        }
        if settings.view.ellipsoid {
            let extents: Vec<_> = own
                .iter()
                .map(|&place| members.feature(place?).map(extent_of))
                .collect();
            members.repeat_round_the_globe(&extents, &near)?;
        }
        Ok(LayerTile { members, own, near })
    }
}

fn build_members<'a>(
    gathered: Gathered<'a>,
    builder: Builder<'a>,
    side: Side,
    found: &mut Vec<Finding>,
) -> Result<Members<'a>> {
    Members::new(gathered, builder, |feature, report| {
        found.push(Finding {
            side,
            feature,
            report,
        });
    })
}
