//! Errors and notices as the server sends them.

use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_void};
use std::sync::{Mutex, PoisonError};

use pgrx::pg_sys::panic::{CaughtError, ErrorReport, ErrorReportWithLevel};
use pgrx::{PgLogLevel, PgSqlErrorCode as Code, PgTryBuilder, pg_sys};
use polytope_kernel::error::{Error, Kind, excerpt};
use polytope_kernel::notice::Notice;

use super::encoding::{encode, is_utf8};

fn code(kind: Kind) -> Code {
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

/// A message, a detail and a hint, in the database's encoding.
struct Texts {
    message: Vec<u8>,
    detail: Option<Vec<u8>>,
    hint: Option<Vec<u8>>,
}

impl Texts {
    fn new(message: &str, detail: Option<&str>, hint: Option<&str>) -> Self {
        // A message may quote input that has a NUL, which would end it.
        let bytes = |text: &str| encode(&text.replace('\0', " ")).into_owned();
        Self {
            message: bytes(message),
            detail: detail.map(bytes),
            hint: hint.map(bytes),
        }
    }

    fn report(self, code: Code) -> ErrorReport {
        // SAFETY: pgrx takes only strings, but it merely copies their bytes to the server, which
        // reads them in its own encoding. Nothing looks at their characters.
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

    /// Unwinds to the function's entry, where pgrx hands the report to the server.
    fn throw(self, code: Code) -> ! {
        std::panic::resume_unwind(Box::new(self.report(code)))
    }
}

pub fn raise(error: Error) -> ! {
    raise_as(code(error.kind), &error)
}

pub fn raise_as(code: Code, error: &Error) -> ! {
    Texts::new(&error.message, error.detail.as_deref(), Some(&error.hint)).throw(code)
}

/// Hands an error in the input of a type to a caller that goes on after it, as `pg_input_is_valid`
/// and `COPY ... ON_ERROR` do. Returns the error if the caller is not of that kind.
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
    // SAFETY: the server passes a valid call, whose context is null or a node.
    let context = unsafe { (*fcinfo).context.as_mut() };
    let Some(context) = context.filter(|node| node.type_ == pg_sys::NodeTag::T_ErrorSaveContext)
    else {
        return Err(error);
    };
    let texts = Texts::new(&error.message, error.detail.as_deref(), Some(&error.hint));
    let [message, detail, hint] =
        [Some(texts.message), texts.detail, texts.hint].map(|text| CString::new(text?).ok());
    // SAFETY: the server's sequence for a soft report, with a terminated string for each directive.
    unsafe {
        pg_sys::ffi::pg_guard_ffi_boundary(|| {
            if !errsave_start(context, std::ptr::null()) {
                return;
            }
            errcode(code(error.kind) as c_int);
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

pub fn send_notices(notices: impl IntoIterator<Item = Notice>) {
    for notice in notices {
        let (level, code) = if notice.warning {
            (PgLogLevel::WARNING, Code::ERRCODE_WARNING)
        } else {
            (PgLogLevel::NOTICE, Code::ERRCODE_SUCCESSFUL_COMPLETION)
        };
        let report = Texts::new(&notice.message, Some(&notice.detail), None).report(code);
        // SAFETY: sending a message may end in an error or a cancel, and pgrx does not guard
        // against that jump. It passes over nothing here but the report.
        unsafe { pgrx::pg_sys::ffi::pg_guard_ffi_boundary(|| report.report(level)) };
    }
}

/// Tells a note unless the client's current statement has had that message, as the batches of a job
/// would repeat it.
pub fn send_notice_once(notice: Notice) {
    static TOLD: Mutex<(i64, BTreeSet<String>)> = Mutex::new((0, BTreeSet::new()));
    // SAFETY: it only reads a variable.
    let statement = unsafe { pgrx::pg_sys::GetCurrentStatementStartTimestamp() };
    let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
    if told.0 != statement {
        *told = (statement, BTreeSet::new());
    }
    if told.1.insert(notice.message.clone()) {
        drop(told);
        send_notices([notice]);
    }
}

/// Keeps the bytes of the report that the server is making. pgrx reads them as UTF-8, which loses
/// other letters.
unsafe extern "C-unwind" fn capture_error_text(heard: *mut c_void) {
    // SAFETY: the server calls this while a report is current, with the pointer that `naming` gave
    // it. A copy must not be made in the report's own memory.
    unsafe {
        let previous = (&raw mut pg_sys::CurrentMemoryContext).replace(pg_sys::TopMemoryContext);
        let data = pg_sys::CopyErrorData();
        let bytes =
            |text: *mut c_char| (!text.is_null()).then(|| CStr::from_ptr(text).to_bytes().to_vec());
        let message = bytes((*data).message).unwrap_or_default();
        *heard.cast::<Option<Texts>>() = Some(Texts {
            message,
            detail: bytes((*data).detail),
            hint: bytes((*data).hint),
        });
        pg_sys::FreeErrorData(data);
        pg_sys::CurrentMemoryContext = previous;
    }
}

/// Runs `work`, and has an error of the server's say which source it came from.
pub fn naming<T>(source: &str, work: impl FnOnce() -> T) -> T {
    const HINT: &str = "A source is the name of a table or view, quoted as in SQL, one read-only \
                        query that you may run, or a geometry.";
    const OUT_OF_SIGHT: &str = "It cannot see a CTE, a parameter, a variable or an outer column \
                                of the calling statement. Put the WITH inside it, write a value \
                                into it with format('... %L', value), or give a geometry as the \
                                source itself.";
    const UNKNOWN_NAMES: [Code; 3] = [
        Code::ERRCODE_UNDEFINED_TABLE,
        Code::ERRCODE_UNDEFINED_COLUMN,
        Code::ERRCODE_UNDEFINED_PARAMETER,
    ];
    let place = encode(&format!(" in source \"{}\"", excerpt(source))).into_owned();
    let mut captured: Option<Texts> = None;
    let heard = &raw mut captured;
    // SAFETY: the callback is on the server's stack of them only while this frame, which holds what
    // it writes, lives.
    let previous = unsafe { pg_sys::error_context_stack };
    let mut listener = pg_sys::ErrorContextCallback {
        previous,
        callback: Some(capture_error_text),
        arg: heard.cast(),
    };
    if !is_utf8() {
        // SAFETY: as above.
        unsafe { pg_sys::error_context_stack = &raw mut listener };
    }
    let named = |caught: CaughtError| {
        let CaughtError::PostgresError(error) = &caught else {
            caught.rethrow()
        };
        // SAFETY: the report is over, so nothing else has this pointer in use.
        let heard = unsafe { (*heard).take() };
        let mut texts =
            heard.unwrap_or_else(|| Texts::new(error.message(), error.detail(), error.hint()));
        if is_vague(error) {
            texts.message.extend(&place);
            if UNKNOWN_NAMES.contains(&error.sql_error_code()) {
                let own = texts.hint.take().unwrap_or_else(|| HINT.into());
                texts.hint = Some([&own[..], b" ", OUT_OF_SIGHT.as_bytes()].concat());
            }
            texts.hint.get_or_insert_with(|| HINT.into());
        } else if is_utf8() {
            caught.rethrow()
        }
        // PostGIS calls bad data an internal error, and so does pgrx any code that it does not
        // know.
        let is_foreign = error.sql_error_code() == Code::ERRCODE_INTERNAL_ERROR
            && !error.file().ends_with(".rs");
        texts.throw(if is_foreign {
            Code::ERRCODE_DATA_EXCEPTION
        } else {
            error.sql_error_code()
        })
    };
    let _restore = Restore(previous);
    PgTryBuilder::new(std::panic::AssertUnwindSafe(work))
        .catch_others(named)
        .execute()
}

/// Our own errors name their source already, and a cancel has none.
fn is_vague(error: &ErrorReportWithLevel) -> bool {
    error.function_name() != Some("pg_polytope")
        && error.sql_error_code() != Code::ERRCODE_QUERY_CANCELED
}

/// Puts the server's stack of error callbacks back as it was.
struct Restore(*mut pg_sys::ErrorContextCallback);

impl Drop for Restore {
    fn drop(&mut self) {
        // SAFETY: it was the top of the stack when this was made, in the same frame.
        unsafe { pg_sys::error_context_stack = self.0 };
    }
}
