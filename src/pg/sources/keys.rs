//! Which columns are the key of a query, and how a key is written as text.
//!
//! Beyond the reader, a key is only its text, and rows are one feature if their texts are equal. So
//! equal values must be written alike, and different ones differently.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::c_int;

use pgrx::pg_sys;
use rustc_hash::FxHashMap;

use crate::pg::server::datum::Value;
use crate::pg::server::lineage::{Lineage, Mention, Origin};
use crate::pg::server::tables;

/// The whole primary key of one table, among the columns of a query.
struct TableKey<'a> {
    mention: &'a Mention,
    places: Vec<usize>,
}

/// The places of the columns that make a key for the `count` columns of a query; none if it selects
/// no whole primary key. That of the table which the column `geometry` is from goes before others,
/// and several together make one.
pub fn primary_key(lineage: &Lineage, count: usize, geometry: usize) -> Vec<usize> {
    let columns: Vec<Option<Origin>> = (0..count).map(|place| lineage.origin(place)).collect();
    let mut mentions: Vec<&Mention> = Vec::new();
    for Origin { mention, .. } in columns.iter().flatten() {
        if !mentions.contains(&mention) {
            mentions.push(mention);
        }
    }

    let mut keys = Vec::new();
    for mention in mentions {
        if let Some(places) = key_of(mention, &columns) {
            keys.push(TableKey { mention, places });
        }
    }

    if keys.len() > 1 {
        let tables = lineage.tables_read_by(geometry);
        let is_of_geometry = |key: &TableKey| tables.contains(key.mention);
        if keys.iter().any(is_of_geometry) {
            keys.retain(is_of_geometry);
        }
    }
    keys.into_iter().flat_map(|key| key.places).collect()
}

/// The places of the columns of a table's primary key, if it has one and all are there.
fn key_of(mention: &Mention, columns: &[Option<Origin>]) -> Option<Vec<usize>> {
    let place = |column: i16| {
        let wanted = Some(Origin {
            mention: mention.clone(),
            column,
        });
        columns.iter().position(|origin| *origin == wanted)
    };
    tables::primary_key(mention.table)?
        .into_iter()
        .map(place)
        .collect()
}

/// How keys are written as text. Jobs store digests of them, so each way stays as it is.
#[derive(Clone, Copy, Default)]
pub struct KeyStyle {
    /// Equal numbers keep their own spellings, and so are different keys.
    pub as_spelled: bool,
    /// Dates and floats are written so that a cast reads them back, whatever the settings.
    pub lossless: bool,
}

/// Writes equal numbers alike. A `numeric` without a declared scale may hold 1.0 beside 1.00, and a
/// float -0 beside 0. As under `GROUP BY`, the first spelling that is met stands for all.
#[derive(Default)]
pub struct Spellings {
    /// The first spelling of each number, under its shortest.
    first: RefCell<FxHashMap<Box<str>, Box<str>>>,
}

impl Spellings {
    #[inline]
    pub fn key<'a>(&self, value: Value<'a>) -> Cow<'a, str> {
        let text = value.text();
        if !value.kind.has_spellings() {
            return text;
        }

        let shortest = match value.kind.oid {
            pg_sys::NUMERICOID if text.contains('.') => {
                text.trim_end_matches('0').trim_end_matches('.')
            }
            pg_sys::NUMERICOID => &text,
            _ if text.trim_start_matches('-') == "0" => "0",
            _ => return text,
        };

        let mut first = self.first.borrow_mut();
        let spelling = first
            .entry(shortest.into())
            .or_insert_with(|| text.as_ref().into());
        spelling.to_string().into()
    }
}

unsafe extern "C" {
    static mut extra_float_digits: c_int;
}

/// The settings that decide how the server writes dates and floats.
#[derive(Clone, Copy)]
struct OutputSettings {
    date_style: c_int,
    extra_float_digits: c_int,
}

impl OutputSettings {
    /// Puts these in force, and returns those that were.
    fn install(self) -> Self {
        // SAFETY: plain settings, which only the backend's thread touches.
        unsafe {
            Self {
                date_style: (&raw mut pg_sys::DateStyle).replace(self.date_style),
                extra_float_digits: (&raw mut extra_float_digits).replace(self.extra_float_digits),
            }
        }
    }
}

/// While it lives, dates and floats are written so that they read back the same, whatever the
/// settings.
pub struct Lossless {
    before: OutputSettings,
}

impl Lossless {
    pub fn enter() -> Self {
        let lossless = OutputSettings {
            date_style: pg_sys::USE_ISO_DATES as c_int,
            extra_float_digits: 1,
        };
        Self {
            before: lossless.install(),
        }
    }
}

impl Drop for Lossless {
    fn drop(&mut self) {
        self.before.install();
    }
}

/// As the server writes a row: `(a,7)`.
pub fn row_text<'a>(values: impl Iterator<Item = Option<Value<'a>>>) -> String {
    let fields: Vec<String> = values.map(field_text).collect();
    format!("({})", fields.join(","))
}

/// NULL is written as nothing, so an empty text is quoted.
fn field_text(value: Option<Value>) -> String {
    let Some(text) = value.map(Value::output) else {
        return String::new();
    };
    let needs_quotes = |c: char| "\"\\(),\x0b".contains(c) || c.is_ascii_whitespace();
    if text.is_empty() || text.contains(needs_quotes) {
        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\"\""))
    } else {
        text
    }
}
