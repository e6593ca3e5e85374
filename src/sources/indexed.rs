//! Writes the queries that read only a part of a source, through its spatial index.
//!
//! The source is a table of geometry or of values with a key, or a view or query on one. The part
//! is given by *windows*, boxes on the map. A query may give more rows than touch them, but never
//! fewer, and it gives a feature all its rows or none. Every operator and type in it is named with
//! its schema, so that `search_path` changes nothing.

use polytope_geometry::features::View;
use polytope_geometry::values::Envelope;
use polytope_kernel::error::Result;
use polytope_kernel::index::{Extent, TURNS};

use super::geography;
use super::reader::Reader;
use super::shapes::ShapeType;
use crate::server::names::usable_schema;
use crate::server::query::{Estimate, Query, first_text, quote_identifier};
use crate::server::tables::{self, Index};

/// A query that is expected to give no more rows than this is read as it stands, if it finds them
/// without a scan.
const FEW_ROWS: f64 = 20.0;
/// A query that costs less than this is no scan to speak of, however small its table.
const LITTLE_COST: f64 = 50.0;
/// In bytes, the most that PostGIS stores for a point on the map.
const POINT_SIZE: usize = 32;
/// PostGIS gives an arc the box of its ends if its three points span less than 2.5e-9 square
/// units, as those of a few metres do in degrees. Such an arc bulges by far less than this, unless
/// two of the points all but coincide.
const FLAT_ARC: f64 = 1e-3;

pub struct Indexed<'a> {
    pub(super) reader: &'a Reader,
    /// The source, with its columns numbered.
    pub(super) all: String,
    /// The place of the geometry among them.
    pub(super) geometry: usize,
    /// The schema of the geometry's type, and a dot.
    pub(super) schema: String,
    /// An expression for the key.
    pub(super) key: Option<String>,
    /// The operator for boxes that touch. That of an index in space compares the axes that both
    /// have.
    overlap: &'static str,
    indexes: Vec<Index>,
}

/// How to read the features near some windows.
pub struct Near {
    pub query: Query,
    /// If there is one, the query may give points beyond it too, which the caller is to leave out.
    pub window: Option<Extent>,
}

impl<'a> Indexed<'a> {
    /// For a table of a type that can be indexed, whether or not it has what an index needs.
    pub fn assume(reader: &'a Reader) -> Option<Self> {
        let geometry = reader.roles.geometry?;
        if reader.shape_type? == ShapeType::Encoded {
            return None;
        }
        // The queries name operators of this schema. Without the right to, the source is read whole.
        let (_, schema) = reader.columns[geometry].kind.catalog_name();
        let schema = format!("{}.", quote_identifier(&usable_schema(schema)?));
        let indexes = match &reader.base {
            Some(base) => tables::indexes(base.selection.table),
            None => Vec::new(),
        };

        let mut source = Self {
            reader,
            all: reader.numbered(),
            geometry,
            schema,
            key: reader.key_expression(),
            overlap: "&&",
            indexes,
        };
        if !source.has_index_for("&&") && source.has_index_for("&&&") {
            source.overlap = "&&&";
        }
        Some(source)
    }

    /// For a source that has a spatial index and a key. Row numbers will not do, since a part must
    /// have the keys that it has in the whole.
    pub fn find(reader: &'a Reader) -> Option<Self> {
        Self::assume(reader)
            .filter(|source| source.key.is_some() && source.has_index_for(source.overlap))
    }

    /// The same for a source that names the table itself. A job trusts nothing else to stay as it
    /// is.
    pub fn find_table(reader: &'a Reader) -> Option<Self> {
        Self::find(reader).filter(|source| source.base_table() == reader.table)
    }

    pub(super) fn base_table(&self) -> Option<u32> {
        self.reader.base.as_ref().map(|base| base.selection.table)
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

    /// About how many pages its rows fill. `None` for a query that picks a few rows, for which no
    /// index is needed.
    pub fn pages(&self) -> Result<Option<f64>> {
        let Some(base) = &self.reader.base else {
            return Ok(None);
        };
        let size = tables::size(base.selection.table);
        if !base.selection.is_filtered {
            return Ok(Some(size.pages));
        }

        let Estimate { rows, cost, .. } = self.prepare(&self.reader.sql)?.estimate();
        let picks_a_few = rows <= FEW_ROWS && cost < size.pages.max(LITTLE_COST);
        if picks_a_few {
            return Ok(None);
        }
        let share = (rows / size.rows).min(1.0);
        Ok(Some(size.pages * share))
    }

    fn prepare(&self, sql: &str) -> Result<Query> {
        Query::prepare(&self.reader.name, sql)
    }

    /// A query for the rows whose boxes touch a window.
    pub fn rows_near(&self, windows: &[Extent]) -> String {
        format!("{} WHERE {}", self.all, self.touches(windows))
    }

    /// For all rows of the features that have such a row. Where keys may repeat, that looks at
    /// every key.
    pub fn features_near(&self, windows: &[Extent], view: View) -> Result<Near> {
        let windows = self.with_repeats(windows, view);
        let all = &self.all;
        let near = self.rows_near(&windows);

        if let Some(key) = &self.key
            && !self.has_unique_key()
        {
            let sql = format!(
                "{all} WHERE {key} IN (SELECT {key} FROM ({near}) n) UNION ALL {near} AND {key} \
                 IS NULL"
            );
            return Ok(Near {
                query: self.prepare(&sql)?,
                window: None,
            });
        }

        let mut query = self.prepare(&near)?;
        if windows.len() != 1 || view.ellipsoid || self.reader.has_values() {
            return Ok(Near {
                query,
                window: None,
            });
        }

        // PostGIS takes longer to test a point than we take to read it, so a full scan lets all
        // points through.
        if query.estimate().is_a_full_scan {
            let is_point = format!(
                "pg_catalog.pg_column_size(c{}) OPERATOR(pg_catalog.<=) {POINT_SIZE}",
                self.geometry
            );
            let touches = self.touches(&windows);
            query = self.prepare(&format!("{all} WHERE {is_point} OR {touches}"))?;
        }
        Ok(Near {
            query,
            window: Some(windows[0]),
        })
    }

    /// On the ellipsoid longitude repeats, and so do the windows. The index of geography sees to
    /// that by itself.
    fn with_repeats(&self, windows: &[Extent], view: View) -> Vec<Extent> {
        let turns = if view.ellipsoid && !self.reader.is_geography() {
            &TURNS[..]
        } else {
            &[0.0]
        };
        let mut repeated = Vec::new();
        for &turn in turns {
            repeated.extend(windows.iter().map(|window| window.shifted(turn)));
        }
        repeated
    }

    /// The condition that the box of a row touches a window.
    fn touches(&self, windows: &[Extent]) -> String {
        if self.reader.is_geography() {
            return geography::reaches(windows, |shapes| self.touches_any(shapes, "geography"));
        }
        if self.reader.has_values() {
            return self.values_touch(windows);
        }
        let margin = if self.may_have_arcs() { FLAT_ARC } else { 0.0 };
        let grown = windows.iter().map(|window| window.grown(margin));
        let diagonals: Vec<String> = grown.map(diagonal).collect();
        self.touches_any(&diagonals, "geometry")
    }

    /// The `shapes` are text for the type of PostGIS that has the name `kind`.
    fn touches_any(&self, shapes: &[String], kind: &str) -> String {
        let Self {
            schema,
            geometry,
            overlap,
            ..
        } = self;
        let literals: Vec<String> = shapes
            .iter()
            .map(|shape| format!("'{shape}'::{schema}{kind}"))
            .collect();
        let boxes = match &literals[..] {
            [only] => only.clone(),
            _ => format!("ANY (ARRAY[{}]::{schema}{kind}[])", literals.join(",")),
        };
        format!("c{geometry} OPERATOR({schema}{overlap}) {boxes}")
    }

    fn values_touch(&self, windows: &[Extent]) -> String {
        let literals: Vec<String> = windows.iter().copied().map(envelope_literal).collect();
        let keys = match &literals[..] {
            [only] => format!("{only}::pg_catalog.bytea"),
            _ => format!("ANY (ARRAY[{}]::pg_catalog.bytea[])", literals.join(",")),
        };
        format!("c{} OPERATOR({}<&>) {keys}", self.geometry, self.schema)
    }
}

/// As WKT, a line that has the window for its box.
fn diagonal(Extent { lo, hi }: Extent) -> String {
    format!(
        "LINESTRING({:e} {:e},{:e} {:e})",
        lo[0], lo[1], hi[0], hi[1]
    )
}

/// A window as the index of values keeps its keys, written as bytes for SQL.
fn envelope_literal(window: Extent) -> String {
    let mut buffer = [0; Envelope::MOST_BYTES];
    let envelope = Envelope::of_window(window);
    let digits = hex::encode(envelope.write(&mut buffer));
    format!("E'\\\\x{digits}'")
}
