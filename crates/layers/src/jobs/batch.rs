//! The plan of one batch, in the form in which a job stores it.

use polytope_geometry::features::Placement;
use polytope_geometry::space::Space;
use polytope_geometry::space::map::search_windows;
use polytope_kernel::index::Extent;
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
    /// The space in which the sources meet.
    pub space: Space,
    /// How the rows of a and of b are brought onto the axes of `space`.
    pub placements: Vec<Placement>,
}

/// Returns boxes such that what meets a shape in `extent` touches at least one of them.
pub(super) fn windows_of(extent: Extent, space: Space) -> Vec<Extent> {
    if space.metric.is_globe() {
        search_windows(&[extent])
    } else {
        vec![extent]
    }
}

impl Batch {
    /// Returns the batch for the tile that holds the centre of the box `first`. No item is in its
    /// digests yet. `in_place` says, for a and for b, whether the source is read in place.
    pub(super) fn new(
        driver: usize,
        tiles: &Tiling,
        first: Extent,
        in_place: [bool; 2],
        (space, placements): &(Space, Vec<Placement>),
    ) -> Self {
        let mut tile = Vec::new();
        tiles.find(first.centre(), |half_plane| tile.push(half_plane));
        Self {
            format: FORMAT,
            driver,
            tile,
            centres: Extent::at(first.centre()),
            window: first,
            digests: in_place.map(|in_place| in_place.then(Digest::default)),
            space: *space,
            placements: placements.clone(),
        }
    }

    /// Grows the batch's boxes to include the box of one more item of its driver.
    pub(super) fn include(&mut self, extent: Extent) {
        self.centres = self.centres.union(Extent::at(extent.centre()));
        self.window = self.window.union(extent);
    }

    /// Returns boxes such that each of the batch's items from the source `side` (0 for a, 1 for b)
    /// touches at least one.
    pub fn search_boxes(&self, side: usize) -> Vec<Extent> {
        if side == self.driver {
            vec![self.centres]
        } else {
            windows_of(self.window, self.space)
        }
    }

    /// Returns the test of whether an item of the source `side` is one of the batch's items.
    pub fn membership(&self, side: usize) -> impl Fn(&Item) -> bool {
        let boxes = self.search_boxes(side);
        move |item| {
            if side == self.driver {
                self.tile
                    .iter()
                    .all(|half_plane| half_plane.contains(item.extent.centre()))
            } else {
                boxes.iter().any(|window| window.touches(&item.extent))
            }
        }
    }
}
