//! Turns the bytes of a file into text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

/// Decodes UTF-8, or UTF-16 that starts with a byte-order mark. The mark is dropped, and each byte
/// that cannot be decoded becomes U+FFFD. The returned flag says whether there was such a byte.
pub fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    let (text, _, is_garbled) = UTF_8.decode(bytes);
    (text, is_garbled)
}

pub fn has_byte_order_mark(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some()
}

/// Removes the byte-order mark from text that was decoded elsewhere, for example by psql.
pub fn without_byte_order_mark(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
}
