//! Samples a table to learn its dimension and SRID when only a part of it is read.
//!
//! Whether a table has Z, and what its SRID is, must not depend on which of its rows happen to be
//! near the other source. So a few sample rows are fetched from anywhere in the table, without
//! their coordinates. A column type such as `geometry(PointZ, 4326)` applies to all rows, and then
//! one sample is enough.

use polytope_cells::complex::{Feature, Srid};
use polytope_kernel::error::Result;

use super::indexed::IndexedSource;
use super::srid::is_in_degrees;
use crate::server::memo::StatementCache;
use crate::server::query::Query;
use crate::server::tuple::Tuple;

/// The number of rows that are sampled for their SRID if the column's type declares none.
const SRID_SAMPLE: usize = 100;
/// The smallest value that `ST_Zmflag` returns for a geometry with Z.
const ZM_FLAG_Z: i64 = 2;

/// The key, dimension and SRID of one sampled row of a table.
#[derive(Clone)]
pub struct SampleRow {
    pub feature: Feature,
    /// The number of coordinates in each of the row's points: 2 or 3.
    pub n: usize,
    pub srid: Option<Srid>,
}

impl SampleRow {
    /// Decodes a row whose columns are a key, an SRID and the result of `ST_Zmflag`.
    fn of(tuple: &Tuple) -> Self {
        let integer = |column: usize| tuple.get(column)?.number()?.integer();
        let key = tuple.get(0).map(|key| key.text().into());
        let srid = integer(1).unwrap_or(0) as i32;
        let has_z = integer(2).is_some_and(|flag| flag >= ZM_FLAG_Z);
        Self {
            feature: Feature {
                key,
                interval: None,
            },
            n: if has_z { 3 } else { 2 },
            srid: Srid::new(srid),
        }
    }
}

impl IndexedSource<'_> {
    /// Returns one sample row for each SRID that occurs among the first rows of the table.
    pub fn srid_samples(&self) -> Result<Vec<SampleRow>> {
        let limit = if self.declares_srid() { 1 } else { SRID_SAMPLE };
        self.samples("true", limit)
    }

    /// Whether the rows may be in degrees, as far as that is cheap to learn. The first row tells,
    /// unless a filter could make it as dear to find as all rows.
    pub fn may_be_in_degrees(&self) -> Result<bool> {
        if let Some(srid) = self.declared_srid() {
            return is_in_degrees(Some(srid));
        }
        let base = self.reader.base.as_ref();
        if base.is_some_and(|base| base.selection.is_filtered) {
            return Ok(true);
        }
        is_in_degrees(self.samples("true", 1)?.first().and_then(|row| row.srid))
    }

    /// Returns one row without Z and one with Z, as far as the table has such rows. Unless the
    /// column's type declares whether there is Z, this may scan every row.
    pub fn z_samples(&self) -> Result<Vec<SampleRow>> {
        let mut found = self.samples("true", 1)?;
        if let Some(first) = found.first()
            && self.modifier().is_none()
        {
            let operator = if first.n == 3 { "<" } else { ">=" };
            let flag = self.call_on_geometry("st_zmflag");
            let is_unlike_first = format!("{flag} OPERATOR(pg_catalog.{operator}) {ZM_FLAG_Z}");
            found.extend(self.samples(&is_unlike_first, 1)?);
        }
        Ok(found)
    }

    /// Returns a query for one non-empty value, which serves as the sample of a table of `polytope`
    /// values.
    pub fn sample_value_query(&self) -> String {
        let dim = self.call_on_geometry("polytope_dim");
        format!(
            "{} WHERE {dim} OPERATOR(pg_catalog.>=) 0 LIMIT 1",
            self.numbered_sql
        )
    }

    /// Returns a query for one row of a table of geometry that is not empty.
    pub fn sample_geometry_query(&self) -> String {
        let is_empty = self.call_on_geometry("st_isempty");
        format!("{} WHERE NOT {is_empty} LIMIT 1", self.numbered_sql)
    }

    /// Whether the geometry column's type declares an SRID.
    pub fn declares_srid(&self) -> bool {
        self.declared_srid().is_some()
    }

    fn declared_srid(&self) -> Option<Srid> {
        // PostGIS keeps the SRID, with its sign, in the 21 bits above the modifier's lowest eight.
        Srid::new(self.modifier()? << 3 >> 11)
    }

    /// Whether the geometry column may hold circular arcs. It cannot if it is declared to hold
    /// points, lines or polygons.
    pub(super) fn may_have_arcs(&self) -> bool {
        // PostGIS keeps the geometry type in the six bits above the modifier's lowest two.
        self.modifier()
            .is_none_or(|modifier| !matches!(modifier >> 2 & 0x3f, 1..=6 | 13..=15))
    }

    /// Returns the type modifier of the geometry column, if it has one. The modifier says whether
    /// the rows have Z, and may give their SRID.
    fn modifier(&self) -> Option<i32> {
        let modifier = self.reader.columns[self.geometry].kind.modifier;
        (modifier >= 0).then_some(modifier)
    }

    /// Returns SQL that applies `function`, from the schema of the column's type, to the geometry
    /// column. A `geography` is cast to `geometry` first.
    fn call_on_geometry(&self, function: &str) -> String {
        let Self {
            schema, geometry, ..
        } = self;
        if self.reader.is_geography() {
            format!("{schema}{function}(c{geometry}::{schema}geometry)")
        } else {
            format!("{schema}{function}(c{geometry})")
        }
    }

    /// Returns one row for each SRID among the first `limit` non-empty rows that meet a SQL
    /// `condition`. The result is cached for the statement.
    fn samples(&self, condition: &str, limit: usize) -> Result<Vec<SampleRow>> {
        /// The OID of the base table and the text of the query.
        type CacheKey = (Option<u32>, String);
        thread_local!(static CACHE: StatementCache<CacheKey, Vec<SampleRow>> = const { StatementCache::new() });

        let sql = format!(
            "SELECT DISTINCT ON (srid) * FROM (SELECT ({})::pg_catalog.text, {} AS srid, {} FROM \
             ({}) s WHERE NOT {} AND {condition} LIMIT {limit}) f",
            self.key.as_deref().unwrap_or("NULL"),
            self.call_on_geometry("st_srid"),
            self.call_on_geometry("st_zmflag"),
            self.numbered_sql,
            self.call_on_geometry("st_isempty"),
        );
        let cache_key = (self.base_table(), sql);
        CACHE.with(|cache| cache.get_or_look_up(cache_key, |(_, sql)| self.read_samples(sql)))
    }

    fn read_samples(&self, sql: &str) -> Result<Vec<SampleRow>> {
        let mut found = Vec::new();
        Query::prepare(&self.reader.name, sql)?.run(|tuple| {
            found.push(SampleRow::of(tuple));
            Ok(())
        })?;
        Ok(found)
    }
}
