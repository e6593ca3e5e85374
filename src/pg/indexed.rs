//! A PostGIS table with a key and a GiST index, of which a part can be read.

use super::layout::is_postgis;
use super::query::{Query, first_text, quote_identifier, quote_literal};
use super::reader::Reader;
use crate::error::Result;
use crate::index::Extent;

pub struct Indexed<'a> {
    reader: &'a Reader,
    table: u32,
    geometry: &'a str,
    /// The name of the geometry type, with its schema.
    kind: String,
    /// An expression for the key as text.
    key: Option<String>,
}

impl<'a> Indexed<'a> {
    /// For a PostGIS table, whether or not it has what an index needs.
    pub fn assume(reader: &'a Reader) -> Option<Self> {
        let (table, column) = (reader.table?, &reader.columns[reader.roles.geometry?]);
        let key = reader.key_expression(|place| quote_identifier(&reader.columns[place].name));
        is_postgis(&column.kind, "geometry").then(|| Self {
            reader,
            table,
            geometry: &column.name,
            kind: column.kind.name(),
            key,
        })
    }

    /// A part must also have the keys that it has in the whole, which row numbers do not.
    pub fn find(reader: &'a Reader) -> Result<Option<Self>> {
        let Some(table) = Self::assume(reader).filter(|table| table.key.is_some()) else { return Ok(None) };
        Ok(table.has_index(table.geometry, "c.opcname = 'gist_geometry_ops_2d'")?.then_some(table))
    }

    fn has_index(&self, column: &str, condition: &str) -> Result<bool> {
        let found = first_text(&format!(
            "SELECT 1 FROM pg_catalog.pg_index i \
             JOIN pg_catalog.pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0] \
             JOIN pg_catalog.pg_opclass c ON c.oid = i.indclass[0] JOIN pg_catalog.pg_class t ON t.oid = i.indrelid \
             WHERE i.indrelid = {}::pg_catalog.oid AND i.indisvalid AND i.indpred IS NULL \
             AND a.attname = {} AND {condition}",
            self.table,
            quote_literal(column)
        ))?;
        Ok(found.is_some())
    }

    /// Whether an index says that each row is a feature. It says nothing of the rows of tables that inherit.
    pub fn has_unique_key(&self) -> Result<bool> {
        let Some(first) = self.reader.roles.key else { return Ok(false) };
        // A key of several columns is the primary one.
        let unique = if self.reader.roles.further_keys.is_empty() {
            "i.indisunique AND i.indnkeyatts = 1"
        } else {
            "i.indisprimary"
        };
        self.has_index(
            &self.reader.columns[first].name,
            &format!("{unique} AND (t.relkind = 'p' OR NOT t.relhassubclass)"),
        )
    }

    /// Looks at every key.
    pub fn has_repeated_key(&self) -> Result<bool> {
        let Some(key) = &self.key else { return Ok(false) };
        let sql =
            format!("SELECT 1 FROM ({}) s GROUP BY {key} HAVING pg_catalog.count(*) > 1 LIMIT 1", self.reader.sql);
        Ok(first_text(&sql)?.is_some())
    }

    /// On disk, in bytes.
    pub fn size(&self) -> Result<f64> {
        let size = first_text(&format!(
            "SELECT pg_catalog.pg_table_size({0}) + coalesce(pg_catalog.sum(pg_catalog.pg_table_size(relid)), 0) \
             FROM pg_catalog.pg_partition_tree({0}) WHERE level > 0",
            self.table
        ))?;
        Ok(size.and_then(|size| size.parse().ok()).unwrap_or(0.0))
    }

    fn touches(&self, windows: &[Extent]) -> String {
        let (column, kind) = (quote_identifier(self.geometry), &self.kind);
        let literal = |Extent { lo, hi }: &Extent| {
            format!("'LINESTRING({:e} {:e},{:e} {:e})'::{kind}", lo[0], lo[1], hi[0], hi[1])
        };
        let boxes = match windows {
            [only] => literal(only),
            _ => format!("ANY (ARRAY[{}]::{kind}[])", windows.iter().map(literal).collect::<Vec<_>>().join(",")),
        };
        format!("{column} OPERATOR({}&&) {boxes}", kind.trim_end_matches("geometry"))
    }

    /// A query for the rows whose boxes touch a window.
    pub fn rows_near(&self, windows: &[Extent]) -> String {
        format!("{} WHERE {}", self.reader.sql, self.touches(windows))
    }

    /// A query for all rows of the features that have such a row. Where keys may repeat, that looks at every key.
    /// With it may come a window. The query may then give points beyond that too, which the reader is to leave out.
    pub fn features_near(&self, windows: &[Extent]) -> Result<(String, Option<Extent>)> {
        let (all, near) = (&self.reader.sql, self.rows_near(windows));
        let Some(key) = &self.key else { return Ok((near, None)) };
        if !self.has_unique_key()? {
            let sql = format!("{all} WHERE {key} IN (SELECT {key} FROM ({near}) n) UNION ALL {near} AND {key} IS NULL");
            return Ok((sql, None));
        }
        let &[window] = windows else { return Ok((near, None)) };
        if !Query::prepare(&self.reader.name, &near)?.is_a_full_scan() {
            return Ok((near, Some(window)));
        }
        // PostGIS takes longer to test a point than we take to read it. A plain one has at most 32 bytes.
        let is_point =
            format!("pg_catalog.pg_column_size({}) OPERATOR(pg_catalog.<=) 32", quote_identifier(self.geometry));
        Ok((format!("{all} WHERE {is_point} OR {}", self.touches(windows)), Some(window)))
    }

    /// A query for one row with a geometry.
    pub fn any_row(&self) -> String {
        format!("{} WHERE {} IS NOT NULL LIMIT 1", self.reader.sql, quote_identifier(self.geometry))
    }
}
