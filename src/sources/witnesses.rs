//! What space a whole table has, where only a part of it is read.
//!
//! Whether a table has Z, and what its SRID is, must not depend on which of its rows happen to be
//! near. So a few rows are fetched from anywhere in it, without their coordinates. A type such as
//! `geometry(PointZ, 4326)` speaks for all rows, and then one is enough.

use polytope_cells::complex::{Feature, Srid};
use polytope_kernel::error::Result;

use super::indexed::Indexed;
use crate::server::memo::Memo;
use crate::server::query::Query;
use crate::server::tuple::Tuple;

/// Where the type declares no SRID, so many rows stand for all.
const SRID_SAMPLE: usize = 100;
/// The least that `ST_Zmflag` gives for a geometry with Z.
const ZM_FLAG_Z: i64 = 2;

/// A row of a table, by what it says of the table's space.
#[derive(Clone)]
pub struct Witness {
    pub feature: Feature,
    /// Its number of coordinates.
    pub n: usize,
    pub srid: Option<Srid>,
}

impl Witness {
    /// From a key, an SRID and the result of `ST_Zmflag`.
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

impl Indexed<'_> {
    /// Rows that show the SRID, or that there are several.
    pub fn srid_witnesses(&self) -> Result<Vec<Witness>> {
        let limit = if self.declares_srid() { 1 } else { SRID_SAMPLE };
        self.witnesses("true", limit)
    }

    /// One row without Z and one with, as far as there are such. Unless the type declares Z, that
    /// may look at every row.
    pub fn z_witnesses(&self) -> Result<Vec<Witness>> {
        let mut found = self.witnesses("true", 1)?;
        if let Some(first) = found.first()
            && self.modifier().is_none()
        {
            let operator = if first.n == 3 { "<" } else { ">=" };
            let flag = self.call("st_zmflag");
            let is_unlike_first = format!("{flag} OPERATOR(pg_catalog.{operator}) {ZM_FLAG_Z}");
            found.extend(self.witnesses(&is_unlike_first, 1)?);
        }
        Ok(found)
    }

    /// A query for one value that is not empty: the witness of a table of values.
    pub fn first_value(&self) -> String {
        let dim = self.call("polytope_dim");
        format!("{} WHERE {dim} OPERATOR(pg_catalog.>=) 0 LIMIT 1", self.all)
    }

    pub fn declares_srid(&self) -> bool {
        // PostGIS keeps it, with its sign, in the 21 bits above the lowest eight.
        self.modifier()
            .is_some_and(|modifier| (modifier << 3 >> 11) > 0)
    }

    /// False if the column is declared to hold points, lines or polygons.
    pub(super) fn may_have_arcs(&self) -> bool {
        // PostGIS keeps the type in the six bits above the lowest two.
        self.modifier()
            .is_none_or(|modifier| !matches!(modifier >> 2 & 0x3f, 1..=6 | 13..=15))
    }

    /// That of the column's type, if it has one. It then says whether the rows have Z, and maybe
    /// their SRID.
    fn modifier(&self) -> Option<i32> {
        let modifier = self.reader.columns[self.geometry].kind.modifier;
        (modifier >= 0).then_some(modifier)
    }

    /// A call on the geometry of a function that comes with its type.
    fn call(&self, function: &str) -> String {
        let Self {
            schema, geometry, ..
        } = self;
        if self.reader.is_geography() {
            format!("{schema}{function}(c{geometry}::{schema}geometry)")
        } else {
            format!("{schema}{function}(c{geometry})")
        }
    }

    /// Of each SRID, one of the first `limit` rows that are not empty and meet a condition.
    fn witnesses(&self, condition: &str, limit: usize) -> Result<Vec<Witness>> {
        /// The table and the query.
        type Question = (Option<u32>, String);
        thread_local!(static KNOWN: Memo<Question, Vec<Witness>> = const { Memo::new() });

        let sql = format!(
            "SELECT DISTINCT ON (srid) * FROM (SELECT ({})::pg_catalog.text, {} AS srid, {} FROM \
             ({}) s WHERE NOT {} AND {condition} LIMIT {limit}) f",
            self.key.as_deref().unwrap_or("NULL"),
            self.call("st_srid"),
            self.call("st_zmflag"),
            self.all,
            self.call("st_isempty"),
        );
        let question = (self.base_table(), sql);
        KNOWN.with(|known| known.answer(question, |(_, sql)| self.read_witnesses(sql)))
    }

    fn read_witnesses(&self, sql: &str) -> Result<Vec<Witness>> {
        let mut found = Vec::new();
        Query::prepare(&self.reader.name, sql)?.run(|tuple| {
            found.push(Witness::of(tuple));
            Ok(())
        })?;
        Ok(found)
    }
}
