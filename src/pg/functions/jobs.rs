//! The steps of `complex_overlay_into` that read sources. Its bookkeeping is in `sql/jobs.sql`.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;

use super::on_invalid;
use crate::complex::{Space, common_space};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{Building, EwkbWriter};
use crate::jobs::{Batch, Collector, Digest, FORMAT, Item, Sample, Tiles, Windows, drivers, pieces};
use crate::overlay::Mode;
use crate::pg::call::{scalar, table, text_result};
use crate::pg::items::Items;
use crate::pg::query::{Query, relation};
use crate::pg::reader::flat_pair;
use crate::pg::report::tell;
use crate::pg::rows::Output;
use crate::sound::Note;

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("batches and digests are plain data")
}

#[pg_extern(sql = false)]
fn complex_job_source(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| {
        let source = call.text("source")?;
        text_result(&relation(&source)?.map_or(source, |table| table.1))
    })
}

#[pg_extern(sql = false)]
fn complex_job_digest(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| text_result(&json(&Items::open(&call.text("source")?)?.digest()?)))
}

/// What a first pass over a source finds.
#[derive(Default)]
struct Survey {
    sample: Sample,
    /// The least and the greatest dimension of an item.
    dims: Option<[usize; 2]>,
    srid: Option<i32>,
}

fn survey(name: &str, items: &Items) -> Result<Survey> {
    let mut survey = Survey::default();
    items.each(None, |item| {
        survey.sample.add(item.extent.centre());
        survey.dims = Some(survey.dims.map_or([item.n; 2], |[lo, hi]| [lo.min(item.n), hi.max(item.n)]));
        survey.srid = Space { name, n: 0, srid: survey.srid }.common(Space { name, n: 0, srid: item.srid })?;
        Ok(())
    })?;
    Ok(survey)
}

/// Whether geometry loses its Z, once both sources are found to lie in one space.
fn agree(names: &[String; 2], sources: &[Items; 2], surveys: &[Survey; 2], with_wkb: bool) -> Result<bool> {
    let dims = surveys.each_ref().map(|survey| survey.dims.unwrap_or_default());
    let mut spaces = [0, 1].map(|side| Space { name: &names[side], n: dims[side][1], srid: surveys[side].srid });
    let mut flatten = false;
    for side in 0..2 {
        if sources[side].is_geometry() && dims[side][1] == 3 && dims[1 - side][0] == 2 {
            tell([Note::dropped_z(&names[side])]);
            (spaces[side].n, flatten) = (2, true);
        } else {
            Space { n: dims[side][0], ..spaces[side] }.common(spaces[side])?;
        }
    }
    spaces[0].common(spaces[1])?;
    if with_wkb {
        EwkbWriter::check_dimension(spaces[0].n.max(spaces[1].n))?;
    }
    Ok(flatten)
}

/// Counts an item toward a batch's digest, or copies it.
fn assign(out: &mut Output, number: usize, batch: &mut Batch, side: usize, item: &Item) -> Result<()> {
    match &mut batch.digests[side] {
        Some(digest) => digest.add(&item.payload),
        None => out.int(number as i32).null().int(side as i32).bytes(Some(&item.payload.0)).end()?,
    }
    Ok(())
}

/// One row for each batch, with its plan, and one for each item that is copied for a batch.
#[pg_extern(sql = false)]
fn complex_job_plan(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (names, mode, with_wkb) =
            ([call.text("a")?, call.text("b")?], Mode::parse(&call.text("mode")?)?, call.boolean("with_wkb")?);
        on_invalid(call)?;
        let batch_size = call.float("batch_size")? as usize;
        let sources = [Items::open(&names[0])?, Items::open(&names[1])?];
        let in_place = [sources[0].is_indexed()?, sources[1].is_indexed()?];
        let mut surveys = [survey(&names[0], &sources[0])?, survey(&names[1], &sources[1])?];
        let flatten = agree(&names, &sources, &surveys, with_wkb)?;
        let mut first = 1;
        for driver in drivers(mode) {
            let tiles = Tiles::new(std::mem::take(&mut surveys[driver].sample), batch_size);
            let mut batches: Vec<Option<Batch>> = vec![None; tiles.count()];
            sources[driver].each(None, |item| {
                let tile = tiles.find(item.extent.centre(), drop);
                let batch = batches[tile].get_or_insert_with(|| Batch::new(driver, &tiles, &item, in_place, flatten));
                batch.own(&item);
                assign(out, first + tile, batch, driver, &item)
            })?;
            let mut batches: Vec<(usize, Batch)> =
                (first..).zip(batches).filter_map(|(number, batch)| Some((number, batch?))).collect();
            let windows = Windows::new(batches.iter().map(|(_, batch)| batch.window).collect());
            sources[1 - driver].each(None, |item| {
                windows.touching(&item.extent).into_iter().try_for_each(|place| {
                    let (number, batch) = &mut batches[place];
                    assign(out, *number, batch, 1 - driver, &item)
                })
            })?;
            batches
                .iter()
                .try_for_each(|(number, batch)| out.int(*number as i32).text(&json(batch)[..]).null().null().end())?;
            first += tiles.count();
        }
        Ok(())
    });
}

/// The pieces of one batch. `copies` is a query for the side and the payload of its copied items.
#[pg_extern(sql = false)]
fn complex_job_batch(fcinfo: FunctionCallInfo) {
    const AFRESH: &str = "Call complex_overlay_into with refresh => true to start afresh.";
    table(fcinfo, |call, out| {
        let (names, mode, with_wkb) =
            ([call.text("a")?, call.text("b")?], Mode::parse(&call.text("mode")?)?, call.boolean("with_wkb")?);
        let (policy, plan, copies) = (on_invalid(call)?, call.text("plan")?, call.text("copies")?);
        let batch = serde_json::from_str(&plan).ok().filter(|batch: &Batch| batch.format == FORMAT && batch.driver < 2);
        let batch = batch.ok_or_else(|| Error::new(Kind::Changed, "stored plan of the job cannot be read", AFRESH))?;
        let mut collectors = names.each_ref().map(|name| Collector::new(name));
        let query = Query::prepare(&copies, &copies)?;
        let columns = crate::pg::layout::Finder { source: &copies, columns: &query.columns }.required(&["side"])?;
        query.run(|tuple| {
            let side = tuple.get(columns[0]).and_then(|side| side.number()?.integer()) == Some(1);
            tuple
                .get(query.columns.len() - 1)
                .map_or(Ok(()), |payload| collectors[usize::from(side)].add(payload.bytes()))
        })?;
        drop(query);
        for (side, expected) in (0..2).filter_map(|side| Some((side, batch.digests[side]?))) {
            let mut digest = Digest::default();
            Items::open(&names[side])?.each(Some(batch.reach(side)), |item| {
                if batch.takes(side, &item) {
                    digest.add(&item.payload);
                    collectors[side].add(&item.payload.0)?;
                }
                Ok(())
            })?;
            if digest != expected {
                return Err(Error::new(
                    Kind::Changed,
                    format!("source \"{}\" has changed since the job began", excerpt(&names[side])),
                    AFRESH,
                ));
            }
        }
        let [a, b] = collectors
            .map(|collector| collector.finish().build(Building { flatten: batch.flatten, ..Building::default() }));
        let (mut a, mut b) = (a?, b?);
        let srid = common_space(&mut a, &mut b)?;
        pieces(flat_pair([a, b], policy)?.each_ref(), srid, batch.driver, mode, with_wkb, |piece| {
            out.text(piece.features[0].as_deref())
                .text(piece.features[1].as_deref())
                .int(piece.dim as i32)
                .float(piece.measure)
                .bytes(piece.wkb)
                .end()
        })
    });
}
