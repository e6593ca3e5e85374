//! A table of geometry or of values with a key and a spatial index, or a view or query on one, of which a part can be read.

use super::geography;
use super::reader::Reader;
use super::shapes::ShapeType;
use crate::complex::Feature;
use crate::error::Result;
use crate::index::{Extent, TURNS};
use crate::pg::server::memo::Memo;
use crate::pg::server::query::{Estimate, Query, first_text};
use crate::pg::server::tables::{self, Index};
use crate::values::Envelope;

/// A query that is expected to give no more rows than this is read as it stands, if it finds them without a scan.
const FEW_ROWS: f64 = 20.0;
/// A query that costs less than this is no scan to speak of, however small its table.
const LITTLE_COST: f64 = 50.0;

pub struct Indexed<'a> {
    reader: &'a Reader,
    /// The source, with its columns numbered.
    all: String,
    /// The place of the geometry among them.
    geometry: usize,
    /// The schema of the geometry's type, and a dot.
    schema: String,
    /// The operator for boxes that touch. That of an index in space compares the axes that both have.
    overlap: &'static str,
    /// An expression for the key.
    key: Option<String>,
    indexes: Vec<Index>,
}

impl<'a> Indexed<'a> {
    /// For a table of a type that can be indexed, whether or not it has what an index needs.
    pub fn assume(reader: &'a Reader) -> Option<Self> {
        let (base, geometry) = (reader.base.as_ref(), reader.roles.geometry?);
        let name = match reader.shape_type? {
            ShapeType::Geometry => "geometry",
            ShapeType::Geography => "geography",
            ShapeType::Polytope => "polytope",
            ShapeType::Encoded => return None,
        };
        let kind = &reader.columns[geometry].kind;
        let mut source = Self {
            reader,
            all: reader.numbered(),
            geometry,
            schema: kind.name().strip_suffix(name)?.into(),
            overlap: "&&",
            key: reader.key_expression(|place| format!("c{place}")),
            indexes: base.map_or_else(Vec::new, |base| tables::indexes(base.selection.table)),
        };
        if !source.has_index_for("&&") && source.has_index_for("&&&") {
            source.overlap = "&&&";
        }
        Some(source)
    }

    /// A part must also have the keys that it has in the whole, which row numbers do not.
    pub fn find(reader: &'a Reader) -> Option<Self> {
        Self::assume(reader)
            .filter(|source| source.key.is_some() && source.has_index_for(source.overlap))
    }

    /// The same for a source that names the table itself. A job trusts nothing else to stay as it is.
    pub fn find_table(reader: &'a Reader) -> Option<Self> {
        Self::find(reader)
            .filter(|_| reader.base.as_ref().map(|base| base.selection.table) == reader.table)
    }

    fn has_index_for(&self, operator: &str) -> bool {
        let column = self.reader.base.as_ref().map(|base| &base.geometry);
        self.indexes.iter().any(|index| {
            index.columns.first() == column && index.overlap.as_deref() == Some(operator)
        })
    }

    /// Whether an index says that each row is a feature.
    pub fn has_unique_key(&self) -> bool {
        let Some(base) = &self.reader.base else {
            return false;
        };
        let is_on_key = |index: &Index| {
            index.is_unique && index.columns.iter().all(|column| base.key.contains(column))
        };
        self.indexes.iter().any(is_on_key) && tables::is_indexed_as_one(base.selection.table)
    }

    /// Looks at every key.
    pub fn has_repeated_key(&self) -> Result<bool> {
        let Some(key) = &self.key else {
            return Ok(false);
        };
        let sql = format!(
            "SELECT 1 FROM ({}) s GROUP BY {key} HAVING pg_catalog.count(*) > 1 LIMIT 1",
            self.all
        );
        Ok(first_text(&sql)?.is_some())
    }

    /// About how many pages its rows fill. `None` for a query that picks a few rows, for which no index is needed.
    pub fn pages(&self) -> Result<Option<f64>> {
        let Some(base) = &self.reader.base else {
            return Ok(None);
        };
        let size = tables::size(base.selection.table);
        if !base.selection.is_filtered {
            return Ok(Some(size.pages));
        }
        let Estimate { rows, cost, .. } =
            Query::prepare(&self.reader.name, &self.reader.sql)?.estimate();
        let picks_a_few = rows <= FEW_ROWS && cost < size.pages.max(LITTLE_COST);
        Ok((!picks_a_few).then(|| size.pages * (rows / size.rows).min(1.0)))
    }

    fn touches(&self, windows: &[Extent]) -> String {
        if self.reader.is_geography() {
            return geography::reaches(windows, |shapes| self.touches_any(shapes, "geography"));
        }
        if self.reader.has_values() {
            return self.values_touch(windows);
        }
        let diagonal = |Extent { lo, hi }: &Extent| {
            format!(
                "LINESTRING({:e} {:e},{:e} {:e})",
                lo[0], lo[1], hi[0], hi[1]
            )
        };
        self.touches_any(
            &windows.iter().map(diagonal).collect::<Vec<_>>(),
            "geometry",
        )
    }

    fn values_touch(&self, windows: &[Extent]) -> String {
        let literal = |&window: &Extent| {
            let key = Envelope::of_window(window)
                .write(&mut [0; Envelope::MOST_BYTES])
                .to_vec();
            format!(
                "E'\\\\x{}'",
                key.iter()
                    .map(|byte| format!("{byte:02x}"))
                    .collect::<String>()
            )
        };
        let keys = match windows {
            [only] => format!("{}::pg_catalog.bytea", literal(only)),
            _ => format!(
                "ANY (ARRAY[{}]::pg_catalog.bytea[])",
                windows.iter().map(literal).collect::<Vec<_>>().join(",")
            ),
        };
        format!("c{} OPERATOR({}<&>) {keys}", self.geometry, self.schema)
    }

    /// A query for one value that is not empty.
    pub fn first_value(&self) -> String {
        format!(
            "{} WHERE {} OPERATOR(pg_catalog.>=) 0 LIMIT 1",
            self.all,
            self.call("polytope_dim")
        )
    }

    /// The `shapes` are text for a type of PostGIS.
    fn touches_any(&self, shapes: &[String], kind: &str) -> String {
        let Self {
            schema,
            geometry,
            overlap,
            ..
        } = self;
        let literal = |shape: &String| format!("'{shape}'::{schema}{kind}");
        let boxes = match shapes {
            [only] => literal(only),
            _ => format!(
                "ANY (ARRAY[{}]::{schema}{kind}[])",
                shapes.iter().map(literal).collect::<Vec<_>>().join(",")
            ),
        };
        format!("c{geometry} OPERATOR({schema}{overlap}) {boxes}")
    }

    /// A query for the rows whose boxes touch a window.
    pub fn rows_near(&self, windows: &[Extent]) -> String {
        format!("{} WHERE {}", self.all, self.touches(windows))
    }

    /// A query for all rows of the features that have such a row. Where keys may repeat, that looks at every key.
    /// With it may come a window. The query may then give points beyond that too, which the reader is to leave out.
    /// Where longitude `repeats`, so do the windows.
    pub fn features_near(
        &self,
        windows: &[Extent],
        repeats: bool,
    ) -> Result<(Query, Option<Extent>)> {
        let turns = if repeats && !self.reader.is_geography() {
            &TURNS[..]
        } else {
            &[0.0]
        };
        let windows: &[Extent] = &turns
            .iter()
            .flat_map(|&turn| windows.iter().map(move |own| own.shifted(turn)))
            .collect::<Vec<_>>();
        let (all, near) = (&self.all, self.rows_near(windows));
        let prepare = |sql: &str| Query::prepare(&self.reader.name, sql);
        if let Some(key) = self.key.as_ref().filter(|_| !self.has_unique_key()) {
            let sql = format!(
                "{all} WHERE {key} IN (SELECT {key} FROM ({near}) n) UNION ALL {near} AND {key} IS NULL"
            );
            return Ok((prepare(&sql)?, None));
        }
        let query = prepare(&near)?;
        let (&[window], false) = (windows, repeats || self.reader.has_values()) else {
            return Ok((query, None));
        };
        if !query.estimate().is_a_full_scan {
            return Ok((query, Some(window)));
        }
        drop(query);
        // PostGIS takes longer to test a point than we take to read it. A plain one has at most 32 bytes.
        let is_point = format!(
            "pg_catalog.pg_column_size(c{}) OPERATOR(pg_catalog.<=) 32",
            self.geometry
        );
        Ok((
            prepare(&format!(
                "{all} WHERE {is_point} OR {}",
                self.touches(windows)
            ))?,
            Some(window),
        ))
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

    /// What the type of the column says of all rows, if it has a modifier: whether they have Z, and their SRID. PostGIS
    /// keeps the first in the second lowest bit, and the other in 21 bits from the eighth on.
    fn declared(&self) -> Option<(bool, Option<i32>)> {
        let modifier = self.reader.columns[self.geometry].kind.modifier;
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
            self.all,
            self.call("st_isempty"),
        );
        thread_local!(static KNOWN: Memo<(Option<u32>, String), Vec<Witness>> = const { Memo::new() });
        let table = self.reader.base.as_ref().map(|base| base.selection.table);
        KNOWN.with(|known| known.answer((table, sql), |(_, sql)| self.read_witnesses(sql)))
    }

    fn read_witnesses(&self, sql: &str) -> Result<Vec<Witness>> {
        let mut found = Vec::new();
        Query::prepare(&self.reader.name, sql)?.run(|tuple| {
            let integer = |column: usize| {
                tuple
                    .get(column)
                    .and_then(|value| value.number()?.integer())
                    .unwrap_or(0)
            };
            found.push(Witness {
                feature: Feature {
                    key: tuple.get(0).map(|key| key.text().into()),
                    interval: None,
                },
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
            found.extend(self.witnesses(
                &format!(
                    "{} OPERATOR(pg_catalog.{operator}) 2",
                    self.call("st_zmflag")
                ),
                1,
            )?);
        }
        Ok(found)
    }
}

/// A row of a table, by what it says of the table's space.
#[derive(Clone)]
pub struct Witness {
    pub feature: Feature,
    pub n: usize,
    pub srid: Option<i32>,
}
