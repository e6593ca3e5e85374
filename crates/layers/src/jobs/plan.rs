//! Plans the batches of a job in three passes over its sources. The first surveys them and samples
//! the centres of their items, the second assigns the driver's items to batches, and the third
//! assigns the other source's items. If both sources drive, the last two passes run once for each.
//!
//! Memory use grows with the number of batches, not with the number of items.

use polytope_cells::assemble::{dropped_z, overlaid_in_3d};
use polytope_cells::complex::srid_of_sources;
use polytope_cells::overlay::Mode;
use polytope_geometry::features::{Placement, SpaceArguments, Survey, meet_sources};
use polytope_geometry::formats::EwkbWriter;
use polytope_geometry::space::Space;
use polytope_kernel::error::{Error, Kind, Result};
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

/// One output of planning, which the job must store or show to the user. Batches are numbered from
/// 1.
pub enum PlanOutput<'a> {
    /// The number and the plan of a batch.
    Batch(usize, &'a Batch),
    /// An item to be copied for a batch: the batch's number, the item's side (0 for a, 1 for b),
    /// and its payload.
    Copy(usize, usize, &'a Payload),
    Notice(Notice),
}

/// Reads a source once. Returns what that shows about its dimension and SRID, and a sample of the
/// centres of its items.
fn survey(source: &impl ItemSource) -> Result<(Survey, CentreSample)> {
    let name = source.name();
    let mut sample = CentreSample::default();
    let mut survey = Survey::new(name, source.is_geometry());
    source.each(&mut |item| {
        sample.add(item.extent.centre());
        item.add_to_survey(&mut survey)?;
        survey.srid_of_rows = srid_of_sources([name; 2], [survey.srid_of_rows, item.srid])?;
        Ok(())
    })?;
    Ok((survey, sample))
}

/// Checks that both sources of a job on cells lie in one space. Returns that space, and for a and
/// for b whether the source has to lose its Z for that.
fn space_of_cells(surveys: [&Survey; 2], with_wkb: bool) -> Result<(Space, [bool; 2])> {
    let (space, placements) = meet_sources(&surveys, SpaceArguments::flat_map(), &mut Vec::new())?;
    if placements.iter().any(Placement::lifts) {
        let message = format!("some rows of the sources lack an axis of {}", space.axes);
        let hint = "complex_pieces_into takes those for their whole column, and for all times.";
        return Err(Error::new(Kind::Argument, message, hint));
    }
    if with_wkb {
        EwkbWriter::check_dimension(space.n())?;
    }
    Ok((
        space,
        [0, 1].map(|side| placements[side].drops_z && surveys[side].has_z()),
    ))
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

/// Plans a job of `complex_overlay_into`, and passes its batches, copies and notices to `store`.
/// `space_arguments` only says how to look up an SRID.
pub fn plan(
    sources: &[impl ItemSource; 2],
    mode: Mode,
    space_arguments: SpaceArguments,
    with_wkb: bool,
    batch_size: usize,
    mut store: impl FnMut(PlanOutput) -> Result<()>,
) -> Result<()> {
    let ((a, a_sample), (b, b_sample)) = (survey(&sources[0])?, survey(&sources[1])?);
    let (space, flattened) = space_of_cells([&a, &b], with_wkb)?;
    let coordinates = space
        .srid
        .map_or(Ok(None), space_arguments.coordinates_of)?;
    let metric = space.with_ellipsoid(None, coordinates)?.metric;
    (0..2)
        .filter(|&side| flattened[side])
        .try_for_each(|side| store(PlanOutput::Notice(dropped_z(sources[side].name()))))?;
    if a.is_3d_without_solid() && b.is_3d_without_solid() {
        store(PlanOutput::Notice(overlaid_in_3d([&a.name, &b.name])))?;
    }
    plan_batches(
        sources,
        [&a, &b],
        [a_sample, b_sample],
        mode,
        batch_size,
        |batch| {
            batch.flatten = flattened.contains(&true);
            batch.srid = space.srid;
            batch.metric = metric;
        },
        store,
    )
}

/// Plans a job of `complex_pieces_into`, and passes its batches, copies and notices to `store`.
/// Each item of a source must be a whole feature, with a key whose text loses nothing of its SQL
/// value. `check` is called before any batch is planned, with the space in which the
/// sources meet and with the survey of each source.
pub fn plan_features(
    sources: &[impl ItemSource; 2],
    mode: Mode,
    space_arguments: SpaceArguments,
    batch_size: usize,
    check: impl FnOnce(Space, [&Survey; 2]) -> Result<()>,
    mut store: impl FnMut(PlanOutput) -> Result<()>,
) -> Result<()> {
    let ((a, a_sample), (b, b_sample), mut notices) =
        (survey(&sources[0])?, survey(&sources[1])?, Vec::new());
    let (space, placements) = meet_sources(&[&a, &b], space_arguments, &mut notices)?;
    notices
        .into_iter()
        .try_for_each(|notice| store(PlanOutput::Notice(notice)))?;
    check(space, [&a, &b])?;
    for (side, placement) in placements
        .iter()
        .enumerate()
        .filter(|(side, _)| mode.outsides()[1 - side])
    {
        placement.check_rest_is_bounded(sources[side].name())?;
    }
    let complete = |batch: &mut Batch| {
        (batch.space, batch.placements) = (Some(space), placements.clone());
        batch.metric = space.metric;
    };
    plan_batches(
        sources,
        [&a, &b],
        [a_sample, b_sample],
        mode,
        batch_size,
        complete,
        store,
    )
}

/// Assigns the items of both sources to batches, and stores the batches. `complete` first fills in
/// the fields of each batch that depend on the kind of job.
fn plan_batches(
    sources: &[impl ItemSource; 2],
    surveys: [&Survey; 2],
    mut samples: [CentreSample; 2],
    mode: Mode,
    batch_size: usize,
    complete: impl Fn(&mut Batch),
    mut store: impl FnMut(PlanOutput) -> Result<()>,
) -> Result<()> {
    let is_in_place = |side: usize| {
        // Arcs, and holes that stick out of their shell's box, may reach beyond the box under which
        // a PostGIS index finds a row.
        let outgrows_index = surveys[side].has_arcs || surveys[side].has_stray_holes;
        sources[side]
            .is_indexed()
            .map(|is_indexed| is_indexed && !outgrows_index)
    };
    let in_place = [is_in_place(0)?, is_in_place(1)?];
    let mut first_number = 1;
    // b drives batches only if the mode returns b's rest.
    for driver in 0..1 + usize::from(mode.outsides()[0]) {
        let tiles = Tiling::new(std::mem::take(&mut samples[driver]), batch_size);
        let mut batches: Vec<Option<Batch>> = vec![None; tiles.count()];
        sources[driver].each(&mut |item| {
            let tile = tiles.find(item.extent.centre(), drop);
            let batch =
                batches[tile].get_or_insert_with(|| Batch::new(driver, &tiles, &item, in_place));
            batch.add_driver_item(&item);
            assign(&mut store, first_number + tile, batch, driver, &item)
        })?;
        let mut batches: Vec<(usize, Batch)> = (first_number..)
            .zip(batches)
            .filter_map(|(number, batch)| Some((number, batch?)))
            .collect();
        batches.iter_mut().for_each(|(_, batch)| complete(batch));
        let windows_of = |(index, (_, batch)): (usize, &(usize, Batch))| {
            batch
                .search_boxes(1 - driver)
                .into_iter()
                .map(move |window| (window, index))
        };
        let (windows, batch_of_window): (Vec<_>, Vec<usize>) =
            batches.iter().enumerate().flat_map(windows_of).unzip();
        let windows = WindowIndex::new(windows);
        sources[1 - driver].each(&mut |item| {
            let mut near: Vec<usize> = windows
                .touching(&item.extent)
                .into_iter()
                .map(|window| batch_of_window[window])
                .collect();
            near.sort_unstable();
            near.dedup();
            near.into_iter().try_for_each(|index| {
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
