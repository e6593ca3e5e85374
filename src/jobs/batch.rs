//! What one batch is, and the pieces that it yields.

use serde::{Deserialize, Serialize};

use super::tiles::Cut;
use super::{Digest, Extent, Item, Tiles};
use crate::complex::Layer;
use crate::error::Result;
use crate::formats::EwkbWriter;
use crate::overlay::{Mode, OUTSIDE, Options, overlay};

/// The version of [`Batch`] and of the payloads, as a job stores them.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch {
    pub format: u32,
    /// 0 for a, 1 for b.
    pub driver: usize,
    tile: Vec<Cut>,
    /// Around the driver's centres, and around its items.
    centres: Extent,
    pub window: Extent,
    /// For each source that is read in place, what it must yield. The others were copied when the job was planned.
    pub digests: [Option<Digest>; 2],
    /// Whether geometry loses its Z.
    pub flatten: bool,
}

impl Batch {
    /// The batch of the tile that holds `first`. It has no items yet.
    pub fn new(driver: usize, tiles: &Tiles, first: &Item, in_place: [bool; 2], flatten: bool) -> Self {
        let (centre, mut tile) = (first.extent.centre(), Vec::new());
        tiles.find(centre, |cut| tile.push(cut));
        let digests = in_place.map(|in_place| in_place.then(Digest::default));
        Self { format: FORMAT, driver, tile, centres: Extent::at(centre), window: first.extent, digests, flatten }
    }

    /// Widens the batch for one more item of its driver.
    pub fn own(&mut self, item: &Item) {
        self.centres = self.centres.union(Extent::at(item.extent.centre()));
        self.window = self.window.union(item.extent);
    }

    /// A box that all the batch's items of one source touch.
    pub fn reach(&self, side: usize) -> Extent {
        if side == self.driver { self.centres } else { self.window }
    }

    pub fn takes(&self, side: usize, item: &Item) -> bool {
        if side == self.driver {
            self.tile.iter().all(|cut| cut.admits(item.extent.centre()))
        } else {
            self.window.touches(&item.extent)
        }
    }
}

/// The sources that drive batches: b only for what lies outside a.
pub fn drivers(mode: Mode) -> std::ops::Range<usize> {
    0..1 + usize::from(mode.outsides()[0])
}

pub struct Piece<'a> {
    /// The feature, or the id of a top cell that has none.
    pub features: [Option<String>; 2],
    pub dim: usize,
    pub measure: f64,
    pub wkb: Option<&'a [u8]>,
}

/// The cells of a batch that are a piece of a top cell on each side, or on one side and outside the other. Modes that
/// keep a source whole also keep what of it runs along a mere boundary of the other.
pub fn pieces(
    layers: [&Layer; 2],
    srid: Option<i32>,
    driver: usize,
    mode: Mode,
    with_wkb: bool,
    mut visit: impl FnMut(Piece) -> Result<()>,
) -> Result<()> {
    let [own, other] = [layers[driver], layers[1 - driver]];
    let whole = matches!(mode, Mode::Union | Mode::Identity);
    let local = if whole {
        Mode::Identity
    } else if mode == Mode::Intersection {
        mode
    } else {
        Mode::Difference
    };
    let result = overlay([own, other], Options { mode: local, ..Options::default() })?;
    let mut writer = with_wkb.then(|| EwkbWriter::new(&result.complex, srid)).transpose()?;
    let tops = [own, other].map(|layer| layer.complex.tops());
    let is_top = |side: usize, cell: u32| tops[side].binary_search(&cell).is_ok();
    for (cell, &[x, y]) in (0..).zip(&result.parents).filter(|(_, parents)| is_top(0, parents[0])) {
        let dim = result.complex.dim(cell);
        let kept = if is_top(1, y) {
            driver == 0 && local != Mode::Difference
        } else {
            y == OUTSIDE || whole && dim == own.complex.dim(x)
        };
        if kept {
            let name = |layer: &Layer, cell: u32| {
                layer.key(cell).map(String::from).or_else(|| (!layer.built).then(|| layer.id(cell).to_string()))
            };
            let mut features = [name(own, x), is_top(1, y).then(|| name(other, y)).flatten()];
            features.rotate_left(driver);
            let measure = result.measure(cell, [own, other])?;
            visit(Piece { features, dim, measure, wkb: writer.as_mut().map(|writer| writer.write(&[cell])) })?;
        }
    }
    Ok(())
}
