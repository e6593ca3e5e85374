//! Opens a source, and hands over its rows one at a time, in any layout.
//!
//! Opening reads no row. It finds the columns, their roles and the table behind them. Running takes
//! any SELECT that starts with those same columns, so a caller may wrap the source in a query of
//! its own, to filter or sort it. Such a query names the columns by their places (see
//! [`Reader::numbered`]), since the user's names may repeat.

use std::cell::Cell;

use polytope_cells::complex::{Feature, Layout, Row};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::KEY_MARK;

use super::base::Base;
use super::decode::{BoundArrays, Decoder};
use super::finder::Finder;
use super::keys::{ID_NAMES, KeyStyle, Spellings};
use super::layout::{Roles, ShapesIn, Want};
use super::shapes::{ShapeData, ShapeType};
use super::srid::geography_in_degrees;
use super::text::{Relation, select};
use crate::runtime::report::send_notice_once;
use crate::server::lineage::Lineage;
use crate::server::query::{Query, quote_identifier};
use crate::server::tuple::{Column, Tuple};

/// One row of a source. What it borrows lasts until the next row.
pub enum Record<'a> {
    Cells(Layout, &'a Row),
    Geometry(Feature, Encoded<'a>),
    /// Of the type `polytope`, in its stored form.
    Value(Feature, &'a [u8]),
}

pub struct Reader {
    /// The source, as its user wrote it.
    pub name: String,
    /// The relation that the source names.
    pub table: Option<u32>,
    pub base: Option<Base>,
    /// The SELECT that has the `columns`.
    pub sql: String,
    pub columns: Vec<Column>,
    pub roles: Roles,
    /// Of the geometry column.
    pub shape_type: Option<ShapeType>,
    pub key_style: KeyStyle,
    /// Whether cell rows have a column `wkb` too.
    pub(super) has_wkb: bool,
    pub(super) want: Want,
    /// Whether a key such as `#1` has been made up for a row or a cell that has none.
    pub(super) has_made_keys: Cell<bool>,
    spellings: Spellings,
    bound_arrays: BoundArrays,
}

/// What the server's analysis of a SELECT shows.
struct Analysis {
    /// Fit to be a subquery.
    sql: String,
    columns: Vec<Column>,
    roles: Roles,
    base: Option<Base>,
}

impl Analysis {
    fn of(source: &str, sql: &str, want: Want, shapes: ShapesIn) -> Result<Self> {
        let mut query = Query::prepare(source, sql)?;
        let sql = query.text();
        let columns = std::mem::take(&mut query.columns);
        let finder = Finder {
            source,
            columns: &columns,
        };
        let lineage = Lineage::of(query.tree());
        let roles = Roles::find(&finder, &lineage, want, shapes)?;
        let base = Base::of(&lineage, &roles);
        Ok(Self {
            sql,
            columns,
            roles,
            base,
        })
    }

    /// Selects only the columns that have a role. The others need neither the work nor the
    /// privilege.
    fn narrow(&mut self, table: &Relation) {
        let mut used: Vec<usize> = self.roles.places().map(|place| *place).collect();
        used.sort_unstable();
        used.dedup();

        for place in self.roles.places() {
            *place = used.partition_point(|other| other < place);
        }
        let mut names = Vec::new();
        for (place, column) in std::mem::take(&mut self.columns).into_iter().enumerate() {
            if used.contains(&place) {
                names.push(quote_identifier(&column.name));
                self.columns.push(column);
            }
        }
        self.sql = format!("SELECT {} FROM {}", names.join(", "), table.name);
    }
}

impl Reader {
    pub fn open(source: &str, want: Want) -> Result<Self> {
        Self::open_with(source, want, ShapesIn::AnyLayout)
    }

    pub(super) fn open_with(source: &str, want: Want, shapes: ShapesIn) -> Result<Self> {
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
            columns,
            roles,
            base,
        } = analysis;
        Ok(Self {
            name: source.into(),
            table,
            base,
            sql,
            shape_type: roles.shape_type(&columns),
            columns,
            roles,
            key_style: KeyStyle::default(),
            has_wkb,
            want,
            has_made_keys: Cell::new(false),
            spellings: Spellings::default(),
            bound_arrays: BoundArrays::default(),
        })
    }

    pub fn is_geography(&self) -> bool {
        self.shape_type == Some(ShapeType::Geography)
    }

    pub fn has_values(&self) -> bool {
        self.shape_type == Some(ShapeType::Polytope)
    }

    /// A query for the source with its columns named c0, c1 and so on.
    pub fn numbered(&self) -> String {
        let names: Vec<String> = (0..self.columns.len()).map(column_at).collect();
        format!("SELECT * FROM ({}\n) s ({})", self.sql, names.join(", "))
    }

    /// An expression in the numbered columns by which equal keys compare equal and sort together.
    /// `None` where rows go by their numbers.
    pub fn key_expression(&self) -> Option<String> {
        let first = self.roles.key?;
        if self.roles.further_keys.is_empty() && self.columns[first].kind.is_number() {
            return Some(column_at(first));
        }
        let parts: Vec<String> = self.roles.key_columns().map(column_at).collect();
        Some(format!(
            "({})::pg_catalog.text COLLATE pg_catalog.\"C\"",
            parts.join(", ")
        ))
    }

    /// Whether equal keys may be written differently.
    pub fn has_spellings(&self) -> bool {
        self.roles
            .key
            .is_some_and(|key| self.columns[key].kind.has_spellings())
    }

    /// Returns a type for a column that is to hold the keys, once all rows have been read.
    pub fn key_type(&self) -> String {
        if self.has_made_keys.get() {
            return "text".into();
        }
        let Some(key) = self.roles.key else {
            return "bigint".into();
        };
        let kind = &self.columns[key].kind;
        // Among cell rows of which none has a key, a top cell goes by its id.
        let holds_every_key =
            self.roles.further_keys.is_empty() && (self.roles.layout.is_none() || kind.is_number());
        if kind.is_storable() && holds_every_key {
            kind.name()
        } else {
            "text".into()
        }
    }

    /// Visits the rows of `sql`, whose first columns are those of `self.sql`. NULL geometry is
    /// passed over.
    pub fn run(&self, sql: &str, visit: impl FnMut(Record, &Tuple) -> Result<()>) -> Result<()> {
        self.run_prepared(&Query::prepare(&self.name, sql)?, visit)
    }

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
        // The type in this very query decides how bytes are read. It may have changed since the
        // source was opened.
        let shape_type = self
            .roles
            .shape_type(&query.columns)
            .unwrap_or(ShapeType::Encoded);
        let mut buffer = Vec::new();
        let mut visit_row = |tuple: &Tuple, made_key: Option<Box<str>>| {
            let Some(value) = tuple.get(self.roles.geometry) else {
                return Ok(());
            };
            let mut feature = decoder.feature(tuple)?.unwrap_or_default();
            feature.key = feature.key.or(made_key);
            shape_type.read(value, &mut buffer, |held| match held {
                ShapeData::Geometry(encoded) => visit(Record::Geometry(feature, encoded), tuple),
                ShapeData::Value(stored) => visit(Record::Value(feature, stored), tuple),
            })
        };
        if self.roles.key.is_some() {
            return query.run(|tuple| visit_row(tuple, None));
        }

        // The mark keeps a join from taking row numbers for ids. A lone geometry has the key 1.
        query.run_numbered(|tuple, number| {
            self.has_made_keys.set(number.is_some());
            let key = number.map_or("1".into(), |number| format!("{KEY_MARK}{number}"));
            visit_row(tuple, Some(key.into()))
        })?;
        if self.has_made_keys.get() {
            send_notice_once(Self::row_numbers_note(&self.name));
        }
        Ok(())
    }

    /// Of a row that is being visited. There is none unless `Want::Priorities` asked for it.
    #[inline]
    pub fn priority(&self, tuple: &Tuple) -> Result<Option<f64>> {
        self.decoder().priority(tuple)
    }

    /// The values of `lo` (`end` 0) or `hi` (1) for a feature that this has read: one for each new
    /// axis.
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
    fn finder(&self) -> Finder<'_> {
        Finder {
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
            has_plain_keys: self.roles.has_plain_keys(),
            spellings: &self.spellings,
            bound_arrays: &self.bound_arrays,
        }
    }

    /// Tells that geography is taken as degrees, for a function that has no `ellipsoid`.
    pub fn notify_of_degrees(&self) {
        if self.is_geography() {
            send_notice_once(geography_in_degrees(&self.name));
        }
    }

    /// Tells of a key that several geometry rows have, unless the user has chosen it for that.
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

    /// The name of the key of geometry rows, if that name is all that speaks for it.
    pub fn id_column(&self) -> Option<&str> {
        let name = &self.columns[self.roles.key?].name;
        let is_id = ID_NAMES.iter().any(|id| name.eq_ignore_ascii_case(id));
        let is_whole_key = self.roles.further_keys.is_empty();
        (is_id && is_whole_key && self.roles.layout.is_none()).then_some(name)
    }

    pub fn row_numbers_note(source: &str) -> Notice {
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

/// The name of a column in [`Reader::numbered`].
pub fn column_at(place: usize) -> String {
    format!("c{place}")
}
