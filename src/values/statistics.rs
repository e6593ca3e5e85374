//! The statistics that `ANALYZE` collects for a `polytope` column: the fraction of NULLs and the
//! mean width.
//!
//! PostgreSQL's default routine would also look for the most common values, which compares each
//! sampled value with many others.

use std::ffi::c_int;

use pgrx::pg_sys::{self, FunctionCallInfo};
use pgrx::{pg_extern, pg_guard};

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

/// Computes the fraction of NULLs and the mean width from the sampled rows.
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
    let mut values = 0;
    let mut bytes = 0;
    for row in 0..sample_rows {
        let mut is_null = false;
        // SAFETY: `fetch` returns the column's datum in a row of the sample, which is in memory. A
        // `polytope` is a varlena.
        unsafe {
            let datum = fetch(statistics, row, &mut is_null);
            if !is_null {
                values += 1;
                bytes += pgrx::varsize_any(datum.cast_mut_ptr());
            }
        }
    }
    // SAFETY: PostgreSQL passes a valid `VacAttrStats` for this function to fill in.
    let statistics = unsafe { &mut *statistics };
    statistics.stats_valid = true;
    statistics.stanullfrac = 1.0 - values as f32 / sample_rows as f32;
    statistics.stawidth = (bytes / values.max(1)) as i32;
    // The number of distinct values is unknown.
    statistics.stadistinct = 0.0;
}
