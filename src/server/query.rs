//! Runs one SELECT with the caller's privileges and snapshot, read-only, and streams its rows as
//! they are produced.
//!
//! The query's text comes from the user. [`Query::prepare`] accepts only a single SELECT that
//! neither writes nor locks. A function called by that SELECT could still write, so the transaction
//! is made read-only while the query runs.

use std::ffi::{CStr, CString};

use pgrx::{PgTupleDesc, pg_sys};
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::receiver::Receiver;
use super::tuple::{Column, SavedTuple, Tuple};
use super::types::Type;
use crate::runtime::encoding::{decode, decode_c, encode};
use crate::runtime::progress::report_progress_if_due;
use crate::runtime::report::with_source_in_errors;

pub fn quote_identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn quote_literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}

/// The planner's estimates for a query.
#[derive(Default)]
pub struct Estimate {
    pub rows: f64,
    /// The total cost, in units of about one page read.
    pub cost: f64,
    /// Whether the plan is a sequential scan of one table.
    pub is_a_full_scan: bool,
}

/// A prepared SELECT. It owns its plan and holds no connection to SPI, so queries may be dropped
/// in any order.
pub struct Query {
    /// The source as the user wrote it, for error messages.
    source: String,
    plan: pg_sys::SPIPlanPtr,
    pub columns: Vec<Column>,
}

impl Drop for Query {
    fn drop(&mut self) {
        // SAFETY: the plan was kept for this query alone, and freeing it needs no connection.
        unsafe { pg_sys::SPI_freeplan(self.plan) };
    }
}

/// Runs `work` with a connection to SPI, the server's interface for queries. Whatever `work`
/// allocates in the server's memory is freed afterwards. After an error, the server closes the
/// connection as it rolls back.
fn with_spi<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: any connection that `work` opens is closed again, so this one is the innermost.
    unsafe {
        pg_sys::SPI_connect();
        let result = work();
        pg_sys::SPI_finish();
        result
    }
}

/// A guard that makes the transaction read-only, even for volatile functions. It also turns off
/// synchronized scans, so that every sequential scan starts at the first row.
struct ReadOnly {
    was_read_only: bool,
    were_scans_synchronized: bool,
}

impl ReadOnly {
    fn enter() -> Self {
        // SAFETY: only the backend's thread touches these settings.
        unsafe {
            Self {
                was_read_only: (&raw mut pg_sys::XactReadOnly).replace(true),
                were_scans_synchronized: (&raw mut pg_sys::synchronize_seqscans).replace(false),
            }
        }
    }
}

impl Drop for ReadOnly {
    fn drop(&mut self) {
        // SAFETY: only the backend's thread touches these settings.
        unsafe {
            pg_sys::XactReadOnly = self.was_read_only;
            pg_sys::synchronize_seqscans = self.were_scans_synchronized;
        }
    }
}

impl Query {
    /// Parses and analyses `sql`, and fails unless it is one read-only SELECT. Errors name
    /// `source`.
    pub fn prepare(source: &str, sql: &str) -> Result<Self> {
        let text = CString::new(encode(sql)).unwrap_or_default();
        // SAFETY: `SPI_keepplan` makes the plan outlive the connection, until the query is dropped.
        unsafe {
            let plan = with_spi(|| {
                let plan = with_source_in_errors(source, || {
                    pg_sys::SPI_prepare(text.as_ptr(), 0, std::ptr::null_mut())
                });
                pg_sys::SPI_keepplan(plan);
                plan
            });
            let mut query = Self {
                source: source.into(),
                plan,
                columns: Vec::new(),
            };

            if only_select(query.plan).is_none() {
                let message = format!("source \"{}\" is not one read-only query", excerpt(source));
                let hint = "Give the name of a table or view, or one SELECT that neither writes \
                            nor locks.";
                return Err(Error::new(Kind::Source, message, hint));
            }
            query.columns = query.columns();
            Ok(query)
        }
    }

    /// Looks up the names and types of the result's columns.
    pub fn columns(&self) -> Vec<Column> {
        // SAFETY: `prepare` has checked that the statement describes its result, and the name of an
        // attribute is a NUL-terminated string.
        unsafe {
            let attributes = PgTupleDesc::from_pg_unchecked(self.statement().resultDesc);
            let column = |attribute: &pg_sys::FormData_pg_attribute| Column {
                name: decode_c(attribute.attname.data.as_ptr()),
                kind: Type::modified(attribute.atttypid, attribute.atttypmod),
            };
            attributes.iter().map(column).collect()
        }
    }

    fn statement(&self) -> &pg_sys::CachedPlanSource {
        // SAFETY: `prepare` has checked that there is one statement, which lives as long as `self`.
        unsafe { first(pg_sys::SPI_plan_get_plan_sources(self.plan)) }
    }

    /// Returns the analysed query tree, with its views expanded.
    pub fn tree(&self) -> &pg_sys::Query {
        // SAFETY: `prepare` has checked that there is one query tree.
        unsafe { first(self.statement().query_list) }
    }

    /// Returns the text of the statement without semicolons and the comments beyond them, so that
    /// it can be used as a subquery.
    pub fn text(&self) -> String {
        let statement = self.statement();
        // SAFETY: a parsed statement keeps its text as a NUL-terminated string.
        let whole = unsafe { CStr::from_ptr(statement.query_string) };
        // SAFETY: a parsed statement keeps its raw parse tree.
        let raw = unsafe { &*statement.raw_parse_tree };

        let mut text = &whole.to_bytes()[raw.stmt_location.max(0) as usize..];
        // A length of 0 means that the statement runs to the end of the text.
        if raw.stmt_len > 0 {
            text = &text[..raw.stmt_len as usize];
        }
        decode(text).into_owned()
    }

    /// Plans the query and returns the planner's estimates. The plan is cached for running the
    /// query.
    pub fn estimate(&self) -> Estimate {
        // SAFETY: the plan of one SELECT has one statement with a plan tree. The plan is released
        // from the resource owner that acquired it.
        let estimate = || unsafe {
            let Some(planned) = pg_sys::SPI_plan_get_cached_plan(self.plan).as_mut() else {
                return Estimate::default();
            };
            let top = &*first::<pg_sys::PlannedStmt>(planned.stmt_list).planTree;
            let estimate = Estimate {
                rows: top.plan_rows,
                cost: top.total_cost,
                is_a_full_scan: top.type_ == pg_sys::NodeTag::T_SeqScan,
            };
            pg_sys::ReleaseCachedPlan(planned, pg_sys::CurrentResourceOwner);
            estimate
        };
        with_spi(|| with_source_in_errors(&self.source, estimate))
    }

    /// Runs the query and calls `visit` for each row. Stops at the first error that `visit`
    /// returns.
    pub fn run(&self, mut visit: impl FnMut(&Tuple) -> Result<()>) -> Result<()> {
        let _read_only = ReadOnly::enter();
        // SAFETY: the receiver outlives the execution, and its memory context is deleted with that
        // of the SPI connection.
        with_spi(|| unsafe {
            let mut receiver = Receiver::new(&self.source, &self.columns, &mut visit);
            let options = pg_sys::SPIExecuteOptions {
                read_only: true,
                dest: (&raw mut receiver).cast(),
                ..Default::default()
            };
            with_source_in_errors(&self.source, || {
                pg_sys::SPI_execute_plan_extended(self.plan, &options)
            });
            report_progress_if_due();
            receiver.result
        })
    }

    /// Runs the query and calls `visit` with each row and its number, counted from 1. If the query
    /// returns just one row, the number is `None`.
    pub fn run_numbered(
        &self,
        mut visit: impl FnMut(&Tuple, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        // SAFETY: this only reads a server variable.
        let context = unsafe { pg_sys::CurrentMemoryContext };
        let mut first = None;
        let mut count = 0;
        self.run(|tuple| {
            count += 1;
            if count == 1 {
                // SAFETY: the caller's context outlives this call.
                first = Some(unsafe { SavedTuple::new(tuple, &self.columns, context) });
                return Ok(());
            }
            if let Some(first) = first.take() {
                visit(&first.get(), Some(1))?;
            }
            visit(tuple, Some(count))
        })?;
        first.map_or(Ok(()), |only| visit(&only.get(), None))
    }
}

/// Runs an internal query and returns the first column of its first row as text, or `None` if there
/// is no row. Rows in which that column is NULL are skipped.
pub fn first_text(sql: &str) -> Result<Option<String>> {
    let mut found = None;
    Query::prepare(sql, sql)?.run(|tuple| {
        if found.is_none() {
            found = tuple.get(0).map(|value| value.text().into_owned());
        }
        Ok(())
    })?;
    Ok(found)
}

/// Returns the statement of a plan, if the plan is one SELECT that neither writes nor locks.
///
/// # Safety
/// `plan` must be null, or a prepared plan that lives for `'a`.
unsafe fn only_select<'a>(plan: pg_sys::SPIPlanPtr) -> Option<&'a pg_sys::CachedPlanSource> {
    // SAFETY: a plan has a list of statements, and a SELECT that has been analysed has a list of
    // query trees.
    unsafe {
        let statement: &pg_sys::CachedPlanSource =
            only(pg_sys::SPI_plan_get_plan_sources(plan.as_mut()?))?;
        if statement.commandTag != pg_sys::CommandTag::CMDTAG_SELECT
            || statement.resultDesc.is_null()
        {
            return None;
        }
        let tree: &pg_sys::Query = only(statement.query_list)?;
        let only_reads = tree.commandType == pg_sys::CmdType::CMD_SELECT
            && !tree.hasModifyingCTE
            && !tree.hasForUpdate;
        only_reads.then_some(statement)
    }
}

/// Returns the only item of a server list, or `None` unless the list has exactly one.
///
/// # Safety
/// `list` must be null, or a list of pointers to `T` that live for `'a`.
unsafe fn only<'a, T>(list: *mut pg_sys::List) -> Option<&'a T> {
    // SAFETY: the caller guarantees a list of pointers to `T`, and its length is checked.
    unsafe { (list.as_ref()?.length == 1).then(|| first(list)) }
}

/// Returns the first item of a server list.
///
/// # Safety
/// `list` must start with a pointer to a `T` that lives for `'a`.
unsafe fn first<'a, T>(list: *mut pg_sys::List) -> &'a T {
    // SAFETY: the caller guarantees that the list starts with a pointer to a `T`.
    unsafe { &*(*(*list).elements).ptr_value.cast() }
}
