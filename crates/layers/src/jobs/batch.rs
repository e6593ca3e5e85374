//! What one batch is, as a job stores it.

use polytope_geometry::features::{Fit, Ground};
use polytope_kernel::index::{Extent, TURNS};
use serde::{Deserialize, Serialize};

use super::tiles::{Cut, Tiles};
use super::{Digest, Item};

/// The version of [`Batch`] and of the payloads, as a job stores them. `complex_job_format` in
/// `sql/job_headers.sql` has the same number, and has a job of another format planned again.
pub const FORMAT: u32 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch {
    pub format: u32,
    /// 0 for a, 1 for b.
    pub driver: usize,
    tile: Vec<Cut>,
    /// Around the driver's centres, and around its items.
    centres: Extent,
    pub window: Extent,
    /// For each source that is read in place, what it must yield. The others were copied when the
    /// job was planned.
    pub digests: [Option<Digest>; 2],
    /// Whether geometry loses its Z.
    pub flatten: bool,
    /// Of a job on whole features.
    pub ground: Option<Ground>,
    /// Whether it is on the ellipsoid, where longitude repeats.
    pub ellipsoid: bool,
    /// Of a and of b, if one of them has values.
    pub fits: Vec<Fit>,
}

impl Batch {
    /// The batch of the tile that holds `first`. It has no items yet.
    pub(super) fn new(driver: usize, tiles: &Tiles, first: &Item, in_place: [bool; 2]) -> Self {
        let centre = first.extent.centre();
        let mut tile = Vec::new();
        tiles.find(centre, |cut| tile.push(cut));
        let digests = in_place.map(|in_place| in_place.then(Digest::default));
        Self {
            format: FORMAT,
            driver,
            tile,
            centres: Extent::at(centre),
            window: first.extent,
            digests,
            flatten: false,
            ground: None,
            ellipsoid: false,
            fits: Vec::new(),
        }
    }

    /// Widens the batch for one more item of its driver.
    pub(super) fn own(&mut self, item: &Item) {
        self.centres = self.centres.union(Extent::at(item.extent.centre()));
        self.window = self.window.union(item.extent);
    }

    /// A box that all the batch's items of one source touch.
    pub fn reach(&self, side: usize) -> Extent {
        if side == self.driver {
            self.centres
        } else {
            self.window
        }
    }

    /// The same with all its repeats.
    pub fn reaches(&self, side: usize) -> Vec<Extent> {
        let turns = if side == self.driver {
            &[0.0]
        } else {
            self.turns()
        };
        turns
            .iter()
            .map(|&turn| self.reach(side).shifted(turn))
            .collect()
    }

    fn turns(&self) -> &'static [f64] {
        if self.ellipsoid { &TURNS } else { &[0.0] }
    }

    pub fn takes(&self, side: usize, item: &Item) -> bool {
        if side == self.driver {
            self.tile.iter().all(|cut| cut.admits(item.extent.centre()))
        } else {
            self.turns()
                .iter()
                .any(|&turn| self.window.shifted(turn).touches(&item.extent))
        }
    }
}
