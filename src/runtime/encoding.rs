//! Converts text between the database's encoding and UTF-8, which Rust's strings use.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};

use pgrx::pg_sys;
use polytope_kernel::error::{Error, Kind, Result, excerpt};

const UTF8: i32 = pg_sys::pg_enc::PG_UTF8 as i32;
const SQL_ASCII: i32 = pg_sys::pg_enc::PG_SQL_ASCII as i32;

/// The first of the code points that stand for raw bytes. Text in a SQL_ASCII database may hold any
/// bytes, so a byte that is not valid UTF-8 is represented as this code point plus its value.
const ESCAPE_BASE: u32 = 0x10_ff00;

/// Returns the id of the database's encoding.
fn encoding() -> i32 {
    static ENCODING: std::sync::OnceLock<i32> = std::sync::OnceLock::new();
    // SAFETY: a backend has one database, which is open whenever a SQL function runs.
    *ENCODING.get_or_init(|| unsafe { pg_sys::GetDatabaseEncoding() })
}

/// Whether the database's encoding is UTF-8, so that text needs no conversion.
pub fn is_utf8() -> bool {
    encoding() == UTF8
}

/// Converts SQL_ASCII text to a string without loss. Invalid bytes are escaped with
/// [`ESCAPE_BASE`], and so are the bytes of any character that would look like an escape.
fn escape(bytes: &[u8]) -> String {
    let escaped = |byte: u8| char::from_u32(ESCAPE_BASE + u32::from(byte)).unwrap_or_default();
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            if u32::from(c) < ESCAPE_BASE {
                text.push(c)
            } else {
                text.extend(c.to_string().bytes().map(escaped))
            }
        }
        text.extend(chunk.invalid().iter().copied().map(escaped));
    }
    text
}

/// Restores the bytes that [`escape`] converted to a string.
fn unescape(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for c in text.chars() {
        match u32::from(c).checked_sub(ESCAPE_BASE) {
            Some(byte) => bytes.push(byte as u8),
            None => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes
}

/// Converts text from the database's encoding to UTF-8.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match encoding() {
        database if database == UTF8 || bytes.is_ascii() => {
            return str::from_utf8(bytes)
                .map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from);
        }
        SQL_ASCII => return escape(bytes).into(),
        _ => {}
    }
    let converted = convert(bytes, pg_sys::pg_server_to_any);
    String::from_utf8_lossy(&converted).into_owned().into()
}

/// Applies one of the server's conversions between the database's encoding and UTF-8.
fn convert(bytes: &[u8], conversion: unsafe fn(*const c_char, i32, i32) -> *mut c_char) -> Vec<u8> {
    // SAFETY: the conversion reads `bytes.len()` bytes, and raises an error for a NUL among them.
    // It returns its input if nothing changes, and otherwise a NUL-terminated string.
    unsafe {
        let converted = conversion(bytes.as_ptr().cast(), bytes.len() as i32, UTF8);
        if std::ptr::eq(converted.cast(), bytes.as_ptr()) {
            return bytes.to_vec();
        }
        CStr::from_ptr(converted).to_bytes().to_vec()
    }
}

/// Converts text from UTF-8 to the database's encoding.
pub fn encode(text: &str) -> Cow<'_, [u8]> {
    if is_utf8() || text.is_ascii() {
        return text.as_bytes().into();
    }
    if encoding() == SQL_ASCII {
        return unescape(text).into();
    }
    convert(text.as_bytes(), pg_sys::pg_any_to_server).into()
}

/// Converts text to the database's encoding for a value of the SQL type `text`. Fails if the text
/// contains a NUL, which that type cannot hold.
#[inline]
pub fn encode_value(text: &str) -> Result<Cow<'_, [u8]>> {
    if text.contains('\0') {
        let message = format!(
            "the name \"{}\" holds a NUL, which text cannot",
            excerpt(text)
        );
        let hint = "Remove the NUL from the name in the file.";
        return Err(Error::new(Kind::Data, message, hint));
    }
    Ok(encode(text))
}

/// Converts a C string from the database's encoding to UTF-8.
///
/// # Safety
/// `text` must point to a NUL-terminated string.
pub unsafe fn decode_c(text: *const c_char) -> String {
    // SAFETY: the caller guarantees that `text` is NUL-terminated.
    decode(unsafe { CStr::from_ptr(text) }.to_bytes()).into_owned()
}
