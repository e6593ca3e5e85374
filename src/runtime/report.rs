//! Sends errors and notices to the client through the server's reporting functions.

use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_void};
use std::sync::{Mutex, PoisonError};

use pgrx::pg_sys::panic::{CaughtError, ErrorReport, ErrorReportWithLevel};
use pgrx::{PgLogLevel, PgSqlErrorCode as Code, PgTryBuilder, pg_sys};
use polytope_kernel::error::{Error, Kind, excerpt};
use polytope_kernel::notice::Notice;

use super::encoding::{encode, is_utf8};

/// Returns the SQLSTATE for a kind of error.
fn sqlstate(kind: Kind) -> Code {
    match kind {
        Kind::Argument => Code::ERRCODE_INVALID_PARAMETER_VALUE,
        Kind::Null => Code::ERRCODE_NULL_VALUE_NOT_ALLOWED,
        Kind::Data => Code::ERRCODE_DATA_EXCEPTION,
        Kind::Syntax => Code::ERRCODE_INVALID_TEXT_REPRESENTATION,
        Kind::Range => Code::ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
        Kind::Source => Code::ERRCODE_WRONG_OBJECT_TYPE,
        Kind::Columns => Code::ERRCODE_UNDEFINED_COLUMN,
        Kind::Type => Code::ERRCODE_DATATYPE_MISMATCH,
        Kind::Limit => Code::ERRCODE_PROGRAM_LIMIT_EXCEEDED,
        Kind::Memory => Code::ERRCODE_CONFIGURATION_LIMIT_EXCEEDED,
        Kind::Changed => Code::ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
    }
}

/// The message, detail and hint of a report, in the database's encoding.
struct ReportTexts {
    message: Vec<u8>,
    detail: Option<Vec<u8>>,
    hint: Option<Vec<u8>>,
}

impl ReportTexts {
    fn new(message: &str, detail: Option<&str>, hint: Option<&str>) -> Self {
        // A message may quote input that contains a NUL, which would cut the message short.
        let bytes = |text: &str| encode(&text.replace('\0', " ")).into_owned();
        Self {
            message: bytes(message),
            detail: detail.map(bytes),
            hint: hint.map(bytes),
        }
    }

    fn report(self, code: Code) -> ErrorReport {
        // SAFETY: pgrx accepts only `String`s, but it merely copies their bytes to the server,
        // which reads them in the database's encoding. Nothing decodes them as UTF-8.
        let text = |bytes: Vec<u8>| unsafe { String::from_utf8_unchecked(bytes) };
        let report = ErrorReport::new(code, text(self.message), "pg_polytope");
        let report = self
            .detail
            .into_iter()
            .fold(report, |report, detail| report.set_detail(text(detail)));
        self.hint
            .into_iter()
            .fold(report, |report, hint| report.set_hint(text(hint)))
    }

    /// Unwinds to the entry of the SQL function, where pgrx hands the report to the server.
    fn throw(self, code: Code) -> ! {
        std::panic::resume_unwind(Box::new(self.report(code)))
    }
}

/// Aborts the call with a PostgreSQL ERROR whose SQLSTATE follows from the kind of `error`.
pub fn raise(error: Error) -> ! {
    raise_as(sqlstate(error.kind), &error)
}

/// Aborts the call with a PostgreSQL ERROR that has the SQLSTATE `code`.
pub fn raise_as(code: Code, error: &Error) -> ! {
    ReportTexts::new(&error.message, error.detail.as_deref(), Some(&error.hint)).throw(code)
}

/// Reports an error of a type's input function as a soft error, for a caller that continues after
/// it, as `pg_input_is_valid` and `COPY ... ON_ERROR` do. Returns the error if the caller does not
/// accept soft errors.
#[cfg(not(any(feature = "pg14", feature = "pg15")))]
pub fn report_softly(fcinfo: pg_sys::FunctionCallInfo, error: Error) -> Result<(), Error> {
    use std::ffi::{CString, c_int};

    unsafe extern "C" {
        fn errsave_start(context: *mut pg_sys::Node, domain: *const c_char) -> bool;
        fn errcode(code: c_int) -> c_int;
        fn errmsg(format: *const c_char, ...) -> c_int;
        fn errdetail(format: *const c_char, ...) -> c_int;
        fn errhint(format: *const c_char, ...) -> c_int;
        fn errsave_finish(
            context: *mut pg_sys::Node,
            file: *const c_char,
            line: c_int,
            function: *const c_char,
        );
    }
    // SAFETY: the server passes a valid `fcinfo`, whose context is null or a node.
    let context = unsafe { (*fcinfo).context.as_mut() };
    let Some(context) = context.filter(|node| node.type_ == pg_sys::NodeTag::T_ErrorSaveContext)
    else {
        return Err(error);
    };
    let texts = ReportTexts::new(&error.message, error.detail.as_deref(), Some(&error.hint));
    let [message, detail, hint] =
        [Some(texts.message), texts.detail, texts.hint].map(|text| CString::new(text?).ok());
    // SAFETY: this is the server's call sequence for a soft error, with a NUL-terminated string for
    // each `%s`.
    unsafe {
        pg_sys::ffi::pg_guard_ffi_boundary(|| {
            if !errsave_start(context, std::ptr::null()) {
                return;
            }
            errcode(sqlstate(error.kind) as c_int);
            for (text, add) in [&message, &detail, &hint]
                .into_iter()
                .zip([errmsg, errdetail, errhint])
            {
                if let Some(text) = text {
                    add(c"%s".as_ptr(), text.as_ptr());
                }
            }
            errsave_finish(context, c"report.rs".as_ptr(), 0, c"pg_polytope".as_ptr());
        });
    }
    Ok(())
}

/// Returns the error, since servers before PostgreSQL 16 have no soft errors.
#[cfg(any(feature = "pg14", feature = "pg15"))]
pub fn report_softly(_: pg_sys::FunctionCallInfo, error: Error) -> Result<(), Error> {
    Err(error)
}

/// Sends each notice to the client, as a NOTICE or a WARNING.
pub fn send_notices(notices: impl IntoIterator<Item = Notice>) {
    for notice in notices {
        let (level, code) = if notice.warning {
            (PgLogLevel::WARNING, Code::ERRCODE_WARNING)
        } else {
            (PgLogLevel::NOTICE, Code::ERRCODE_SUCCESSFUL_COMPLETION)
        };
        let report = ReportTexts::new(&notice.message, Some(&notice.detail), None).report(code);
        // SAFETY: sending a message may end in an error or a cancel, and pgrx does not guard
        // against that `longjmp`. The jump skips nothing here that needs dropping except the
        // report.
        unsafe { pgrx::pg_sys::ffi::pg_guard_ffi_boundary(|| report.report(level)) };
    }
}

/// Sends a notice unless the same message was already sent during the client's current statement.
/// The batches of a job would otherwise repeat it.
pub fn send_notice_once(notice: Notice) {
    static SENT: Mutex<(i64, BTreeSet<String>)> = Mutex::new((0, BTreeSet::new()));
    // SAFETY: this only reads a server variable.
    let statement = unsafe { pgrx::pg_sys::GetCurrentStatementStartTimestamp() };
    let mut sent = SENT.lock().unwrap_or_else(PoisonError::into_inner);
    if sent.0 != statement {
        *sent = (statement, BTreeSet::new());
    }
    if sent.1.insert(notice.message.clone()) {
        drop(sent);
        send_notices([notice]);
    }
}

/// An error context callback that saves the raw bytes of the report that the server is making. pgrx
/// would read them as UTF-8, which loses the non-ASCII characters of other encodings.
unsafe extern "C-unwind" fn capture_error_text(capture_slot: *mut c_void) {
    // SAFETY: the server calls this while a report is in progress, with the pointer that
    // `with_source_in_errors` registered. `CopyErrorData` must not run in the report's own memory
    // context, hence the switch.
    unsafe {
        let previous = (&raw mut pg_sys::CurrentMemoryContext).replace(pg_sys::TopMemoryContext);
        let data = pg_sys::CopyErrorData();
        let bytes =
            |text: *mut c_char| (!text.is_null()).then(|| CStr::from_ptr(text).to_bytes().to_vec());
        let message = bytes((*data).message).unwrap_or_default();
        *capture_slot.cast::<Option<ReportTexts>>() = Some(ReportTexts {
            message,
            detail: bytes((*data).detail),
            hint: bytes((*data).hint),
        });
        pg_sys::FreeErrorData(data);
        pg_sys::CurrentMemoryContext = previous;
    }
}

/// Runs `work`. If the server raises an error meanwhile, adds the name of `source` to the message,
/// and a hint on what a source can be.
pub fn with_source_in_errors<T>(source: &str, work: impl FnOnce() -> T) -> T {
    const HINT: &str = "A source is the name of a table or view, quoted as in SQL, one read-only \
                        query that you may run, or a geometry.";
    const SCOPE_HINT: &str = "It cannot see a CTE, a parameter, a variable or an outer column \
                                of the calling statement. Put the WITH inside it, write a value \
                                into it with format('... %L', value), or give a geometry as the \
                                source itself.";
    const UNKNOWN_NAMES: [Code; 3] = [
        Code::ERRCODE_UNDEFINED_TABLE,
        Code::ERRCODE_UNDEFINED_COLUMN,
        Code::ERRCODE_UNDEFINED_PARAMETER,
    ];
    let suffix = encode(&format!(" in source \"{}\"", excerpt(source))).into_owned();
    let mut captured: Option<ReportTexts> = None;
    let capture_slot = &raw mut captured;
    // SAFETY: this only reads the top of the server's stack of error callbacks.
    let previous = unsafe { pg_sys::error_context_stack };
    let mut capture_callback = pg_sys::ErrorContextCallback {
        previous,
        callback: Some(capture_error_text),
        arg: capture_slot.cast(),
    };
    if !is_utf8() {
        // SAFETY: the callback stays on the server's stack only as long as this frame lives, and
        // this frame holds the variable that the callback writes.
        unsafe { pg_sys::error_context_stack = &raw mut capture_callback };
    }
    let add_source_name = |caught: CaughtError| {
        let CaughtError::PostgresError(error) = &caught else {
            caught.rethrow()
        };
        // SAFETY: the server has finished the report, so the callback is not using this pointer.
        let raw_texts = unsafe { (*capture_slot).take() };
        let mut texts = raw_texts
            .unwrap_or_else(|| ReportTexts::new(error.message(), error.detail(), error.hint()));
        if lacks_source_name(error) {
            texts.message.extend(&suffix);
            if UNKNOWN_NAMES.contains(&error.sql_error_code()) {
                let base_hint = texts.hint.take().unwrap_or_else(|| HINT.into());
                texts.hint = Some([&base_hint[..], b" ", SCOPE_HINT.as_bytes()].concat());
            }
            texts.hint.get_or_insert_with(|| HINT.into());
        } else if is_utf8() {
            caught.rethrow()
        }
        // PostGIS reports bad data as an internal error, and pgrx maps any SQLSTATE that it does
        // not know to an internal error too.
        let is_foreign = error.sql_error_code() == Code::ERRCODE_INTERNAL_ERROR
            && !error.file().ends_with(".rs");
        texts.throw(if is_foreign {
            Code::ERRCODE_DATA_EXCEPTION
        } else {
            error.sql_error_code()
        })
    };
    let _restore = RestoreErrorContext(previous);
    PgTryBuilder::new(std::panic::AssertUnwindSafe(work))
        .catch_others(add_source_name)
        .execute()
}

/// Whether an error needs the name of the source added. This extension's errors name their source
/// already, and a cancel has no source.
fn lacks_source_name(error: &ErrorReportWithLevel) -> bool {
    error.function_name() != Some("pg_polytope")
        && error.sql_error_code() != Code::ERRCODE_QUERY_CANCELED
}

/// A guard that restores the server's stack of error callbacks when it is dropped.
struct RestoreErrorContext(*mut pg_sys::ErrorContextCallback);

impl Drop for RestoreErrorContext {
    fn drop(&mut self) {
        // SAFETY: the saved pointer was the top of the stack when this guard was made, in the same
        // frame.
        unsafe { pg_sys::error_context_stack = self.0 };
    }
}
