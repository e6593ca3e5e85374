//! The plan of one batch, in the form in which a job stores it.

use polytope_cells::complex::Srid;
use polytope_geometry::features::{Fit, Ground};
use polytope_kernel::index::{Extent, LONGITUDE_SHIFTS};
use serde::{Deserialize, Serialize};

use super::tiles::{HalfPlane, Tiling};
use super::{Digest, Item};

/// The version of the stored format of [`Batch`] and of the payloads. `complex_job_format` in
/// `sql/job_headers.sql` returns the same number. An unfinished job of another format is planned
/// again.
pub const FORMAT: u32 = 2;

/// The plan of one batch, which says which items of each source the batch reads. Jobs serialize it,
/// so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch {
    /// The [`FORMAT`] in which the batch was planned.
    pub format: u32,
    /// The source whose items the batch owns: 0 for a, 1 for b.
    pub driver: usize,
    /// The half-planes whose intersection is the batch's tile. The batch owns the driver's items
    /// whose centres lie in the tile.
    tile: Vec<HalfPlane>,
    /// The box around the centres of the items that the batch owns.
    centres: Extent,
    /// The box around the items that the batch owns.
    pub window: Extent,
    /// The digests that the batch's items from a and from b must have if they are read in place,
    /// from the source itself. `None` for a source whose items were copied when the job was
    /// planned.
    pub digests: [Option<Digest>; 2],
    /// Whether geometry loses its Z.
    pub flatten: bool,
    /// The SRID that the sources of a job on cells share. The batch's own items may not show it.
    pub srid: Option<Srid>,
    /// The dimension and the SRID that the sources share. Only a job on features has them.
    pub ground: Option<Ground>,
    /// Whether the job is on the ellipsoid, where longitude repeats every 360 degrees.
    pub ellipsoid: bool,
    /// How the axes of a and of b relate to those of the result. It is empty if the job lifts
    /// nothing and has no values.
    pub fits: Vec<Fit>,
}

impl Batch {
    /// Returns the batch for the tile that holds the centre of `first`. No item is in its digests
    /// yet. `in_place` says, for a and for b, whether the source is read in place.
    pub(super) fn new(driver: usize, tiles: &Tiling, first: &Item, in_place: [bool; 2]) -> Self {
        let centre = first.extent.centre();
        let mut tile = Vec::new();
        tiles.find(centre, |half_plane| tile.push(half_plane));
        let digests = in_place.map(|in_place| in_place.then(Digest::default));
        Self {
            format: FORMAT,
            driver,
            tile,
            centres: Extent::at(centre),
            window: first.extent,
            digests,
            flatten: false,
            srid: None,
            ground: None,
            ellipsoid: false,
            fits: Vec::new(),
        }
    }

    /// Grows the batch's boxes to include one more item of its driver.
    pub(super) fn add_driver_item(&mut self, item: &Item) {
        self.centres = self.centres.union(Extent::at(item.extent.centre()));
        self.window = self.window.union(item.extent);
    }

    /// Returns a box that all the batch's items from one source touch, apart from shifts in
    /// longitude.
    pub fn search_box(&self, side: usize) -> Extent {
        if side == self.driver {
            self.centres
        } else {
            self.window
        }
    }

    /// Returns boxes such that each of the batch's items from one source touches at least one. On
    /// the ellipsoid, the box for the source that is not the driver repeats every 360 degrees.
    pub fn search_boxes(&self, side: usize) -> Vec<Extent> {
        let turns = if side == self.driver {
            &[0.0]
        } else {
            self.turns()
        };
        turns
            .iter()
            .map(|&turn| self.search_box(side).shifted(turn))
            .collect()
    }

    /// Returns the shifts along the first axis that lead to the same location: multiples of 360
    /// degrees on the ellipsoid, and otherwise only 0.
    fn turns(&self) -> &'static [f64] {
        if self.ellipsoid {
            &LONGITUDE_SHIFTS
        } else {
            &[0.0]
        }
    }

    /// Whether an item of the source `side` (0 for a, 1 for b) is one of the batch's items.
    pub fn includes(&self, side: usize, item: &Item) -> bool {
        if side == self.driver {
            self.tile
                .iter()
                .all(|half_plane| half_plane.contains(item.extent.centre()))
        } else {
            self.turns()
                .iter()
                .any(|&turn| self.window.shifted(turn).touches(&item.extent))
        }
    }
}
