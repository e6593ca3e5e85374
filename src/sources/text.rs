//! Decides whether the text of a source is the name of a table or view, one geometry, or a query.
//!
//! The form of the text alone decides, so a misspelt name gets the server's error for a missing
//! table rather than a syntax error. Each of the three forms becomes a SELECT, and from then on
//! they are read alike.

use std::ffi::{CStr, CString};

use pgrx::pg_sys;
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use crate::runtime::encoding::{decode_c, encode};
use crate::runtime::report::with_source_in_errors;
use crate::server::names::with_minimal_quoting;
use crate::server::query::quote_literal;

/// A table or a view.
pub struct Relation {
    pub oid: u32,
    /// The relation's name, schema-qualified and quoted for use in SQL.
    pub name: String,
}

/// Returns the SELECT that reads a source, and the table or view if the source names one.
pub fn select(source: &str) -> Result<(String, Option<Relation>)> {
    let table = relation(source)?;
    let sql = match &table {
        Some(table) => format!("SELECT * FROM {}", table.name),
        None if is_geometry(source) => {
            format!("SELECT {}::pg_catalog.text AS geom", quote_literal(source))
        }
        None => source.into(),
    };
    Ok((sql, table))
}

/// Whether `text` is WKB in hexadecimal, as PostGIS's cast to text produces. The shortest WKB has
/// nine bytes.
fn is_hex_wkb(text: &str) -> bool {
    let digits = text.strip_prefix("\\x").unwrap_or(text);
    digits.len() >= 18 && digits.starts_with('0') && hex::decode(digits).is_ok()
}

/// Whether `text` starts like WKB, WKT or GeoJSON. No query can start that way.
fn is_geometry(text: &str) -> bool {
    const WORDS: [&str; 13] = [
        "SRID",
        "POINT",
        "LINESTRING",
        "POLYGON",
        "MULTI",
        "GEOMETRYCOLLECTION",
        "POLYHEDRALSURFACE",
        "TIN",
        "TRIANGLE",
        "SOLID",
        "CIRCULARSTRING",
        "COMPOUNDCURVE",
        "CURVEPOLYGON",
    ];
    let text = text.trim();
    let starts = |word: &&str| {
        text.get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    is_hex_wkb(text) || text.starts_with('{') || WORDS.iter().any(starts)
}

/// Whether `text` consists of identifiers joined by dots, and so is not a query.
fn is_name(text: &str) -> bool {
    let mut rest = text.trim();
    loop {
        let length = identifier_length(rest);
        let is_number = rest.bytes().all(|byte| byte.is_ascii_digit());
        if length == 0 || is_number {
            return false;
        }
        let after = rest[length..].trim_start();
        match after.strip_prefix('.') {
            Some(next) => rest = next.trim_start(),
            None => return after.is_empty(),
        }
    }
}

/// Returns the length in bytes of the identifier, quoted or not, that `text` starts with.
fn identifier_length(text: &str) -> usize {
    if !text.starts_with('"') {
        let ends_identifier =
            |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"_$".contains(c);
        return text.find(ends_identifier).unwrap_or(text.len());
    }
    // A doubled quote closes the name and opens it again.
    let mut is_open = false;
    for (offset, c) in text.char_indices() {
        if c == '"' {
            is_open = !is_open;
        } else if !is_open {
            return offset;
        }
    }
    text.len()
}

/// Returns the table or view that a source names, or `None` for a query or a geometry.
pub fn relation(source: &str) -> Result<Option<Relation>> {
    if !is_name(source) || is_hex_wkb(source.trim()) {
        return Ok(None);
    }
    let name = CString::new(encode(source.trim())).unwrap_or_default();
    let Some(relation) = with_source_in_errors(source, || look_up(&name)) else {
        let message = format!("relation \"{}\" was dropped", excerpt(source));
        return Err(Error::new(Kind::Source, message, "Create it again."));
    };
    Ok(Some(relation))
}

/// Looks up a relation by name, as a cast to `regclass` does. The lookup takes no lock, so it
/// returns `None` if the relation is dropped meanwhile.
fn look_up(name: &CStr) -> Option<Relation> {
    let mut input = pg_sys::Oid::INVALID;
    let mut parameter = pg_sys::Oid::INVALID;
    // SAFETY: catalog lookups. The input function of regclass fails unless the relation exists.
    unsafe {
        pg_sys::getTypeInputInfo(pg_sys::REGCLASSOID, &mut input, &mut parameter);
        let datum = pg_sys::OidInputFunctionCall(input, name.as_ptr().cast_mut(), parameter, -1);
        let oid = datum.value() as u32;

        let schema = pg_sys::get_namespace_name(pg_sys::get_rel_namespace(oid.into()));
        let table = pg_sys::get_rel_name(oid.into());
        if schema.is_null() || table.is_null() {
            return None;
        }
        let name =
            with_minimal_quoting(|| decode_c(pg_sys::quote_qualified_identifier(schema, table)));
        Some(Relation { oid, name })
    }
}
