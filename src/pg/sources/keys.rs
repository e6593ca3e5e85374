//! Which columns are the key of a query, and how a key is written as text.

use std::borrow::Cow;
use std::cell::RefCell;

use pgrx::pg_sys;
use rustc_hash::FxHashMap;

use crate::pg::server::datum::Value;
use crate::pg::server::lineage::{Lineage, Mention, Origin};
use crate::pg::server::tables;

/// The places of the columns that make a key for the `count` columns of a query; none if it selects no whole primary
/// key. That of the table which the column `geometry` is from goes before others, and several together make one.
pub fn primary_key(lineage: &Lineage, count: usize, geometry: usize) -> Vec<usize> {
    let columns: Vec<Option<Origin>> = (0..count).map(|place| lineage.origin(place)).collect();
    let mut mentions: Vec<&Mention> = Vec::new();
    for Origin { mention, .. } in columns.iter().flatten() {
        if !mentions.contains(&mention) {
            mentions.push(mention);
        }
    }
    let mut keys: Vec<(&Mention, Vec<usize>)> = Vec::new();
    for mention in mentions {
        keys.extend(key_of(mention, &columns).map(|places| (mention, places)));
    }
    if keys.len() > 1 {
        let of_geometry = lineage.tables_read_by(geometry);
        if keys
            .iter()
            .any(|(mention, _)| of_geometry.contains(mention))
        {
            keys.retain(|(mention, _)| of_geometry.contains(mention));
        }
    }
    keys.into_iter().flat_map(|(_, places)| places).collect()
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

/// Writes equal numbers alike. A `numeric` without a declared scale may hold 1.0 beside 1.00, and a float -0 beside 0.
/// As under `GROUP BY`, the first spelling that is met stands for all.
#[derive(Default)]
pub struct Spellings(RefCell<FxHashMap<Box<str>, Box<str>>>);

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
        self.0
            .borrow_mut()
            .entry(shortest.into())
            .or_insert_with(|| text.as_ref().into())
            .to_string()
            .into()
    }
}

/// While it lives, dates and floats are written so that they read back the same, whatever the settings.
pub struct Lossless([i32; 2]);

impl Lossless {
    pub fn enter() -> Self {
        Self(Self::swap([pg_sys::USE_ISO_DATES as i32, 1]))
    }

    fn swap(settings: [i32; 2]) -> [i32; 2] {
        // SAFETY: plain settings, which only the backend's thread touches.
        unsafe {
            [
                (&raw mut pg_sys::DateStyle).replace(settings[0]),
                (&raw mut extra_float_digits).replace(settings[1]),
            ]
        }
    }
}

unsafe extern "C" {
    static mut extra_float_digits: std::ffi::c_int;
}

impl Drop for Lossless {
    fn drop(&mut self) {
        Self::swap(self.0);
    }
}

/// As the server writes a row: `(a,7)`.
pub fn row_text<'a>(values: impl Iterator<Item = Option<Value<'a>>>) -> String {
    let field = |value: Option<Value>| {
        let Some(text) = value.map(Value::output) else {
            return String::new();
        };
        if text.is_empty()
            || text.contains(|c: char| "\"\\(),\x0b".contains(c) || c.is_ascii_whitespace())
        {
            format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\"\""))
        } else {
            text
        }
    };
    format!("({})", values.map(field).collect::<Vec<_>>().join(","))
}
