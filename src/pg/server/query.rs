//! Runs one SELECT with the caller's rights and snapshot, read-only, and hands over its rows as they are produced.

use std::ffi::{CStr, CString, c_int};

use pgrx::{PgTupleDesc, pg_guard, pg_sys};

use super::datum::{Type, Value};
use crate::error::{Error, Kind, Result, excerpt};
use crate::limits::poll;
use crate::pg::runtime::encoding::{decode, decode_c, encode};
use crate::pg::runtime::progress::tell_if_due;
use crate::pg::runtime::report::naming;
use crate::progress::{Stage, Steps};

pub fn quote_identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn quote_literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}

pub struct Column {
    pub name: String,
    pub kind: Type,
}

#[derive(Default)]
pub struct Estimate {
    pub rows: f64,
    /// About one for each page that is read.
    pub cost: f64,
    /// Whether one table is read from end to end.
    pub is_a_full_scan: bool,
}

/// Queries must be dropped in the reverse order of their making.
pub struct Query {
    source: String,
    plan: pg_sys::SPIPlanPtr,
    pub columns: Vec<Column>,
}

impl Drop for Query {
    fn drop(&mut self) {
        // After an error, the server closes the connection when it rolls back.
        if !std::thread::panicking() {
            // SAFETY: this is the innermost connection.
            unsafe { pg_sys::SPI_finish() };
        }
    }
}

pub struct Tuple<'a> {
    columns: &'a [Column],
    datums: &'a [pg_sys::Datum],
    nulls: &'a [bool],
}

impl<'a> Tuple<'a> {
    #[inline(always)]
    pub fn get(&self, column: impl Into<Option<usize>>) -> Option<Value<'a>> {
        // SAFETY: the datum has its column's type and lives until the next row.
        column
            .into()
            .filter(|&column| !self.nulls[column])
            .map(|column| unsafe { Value::new(self.datums[column], &self.columns[column].kind) })
    }
}

/// The server's view of this is its first field.
#[repr(C)]
struct Receiver<'a> {
    base: pg_sys::DestReceiver,
    columns: &'a [Column],
    /// Holds what reading one row allocates.
    scratch: pg_sys::MemoryContext,
    visit: &'a mut dyn FnMut(&Tuple) -> Result<()>,
    stage: Stage,
    outcome: Result<()>,
}

/// While it lives nothing can write, not even a volatile function, and scans start at the first row.
struct ReadOnly([bool; 2]);

impl ReadOnly {
    fn swap(settings: [bool; 2]) -> [bool; 2] {
        // SAFETY: plain settings, which only the backend's thread touches.
        unsafe {
            [
                (&raw mut pg_sys::XactReadOnly).replace(settings[0]),
                (&raw mut pg_sys::synchronize_seqscans).replace(settings[1]),
            ]
        }
    }
}

impl Drop for ReadOnly {
    fn drop(&mut self) {
        Self::swap(self.0);
    }
}

impl Query {
    /// Parses `sql`. Errors name `source`.
    pub fn prepare(source: &str, sql: &str) -> Result<Self> {
        let text = CString::new(encode(sql)).unwrap_or_default();
        // SAFETY: the connection is closed when the query is dropped, and the plan lives as long as it does.
        unsafe {
            pg_sys::SPI_connect();
            let mut query = Self {
                source: source.into(),
                plan: std::ptr::null_mut(),
                columns: Vec::new(),
            };
            query.plan = naming(source, || {
                pg_sys::SPI_prepare(text.as_ptr(), 0, std::ptr::null_mut())
            });
            let statements = query
                .plan
                .as_mut()
                .and_then(|plan| pg_sys::SPI_plan_get_plan_sources(plan).as_ref());
            let only = statements.filter(|list| list.length == 1).map(|list| {
                &*(*list.elements)
                    .ptr_value
                    .cast::<pg_sys::CachedPlanSource>()
            });
            let select = only.filter(|only| {
                only.commandTag == pg_sys::CommandTag::CMDTAG_SELECT
                    && !only.resultDesc.is_null()
                    && is_plain_select(only)
            });
            let select = select.ok_or_else(|| {
                let message = format!("source \"{}\" is not one read-only query", excerpt(source));
                Error::new(
                    Kind::Source,
                    message,
                    "Give the name of a table or view, or one SELECT that neither writes nor locks.",
                )
            })?;
            let column = |attribute: &pg_sys::FormData_pg_attribute| Column {
                name: decode_c(attribute.attname.data.as_ptr()),
                kind: Type::modified(attribute.atttypid, attribute.atttypmod),
            };
            query.columns = PgTupleDesc::from_pg_unchecked(select.resultDesc)
                .iter()
                .map(column)
                .collect();
            Ok(query)
        }
    }

    fn statement(&self) -> &pg_sys::CachedPlanSource {
        // SAFETY: `prepare` has checked that there is one statement. It lives as long as this does.
        unsafe {
            &*(*(*pg_sys::SPI_plan_get_plan_sources(self.plan)).elements)
                .ptr_value
                .cast()
        }
    }

    /// The statement as analysed, with its views expanded.
    pub fn tree(&self) -> &pg_sys::Query {
        // SAFETY: `prepare` has checked that there is one query tree.
        unsafe { &*(*(*self.statement().query_list).elements).ptr_value.cast() }
    }

    /// The text of the statement, without semicolons and the comments beyond them, so that it can be a subquery.
    pub fn text(&self) -> String {
        // SAFETY: a statement that was parsed has its text, which is terminated, and its raw tree.
        let (text, raw) = unsafe {
            (
                CStr::from_ptr(self.statement().query_string),
                &*self.statement().raw_parse_tree,
            )
        };
        let rest = &text.to_bytes()[raw.stmt_location.max(0) as usize..];
        // A length of 0 stands for all the rest.
        decode(if raw.stmt_len > 0 {
            &rest[..raw.stmt_len as usize]
        } else {
            rest
        })
        .into_owned()
    }

    /// What the planner makes of it. The plan is kept for the run.
    pub fn estimate(&self) -> Estimate {
        // SAFETY: the plan of one SELECT has one statement with a tree. It is released with no owner, as it was got.
        naming(&self.source, || unsafe {
            let Some(planned) = pg_sys::SPI_plan_get_cached_plan(self.plan).as_mut() else {
                return Estimate::default();
            };
            let top = &*(*(*(*planned.stmt_list).elements)
                .ptr_value
                .cast::<pg_sys::PlannedStmt>())
            .planTree;
            let estimate = Estimate {
                rows: top.plan_rows,
                cost: top.total_cost,
                is_a_full_scan: top.type_ == pg_sys::NodeTag::T_SeqScan,
            };
            pg_sys::ReleaseCachedPlan(planned, std::ptr::null_mut());
            estimate
        })
    }

    /// Stops at the first error of `visit`.
    pub fn run(&self, mut visit: impl FnMut(&Tuple) -> Result<()>) -> Result<()> {
        let base = pg_sys::DestReceiver {
            receiveSlot: Some(take_apart),
            rStartup: Some(start),
            rShutdown: Some(ignore),
            rDestroy: Some(ignore),
            // The only kind for which SPI does not count the rows itself.
            mydest: pg_sys::CommandDest::DestNone,
        };
        let _read_only = ReadOnly(ReadOnly::swap([true, false]));
        // SAFETY: the receiver outlives the execution, and its context goes with the connection's.
        unsafe {
            let scratch = pg_sys::AllocSetContextCreateInternal(
                pg_sys::CurrentMemoryContext,
                c"pg_polytope row".as_ptr(),
                0,
                32 << 10,
                8 << 20,
            );
            let stage = Stage::begin("reading", &self.source, Steps::Rows);
            let mut receiver = Receiver {
                base,
                columns: &self.columns,
                scratch,
                visit: &mut visit,
                stage,
                outcome: Ok(()),
            };
            let options = pg_sys::SPIExecuteOptions {
                read_only: true,
                dest: (&raw mut receiver).cast(),
                ..Default::default()
            };
            naming(&self.source, || {
                pg_sys::SPI_execute_plan_extended(self.plan, &options)
            });
            tell_if_due();
            receiver.outcome
        }
    }
}

/// # Safety
/// The statement is a SELECT that has been analysed.
unsafe fn is_plain_select(statement: &pg_sys::CachedPlanSource) -> bool {
    // SAFETY: such a statement has a list of query trees.
    unsafe {
        let Some(list) = statement
            .query_list
            .as_ref()
            .filter(|list| list.length == 1)
        else {
            return false;
        };
        let query = &*(*list.elements).ptr_value.cast::<pg_sys::Query>();
        query.commandType == pg_sys::CmdType::CMD_SELECT
            && !query.hasModifyingCTE
            && !query.hasForUpdate
    }
}

/// The text in the first column of the first row of a query of our own.
pub fn first_text(sql: &str) -> Result<Option<String>> {
    let mut found = None;
    Query::prepare(sql, sql)?.run(|tuple| {
        found = found
            .take()
            .or_else(|| Some(tuple.get(0)?.text().into_owned()));
        Ok(())
    })?;
    Ok(found)
}

/// A statement can be planned again between its preparation and its run, so the columns are checked.
#[pg_guard]
unsafe extern "C-unwind" fn start(
    receiver: *mut pg_sys::DestReceiver,
    _operation: c_int,
    descriptor: pg_sys::TupleDesc,
) {
    // SAFETY: the server passes back the receiver of `run`, with the descriptor of the rows to come.
    let (receiver, descriptor) = unsafe {
        (
            &mut *receiver.cast::<Receiver>(),
            PgTupleDesc::from_pg_unchecked(descriptor),
        )
    };
    if !descriptor
        .iter()
        .map(|attribute| Type::of(attribute.atttypid).oid)
        .eq(receiver.columns.iter().map(|column| column.kind.oid))
    {
        receiver.outcome = Err(Error::new(
            Kind::Source,
            "columns of a source changed while it was read",
            "Run the statement again.",
        ));
    }
}

extern "C-unwind" fn ignore(_: *mut pg_sys::DestReceiver) {}

/// Takes a row apart before the guard goes up, since a guarded call of the server costs as much as that work.
unsafe extern "C-unwind" fn take_apart(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    unsafe extern "C-unwind" {
        fn slot_getsomeattrs_int(slot: *mut pg_sys::TupleTableSlot, count: c_int);
    }
    // SAFETY: the server passes a slot that holds a row. Should it fail on that, it jumps over no frame of ours but this
    // one, which has nothing to drop.
    unsafe {
        let count = (*(*slot).tts_tupleDescriptor).natts;
        if c_int::from((*slot).tts_nvalid) < count {
            slot_getsomeattrs_int(slot, count);
        }
        receive(slot, receiver)
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    // SAFETY: the server passes back the receiver of `run`, and a slot with the columns that `start` checked.
    unsafe {
        let receiver = &mut *receiver.cast::<Receiver>();
        let (columns, count) = (receiver.columns, receiver.columns.len());
        if receiver.outcome.is_err() || count == 0 {
            return false;
        }
        let tuple = Tuple {
            columns,
            datums: std::slice::from_raw_parts((*slot).tts_values, count),
            nulls: std::slice::from_raw_parts((*slot).tts_isnull, count),
        };
        let previous = (&raw mut pg_sys::CurrentMemoryContext).replace(receiver.scratch);
        receiver.stage.step();
        poll();
        tell_if_due();
        if let Err(error) = (receiver.visit)(&tuple) {
            receiver.outcome = Err(error);
        }
        pg_sys::CurrentMemoryContext = previous;
        if !(*receiver.scratch).isReset {
            pg_sys::MemoryContextReset(receiver.scratch);
        }
        receiver.outcome.is_ok()
    }
}
