//! The steps of a job that read its sources. A *job* is a resumable overlay that writes to a target
//! table, batch by batch. Its state table (its "book" in SQL) is managed by `sql/job_books.sql`.
//!
//! | File | Job |
//! | --- | --- |
//! | `planning` | Plans the batches of a first run or of a refresh |
//! | `batch` | Computes the rows of one batch |
//! | `before_update` | The symbols that the SQL of older releases names |

mod batch;
mod before_update;
mod planning;

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_kernel::error::Result;

use crate::call::{scalar, text_result};
use crate::server::attach::attach;
use crate::server::query::Query;
use crate::sources::finder::ColumnFinder;
use crate::sources::items::digest;
use crate::sources::layout::ColumnRequest;
use crate::sources::reader::Reader;
use crate::sources::text::relation;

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

/// Runs a query on a state table, and visits the columns `n` and `payload` of each row whose
/// column `side` is `side`. Where the query has no `n`, that is 0.
fn each_payload(
    sql: &str,
    side: usize,
    mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let query = Query::prepare(sql, sql)?;
    let finder = ColumnFinder {
        source: sql,
        columns: &query.columns,
    };
    let (sides, numbers, payloads) = (
        finder.find("side")?,
        finder.find("n")?,
        finder.find("payload")?,
    );
    query.run(|tuple| {
        let integer =
            |column: Option<usize>| Some(tuple.get(column)?.number()?.integer()? as usize);
        let payload = tuple.get(payloads).filter(|_| integer(sides) == Some(side));
        payload.map_or(Ok(()), |payload| {
            visit(integer(numbers).unwrap_or(0), payload.bytes())
        })
    })
}
