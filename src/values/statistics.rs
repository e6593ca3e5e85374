//! What `ANALYZE` keeps of a column of values: the share of NULLs and the mean width.
//!
//! The server's own routine would also look for the commonest values, comparing each sampled value
//! with many others.

use std::ffi::c_int;

use pgrx::pg_sys::{self, FunctionCallInfo};
use pgrx::{pg_extern, pg_guard};

/// Always returns true. Older minor releases of the server follow a null pointer if this declines
/// an expression in extended statistics.
#[pg_extern(sql = false)]
fn polytope_analyze(fcinfo: FunctionCallInfo) -> bool {
    // SAFETY: the server passes the statistics of one column. Its own routine sets the size of the
    // sample.
    unsafe {
        let statistics = pgrx::pg_getarg_datum_raw(fcinfo, 0).cast_mut_ptr();
        pg_sys::std_typanalyze(statistics);
        (*statistics).compute_stats = Some(measure_sample);
    }
    true
}

#[pg_guard]
unsafe extern "C-unwind" fn measure_sample(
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
        // SAFETY: the server's function gives the column's datum in a row of the sample, which is
        // in memory. The type is a varlena.
        unsafe {
            let datum = fetch(statistics, row, &mut is_null);
            if !is_null {
                values += 1;
                bytes += pgrx::varsize_any(datum.cast_mut_ptr());
            }
        }
    }
    // SAFETY: the server passes the statistics to be filled in.
    let statistics = unsafe { &mut *statistics };
    statistics.stats_valid = true;
    statistics.stanullfrac = 1.0 - values as f32 / sample_rows as f32;
    statistics.stawidth = (bytes / values.max(1)) as i32;
    // The number of distinct values is unknown.
    statistics.stadistinct = 0.0;
}
