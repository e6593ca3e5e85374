//! Reads a source as a stream of items, for jobs. Nothing here holds more than one item.

use super::layout::{Want, is_postgis};
use super::query::{first_text, quote_identifier, quote_literal};
use super::reader::{Reader, Record};
use crate::complex::Row;
use crate::error::{Error, Kind, Result, excerpt};
use crate::jobs::{Digest, Extent, Item, Payload, Stream};

pub struct Items(Reader);

impl Items {
    pub fn open(source: &str) -> Result<Self> {
        Reader::open(source, Want::Cells).map(Self)
    }

    /// The name of the PostGIS column of a table, and its type.
    fn geometry_column(&self) -> Option<(&str, String)> {
        let column = &self.0.columns[self.0.table.and(self.0.roles.geometry)?];
        is_postgis(&column.kind, "geometry").then(|| (&column.name[..], column.kind.name()))
    }

    /// Of all rows.
    pub fn digest(&self) -> Result<Digest> {
        let mut digest = Digest::default();
        self.0.run(&self.0.sql, |record, _| {
            digest.add(&match record {
                Record::Cells(layout, row) => Payload::rows(layout, std::slice::from_ref(row)),
                Record::Geometry(feature, encoded) => Payload::geometry(&feature, encoded),
            });
            Ok(())
        })?;
        Ok(digest)
    }

    /// Visits all items, or at least those that touch `near`.
    pub fn read(&self, near: Option<Extent>, mut visit: impl FnMut(Item) -> Result<()>) -> Result<()> {
        let Self(reader) = self;
        let sql = match near.zip(self.geometry_column()) {
            Some((Extent { lo, hi }, (column, kind))) => {
                let (column, schema) = (quote_identifier(column), kind.trim_end_matches("geometry"));
                format!(
                    "{} WHERE {column} OPERATOR({schema}&&) 'LINESTRING({:e} {:e},{:e} {:e})'::{kind}",
                    reader.sql, lo[0], lo[1], hi[0], hi[1]
                )
            }
            None if self.is_geometry() => reader.sql.clone(),
            None => self.closures(),
        };
        let (mut top, mut rows): (Option<i64>, Vec<Row>) = (None, Vec::new());
        let closure = |rows: &mut Vec<Row>| {
            reader.roles.layout.map_or(Ok(None), |layout| Item::cells(&reader.name, layout, &std::mem::take(rows)))
        };
        reader.run(&sql, |record, tuple| match record {
            Record::Geometry(feature, encoded) => {
                Item::geometry(&reader.name, &feature, encoded)?.map_or(Ok(()), &mut visit)
            }
            Record::Cells(_, row) => {
                let own = tuple.get(reader.columns.len()).and_then(|top| top.number()?.integer());
                if own.is_none() {
                    let message = format!("\"{}\" has a cycle or a NULL id", excerpt(&reader.name));
                    return Err(Error::new(Kind::Data, message, "complex_validate lists every problem."));
                }
                if std::mem::replace(&mut top, own) != own {
                    closure(&mut rows)?.map_or(Ok(()), &mut visit)?;
                }
                rows.push(row.clone());
                Ok(())
            }
        })?;
        closure(&mut rows)?.map_or(Ok(()), visit)
    }

    /// Each row once for each top cell above it, with that cell in one more column, in its order. The server joins
    /// and sorts within `work_mem`.
    fn closures(&self) -> String {
        let Self(Reader { sql, roles, columns, .. }) = self;
        let names: Vec<String> = (0..columns.len()).map(|place| format!("c{place}")).collect();
        let [cell, boundary] = [roles.cell, roles.boundary].map(|place| &names[place.unwrap_or(0)]);
        let face = match columns[roles.boundary.unwrap_or(0)].kind.element {
            Some(_) => format!("pg_catalog.unnest({boundary})"),
            None => boundary.clone(),
        };
        let source = sql.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
        format!(
            "WITH RECURSIVE polytope_rows AS MATERIALIZED (SELECT * FROM ({source}\n) s ({})),
             polytope_links AS MATERIALIZED (SELECT {cell}::bigint AS cell, {face}::bigint AS face FROM polytope_rows),
             polytope_below (top, cell, depth) AS (
               SELECT DISTINCT r.{cell}::bigint, r.{cell}::bigint, 0 FROM polytope_rows r
               WHERE NOT EXISTS (SELECT FROM polytope_links l WHERE l.face = r.{cell}::bigint)
               UNION ALL SELECT DISTINCT b.top, l.face, b.depth + 1
               FROM polytope_below b JOIN polytope_links l USING (cell) WHERE b.depth <= {})
             SELECT r.*, b.top FROM polytope_rows r
             LEFT JOIN (SELECT DISTINCT top, cell FROM polytope_below) b ON b.cell = r.{cell}::bigint
             ORDER BY b.top NULLS FIRST",
            names.join(", "),
            crate::limits::MAX_DIM,
        )
    }
}

impl Stream for Items {
    fn name(&self) -> &str {
        &self.0.name
    }

    fn is_geometry(&self) -> bool {
        self.0.roles.layout.is_none()
    }

    /// A part must also have the keys that it has in the whole, which row numbers do not.
    fn is_indexed(&self) -> Result<bool> {
        let (Some((column, _)), Some(table), Some(_)) = (self.geometry_column(), self.0.table, self.0.roles.key) else {
            return Ok(false);
        };
        let found = first_text(&format!(
            "SELECT 1 FROM pg_catalog.pg_index i \
             JOIN pg_catalog.pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0] \
             JOIN pg_catalog.pg_opclass c ON c.oid = i.indclass[0] \
             WHERE i.indrelid = {table}::pg_catalog.oid AND i.indisvalid \
             AND i.indpred IS NULL AND c.opcname = 'gist_geometry_ops_2d' AND a.attname = {}",
            quote_literal(column)
        ))?;
        Ok(found.is_some())
    }

    fn each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        self.read(None, visit)
    }
}
