//! Which columns are the key of a query, and how a key is written as text.
//!
//! Beyond the reader, a key is only its text, and rows are one feature if their texts are equal. So
//! equal values must be written alike, and different ones differently.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::c_int;

use pgrx::pg_sys;
use polytope_kernel::error::Result;
use rustc_hash::FxHashMap;

use super::finder::Finder;
use crate::server::datum::Value;
use crate::server::lineage::{Lineage, Mention, Origin};
use crate::server::tables;

/// Columns that are taken for the key by their names alone, in order of preference.
pub const ID_NAMES: [&str; 4] = ["id", "gid", "fid", "ogc_fid"];

/// Finds the places of the key columns of geometry rows that have no column `feature`. The list is
/// empty if there is no key. A table is read as a query, so the two always agree.
///
/// The first of these that the source selects is the key:
///
/// 1. The primary key of the geometry's table. If the geometry is computed from several tables,
///    their keys together make one.
/// 2. A column with one of the [`ID_NAMES`].
/// 3. A column of the geometry's table that is unique and NOT NULL.
/// 4. The primary keys of the other tables, or else their unique columns.
pub fn find_key(finder: &Finder, lineage: &Lineage, geometry: usize) -> Result<Vec<usize>> {
    let origins: Vec<Option<Origin>> = (0..finder.columns.len())
        .map(|place| lineage.origin(place).filter(|_| place != geometry))
        .collect();
    let mut mentions: Vec<&Mention> = Vec::new();
    for Origin { mention, .. } in origins.iter().flatten() {
        if !mentions.contains(&mention) {
            mentions.push(mention);
        }
    }
    let geometry_tables = lineage.tables_read_by(geometry);
    let (own, others): (Vec<&Mention>, Vec<&Mention>) = mentions
        .into_iter()
        .partition(|mention| geometry_tables.contains(mention));

    let place = |mention: &Mention, column: i16| {
        let is_wanted = |origin: &Origin| origin.mention == *mention && origin.column == column;
        origins
            .iter()
            .position(|origin| origin.as_ref().is_some_and(is_wanted))
    };
    let primary_key = |mention: &Mention| -> Option<Vec<usize>> {
        let columns = tables::primary_key(mention.table)?;
        columns
            .into_iter()
            .map(|column| place(mention, column))
            .collect()
    };
    let unique_column = |mention: &Mention| {
        let mut columns = tables::unique_columns(mention.table).into_iter();
        columns
            .find_map(|column| place(mention, column))
            .map(|place| vec![place])
    };
    let key_of_all = |mentions: &[&Mention], key_of: &dyn Fn(&Mention) -> Option<Vec<usize>>| {
        let keys = mentions.iter().filter_map(|mention| key_of(mention));
        Some(keys.flatten().collect::<Vec<usize>>()).filter(|key| !key.is_empty())
    };

    if key_of_all(&own, &primary_key).is_none()
        && let Some(place) = finder.first_of(&ID_NAMES)?
    {
        return Ok(vec![place]);
    }
    let any_key = |mention: &Mention| primary_key(mention).or_else(|| unique_column(mention));
    Ok(key_of_all(&own, &any_key)
        .or_else(|| key_of_all(&others, &any_key))
        .unwrap_or_default())
}

/// How keys are written as text.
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
