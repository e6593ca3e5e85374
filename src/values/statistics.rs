//! The statistics that `ANALYZE` collects for a `polytope` column: the fraction of NULLs, the
//! mean width, and a sample of the values' boxes.
//!
//! PostgreSQL's default routine would also look for the most common values, which compares each
//! sampled value with many others.

use std::ffi::c_int;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use pgrx::pg_sys::{self, FunctionCallInfo};
use pgrx::{PgMemoryContexts, pg_extern, pg_guard};
use polytope_geometry::values::{Envelope, KeySample};

use super::operand::Operand;

/// The kind of the slot that holds the sample, from the range that PostgreSQL leaves for private
/// use.
pub const KEY_SAMPLE_KIND: i16 = 17_531;
/// The sample has the box of one in this many of the rows that `ANALYZE` reads from a large table,
/// which is 1,000 by default.
const ROWS_FOR_A_KEY: c_int = 30;

/// Installs [`compute_statistics`] as the routine that analyzes a `polytope` column. It always
/// returns true, because older minor releases of PostgreSQL dereference a null pointer if it
/// declines an expression in extended statistics.
#[pg_extern(sql = false)]
fn polytope_analyze(fcinfo: FunctionCallInfo) -> bool {
    // SAFETY: PostgreSQL passes the `VacAttrStats` of one column. `std_typanalyze` sets the sample
    // size in it.
    unsafe {
        let statistics = pgrx::pg_getarg_datum_raw(fcinfo, 0).cast_mut_ptr();
        pg_sys::std_typanalyze(statistics);
        (*statistics).compute_stats = Some(compute_statistics);
    }
    true
}

/// Computes the statistics from the sampled rows.
#[pg_guard]
unsafe extern "C-unwind" fn compute_statistics(
    statistics: pg_sys::VacAttrStatsP,
    fetch: pg_sys::AnalyzeAttrFetchFunc,
    sample_rows: c_int,
    _total_rows: f64,
) {
    let Some(fetch) = fetch.filter(|_| sample_rows > 0) else {
        return;
    };
    let mut values = Vec::new();
    let mut bytes = 0;
    for row in 0..sample_rows {
        let mut is_null = false;
        // SAFETY: `fetch` returns the column's datum in a row of the sample, which is in memory. A
        // `polytope` is a varlena.
        unsafe {
            let datum = fetch(statistics, row, &mut is_null);
            if !is_null {
                values.push(datum);
                bytes += pgrx::varsize_any(datum.cast_mut_ptr());
            }
        }
    }
    // SAFETY: PostgreSQL passes a valid `VacAttrStats` for this function to fill in.
    let statistics = unsafe { &mut *statistics };
    statistics.stats_valid = true;
    statistics.stanullfrac = 1.0 - values.len() as f32 / sample_rows as f32;
    statistics.stawidth = (bytes / values.len().max(1)) as i32;
    // The number of distinct values is unknown.
    statistics.stadistinct = 0.0;

    // The rows come in the order of the table, which may be periodic, so a hash chooses among them.
    let wanted = (statistics.minrows / ROWS_FOR_A_KEY).max(1) as usize;
    let mut rows: Vec<usize> = (0..values.len()).collect();
    rows.sort_by_cached_key(|row| BuildHasherDefault::<DefaultHasher>::new().hash_one(row));
    let mut keys = Vec::new();
    for row in rows.into_iter().take(wanted) {
        // SAFETY: the datum is a `polytope`, which stays in memory while its column is analyzed.
        if let Ok(header) = unsafe { Operand::new(values[row]) }.header() {
            KeySample::append(&mut keys, &Envelope::of(&header));
        }
    }
    store_sample(statistics, &keys);
}

/// Fills the first slot with a serialized sample, and the share of the rows that are not NULL.
fn store_sample(statistics: &mut pg_sys::VacAttrStats, keys: &[u8]) {
    // SAFETY: what the statistics point to must lie in their own memory context, and does.
    unsafe {
        PgMemoryContexts::For(statistics.anl_context).switch_to(|context| {
            statistics.stavalues[0] = context.palloc_struct();
            statistics.stavalues[0].write(pgrx::rust_byte_slice_to_bytea(keys).into_pg().into());
            statistics.stanumbers[0] = context.palloc_struct();
            statistics.stanumbers[0].write(1.0 - statistics.stanullfrac);
        });
    }
    statistics.stakind[0] = KEY_SAMPLE_KIND;
    statistics.numvalues[0] = 1;
    statistics.numnumbers[0] = 1;
    statistics.statypid[0] = pg_sys::BYTEAOID;
    statistics.statyplen[0] = -1;
    statistics.statypbyval[0] = false;
    statistics.statypalign[0] = pg_sys::TYPALIGN_INT as _;
}
