//! Plans the batches of a job, as the rows that its state table is to have.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_geometry::features::Survey;
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_layers::jobs::{Changes, Fingerprints, Item, PlanOutput, Planner};
use polytope_layers::settings::Settings;
use serde_json::Value as Json;

use super::{each_payload, json};
use crate::call::table;
use crate::functions::features::read_piece_settings;
use crate::results::rows::Output;
use crate::runtime::report::send_notices;
use crate::server::spill::spool;
use crate::sources::items::Items;

pub(super) fn open_sources([a, b]: &[String; 2], settings: &Settings) -> Result<[Items; 2]> {
    Ok([
        Items::open(a)?.under(settings.on_invalid),
        Items::open(b)?.under(settings.on_invalid),
    ])
}

/// Reads both sources once, and shows each item to `visit`. Returns the planner, and the
/// description of the result that `sql/job_targets.sql` calls `columns`.
pub(super) fn survey<'a>(
    sources: &'a [Items; 2],
    settings: &Settings,
    visit: impl FnMut(usize, &Item),
) -> Result<(Planner<'a, Items>, Json)> {
    let mut arguments = settings.space_arguments;
    let is_geography = sources.iter().any(|source| source.reader.is_geography());
    arguments.ellipsoid = arguments.ellipsoid.or(is_geography.then_some(true));
    let mut notices = Vec::new();
    let planner = Planner::survey(sources, settings.mode, arguments, &mut notices, visit)?;
    send_notices(
        notices
            .into_iter()
            .chain(sources.iter().flat_map(Items::notices)),
    );

    let space = planner.space();
    let columns = serde_json::json!({
        "key_types": sources.each_ref().map(|source| source.reader.key_type()),
        "n": space.n(),
        "srid": space.srid,
        "z": result_has_z(space, planner.surveys.each_ref(), settings),
        "is_on_globe": space.metric.is_globe(),
    });
    Ok((planner, columns))
}

/// Writes rows with the columns `polytope_job, batch, n, plan, side, payload` of a state table.
struct StateRows<'a> {
    out: &'a mut Output,
    /// The number of rows so far, which keeps their column `n` unique.
    count: i64,
}

impl StateRows<'_> {
    fn write(&mut self, planned: PlanOutput) -> Result<()> {
        self.count += 1;
        let (out, n) = (&mut *self.out, self.count);
        match planned {
            PlanOutput::Batch(number, batch) => out
                .text("open")
                .int(number as i32)
                .bigint(0)
                .text(&json(batch)[..])
                .null()
                .null(),
            PlanOutput::Copy(number, side, payload) => out
                .text("copy")
                .int(number as i32)
                .bigint(n)
                .null()
                .int(side as i32)
                .bytes(Some(&payload.0)),
            PlanOutput::Stale(side, key) => out
                .text("stale")
                .int(0)
                .bigint(n)
                .text(key)
                .int(side as i32)
                .null(),
        }
        .end()
    }

    /// Compares the fingerprints of one source with the `stored` ones, which that query gives, and
    /// writes the buckets that differ.
    fn write_fingerprints(
        &mut self,
        side: usize,
        fingerprints: &mut Fingerprints,
        stored: &str,
        mut changes: Option<&mut Changes>,
    ) -> Result<()> {
        let mut compare = |own: &mut Fingerprints, bucket: usize, stored: &[u8]| {
            let Some(bytes) = own.compare(bucket, stored, changes.as_deref_mut())? else {
                return Ok(());
            };
            let side = side as i32;
            self.out
                .text("next")
                .int(side)
                .bigint(bucket as i64)
                .null()
                .int(side)
                .bytes(Some(&bytes))
                .end()
        };
        each_payload(stored, side, |bucket, bytes| {
            compare(fingerprints, bucket, bytes)
        })?;
        fingerprints
            .remaining()
            .into_iter()
            .try_for_each(|bucket| compare(fingerprints, bucket, &[]))
    }
}

/// Plans a run. The last row has the kind `job`, and describes the result.
///
/// The *basis* of a run is all that its rows depend on, apart from its arguments and from the
/// features themselves. If the argument `basis` is that of this run, the batches are only for what
/// has changed since the stored fingerprints were taken.
#[pg_extern(sql = false)]
fn complex_job_planner(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        let settings = read_piece_settings(call)?;
        let batch_size = call.integer("batch_size")? as usize;
        let (earlier_basis, stored) = (call.optional_text(), call.text("fingerprints")?);

        let sources = open_sources(&names, &settings)?;
        let mut fingerprints = [(); 2].map(|()| Fingerprints::new(spool()));
        let (planner, mut columns) = survey(&sources, &settings, |side, item| {
            fingerprints[side].add(item)
        })?;
        let basis = json(&(&columns, &planner.meeting));
        let mut changes = (earlier_basis.as_ref() == Some(&basis)).then(<[Changes; 2]>::default);

        let mut rows = StateRows { out, count: 0 };
        for (side, own) in fingerprints.iter_mut().enumerate() {
            rows.write_fingerprints(
                side,
                own,
                &stored,
                changes.as_mut().map(|both| &mut both[side]),
            )?;
        }
        let is_partial = changes.map_or(Ok(false), |changes| {
            planner.plan_changes(&fingerprints, &changes, batch_size, |planned| {
                rows.write(planned)
            })
        })?;
        drop(fingerprints);
        if !is_partial {
            planner.plan_all(batch_size, |planned| rows.write(planned))?;
        }
        columns["basis"] = basis.into();
        columns["is_partial"] = is_partial.into();
        out.text("job")
            .int(0)
            .bigint(0)
            .text(&json(&columns)[..])
            .null()
            .null()
            .end()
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
