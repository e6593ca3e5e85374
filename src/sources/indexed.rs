//! Builds the queries that read only a part of a source, through its spatial index.
//!
//! The source is a table with a key and a geometry or `polytope` column, or a view or query on such
//! a table. The part is given by *windows*, which are 2D boxes. A query may return rows that
//! intersect no window, but never omits a row that does, and it returns either all rows of a
//! feature or none. Every operator and type in a query is schema-qualified, so that `search_path`
//! has no effect.

use polytope_geometry::space::map::search_windows;
use polytope_geometry::values::{DistanceQuery, Envelope};
use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;

use super::geography;
use super::reader::Reader;
use super::shapes::ShapeType;
use crate::server::names::usable_schema;
use crate::server::query::{Estimate, Query, first_text, quote_identifier};
use crate::server::tables::{self, Index};

/// The most estimated rows for which a source is read without a spatial filter, provided that it
/// finds them without scanning its table.
const FEW_ROWS: f64 = 20.0;
/// The planner cost below which a query never counts as a table scan, however small its table is.
const LITTLE_COST: f64 = 50.0;
/// The greatest size in bytes of a point with Z as PostGIS stores it.
const POINT_SIZE: usize = 40;
/// The margin by which windows are widened if the column may hold circular arcs.
///
/// PostGIS gives an arc the bounding box of its endpoints if its three points span less than 2.5e-9
/// square units, as those of an arc of a few metres do in degrees. Such an arc bulges by far less
/// than this margin, unless two of the points almost coincide.
const ARC_MARGIN: f64 = 1e-3;

/// A source whose rows can be filtered by bounding box, with the pieces of SQL for doing so.
pub struct IndexedSource<'a> {
    pub(super) reader: &'a Reader,
    /// The source's query, with its columns renamed to c0, c1 and so on.
    pub(super) numbered_sql: String,
    /// The position of the geometry column.
    pub(super) geometry: usize,
    /// The quoted schema of the geometry column's type, followed by a dot.
    pub(super) schema: String,
    /// A SQL expression for the key, if the source has one.
    pub(super) key: Option<String>,
    /// The operator that tests whether two boxes intersect: `&&`, or `&&&` for an n-dimensional
    /// index. The latter compares the axes that both boxes have.
    overlap: &'static str,
    /// The indexes of the source's base table.
    indexes: Vec<Index>,
}

/// A query for the features near some windows.
pub struct NearQuery {
    pub query: Query,
    /// A window outside which the query may return points too. The caller must drop those points.
    pub window: Option<Extent>,
}

impl<'a> IndexedSource<'a> {
    /// Wraps a source whose geometry column has an indexable type, without checking that it has an
    /// index or a key. Returns `None` for any other source.
    pub fn without_index_check(reader: &'a Reader) -> Option<Self> {
        let geometry = reader.roles.geometry?;
        if reader.shape_type? == ShapeType::Encoded {
            return None;
        }
        // The queries name operators in this schema. If the user lacks USAGE on it, the source is
        // read in full.
        let (_, schema) = reader.columns[geometry].kind.catalog_name();
        let schema = format!("{}.", quote_identifier(&usable_schema(schema)?));
        let indexes = match &reader.base {
            Some(base) => tables::indexes(base.selection.table),
            None => Vec::new(),
        };

        let mut source = Self {
            reader,
            numbered_sql: reader.numbered(),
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

    /// Wraps a source that has a spatial index and a key, or returns `None`. Row numbers cannot
    /// serve as the key, since a part of the source must have the same keys as in the whole.
    pub fn find(reader: &'a Reader) -> Option<Self> {
        Self::without_index_check(reader)
            .filter(|source| source.key.is_some() && source.has_index_for(source.overlap))
    }

    /// Wraps a source that has a spatial index and a key, and that names its table directly. A job
    /// does not trust a view or a query to stay the same between batches.
    pub fn find_table(reader: &'a Reader) -> Option<Self> {
        Self::find(reader).filter(|source| source.base_table() == reader.table)
    }

    pub(super) fn base_table(&self) -> Option<u32> {
        self.reader.base.as_ref().map(|base| base.selection.table)
    }

    /// Whether an index that starts with the geometry column has this overlap operator.
    fn has_index_for(&self, operator: &str) -> bool {
        let column = self.reader.base.as_ref().map(|base| &base.geometry);
        self.indexes.iter().any(|index| {
            index.columns.first() == column && index.overlap_operator.as_deref() == Some(operator)
        })
    }

    /// Whether a unique index guarantees that no key repeats, so that each row is a whole feature.
    pub fn has_unique_key(&self) -> bool {
        let Some(base) = &self.reader.base else {
            return false;
        };
        let is_on_key = |index: &Index| {
            index.is_unique && index.columns.iter().all(|column| base.key.contains(column))
        };
        self.indexes.iter().any(is_on_key) && tables::indexes_cover_all_rows(base.selection.table)
    }

    /// Whether two rows have the same key. This scans every key.
    pub fn has_repeated_key(&self) -> Result<bool> {
        let Some(key) = &self.key else {
            return Ok(false);
        };
        let sql = format!(
            "SELECT 1 FROM ({}) s GROUP BY {key} HAVING pg_catalog.count(*) > 1 LIMIT 1",
            self.numbered_sql
        );
        Ok(first_text(&sql)?.is_some())
    }

    /// Estimates how many pages the source's rows fill. Returns `None` for a query that cheaply
    /// picks a few rows, and so does not need the spatial index.
    pub fn pages(&self) -> Result<Option<f64>> {
        let Some(base) = &self.reader.base else {
            return Ok(None);
        };
        let size = tables::size(base.selection.table);
        if !base.selection.is_filtered {
            return Ok(Some(size.pages));
        }

        let Estimate { rows, cost, .. } = self.reader.query()?.estimate();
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

    /// Returns a query for the rows whose bounding boxes intersect a window.
    pub fn rows_near(&self, windows: &[Extent]) -> String {
        format!("{} WHERE {}", self.numbered_sql, self.touches(windows))
    }

    /// Prepares a query for all rows of the features that have a row whose box intersects a window.
    /// If keys may repeat, the query scans every key.
    pub fn features_near(&self, windows: &[Extent], is_on_globe: bool) -> Result<NearQuery> {
        // The index of a geography column knows the globe itself.
        let finds_aliases = is_on_globe && !self.reader.is_geography();
        let windows = if finds_aliases {
            search_windows(windows)
        } else {
            windows.to_vec()
        };
        let all = &self.numbered_sql;
        let near = self.rows_near(&windows);

        if let Some(key) = &self.key
            && !self.has_unique_key()
        {
            let sql = format!(
                "{all} WHERE {key} IN (SELECT {key} FROM ({near}) n) UNION ALL {near} AND {key} \
                 IS NULL"
            );
            return Ok(NearQuery {
                query: self.prepare(&sql)?,
                window: None,
            });
        }

        let mut query = self.prepare(&near)?;
        if windows.len() != 1 || is_on_globe || self.reader.has_values() {
            return Ok(NearQuery {
                query,
                window: None,
            });
        }

        // PostGIS takes longer to test a point than this extension takes to read it, so a full scan
        // lets all points through.
        if query.estimate().is_a_full_scan {
            let is_point = format!(
                "pg_catalog.pg_column_size(c{}) OPERATOR(pg_catalog.<=) {POINT_SIZE}",
                self.geometry
            );
            let touches = self.touches(&windows);
            query = self.prepare(&format!("{all} WHERE {is_point} OR {touches}"))?;
        }
        Ok(NearQuery {
            query,
            window: Some(windows[0]),
        })
    }

    /// Returns the SQL condition that the bounding box of a row intersects a window.
    fn touches(&self, windows: &[Extent]) -> String {
        if self.reader.is_geography() {
            return geography::index_condition(windows, |shapes| {
                self.touches_any(shapes, "geography")
            });
        }
        if self.reader.has_values() {
            return self.values_touch(windows);
        }
        let margin = if self.may_have_arcs() {
            ARC_MARGIN
        } else {
            0.0
        };
        let grown = windows.iter().map(|window| window.grown(margin));
        let diagonals: Vec<String> = grown.map(diagonal).collect();
        self.touches_any(&diagonals, "geometry")
    }

    /// Returns the SQL condition that the box of a row intersects the box of any of `shapes`. The
    /// shapes are WKT, and are cast to the PostGIS type named `kind`.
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

    /// Returns the SQL condition that the box of a `polytope` value intersects a window.
    fn values_touch(&self, windows: &[Extent]) -> String {
        let literals: Vec<String> = windows.iter().copied().map(envelope_literal).collect();
        let keys = match &literals[..] {
            [only] => format!("{only}::pg_catalog.bytea"),
            _ => format!("ANY (ARRAY[{}]::pg_catalog.bytea[])", literals.join(",")),
        };
        format!("c{} OPERATOR({}<&>) {keys}", self.geometry, self.schema)
    }
}

/// Returns the WKT of a window's diagonal, a line whose bounding box is the window.
fn diagonal(Extent { lo, hi }: Extent) -> String {
    format!(
        "LINESTRING({:e} {:e},{:e} {:e})",
        lo[0], lo[1], hi[0], hi[1]
    )
}

/// Returns a window as a `bytea` literal, for the operator `<&>` on `polytope` values.
fn envelope_literal(window: Extent) -> String {
    let query = DistanceQuery {
        envelope: Envelope::of_window(window),
        distance: 0.0,
    };
    let digits = hex::encode(query.to_bytes());
    format!("E'\\\\x{digits}'")
}
