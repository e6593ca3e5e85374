//! Opens a source and yields its rows one at a time, whether they are cell rows or geometry rows.
//!
//! Opening reads no row. It finds the columns, their roles (key, geometry and so on) and the
//! underlying table. [`Reader::run`] takes any SELECT that starts with those same columns, so a
//! caller may wrap the source in another query to filter or sort it. Such a query names the columns
//! by position (see [`Reader::numbered`]), since the user's column names may repeat.

use std::cell::{Cell, OnceCell};

use polytope_cells::complex::{Feature, Layout, Row};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::KEY_MARK;

use super::base::BaseTable;
use super::decode::{BoundArrays, Decoder};
use super::finder::ColumnFinder;
use super::keys::{CanonicalSpellings, ID_NAMES, KeyStyle};
use super::layout::{ColumnRequest, ColumnRoles, LayoutChoice};
use super::shapes::{ShapeData, ShapeType};
use super::text::{Relation, select};
use crate::runtime::report::send_notice_once;
use crate::server::lineage::Lineage;
use crate::server::query::{Query, quote_identifier};
use crate::server::tuple::{Column, Tuple};

/// One decoded row of a source. The data that it borrows is valid until the next row.
pub enum Record<'a> {
    /// A row that describes a cell, or one incidence between a cell and a boundary cell.
    Cells(Layout, &'a Row),
    /// A geometry that is not parsed yet, with the feature that it belongs to.
    Geometry(Feature, Encoded<'a>),
    /// A value of the type `polytope` in its stored form, with the feature that it belongs to.
    Value(Feature, &'a [u8]),
}

/// An opened source: its SELECT, its columns and the role of each column.
pub struct Reader {
    /// The source, as its user wrote it.
    pub name: String,
    /// The OID of the table or view that the source names. `None` for a query or a geometry.
    pub table: Option<u32>,
    /// The table whose indexes can filter the source's rows, if there is one.
    pub base: Option<BaseTable>,
    /// The SELECT that returns the source's rows, with the columns in `columns`.
    pub sql: String,
    /// `sql` as a prepared query, so that one plan serves both an estimate and the run.
    query: OnceCell<Query>,
    pub columns: Vec<Column>,
    pub roles: ColumnRoles,
    /// The type of the geometry column. `None` for cell rows.
    pub shape_type: Option<ShapeType>,
    pub key_style: KeyStyle,
    /// Whether the source has cell rows and also a column `wkb`.
    pub(super) has_wkb: bool,
    pub(super) want: ColumnRequest,
    /// Whether a key such as `#1` has been generated for a row or a cell that has none.
    pub(super) has_generated_keys: Cell<bool>,
    spellings: CanonicalSpellings,
    bound_arrays: BoundArrays,
}

/// The facts about a source that follow from the server's analysis of its SELECT.
struct Analysis {
    /// The text of the SELECT, in a form that can be used as a subquery.
    sql: String,
    query: OnceCell<Query>,
    columns: Vec<Column>,
    roles: ColumnRoles,
    base: Option<BaseTable>,
}

impl Analysis {
    fn of(source: &str, sql: &str, want: ColumnRequest, shapes: LayoutChoice) -> Result<Self> {
        let query = Query::prepare(source, sql)?;
        let sql = query.text();
        let columns = query.columns();
        let finder = ColumnFinder {
            source,
            columns: &columns,
        };
        let lineage = Lineage::of(query.tree());
        let roles = ColumnRoles::find(&finder, &lineage, want, shapes)?;
        let base = BaseTable::of(&lineage, &roles);
        Ok(Self {
            sql,
            query: query.into(),
            columns,
            roles,
            base,
        })
    }

    /// Rewrites the SELECT on `table` to list only the columns that have a role. The other columns
    /// then cost no work and need no privilege.
    fn narrow(&mut self, table: &Relation) {
        let mut used: Vec<usize> = self.roles.positions().map(|position| *position).collect();
        used.sort_unstable();
        used.dedup();

        for position in self.roles.positions() {
            *position = used.partition_point(|other| other < position);
        }
        let mut names = Vec::new();
        for (position, column) in std::mem::take(&mut self.columns).into_iter().enumerate() {
            if used.contains(&position) {
                names.push(quote_identifier(&column.name));
                self.columns.push(column);
            }
        }
        self.sql = format!("SELECT {} FROM {}", names.join(", "), table.name);
        self.query.take();
    }
}

impl Reader {
    /// Opens a source without reading a row. `want` says which optional columns to look for.
    pub fn open(source: &str, want: ColumnRequest) -> Result<Self> {
        Self::open_with(source, want, LayoutChoice::AnyLayout)
    }

    pub(super) fn open_with(
        source: &str,
        want: ColumnRequest,
        shapes: LayoutChoice,
    ) -> Result<Self> {
        let (sql, relation) = select(source)?;
        let table = relation.as_ref().map(|relation| relation.oid);
        let mut analysis = Analysis::of(source, &sql, want, shapes)?;

        let is_wkb = |column: &Column| column.name.eq_ignore_ascii_case("wkb");
        let has_wkb = analysis.roles.layout.is_some() && analysis.columns.iter().any(is_wkb);
        if let Some(relation) = &relation {
            analysis.narrow(relation);
        }

        let Analysis {
            sql,
            query,
            columns,
            roles,
            base,
        } = analysis;
        Ok(Self {
            name: source.into(),
            table,
            base,
            sql,
            query,
            shape_type: roles.shape_type(&columns),
            columns,
            roles,
            key_style: KeyStyle::default(),
            has_wkb,
            want,
            has_generated_keys: Cell::new(false),
            spellings: CanonicalSpellings::default(),
            bound_arrays: BoundArrays::default(),
        })
    }

    /// Returns the prepared query for all rows of the source.
    pub fn query(&self) -> Result<&Query> {
        if let Some(query) = self.query.get() {
            return Ok(query);
        }
        let query = Query::prepare(&self.name, &self.sql)?;
        Ok(self.query.get_or_init(|| query))
    }

    pub fn is_geography(&self) -> bool {
        self.shape_type == Some(ShapeType::Geography)
    }

    /// Whether the source's geometry column has the type `polytope`.
    pub fn has_values(&self) -> bool {
        self.shape_type == Some(ShapeType::Polytope)
    }

    /// Returns a query for the source with its columns renamed to c0, c1 and so on.
    pub fn numbered(&self) -> String {
        let names: Vec<String> = (0..self.columns.len()).map(column_at).collect();
        format!("SELECT * FROM ({}\n) s ({})", self.sql, names.join(", "))
    }

    /// Returns a SQL expression over the columns of [`Reader::numbered`] by which equal keys
    /// compare equal and sort together. Returns `None` if the source has no key column.
    pub fn key_expression(&self) -> Option<String> {
        let first = self.roles.key?;
        if self.roles.other_key_columns.is_empty() && self.columns[first].kind.is_number() {
            return Some(column_at(first));
        }
        let parts: Vec<String> = self.roles.key_columns().map(column_at).collect();
        Some(format!(
            "({})::pg_catalog.text COLLATE pg_catalog.\"C\"",
            parts.join(", ")
        ))
    }

    /// Returns the name of a SQL type that can hold all the source's keys. Call this after all rows
    /// have been read, since generated keys need `text`.
    pub fn key_type(&self) -> String {
        if self.has_generated_keys.get() {
            return "text".into();
        }
        let Some(key) = self.roles.key else {
            return "bigint".into();
        };
        let kind = &self.columns[key].kind;
        // If no cell row has a key, each top cell uses its id as its key, so the type must hold
        // numbers.
        let holds_every_key = self.roles.other_key_columns.is_empty()
            && (self.roles.layout.is_none() || kind.is_number());
        if kind.is_storable() && holds_every_key {
            kind.name()
        } else {
            "text".into()
        }
    }

    /// Runs `sql` and calls `visit` for each row. The first columns of `sql` must be those of
    /// `self.sql`. Rows with a NULL geometry are skipped.
    pub fn run(&self, sql: &str, visit: impl FnMut(Record, &Tuple) -> Result<()>) -> Result<()> {
        self.run_prepared(&Query::prepare(&self.name, sql)?, visit)
    }

    /// Runs a prepared query and calls `visit` for each row. The query's first columns must be
    /// those of `self.sql`. Rows with a NULL geometry are skipped.
    pub fn run_prepared(
        &self,
        query: &Query,
        visit: impl FnMut(Record, &Tuple) -> Result<()>,
    ) -> Result<()> {
        if query.columns.len() < self.columns.len() {
            return Err(self.finder().changed());
        }
        match self.roles.layout {
            Some(layout) => self.run_cell_rows(query, layout, visit),
            None => self.run_geometry_rows(query, visit),
        }
    }

    fn run_cell_rows(
        &self,
        query: &Query,
        layout: Layout,
        mut visit: impl FnMut(Record, &Tuple) -> Result<()>,
    ) -> Result<()> {
        let decoder = self.decoder();
        let mut row = Row::default();
        query.run(|tuple| {
            decoder.fill(&mut row, tuple)?;
            visit(Record::Cells(layout, &row), tuple)
        })
    }

    fn run_geometry_rows(
        &self,
        query: &Query,
        mut visit: impl FnMut(Record, &Tuple) -> Result<()>,
    ) -> Result<()> {
        let decoder = self.decoder();
        // The column's type in this query decides how the bytes are read, because the type may have
        // changed since the source was opened.
        let shape_type = self
            .roles
            .shape_type(&query.columns)
            .unwrap_or(ShapeType::Encoded);
        let mut buffer = Vec::new();
        let mut visit_row = |tuple: &Tuple, generated_key: Option<Box<str>>| {
            let Some(value) = tuple.get(self.roles.geometry) else {
                return Ok(());
            };
            let mut feature = decoder.feature(tuple)?.unwrap_or_default();
            feature.key = feature.key.or(generated_key);
            shape_type.read(value, &mut buffer, |shape| match shape {
                ShapeData::Geometry(encoded) => visit(Record::Geometry(feature, encoded), tuple),
                ShapeData::Value(stored) => visit(Record::Value(feature, stored), tuple),
            })
        };
        if self.roles.key.is_some() {
            return query.run(|tuple| visit_row(tuple, None));
        }

        // The prefix `#` keeps a join from mistaking row numbers for ids. A source with only one
        // row has the key 1.
        query.run_numbered(|tuple, number| {
            self.has_generated_keys.set(number.is_some());
            let key = number.map_or("1".into(), |number| format!("{KEY_MARK}{number}"));
            visit_row(tuple, Some(key.into()))
        })?;
        if self.has_generated_keys.get() {
            send_notice_once(Self::row_numbers_notice(&self.name));
        }
        Ok(())
    }

    /// Returns the value in the column `priority` of a row that is being visited. Returns `None`
    /// unless the source was opened with `ColumnRequest::Priorities`.
    #[inline]
    pub fn priority(&self, tuple: &Tuple) -> Result<Option<f64>> {
        self.decoder().priority(tuple)
    }

    /// Returns the bounds in the column `lo` (if `end` is 0) or `hi` (if `end` is 1) of a feature
    /// that this reader has read. There is one bound for each axis along which the feature is to be
    /// extruded.
    pub fn bounds(&self, feature: &Feature, end: usize) -> Option<Vec<f64>> {
        let value = feature.interval.as_ref()?[end]?;
        let column = &self.columns[self.roles.interval[end]?];
        if column.kind.is_array() {
            Some(self.bound_arrays.get(value))
        } else {
            Some(vec![value])
        }
    }

    #[inline]
    fn finder(&self) -> ColumnFinder<'_> {
        ColumnFinder {
            source: &self.name,
            columns: &self.columns,
        }
    }

    #[inline]
    fn decoder(&self) -> Decoder<'_> {
        Decoder {
            finder: self.finder(),
            roles: &self.roles,
            key_style: self.key_style,
            has_single_column_features: self.roles.has_single_column_features(),
            spellings: &self.spellings,
            bound_arrays: &self.bound_arrays,
        }
    }

    /// Sends a notice that several geometry rows share `key` and so form one feature. Does so only
    /// if the key column was picked by its name (see [`Reader::id_column`]), since the user may not
    /// have meant to group rows by it.
    pub fn notify_of_repeated_key(&self, key: Option<&str>) {
        if let Some((column, key)) = self.id_column().zip(key) {
            send_notice_once(Notice {
                warning: false,
                message: format!(
                    "rows of \"{}\" that have the same {column} are one feature; select the key \
                     that you mean AS feature",
                    excerpt(&self.name)
                ),
                detail: format!("Several rows have the {column} \"{}\".", excerpt(key)),
            });
        }
    }

    /// Returns the name of the key column of geometry rows if it is the whole key and has one of
    /// the [`ID_NAMES`]. Such a name suggests a key, but does not guarantee unique values.
    pub fn id_column(&self) -> Option<&str> {
        let name = &self.columns[self.roles.key?].name;
        let is_id = ID_NAMES.iter().any(|id| name.eq_ignore_ascii_case(id));
        let is_whole_key = self.roles.other_key_columns.is_empty();
        (is_id && is_whole_key && self.roles.layout.is_none()).then_some(name)
    }

    /// Returns the notice that a source has no key, so that its features are named by row number.
    pub fn row_numbers_notice(source: &str) -> Notice {
        Notice {
            warning: false,
            message: format!(
                "the features of \"{}\" go by their row numbers: #1, #2 and so on",
                excerpt(source)
            ),
            detail: "It has no key. Select the primary key, or a column named feature or id."
                .into(),
        }
    }
}

/// Returns the name that [`Reader::numbered`] gives to the column at `position`.
pub fn column_at(position: usize) -> String {
    format!("c{position}")
}
