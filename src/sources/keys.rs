//! Finds the key columns of a source, and writes keys as text.
//!
//! Outside this module and the reader, a key is only its text, and rows form one feature if their
//! key texts are equal. So equal values must get the same text, and different values different
//! texts.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::c_int;

use pgrx::pg_sys;
use polytope_kernel::error::Result;
use rustc_hash::FxHashMap;

use super::finder::ColumnFinder;
use crate::server::datum::Value;
use crate::server::lineage::{ColumnOrigin, Lineage, TableReference};
use crate::server::tables;

/// The column names that make a column the key by name alone, in order of preference.
pub const ID_NAMES: [&str; 4] = ["id", "gid", "fid", "ogc_fid"];

/// Returns the positions of the key columns of geometry rows that have no column `feature`. The
/// list is empty if there is no key. A table is read as a query, so a table and a query on it
/// always get the same key.
///
/// The first of these that the source selects is the key:
///
/// 1. The primary key of the geometry's table. If the geometry is computed from several tables,
///    their keys together make one.
/// 2. A column with one of the [`ID_NAMES`].
/// 3. A column of the geometry's table that is unique and NOT NULL.
/// 4. The primary keys of the other tables, or else their unique columns.
pub fn find_key(finder: &ColumnFinder, lineage: &Lineage, geometry: usize) -> Result<Vec<usize>> {
    let origins: Vec<Option<ColumnOrigin>> = (0..finder.columns.len())
        .map(|position| lineage.origin(position).filter(|_| position != geometry))
        .collect();
    let mut table_refs: Vec<&TableReference> = Vec::new();
    for ColumnOrigin { table_ref, .. } in origins.iter().flatten() {
        if !table_refs.contains(&table_ref) {
            table_refs.push(table_ref);
        }
    }
    let geometry_tables = lineage.tables_read_by(geometry);
    let (geometry_refs, other_refs): (Vec<&TableReference>, Vec<&TableReference>) = table_refs
        .into_iter()
        .partition(|table_ref| geometry_tables.contains(table_ref));

    let position_of = |table_ref: &TableReference, column: i16| {
        let is_wanted =
            |origin: &ColumnOrigin| origin.table_ref == *table_ref && origin.column == column;
        origins
            .iter()
            .position(|origin| origin.as_ref().is_some_and(is_wanted))
    };
    let primary_key = |table_ref: &TableReference| -> Option<Vec<usize>> {
        let columns = tables::primary_key(table_ref.table)?;
        columns
            .into_iter()
            .map(|column| position_of(table_ref, column))
            .collect()
    };
    let unique_column = |table_ref: &TableReference| {
        let mut columns = tables::unique_columns(table_ref.table).into_iter();
        columns
            .find_map(|column| position_of(table_ref, column))
            .map(|position| vec![position])
    };
    let key_of_all = |table_refs: &[&TableReference],
                      key_of: &dyn Fn(&TableReference) -> Option<Vec<usize>>| {
        let keys = table_refs.iter().filter_map(|table_ref| key_of(table_ref));
        Some(keys.flatten().collect::<Vec<usize>>()).filter(|key| !key.is_empty())
    };

    if key_of_all(&geometry_refs, &primary_key).is_none()
        && let Some(position) = finder.first_of(&ID_NAMES)?
    {
        return Ok(vec![position]);
    }
    let any_key =
        |table_ref: &TableReference| primary_key(table_ref).or_else(|| unique_column(table_ref));
    Ok(key_of_all(&geometry_refs, &any_key)
        .or_else(|| key_of_all(&other_refs, &any_key))
        .unwrap_or_default())
}

/// The options for writing keys as text.
#[derive(Clone, Copy, Default)]
pub struct KeyStyle {
    /// Whether equal numbers keep their own text (1.0 and 1.00), and so are different keys.
    pub as_spelled: bool,
    /// Whether dates and floats are written so that a cast reads them back exactly, whatever the
    /// session's settings.
    pub lossless: bool,
}

/// Gives equal numbers the same key text. A `numeric` without a declared scale may hold both 1.0
/// and 1.00, and a float both -0 and 0. As under `GROUP BY`, the first spelling encountered
/// represents them all.
#[derive(Default)]
pub struct CanonicalSpellings {
    /// A map from the shortest spelling of each number to the first spelling encountered.
    first: RefCell<FxHashMap<Box<str>, Box<str>>>,
}

impl CanonicalSpellings {
    /// Returns the key text of a value, which for a number is the first spelling encountered.
    #[inline]
    pub fn key<'a>(&self, value: Value<'a>) -> Cow<'a, str> {
        let text = value.text();
        if !value.kind.has_multiple_spellings() {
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
    /// Applies these settings, and returns the previous ones.
    fn install(self) -> Self {
        // SAFETY: only the backend's thread touches these settings.
        unsafe {
            Self {
                date_style: (&raw mut pg_sys::DateStyle).replace(self.date_style),
                extra_float_digits: (&raw mut extra_float_digits).replace(self.extra_float_digits),
            }
        }
    }
}

/// A guard that makes the server write dates and floats so that they read back exactly, whatever
/// the session's settings.
pub struct LosslessOutput {
    before: OutputSettings,
}

impl LosslessOutput {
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

impl Drop for LosslessOutput {
    fn drop(&mut self) {
        self.before.install();
    }
}

/// Writes a composite key as the server writes a row value: `(a,7)`.
pub fn row_text<'a>(values: impl Iterator<Item = Option<Value<'a>>>) -> String {
    let fields: Vec<String> = values.map(field_text).collect();
    format!("({})", fields.join(","))
}

/// Writes one field of a row value. NULL is written as nothing, so an empty string is quoted.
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
