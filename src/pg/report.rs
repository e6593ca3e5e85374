//! Errors and notes as the server sends them.

use std::sync::{Mutex, PoisonError};

use pgrx::pg_sys::panic::{CaughtError, ErrorReport, ErrorReportWithLevel};
use pgrx::{PgLogLevel, PgSqlErrorCode as Code, PgTryBuilder};

use super::datum::is_utf8;
use crate::error::{Error, Kind, excerpt};
use crate::sound::Note;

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

/// pgrx hands messages over in UTF-8, so a database of another encoding gets escapes in the place of other letters.
fn safe(text: String) -> String {
    if is_utf8() {
        text
    } else {
        text.chars().map(|c| if c.is_ascii() { c.into() } else { format!("\\u{:04X}", u32::from(c)) }).collect()
    }
}

/// Unwinds to the function's entry, where pgrx hands the report to the server.
fn throw(code: Code, message: String, detail: Option<String>, hint: String) -> ! {
    let report = ErrorReport::new(code, safe(message), "pg_polytope").set_hint(safe(hint));
    std::panic::resume_unwind(Box::new(match detail {
        Some(detail) => report.set_detail(safe(detail)),
        None => report,
    }))
}

pub fn raise(error: Error) -> ! {
    throw(code(error.kind), error.message, error.detail, error.hint)
}

pub fn tell(notes: impl IntoIterator<Item = Note>) {
    for note in notes {
        let (level, code) = if note.warning {
            (PgLogLevel::WARNING, Code::ERRCODE_WARNING)
        } else {
            (PgLogLevel::NOTICE, Code::ERRCODE_SUCCESSFUL_COMPLETION)
        };
        let report = ErrorReport::new(code, safe(note.message), "pg_polytope").set_detail(safe(note.detail));
        // SAFETY: sending a message may end in an error or a cancel, and pgrx does not guard against that jump. It
        // passes over nothing here but the report.
        unsafe { pgrx::pg_sys::ffi::pg_guard_ffi_boundary(|| report.report(level)) };
    }
}

/// Tells a note unless the client's current statement has had that message, as the batches of a job would repeat it.
pub fn tell_once(note: Note) {
    static TOLD: Mutex<(i64, Vec<String>)> = Mutex::new((0, Vec::new()));
    // SAFETY: it only reads a variable.
    let statement = unsafe { pgrx::pg_sys::GetCurrentStatementStartTimestamp() };
    let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
    if told.0 != statement {
        *told = (statement, Vec::new());
    }
    if !told.1.contains(&note.message) {
        told.1.push(note.message.clone());
        drop(told);
        tell([note]);
    }
}

/// Runs `work`, and has an error of the server's say which source it came from.
pub fn naming<T>(source: &str, work: impl FnOnce() -> T) -> T {
    // Our own errors name their source already, and a cancel has none.
    let is_vague = |error: &ErrorReportWithLevel| {
        error.function_name() != Some("pg_polytope") && error.sql_error_code() != Code::ERRCODE_QUERY_CANCELED
    };
    let named = |caught: CaughtError| match &caught {
        CaughtError::PostgresError(error) if is_vague(error) => {
            let message = format!("{} in source \"{}\"", error.message(), excerpt(source));
            let hint = error.hint().unwrap_or(
                "A source is the name of a table or view, quoted as in SQL, or one read-only query that you may run.",
            );
            // PostGIS calls bad data an internal error, and so does pgrx any code that it does not know.
            let is_foreign = error.sql_error_code() == Code::ERRCODE_INTERNAL_ERROR && !error.file().ends_with(".rs");
            throw(
                if is_foreign { Code::ERRCODE_DATA_EXCEPTION } else { error.sql_error_code() },
                message,
                error.detail().map(String::from),
                hint.into(),
            )
        }
        _ => caught.rethrow(),
    };
    PgTryBuilder::new(std::panic::AssertUnwindSafe(work)).catch_others(named).execute()
}
