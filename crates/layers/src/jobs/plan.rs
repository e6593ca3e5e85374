//! Plans the batches of a job in three passes over its sources. The first surveys them and samples
//! the centres of their items, the second assigns the driver's items to batches, and the third
//! assigns the other source's items. If both sources drive, the last two passes run once for each.
//!
//! Memory use grows with the number of batches, not with the number of items.

use std::ops::Range;

use polytope_cells::complex::srid_of_sources;
use polytope_cells::overlay::Mode;
use polytope_geometry::features::{Placement, SpaceArguments, Survey, meet_sources};
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;
use polytope_kernel::notice::Notice;

use super::tiles::{CentreSample, Tiling, WindowIndex};
use super::{Batch, Item, Payload};

/// A source whose items can be read repeatedly, with the same items each time.
pub trait ItemSource {
    fn name(&self) -> &str;
    /// Whether the source's rows are geometry or values, as opposed to cell rows.
    fn is_geometry(&self) -> bool;
    /// Whether a batch can read its items cheaply through an index, and so needs no copy of them.
    fn is_indexed(&self) -> Result<bool>;
    /// Visits every item of the source.
    fn each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()>;
}

/// One output of planning, which the job must store. Batches are numbered from 1, and the side of a
/// source is 0 for a and 1 for b.
pub enum PlanOutput<'a> {
    /// The number and the plan of a batch.
    Batch(usize, &'a Batch),
    /// An item to be copied for a batch: the batch's number, the item's side, and its payload.
    Copy(usize, usize, &'a Payload),
    /// The side and the key of a feature of a driver, whose rows in the target are to be replaced.
    Stale(usize, &'a str),
}

/// Two sources that have been surveyed, and whose batches can be planned.
pub struct Planner<'a, S> {
    pub(super) sources: &'a [S; 2],
    mode: Mode,
    pub surveys: [Survey; 2],
    samples: [CentreSample; 2],
    /// The space in which the sources meet, and how the rows of each are brought onto its axes.
    pub meeting: (Space, Vec<Placement>),
}

/// Finds the batches whose windows a box touches.
pub(super) struct BatchFinder {
    windows: WindowIndex,
    batch_of_window: Vec<usize>,
}

impl BatchFinder {
    /// Takes each window with a number that stands for its batch.
    pub fn new(windows: Vec<(Extent, usize)>) -> Self {
        let (windows, batch_of_window) = windows.into_iter().unzip();
        Self {
            windows: WindowIndex::new(windows),
            batch_of_window,
        }
    }

    pub fn near(&self, extent: &Extent) -> Vec<usize> {
        let mut near = self.windows.touching(extent);
        near.iter_mut()
            .for_each(|window| *window = self.batch_of_window[*window]);
        near.sort_unstable();
        near.dedup();
        near
    }
}

impl<'a, S: ItemSource> Planner<'a, S> {
    /// Reads both sources once, and shows each item to `visit` with the side of its source. The
    /// text of each key must lose nothing of its SQL value.
    pub fn survey(
        sources: &'a [S; 2],
        mode: Mode,
        space_arguments: SpaceArguments,
        notices: &mut Vec<Notice>,
        mut visit: impl FnMut(usize, &Item),
    ) -> Result<Self> {
        let mut surveys = sources
            .each_ref()
            .map(|source| Survey::new(source.name(), source.is_geometry()));
        let mut samples: [CentreSample; 2] = Default::default();
        for (side, (source, survey)) in sources.iter().zip(&mut surveys).enumerate() {
            source.each(&mut |item| {
                samples[side].add(item.extent.centre());
                item.add_to_survey(survey)?;
                survey.srid_of_rows =
                    srid_of_sources([source.name(); 2], [survey.srid_of_rows, item.srid])?;
                visit(side, &item);
                Ok(())
            })?;
        }
        let meeting = meet_sources(&surveys.each_ref(), space_arguments, notices)?;
        for side in (0..2).filter(|side| mode.outsides()[1 - side]) {
            meeting.1[side].check_rest_is_bounded(sources[side].name())?;
        }
        Ok(Self {
            sources,
            mode,
            surveys,
            samples,
            meeting,
        })
    }

    pub fn space(&self) -> Space {
        self.meeting.0
    }

    /// Returns the sides that drive batches. That of b does only if the mode returns b's rest.
    pub(super) fn drivers(&self) -> Range<usize> {
        0..1 + usize::from(self.mode.outsides()[0])
    }

    /// Whether batches can read a source through its index, and need no copies of its items.
    fn is_read_in_place(&self, side: usize) -> Result<bool> {
        // Arcs, and holes that stick out of their shell's box, may reach beyond the box under which
        // a PostGIS index finds a row.
        let outgrows_index = self.surveys[side].has_arcs || self.surveys[side].has_stray_holes;
        Ok(self.sources[side].is_indexed()? && !outgrows_index)
    }

    /// Assigns all items to batches, and passes the batches and their copies to `store`.
    pub fn plan_all(
        mut self,
        batch_size: usize,
        mut store: impl FnMut(PlanOutput) -> Result<()>,
    ) -> Result<()> {
        let in_place = [self.is_read_in_place(0)?, self.is_read_in_place(1)?];
        let mut first_number = 1;
        for driver in self.drivers() {
            let tiles = Tiling::new(std::mem::take(&mut self.samples[driver]), batch_size);
            let mut batches: Vec<Option<Batch>> = vec![None; tiles.count()];
            self.sources[driver].each(&mut |item| {
                let tile = tiles.find(item.extent.centre(), drop);
                let batch = batches[tile].get_or_insert_with(|| {
                    Batch::new(driver, &tiles, item.extent, in_place, &self.meeting)
                });
                batch.include(item.extent);
                assign(&mut store, first_number + tile, batch, driver, &item)
            })?;
            let mut batches: Vec<(usize, Batch)> = (first_number..)
                .zip(batches)
                .filter_map(|(number, batch)| Some((number, batch?)))
                .collect();

            let mut windows = Vec::new();
            for (index, (_, batch)) in batches.iter().enumerate() {
                windows.extend(
                    batch
                        .search_boxes(1 - driver)
                        .into_iter()
                        .map(|window| (window, index)),
                );
            }
            let finder = BatchFinder::new(windows);
            self.sources[1 - driver].each(&mut |item| {
                finder.near(&item.extent).into_iter().try_for_each(|index| {
                    let (number, batch) = &mut batches[index];
                    assign(&mut store, *number, batch, 1 - driver, &item)
                })
            })?;
            batches
                .iter()
                .try_for_each(|(number, batch)| store(PlanOutput::Batch(*number, batch)))?;
            first_number += tiles.count();
        }
        Ok(())
    }
}

/// Assigns an item to a batch. If the batch reads the item's source in place, the item is added to
/// the batch's digest. Otherwise a copy of the item is stored.
fn assign(
    store: &mut impl FnMut(PlanOutput) -> Result<()>,
    number: usize,
    batch: &mut Batch,
    side: usize,
    item: &Item,
) -> Result<()> {
    let Some(digest) = &mut batch.digests[side] else {
        return store(PlanOutput::Copy(number, side, &item.payload));
    };
    digest.add(&item.payload);
    Ok(())
}
