//! Plans the batches of a job in three passes over its sources. The first surveys them and samples
//! the centres of their items, the second assigns the driver's items to batches, and the third
//! assigns the other source's items. If both sources drive, the last two passes run once for each.
//!
//! Memory use grows with the number of batches, not with the number of items.

use polytope_cells::assemble::{dropped_z, overlaid_in_3d};
use polytope_cells::complex::{Space, Srid};
use polytope_cells::overlay::Mode;
use polytope_geometry::features::{Fit, Ground, Survey, View};
use polytope_geometry::formats::EwkbWriter;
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
        survey.srid = Space {
            name,
            n: 0,
            srid: survey.srid,
        }
        .common(Space {
            name,
            n: 0,
            srid: item.srid,
        })?;
        Ok(())
    })?;
    Ok((survey, sample))
}

/// Checks that both sources lie in one space. Returns, for a and for b, whether the source has to
/// lose its Z for that.
fn check_common_space(
    sources: &[impl ItemSource; 2],
    surveys: [&Survey; 2],
    with_wkb: bool,
) -> Result<[bool; 2]> {
    if let fits @ [first, ..] = &Fit::of(&surveys, View::default())?[..] {
        if fits.iter().any(Fit::lifts) {
            let message = format!("some rows of the sources lack an axis of {}", first.all);
            let hint = "complex_pieces_into takes those for their whole column, and for all times.";
            return Err(Error::new(Kind::Argument, message, hint));
        }
        if with_wkb {
            EwkbWriter::check_dimension(first.all.n())?;
        }
        let space = |side: usize| Space {
            name: sources[side].name(),
            n: 0,
            srid: surveys[side].srid,
        };
        return space(0)
            .common(space(1))
            .map(|_| surveys.map(|survey| survey.counts_as_2d() && survey.dims != Some([2, 2])));
    }
    let dims = surveys.map(|survey| survey.dims.unwrap_or_default());
    let counts_as_2d =
        |side: usize| dims[1 - side][0] == 2 || dims[side][0] == 2 && !surveys[side].has_solid;
    let flattened =
        [0, 1].map(|side| sources[side].is_geometry() && dims[side][1] == 3 && counts_as_2d(side));
    let space = |side: usize, end: usize| Space {
        name: sources[side].name(),
        n: if flattened[side] { 2 } else { dims[side][end] },
        srid: surveys[side].srid,
    };
    for (x, y) in [
        (space(0, 0), space(0, 1)),
        (space(1, 0), space(1, 1)),
        (space(0, 0), space(1, 0)),
    ] {
        x.common(y)?;
    }
    if with_wkb {
        EwkbWriter::check_dimension(space(0, 0).n.max(space(1, 0).n))?;
    }
    Ok(flattened)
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
pub fn plan(
    sources: &[impl ItemSource; 2],
    mode: Mode,
    with_wkb: bool,
    batch_size: usize,
    mut store: impl FnMut(PlanOutput) -> Result<()>,
) -> Result<()> {
    let ((a, a_sample), (b, b_sample)) = (survey(&sources[0])?, survey(&sources[1])?);
    let flattened = check_common_space(sources, [&a, &b], with_wkb)?;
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
            batch.srid = Srid::join(a.srid, b.srid);
        },
        store,
    )
}

/// Plans a job of `complex_pieces_into`, and passes its batches, copies and notices to `store`.
/// Each item of a source must be a whole feature, with a key whose text loses nothing of its SQL
/// value. `check` is called before any batch is planned, with the dimension and SRID that the
/// sources share and with the survey of each source.
pub fn plan_features(
    sources: &[impl ItemSource; 2],
    mode: Mode,
    view: View,
    batch_size: usize,
    check: impl FnOnce(Ground, [&Survey; 2]) -> Result<()>,
    mut store: impl FnMut(PlanOutput) -> Result<()>,
) -> Result<()> {
    let ((a, a_sample), (b, b_sample), mut notices) =
        (survey(&sources[0])?, survey(&sources[1])?, Vec::new());
    let ground = Ground::of(&[&a, &b], view, &mut notices)?;
    notices
        .into_iter()
        .try_for_each(|notice| store(PlanOutput::Notice(notice)))?;
    check(ground, [&a, &b])?;
    let fits = Fit::of(&[&a, &b], view)?;
    for (side, fit) in fits
        .iter()
        .enumerate()
        .filter(|(side, _)| mode.outsides()[1 - side])
    {
        fit.check_rest_is_bounded(sources[side].name())?;
    }
    let complete = |batch: &mut Batch| {
        (batch.ground, batch.fits) = (Some(ground), fits.clone());
        batch.ellipsoid = view.ellipsoid;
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
