//! Computes the rows of one batch of a job.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_geometry::describe::Row;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::index::BoxScale;
use polytope_layers::catalog::Catalog;
use polytope_layers::jobs::{Batch, Digest, FORMAT, FeatureCollector};
use polytope_layers::pieces::pieces_driven_by;
use polytope_layers::settings::Settings;
use polytope_layers::tiles::{OverlayRun, Side};

use super::each_payload;
use crate::call::{Call, table};
use crate::functions::features::{read_piece_settings, write_piece};
use crate::runtime::report::send_notices;
use crate::server::spill::spool;
use crate::sources::items::Items;

const REFRESH_HINT: &str = "Call again with refresh => true to start afresh.";

#[pg_extern(sql = false)]
fn complex_job_feature_batch(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let names = [call.text("a")?, call.text("b")?];
        let settings = read_piece_settings(call)?;
        compute(call, &names, settings, |keys, row| {
            write_piece(out, keys, row)
        })
    });
}

/// Consumes the arguments `plan` and `copies`, and visits the rows of that batch. `copies` is a
/// query for the `side` and the `payload` of each item that was copied for the batch.
pub(super) fn compute(
    call: &Call,
    names: &[String; 2],
    settings: Settings,
    mut visit: impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
) -> Result<()> {
    let batch = serde_json::from_str(&call.text("plan")?)
        .ok()
        .filter(|batch: &Batch| batch.format == FORMAT && batch.driver < 2)
        .ok_or_else(|| {
            Error::new(
                Kind::Changed,
                "stored plan of the job cannot be read",
                REFRESH_HINT,
            )
        })?;
    let copies = call.text("copies")?;
    let catalog = |side: usize, box_scale: Option<BoxScale>| {
        let mut collector = FeatureCollector::new(&names[side], spool(), box_scale);
        if batch.digests[side].is_some() {
            let items = Items::open_in_place(&names[side])?.under(settings.on_invalid);
            read_in_place(&items, &batch, side, &mut collector)?;
        } else {
            each_payload(&copies, side, |_, payload| collector.add(payload))?;
        }
        collector.finish()
    };
    let a = catalog(0, None)?;
    let b = catalog(1, Some(a.box_scale))?;
    Catalog::place_all(&[&a, &b], &batch.placements);
    let run = OverlayRun {
        catalogs: [&a, &b],
        space: batch.space,
        settings,
    };
    pieces_driven_by(&run, &[Side::BOTH[batch.driver]], &mut visit).map(send_notices)
}

/// Collects the items of a batch from a source itself. Fails if their digest is not that of the plan.
fn read_in_place(
    items: &Items,
    batch: &Batch,
    side: usize,
    collector: &mut FeatureCollector,
) -> Result<()> {
    let mut digest = Digest::default();
    let is_in_batch = batch.membership(side);
    items.read(Some(&batch.search_boxes(side)), |item| {
        if is_in_batch(&item) {
            digest.add(&item.payload);
            collector.add(&item.payload.0)?;
        }
        Ok(())
    })?;
    if batch.digests[side] != Some(digest) {
        let message = format!(
            "source \"{}\" has changed since the job began",
            excerpt(&items.reader.name)
        );
        return Err(Error::new(Kind::Changed, message, REFRESH_HINT));
    }
    Ok(())
}
