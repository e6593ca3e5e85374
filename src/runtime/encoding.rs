//! Text between the database's encoding and Rust's.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};

use pgrx::pg_sys;
use polytope_kernel::error::{Error, Kind, Result, excerpt};

const UTF8: i32 = pg_sys::pg_enc::PG_UTF8 as i32;
const SQL_ASCII: i32 = pg_sys::pg_enc::PG_SQL_ASCII as i32;

/// Text in a SQL_ASCII database is any bytes. One that is no part of UTF-8 travels as this
/// character plus its value.
const ESCAPES: u32 = 0x10_ff00;

fn encoding() -> i32 {
    static ANSWER: std::sync::OnceLock<i32> = std::sync::OnceLock::new();
    // SAFETY: a backend has one database, and it is open whenever a function runs.
    *ANSWER.get_or_init(|| unsafe { pg_sys::GetDatabaseEncoding() })
}

/// Whether text in this database needs no conversion.
pub fn is_utf8() -> bool {
    encoding() == UTF8
}

fn escape(bytes: &[u8]) -> String {
    let escaped = |byte: u8| char::from_u32(ESCAPES + u32::from(byte)).unwrap_or_default();
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            if u32::from(c) < ESCAPES {
                text.push(c)
            } else {
                text.extend(c.to_string().bytes().map(escaped))
            }
        }
        text.extend(chunk.invalid().iter().copied().map(escaped));
    }
    text
}

fn unescape(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for c in text.chars() {
        match u32::from(c).checked_sub(ESCAPES) {
            Some(byte) => bytes.push(byte as u8),
            None => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes
}

/// From the database's encoding.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match encoding() {
        own if own == UTF8 || bytes.is_ascii() => {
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
    // SAFETY: the conversion reads that many bytes, and raises an error for a NUL among them. It
    // returns its input if nothing changes, and else a terminated string.
    unsafe {
        let converted = conversion(bytes.as_ptr().cast(), bytes.len() as i32, UTF8);
        if std::ptr::eq(converted.cast(), bytes.as_ptr()) {
            return bytes.to_vec();
        }
        CStr::from_ptr(converted).to_bytes().to_vec()
    }
}

/// To the database's encoding.
pub fn encode(text: &str) -> Cow<'_, [u8]> {
    if is_utf8() || text.is_ascii() {
        return text.as_bytes().into();
    }
    if encoding() == SQL_ASCII {
        return unescape(text).into();
    }
    convert(text.as_bytes(), pg_sys::pg_any_to_server).into()
}

/// Encodes text that is to become a value of the type `text`, which cannot hold a NUL.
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

/// # Safety
/// `text` is a terminated string.
pub unsafe fn decode_c(text: *const c_char) -> String {
    // SAFETY: the caller's promise.
    decode(unsafe { CStr::from_ptr(text) }.to_bytes()).into_owned()
}
