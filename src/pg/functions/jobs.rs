//! The steps of `complex_overlay_into` that read sources. Its bookkeeping is in `sql/jobs.sql`.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;

use super::on_invalid;
use crate::complex::common_space;
use crate::error::{Error, Kind, excerpt};
use crate::formats::Building;
use crate::jobs::{Batch, Collector, Digest, FORMAT, Planned, pieces, plan};
use crate::overlay::Mode;
use crate::pg::call::{scalar, table, text_result};
use crate::pg::items::Items;
use crate::pg::layout::Finder;
use crate::pg::query::{Query, relation};
use crate::pg::reader::flat_pair;
use crate::pg::report::tell;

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

/// One row for each batch, with its plan, and one for each item that is copied for a batch.
#[pg_extern(sql = false)]
fn complex_job_plan(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let (names, mode, with_wkb) =
            ([call.text("a")?, call.text("b")?], Mode::parse(&call.text("mode")?)?, call.boolean("with_wkb")?);
        let (_, batch_size) = (on_invalid(call)?, call.float("batch_size")? as usize);
        plan(&[Items::open(&names[0])?, Items::open(&names[1])?], mode, with_wkb, batch_size, |planned| match planned {
            Planned::Batch(number, batch) => out.int(number as i32).text(&json(batch)[..]).null().null().end(),
            Planned::Copy(number, side, payload) => {
                out.int(number as i32).null().int(side as i32).bytes(Some(&payload.0)).end()
            }
            Planned::Note(note) => {
                tell([note]);
                Ok(())
            }
        })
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
        let columns = Finder { source: &copies, columns: &query.columns }.required(&["side"])?;
        query.run(|tuple| {
            let side = tuple.get(columns[0]).and_then(|side| side.number()?.integer()) == Some(1);
            tuple
                .get(query.columns.len() - 1)
                .map_or(Ok(()), |payload| collectors[usize::from(side)].add(payload.bytes()))
        })?;
        drop(query);
        for (side, expected) in (0..2).filter_map(|side| Some((side, batch.digests[side]?))) {
            let mut digest = Digest::default();
            Items::open(&names[side])?.read(Some(batch.reach(side)), |item| {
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
