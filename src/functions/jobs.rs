//! The steps of a job that read its sources: planning the batches, and computing one batch.
//!
//! A *job* is a resumable overlay that writes to a target table, batch by batch. An *item* is a
//! self-contained part of a source, such as a geometry row or a top cell with its closure, and its
//! *payload* is its serialized form. The job's state table (its "book" in SQL) is managed by
//! `sql/job_books.sql`.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::overlay::Mode;
use polytope_cells::repair::OnInvalid;
use polytope_geometry::features::Plan;
use polytope_geometry::features::Survey;
use polytope_geometry::space::Space;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::index::BoxScale;
use polytope_layers::catalog::Catalog;
use polytope_layers::jobs::{
    Batch, CellBatchRun, Digest, FORMAT, FeatureCollector, PlanOutput, plan, plan_features,
};
use polytope_layers::pieces::pieces_driven_by;
use polytope_layers::settings::Settings;
use polytope_layers::tiles::{OverlayRun, Side};

use super::features::{read_piece_settings, write_piece};
use super::on_invalid;
use crate::call::{Call, scalar, table, text_result};
use crate::results::rows::Output;
use crate::runtime::report::{send_notice_once, send_notices};
use crate::runtime::threads::helpers;
use crate::server::attach::attach;
use crate::server::query::Query;
use crate::server::spill::spool;
use crate::sources::finder::ColumnFinder;
use crate::sources::items::{Items, digest};
use crate::sources::layout::ColumnRequest;
use crate::sources::reader::Reader;
use crate::sources::srid::space_arguments;
use crate::sources::text::relation;

const REFRESH_HINT: &str = "Call again with refresh => true to start afresh.";

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("batches and digests are plain data")
}

/// Returns the source with its table name written in full, or unchanged if it names no table.
#[pg_extern(sql = false)]
fn complex_job_source(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| {
        let source = call.text("source")?;
        text_result(&relation(&source)?.map_or(source, |table| table.name))
    })
}

#[pg_extern(sql = false)]
fn complex_job_checksum(fcinfo: FunctionCallInfo) -> Vec<u8> {
    checksum(fcinfo)
}

/// Returns the same digest as `complex_job_checksum`. The SQL scripts of older versions name this
/// symbol, and PostgreSQL looks it up when it runs them.
#[pg_extern(sql = false)]
fn complex_job_digest(fcinfo: FunctionCallInfo) -> Vec<u8> {
    checksum(fcinfo)
}

/// Returns, as JSON text, a digest of the rows of a source that does not depend on their order.
fn checksum(fcinfo: FunctionCallInfo) -> Vec<u8> {
    scalar(fcinfo, |call| {
        let reader =
            Reader::open(&call.text("source")?, ColumnRequest::Cells)?.with_wkb_fallback()?;
        text_result(&json(&digest(reader)?))
    })
}

/// Returns whether the calling procedure may `COMMIT`. Jobs ask first, because PostgreSQL's own
/// error names no remedy, and a procedure cannot catch it.
#[pg_extern(sql = false)]
fn complex_job_may_commit() -> bool {
    // SAFETY: this only reads the state of the caller's connection to SPI, if there is one.
    unsafe { pgrx::pg_sys::SPI_inside_nonatomic_context() }
}

/// Records a dependency, so that PostgreSQL drops a job's state table (`book`) with its target
/// table.
#[pg_extern(sql = false)]
fn complex_job_attach(fcinfo: FunctionCallInfo) {
    scalar(fcinfo, |call| {
        attach(call.relation("book")?, call.relation("target")?)
    });
}

/// Writes one output of the planner as a row `(batch, plan, side, payload)`: either a batch with
/// its plan, or an item that is copied for a batch. A notice is sent to the client instead.
fn write_planned(out: &mut Output, planned: PlanOutput) -> Result<()> {
    match planned {
        PlanOutput::Batch(number, batch) => out
            .int(number as i32)
            .text(&json(batch)[..])
            .null()
            .null()
            .end(),
        PlanOutput::Copy(number, side, payload) => out
            .int(number as i32)
            .null()
            .int(side as i32)
            .bytes(Some(&payload.0))
            .end(),
        PlanOutput::Notice(notice) => {
            send_notices([notice]);
            Ok(())
        }
    }
}

/// Plans the batches of `complex_overlay_into`.
#[pg_extern(sql = false)]
fn complex_job_plan(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        let mode = Mode::parse(&call.text("mode")?)?;
        let with_wkb = call.boolean("with_wkb")?;
        let policy = on_invalid(call)?;
        let batch_size = call.float("batch_size")? as usize;
        let sources = [
            Items::open(&names[0])?.under(policy),
            Items::open(&names[1])?.under(policy),
        ];
        let arguments = space_arguments(Plan::Infer, None);
        plan(&sources, mode, arguments, with_wkb, batch_size, |planned| {
            write_planned(out, planned)
        })?;
        send_notices(sources.iter().flat_map(Items::notices));
        Ok(())
    });
}

/// Plans the batches of `complex_pieces_into`, which works on whole features. An extra row for
/// batch 0 describes the columns that the target table needs.
#[pg_extern(sql = false)]
fn complex_job_feature_plan(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        let mut settings = read_piece_settings(call)?;
        let batch_size = call.float("batch_size")?;
        let sources = [
            Items::open_features(&names[0])?.under(settings.on_invalid),
            Items::open_features(&names[1])?.under(settings.on_invalid),
        ];
        let mut columns = String::new();
        let is_geography = sources.iter().any(|source| source.reader.is_geography());
        let ellipsoid = &mut settings.space_arguments.ellipsoid;
        *ellipsoid = ellipsoid.or(is_geography.then_some(true));
        let check = |space: Space, surveys: [&Survey; 2]| {
            columns = json(&serde_json::json!({
                "key_types": sources.each_ref().map(|source| source.reader.key_type()),
                "n": space.n(),
                "srid": space.srid,
                "z": result_has_z(space, surveys, &settings),
            }));
            Ok(())
        };
        plan_features(
            &sources,
            settings.mode,
            settings.space_arguments,
            batch_size as usize,
            check,
            |planned| write_planned(out, planned),
        )?;
        send_notices(sources.iter().flat_map(Items::notices));
        out.int(0).text(&columns[..]).null().null().end()
    });
}

/// Predicts whether the result's geometry has Z: `Some(true)` if that of every row does, and
/// `Some(false)` if none does. Returns `None` if the rows may differ, if a source has time, or if
/// the sources are empty.
fn result_has_z(space: Space, surveys: [&Survey; 2], settings: &Settings) -> Option<bool> {
    let least_dimension = |survey: &Survey| {
        survey
            .value_axes
            .map(|axes| axes.least.space)
            .or(survey.dims.map(|dims| dims[0]))
    };
    let all_z = |side: usize| least_dimension(surveys[side]).is_none_or(|n| n == 3);
    match space.n() {
        // Time is written as M.
        _ if space.axes.has_time => None,
        0 => None,
        2 if surveys[0].has_z() => {
            (all_z(0) && (all_z(1) || !settings.mode.outsides()[0])).then_some(true)
        }
        n => Some(n == 3),
    }
}

/// The input of one batch of a job, from the arguments `plan` and `copies`.
struct BatchInput {
    batch: Batch,
    /// The text of a query that returns the `side` and `payload` of each item that was copied for
    /// the batch.
    copies: String,
    policy: OnInvalid,
}

impl BatchInput {
    /// Consumes the arguments `plan` and `copies`. A plan that is malformed or has another format
    /// version is an error.
    fn of(call: &Call, policy: OnInvalid) -> Result<Self> {
        let plan = call.text("plan")?;
        let copies = call.text("copies")?;
        let batch = serde_json::from_str(&plan)
            .ok()
            .filter(|batch: &Batch| batch.format == FORMAT && batch.driver < 2);
        Ok(Self {
            batch: batch.ok_or_else(unreadable_plan)?,
            copies,
            policy,
        })
    }

    /// Visits the payloads of the batch's items from one source (`side` 0 for a, 1 for b). They
    /// come from the copies made during planning, or else from the source itself. In the latter
    /// case, it is an error if their digest differs from the one in the plan.
    fn read(
        &self,
        side: usize,
        source: &str,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let Some(expected) = self.batch.digests[side] else {
            let query = Query::prepare(&self.copies, &self.copies)?;
            let finder = ColumnFinder {
                source: &self.copies,
                columns: &query.columns,
            };
            let sides = finder.required(&["side"])?[0];
            let payloads = finder.find("payload")?;
            return query.run(|tuple| {
                let is_of_side =
                    tuple.get(sides).and_then(|side| side.number()?.integer()) == Some(side as i64);
                tuple
                    .get(payloads)
                    .filter(|_| is_of_side)
                    .map_or(Ok(()), |payload| visit(payload.bytes()))
            });
        };
        let mut digest = Digest::default();
        let is_in_batch = self.batch.membership(side);
        Items::open_in_place(source, &self.batch)?
            .under(self.policy)
            .read(Some(&self.batch.search_boxes(side)), |item| {
                if is_in_batch(&item) {
                    digest.add(&item.payload);
                    visit(&item.payload.0)?;
                }
                Ok(())
            })?;
        if digest != expected {
            let message = format!(
                "source \"{}\" has changed since the job began",
                excerpt(source)
            );
            return Err(Error::new(Kind::Changed, message, REFRESH_HINT));
        }
        Ok(())
    }
}

fn unreadable_plan() -> Error {
    Error::new(
        Kind::Changed,
        "stored plan of the job cannot be read",
        REFRESH_HINT,
    )
}

/// Computes the rows of one batch of `complex_pieces_into`.
#[pg_extern(sql = false)]
fn complex_job_feature_batch(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        let settings = read_piece_settings(call)?;
        let input = BatchInput::of(call, settings.on_invalid)?;
        let catalog = |side: usize, box_scale: Option<BoxScale>| {
            let mut collector = FeatureCollector::new(&names[side], spool(), box_scale);
            input.read(side, &names[side], |payload| collector.add(payload))?;
            collector.finish()
        };
        let a = catalog(0, None)?;
        let b = catalog(1, Some(a.box_scale))?;
        Catalog::place_all(&[&a, &b], &input.batch.placements);
        let run = OverlayRun {
            catalogs: [&a, &b],
            space: input.batch.space.ok_or_else(unreadable_plan)?,
            settings,
        };
        pieces_driven_by(&run, &[Side::BOTH[input.batch.driver]], &mut |keys, row| {
            write_piece(out, keys, row)
        })
        .map(send_notices)
    });
}

/// Computes the rows of one batch of `complex_overlay_into`.
#[pg_extern(sql = false)]
fn complex_job_batch(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        let mode = Mode::parse(&call.text("mode")?)?;
        let with_wkb = call.boolean("with_wkb")?;
        let policy = on_invalid(call)?;
        let input = BatchInput::of(call, policy)?;
        let mut payloads = [Vec::new(), Vec::new()];
        for (side, side_payloads) in payloads.iter_mut().enumerate() {
            input.read(side, &names[side], |payload| {
                side_payloads.push(payload.to_vec());
                Ok(())
            })?;
        }
        let driver = input.batch.driver;
        let flatten = input.batch.flatten;
        let run = CellBatchRun {
            names: [&names[0], &names[1]],
            driver,
            mode,
            with_wkb,
            flatten,
            srid: input.batch.srid,
            metric: input.batch.metric,
            policy,
        };
        let notices = run.run(&payloads, helpers(), |piece| {
            out.text(piece.features[0].as_deref())
                .text(piece.features[1].as_deref())
                .int(piece.dim as i32)
                .float(piece.measure)
                .bytes(piece.wkb)
                .end()
        })?;
        notices.into_iter().for_each(send_notice_once);
        Ok(())
    });
}
