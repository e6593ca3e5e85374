//! Cuts a job into batches, in three passes over its sources. What is held grows with the batches,
//! not the items.

use polytope_cells::assemble::{dropped_z, in_space};
use polytope_cells::complex::Space;
use polytope_cells::overlay::Mode;
use polytope_geometry::features::{Fit, Ground, Survey, View};
use polytope_geometry::formats::EwkbWriter;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::notice::Notice;

use super::tiles::{Sample, Tiles, Windows};
use super::{Batch, Item, Payload};

/// A source that can be read again and again, in one state.
pub trait Stream {
    fn name(&self) -> &str;
    fn is_geometry(&self) -> bool;
    /// Whether a batch can read its part cheaply, and so needs no copy.
    fn is_indexed(&self) -> Result<bool>;
    fn each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()>;
}

/// What a job must store or tell. Batches are numbered from 1.
pub enum Planned<'a> {
    Batch(usize, &'a Batch),
    /// An item of one side, for one batch.
    Copy(usize, usize, &'a Payload),
    Notice(Notice),
}

fn survey(source: &impl Stream) -> Result<(Survey, Sample)> {
    let name = source.name();
    let mut sample = Sample::default();
    let mut survey = Survey::new(name, source.is_geometry());
    source.each(&mut |item| {
        sample.add(item.extent.centre());
        item.add_to(&mut survey)?;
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

/// Checks that both sources lie in one space, and says which loses its Z for that.
fn agree(sources: &[impl Stream; 2], surveys: [&Survey; 2], with_wkb: bool) -> Result<[bool; 2]> {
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
            .map(|_| surveys.map(|own| own.is_map() && own.dims != Some([2, 2])));
    }
    let dims = surveys.map(|survey| survey.dims.unwrap_or_default());
    let is_map =
        |side: usize| dims[1 - side][0] == 2 || dims[side][0] == 2 && !surveys[side].has_solid;
    let flattened =
        [0, 1].map(|side| sources[side].is_geometry() && dims[side][1] == 3 && is_map(side));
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

/// Counts an item toward a batch's digest, or has it copied.
fn assign(
    store: &mut impl FnMut(Planned) -> Result<()>,
    number: usize,
    batch: &mut Batch,
    side: usize,
    item: &Item,
) -> Result<()> {
    let Some(digest) = &mut batch.digests[side] else {
        return store(Planned::Copy(number, side, &item.payload));
    };
    digest.add(&item.payload);
    Ok(())
}

/// For `complex_overlay_into`.
pub fn plan(
    sources: &[impl Stream; 2],
    mode: Mode,
    with_wkb: bool,
    batch_size: usize,
    mut store: impl FnMut(Planned) -> Result<()>,
) -> Result<()> {
    let ((a, a_sample), (b, b_sample)) = (survey(&sources[0])?, survey(&sources[1])?);
    let flattened = agree(sources, [&a, &b], with_wkb)?;
    (0..2)
        .filter(|&side| flattened[side])
        .try_for_each(|side| store(Planned::Notice(dropped_z(sources[side].name()))))?;
    if a.may_be_a_map() && b.may_be_a_map() {
        store(Planned::Notice(in_space([&a.name, &b.name])))?;
    }
    cut(
        sources,
        [&a, &b],
        [a_sample, b_sample],
        mode,
        batch_size,
        |batch| batch.flatten = flattened.contains(&true),
        store,
    )
}

/// For `complex_pieces_into`. Each item of a source is a whole feature, with a lossless key.
/// `check` hears of the space before any batch is cut.
pub fn plan_features(
    sources: &[impl Stream; 2],
    mode: Mode,
    view: View,
    batch_size: usize,
    check: impl FnOnce(Ground, [&Survey; 2]) -> Result<()>,
    mut store: impl FnMut(Planned) -> Result<()>,
) -> Result<()> {
    let ((a, a_sample), (b, b_sample), mut notices) =
        (survey(&sources[0])?, survey(&sources[1])?, Vec::new());
    let ground = Ground::of(&[&a, &b], view, &mut notices)?;
    notices
        .into_iter()
        .try_for_each(|notice| store(Planned::Notice(notice)))?;
    check(ground, [&a, &b])?;
    let fits = Fit::of(&[&a, &b], view)?;
    for (side, fit) in fits
        .iter()
        .enumerate()
        .filter(|(side, _)| mode.outsides()[1 - side])
    {
        fit.check_rest(sources[side].name())?;
    }
    let complete = |batch: &mut Batch| {
        (batch.ground, batch.fits) = (Some(ground), fits.clone());
        batch.ellipsoid = view.ellipsoid;
    };
    cut(
        sources,
        [&a, &b],
        [a_sample, b_sample],
        mode,
        batch_size,
        complete,
        store,
    )
}

/// Stores the batches, each after `complete` has added what its kind of job needs.
fn cut(
    sources: &[impl Stream; 2],
    surveys: [&Survey; 2],
    mut samples: [Sample; 2],
    mode: Mode,
    batch_size: usize,
    complete: impl Fn(&mut Batch),
    mut store: impl FnMut(Planned) -> Result<()>,
) -> Result<()> {
    let is_in_place = |side: usize| {
        // Arcs and stray holes may reach beyond the box by which an index of PostGIS finds a row.
        let outgrows_index = surveys[side].has_arcs || surveys[side].has_stray_holes;
        sources[side]
            .is_indexed()
            .map(|is_indexed| is_indexed && !outgrows_index)
    };
    let in_place = [is_in_place(0)?, is_in_place(1)?];
    let mut first = 1;
    // b drives batches only for what lies outside a.
    for driver in 0..1 + usize::from(mode.outsides()[0]) {
        let tiles = Tiles::new(std::mem::take(&mut samples[driver]), batch_size);
        let mut batches: Vec<Option<Batch>> = vec![None; tiles.count()];
        sources[driver].each(&mut |item| {
            let tile = tiles.find(item.extent.centre(), drop);
            let batch =
                batches[tile].get_or_insert_with(|| Batch::new(driver, &tiles, &item, in_place));
            batch.own(&item);
            assign(&mut store, first + tile, batch, driver, &item)
        })?;
        let mut batches: Vec<(usize, Batch)> = (first..)
            .zip(batches)
            .filter_map(|(number, batch)| Some((number, batch?)))
            .collect();
        batches.iter_mut().for_each(|(_, batch)| complete(batch));
        let reaches = |(place, (_, batch)): (usize, &(usize, Batch))| {
            batch
                .reaches(1 - driver)
                .into_iter()
                .map(move |own| (own, place))
        };
        let (windows, places): (Vec<_>, Vec<usize>) =
            batches.iter().enumerate().flat_map(reaches).unzip();
        let windows = Windows::new(windows);
        sources[1 - driver].each(&mut |item| {
            let mut near: Vec<usize> = windows
                .touching(&item.extent)
                .into_iter()
                .map(|window| places[window])
                .collect();
            near.sort_unstable();
            near.dedup();
            near.into_iter().try_for_each(|place| {
                let (number, batch) = &mut batches[place];
                assign(&mut store, *number, batch, 1 - driver, &item)
            })
        })?;
        batches
            .iter()
            .try_for_each(|(number, batch)| store(Planned::Batch(*number, batch)))?;
        first += tiles.count();
    }
    Ok(())
}
