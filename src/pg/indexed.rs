//! A PostGIS table with a key and a GiST index, of which a part can be read.

use super::layout::is_postgis;
use super::query::{Query, first_text, quote_identifier, quote_literal};
use super::reader::Reader;
use crate::complex::Feature;
use crate::error::Result;
use crate::index::Extent;

pub struct Indexed<'a> {
    reader: &'a Reader,
    table: u32,
    geometry: &'a str,
    /// The name of the geometry type, with its schema.
    kind: String,
    /// An expression for the key.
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

    /// A call of one of PostGIS's functions on the geometry.
    fn call(&self, function: &str) -> String {
        format!("{}{function}({})", self.kind.trim_end_matches("geometry"), quote_identifier(self.geometry))
    }

    /// What the type of the column says of all rows, if it has a modifier: whether they have Z, and their SRID. PostGIS
    /// keeps the first in the second lowest bit, and the other in 21 bits from the eighth on.
    fn declared(&self) -> Option<(bool, Option<i32>)> {
        let modifier = self.reader.columns[self.reader.roles.geometry?].kind.modifier;
        let srid = modifier << 3 >> 11;
        (modifier >= 0).then_some((modifier & 2 != 0, (srid > 0).then_some(srid)))
    }

    /// Of each SRID, one of the first `limit` rows that are not empty and meet a condition.
    fn witnesses(&self, condition: &str, limit: usize) -> Result<Vec<Witness>> {
        let sql = format!(
            "SELECT DISTINCT ON (srid) * FROM (SELECT ({})::pg_catalog.text, {} AS srid, {} FROM ({}) s \
             WHERE NOT {} AND {condition} LIMIT {limit}) f",
            self.key.as_deref().unwrap_or("NULL"),
            self.call("st_srid"),
            self.call("st_zmflag"),
            self.reader.sql,
            self.call("st_isempty"),
        );
        let mut found = Vec::new();
        Query::prepare(&self.reader.name, &sql)?.run(|tuple| {
            let integer = |column: usize| tuple.get(column).and_then(|value| value.number()?.integer()).unwrap_or(0);
            found.push(Witness {
                feature: Feature { key: tuple.get(0).map(|key| key.text().into()), interval: None },
                srid: Some(integer(1) as i32).filter(|&srid| srid > 0),
                n: if integer(2) >= 2 { 3 } else { 2 },
            });
            Ok(())
        })?;
        Ok(found)
    }

    /// Rows that show the SRID. Where the type declares none, those of the first hundred stand for all.
    pub fn srid_witnesses(&self) -> Result<Vec<Witness>> {
        self.witnesses("true", if self.declares_srid() { 1 } else { 100 })
    }

    pub fn declares_srid(&self) -> bool {
        self.declared().is_some_and(|(_, srid)| srid.is_some())
    }

    /// One row without Z and one with, as far as there are such. Unless the type declares Z, that may look at every row.
    pub fn z_witnesses(&self) -> Result<Vec<Witness>> {
        let mut found = self.witnesses("true", 1)?;
        if let (Some(first), None) = (found.first(), self.declared()) {
            let operator = if first.n == 3 { "<" } else { ">=" };
            found.extend(self.witnesses(&format!("{} OPERATOR(pg_catalog.{operator}) 2", self.call("st_zmflag")), 1)?);
        }
        Ok(found)
    }
}

/// A row of a table, by what it says of the table's space.
pub struct Witness {
    pub feature: Feature,
    pub n: usize,
    pub srid: Option<i32>,
}
