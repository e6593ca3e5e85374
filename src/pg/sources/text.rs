//! What the text of a source is: the name of a table or view, one geometry, or a query.

use std::ffi::CString;

use pgrx::pg_sys;

use crate::error::{Error, Kind, Result, excerpt};
use crate::pg::runtime::encoding::{decode_c, encode};
use crate::pg::runtime::report::naming;
use crate::pg::server::query::quote_literal;

/// A table or a view.
pub struct Relation {
    pub oid: u32,
    /// With its schema, and quoted.
    pub name: String,
}

/// The SELECT of a source, and the relation if it names one.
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

/// Whether `text` is WKB in hexadecimal, which PostGIS's cast to text gives. The shortest has nine bytes.
fn is_hex_wkb(text: &str) -> bool {
    let digits = text.strip_prefix("\\x").unwrap_or(text);
    digits.len() >= 18
        && digits.starts_with('0')
        && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether `text` starts as WKB, WKT or GeoJSON does, and as no query can.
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

/// Whether `text` is identifiers joined by dots, and so no query.
pub fn is_name(text: &str) -> bool {
    let mut rest = text.trim();
    loop {
        let length = if rest.starts_with('"') {
            // A doubled quote closes the name and opens it again.
            let mut quotes = 0;
            let past = |c: char| {
                quotes += usize::from(c == '"');
                c != '"' && quotes % 2 == 0
            };
            rest.find(past).unwrap_or(rest.len())
        } else {
            rest.find(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"_$".contains(c))
                .unwrap_or(rest.len())
        };
        match rest[length..].trim_start() {
            _ if length == 0 || rest.bytes().all(|byte| byte.is_ascii_digit()) => return false,
            "" => return true,
            after if after.starts_with('.') => rest = after[1..].trim_start(),
            _ => return false,
        }
    }
}

/// The table or view that a source names; `None` for a query or a geometry.
pub fn relation(source: &str) -> Result<Option<Relation>> {
    if !is_name(source) || is_hex_wkb(source.trim()) {
        return Ok(None);
    }
    let name = CString::new(encode(source.trim())).unwrap_or_default();
    let (mut input, mut parameter) = (pg_sys::Oid::INVALID, pg_sys::Oid::INVALID);
    // SAFETY: catalog lookups. The input function of regclass fails unless the relation exists.
    let names = naming(source, || unsafe {
        pg_sys::getTypeInputInfo(pg_sys::REGCLASSOID, &mut input, &mut parameter);
        let oid = pg_sys::OidInputFunctionCall(input, name.as_ptr().cast_mut(), parameter, -1)
            .value() as u32;
        let (schema, table) = (
            pg_sys::get_namespace_name(pg_sys::get_rel_namespace(oid.into())),
            pg_sys::get_rel_name(oid.into()),
        );
        (!schema.is_null() && !table.is_null()).then(|| Relation {
            oid,
            name: decode_c(pg_sys::quote_qualified_identifier(schema, table)),
        })
    });
    names.map(Some).ok_or_else(|| {
        Error::new(
            Kind::Source,
            format!("relation \"{}\" was dropped", excerpt(source)),
            "Create it again.",
        )
    })
}
