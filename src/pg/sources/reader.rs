//! Reads the rows of a source, in any layout.

use std::cell::RefCell;

use super::keys::{Lossless, Spellings, primary_key, row_text};
use super::layout::{Finder, ID_NAMES, Roles, Want};
use super::shapes::{Held, ShapeType};
use super::srid::geography_in_degrees;
use super::text::{Relation, select};
use crate::complex::{Feature, Layout, Row, Rows};
use crate::error::{Error, Kind, Result, excerpt};
use crate::features::{Signature, ValueRows};
use crate::formats::{Encoded, Shapes, Source};
use crate::pg::runtime::report::tell_once;
use crate::pg::server::datum::Value;
use crate::pg::server::lineage::{Lineage, Selection};
use crate::pg::server::query::{Query, Tuple, first_text, quote_identifier};
use crate::sound::Note;

pub enum Record<'a> {
    Cells(Layout, &'a Row),
    Geometry(Feature, Encoded<'a>),
    /// Of the type `polytope`, in its stored form.
    Value(Feature, &'a [u8]),
}

/// The table behind a source that hands on its geometry and its key unchanged, be that the table itself, a view or a query.
pub struct Base {
    pub selection: Selection,
    /// The number of the column there.
    pub geometry: i16,
    /// Those of the columns of the key.
    pub key: Vec<i16>,
}

impl Base {
    fn of(lineage: &Lineage, roles: &Roles) -> Option<Self> {
        let number = |place: &usize| Some(lineage.origin(*place)?.column);
        let geometry = number(&roles.geometry?)?;
        let key = roles
            .key
            .iter()
            .chain(&roles.further_keys)
            .map(number)
            .collect::<Option<_>>()?;
        Some(Self {
            selection: lineage.selection()?,
            geometry,
            key,
        })
    }
}

pub struct Reader {
    pub name: String,
    /// The relation that the source names.
    pub table: Option<u32>,
    /// Of geometry rows that are those of a table.
    pub base: Option<Base>,
    /// The SELECT whose columns `roles` counts in.
    pub sql: String,
    pub roles: Roles,
    pub columns: Vec<crate::pg::server::query::Column>,
    /// Of the geometry column.
    pub shape_type: Option<ShapeType>,
    pub key_style: KeyStyle,
    spellings: Spellings,
    /// Whether cell rows have a column `wkb` too.
    has_wkb: bool,
    /// Whether a feature is just the text of one column.
    has_plain_keys: bool,
    /// The arrays that were read as `lo` or `hi`. A feature then has a place in this list for that bound.
    arrays: RefCell<Vec<Vec<f64>>>,
}

/// How keys are written as text. Jobs store digests of them, so each way stays as it is.
#[derive(Clone, Copy, Default)]
pub struct KeyStyle {
    /// Equal numbers keep their own spellings, and so are different keys.
    pub as_spelled: bool,
    /// Dates and floats are written so that a cast reads them back, whatever the settings.
    pub lossless: bool,
}

impl Reader {
    pub fn open(source: &str, want: Want) -> Result<Self> {
        let (sql, table) = select(source)?;
        let mut query = Query::prepare(source, &sql)?;
        let mut sql = query.text();
        let mut columns = std::mem::take(&mut query.columns);
        let mut roles = Finder {
            source,
            columns: &columns,
        }
        .roles(table.as_ref().map(|table| table.oid), want)?;
        let lineage = Lineage::of(query.tree());
        if let (None, Some(geometry)) = (
            roles.key,
            roles.geometry.filter(|_| want != Want::NamedKeys),
        ) {
            let mut key = primary_key(&lineage, columns.len(), geometry).into_iter();
            (roles.key, roles.further_keys) = (key.next(), key.collect());
        }
        let base = Base::of(&lineage, &roles);
        drop(lineage);
        drop(query);
        let has_wkb = roles.layout.is_some()
            && columns
                .iter()
                .any(|column| column.name.eq_ignore_ascii_case("wkb"));
        // Other columns need neither the work nor the privilege.
        if let Some(Relation { name, .. }) = &table {
            let mut used: Vec<usize> = roles.places().map(|place| *place).collect();
            used.sort_unstable();
            used.dedup();
            roles
                .places()
                .for_each(|place| *place = used.partition_point(|other| other < place));
            columns = (0..)
                .zip(columns)
                .filter(|(place, _)| used.contains(place))
                .map(|(_, column)| column)
                .collect();
            sql = format!(
                "SELECT {} FROM {name}",
                columns
                    .iter()
                    .map(|column| quote_identifier(&column.name))
                    .collect::<Vec<_>>()
                    .join(", ")
            );
        }
        Ok(Self {
            name: source.into(),
            table: table.map(|table| table.oid),
            base,
            sql,
            has_plain_keys: roles.further_keys.is_empty()
                && roles.parents == [[None; 2]; 2]
                && roles.interval == [None; 2],
            shape_type: roles
                .geometry
                .and_then(|place| ShapeType::of(&columns[place].kind)),
            roles,
            columns,
            key_style: KeyStyle::default(),
            spellings: Spellings::default(),
            has_wkb,
            arrays: RefCell::default(),
        })
    }

    /// A result that was stored with only some dimensions is no complex, but its column `wkb` is geometry. This is the
    /// reader for that, if what was `read` has no vertex.
    pub fn instead_of(&self, read: &Source) -> Result<Option<Self>> {
        if matches!(read, Source::Cells(rows) if rows.n() == 0 && !rows.is_empty()) {
            self.as_geometry()
        } else {
            Ok(None)
        }
    }

    /// The same where nothing has been read yet.
    pub fn or_geometry(self) -> Result<Self> {
        let Some(coords) = self.roles.coords.filter(|_| self.has_wkb) else {
            return Ok(self);
        };
        let vertex = format!(
            "SELECT 1 FROM ({}) s WHERE c{coords} IS NOT NULL LIMIT 1",
            self.numbered()
        );
        Ok(if first_text(&vertex)?.is_some() {
            self
        } else {
            self.as_geometry()?.unwrap_or(self)
        })
    }

    fn as_geometry(&self) -> Result<Option<Self>> {
        if !self.has_wkb {
            return Ok(None);
        }
        let reader = Self::open(&self.name, Want::Geometry)?;
        let any = format!(
            "SELECT 1 FROM ({}) s WHERE c{} IS NOT NULL LIMIT 1",
            reader.numbered(),
            reader.roles.geometry.unwrap_or(0)
        );
        if first_text(&any)?.is_none() {
            return Ok(None);
        }
        tell_once(Note {
            warning: false,
            message: format!(
                "read the column wkb of \"{}\", since its cell rows have no vertices",
                excerpt(&self.name)
            ),
            detail: "WKB is rounded. A result that is stored with all its dimensions stays exact."
                .into(),
        });
        Ok(Some(reader))
    }

    /// A query for the source with its columns named c0, c1 and so on.
    pub fn numbered(&self) -> String {
        let names: Vec<String> = (0..self.columns.len())
            .map(|place| format!("c{place}"))
            .collect();
        format!("SELECT * FROM ({}\n) s ({})", self.sql, names.join(", "))
    }

    /// An expression by which equal keys compare equal and sort together, given one for each column. `None` where rows go
    /// by their numbers.
    pub fn key_expression(&self, column: impl Fn(usize) -> String) -> Option<String> {
        let first = self.roles.key?;
        if self.roles.further_keys.is_empty() && self.columns[first].kind.is_number() {
            return Some(column(first));
        }
        let parts: Vec<String> = [first]
            .iter()
            .chain(&self.roles.further_keys)
            .map(|&place| column(place))
            .collect();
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

    /// Visits the rows of `sql`, whose first columns are those of `self.sql`. NULL geometry is passed over.
    pub fn run(&self, sql: &str, visit: impl FnMut(Record, &Tuple) -> Result<()>) -> Result<()> {
        self.run_prepared(&Query::prepare(&self.name, sql)?, visit)
    }

    pub fn run_prepared(
        &self,
        query: &Query,
        mut visit: impl FnMut(Record, &Tuple) -> Result<()>,
    ) -> Result<()> {
        if query.columns.len() < self.columns.len() {
            return Err(Error::new(
                Kind::Source,
                format!(
                    "source \"{}\" changed while it was read",
                    excerpt(&self.name)
                ),
                "Run the statement again.",
            ));
        }
        let shape_type = self
            .roles
            .geometry
            .and_then(|place| ShapeType::of(&query.columns[place].kind));
        let (mut row, mut count, mut ewkb) = (Row::default(), 0u64, Vec::new());
        query.run(|tuple| {
            count += 1;
            if let Some(layout) = self.roles.layout {
                self.fill(&mut row, tuple)?;
                return visit(Record::Cells(layout, &row), tuple);
            }
            let Some(value) = tuple.get(self.roles.geometry) else {
                return Ok(());
            };
            let mut feature = self.feature(tuple)?.unwrap_or_default();
            if self.roles.key.is_none() {
                feature.key.get_or_insert_with(|| count.to_string().into());
            }
            shape_type
                .unwrap_or(ShapeType::Encoded)
                .read(value, &mut ewkb, |held| match held {
                    Held::Geometry(encoded) => visit(Record::Geometry(feature, encoded), tuple),
                    Held::Value(stored) => visit(Record::Value(feature, stored), tuple),
                })
        })?;
        if count > 1 && self.roles.layout.is_none() && self.roles.key.is_none() {
            tell_once(Self::row_numbers_note(&self.name));
        }
        Ok(())
    }

    pub fn is_geography(&self) -> bool {
        self.shape_type == Some(ShapeType::Geography)
    }

    pub fn has_values(&self) -> bool {
        self.shape_type == Some(ShapeType::Polytope)
    }

    /// For a function that has no `ellipsoid`.
    pub fn tell_of_degrees(&self) {
        if self.is_geography() {
            tell_once(geography_in_degrees(&self.name));
        }
    }

    /// Tells of a key that several geometry rows have, unless the user has chosen it for that.
    pub fn tell_of_repeat(&self, key: Option<&str>) {
        if let Some((column, key)) = self.id_column().zip(key) {
            tell_once(Note {
                warning: false,
                message: format!(
                    "rows of \"{}\" that have the same {column} are one feature; select the key that you mean AS feature",
                    excerpt(&self.name)
                ),
                detail: format!("Several rows have the {column} \"{}\".", excerpt(key)),
            });
        }
    }

    /// The name of the key of geometry rows, if that name is all that speaks for it.
    fn id_column(&self) -> Option<&str> {
        let name = &self.columns[self.roles.key?].name;
        let is_id = ID_NAMES.iter().any(|id| name.eq_ignore_ascii_case(id));
        (is_id && self.roles.layout.is_none() && self.roles.further_keys.is_empty()).then_some(name)
    }

    pub fn row_numbers_note(source: &str) -> Note {
        Note {
            warning: false,
            message: format!(
                "the features of \"{}\" go by their row numbers",
                excerpt(source)
            ),
            detail: "It has no key. Select the primary key, or a column named feature or id."
                .into(),
        }
    }

    /// The values of `lo` or `hi` for a feature that this has read: one for each new axis.
    pub fn bounds(&self, feature: &Feature, end: usize) -> Option<Vec<f64>> {
        let value = feature.interval.as_ref()?[end]?;
        let is_array = self.columns[self.roles.interval[end]?]
            .kind
            .element
            .is_some();
        Some(if is_array {
            self.arrays.borrow()[value as usize].clone()
        } else {
            vec![value]
        })
    }

    /// Of a row, if it was asked for.
    #[inline]
    pub fn priority(&self, tuple: &Tuple) -> Result<Option<f64>> {
        let Some((column, value)) = self.roles.priority.zip(tuple.get(self.roles.priority)) else {
            return Ok(None);
        };
        value
            .instant()
            .map(Some)
            .ok_or_else(|| self.wrong_type(column, "float8 or a date"))
    }

    /// Returns the place of the array, in which a NULL is NaN. `None` if the value is no array.
    fn keep_array(&self, value: Value) -> Option<f64> {
        let mut array = Vec::new();
        value
            .elements(|element| array.push(element.and_then(Value::instant).unwrap_or(f64::NAN)))?;
        let mut arrays = self.arrays.borrow_mut();
        arrays.push(array);
        Some(arrays.len() as f64 - 1.0)
    }

    /// All values as cell rows, with their axes if there are any.
    pub fn collect_values(&self) -> Result<(Source, Option<Signature>)> {
        let mut all = ValueRows::new(&self.name);
        self.run(&self.sql, |record, _| match record {
            Record::Value(feature, stored) => all.add(&feature, stored),
            _ => Ok(()),
        })?;
        Ok((Source::Cells(all.rows), all.signature))
    }

    /// All rows. If `lenient`, geometry that cannot be read is kept as a problem.
    pub fn collect(&self, lenient: bool) -> Result<Source> {
        if self.has_values() {
            return Ok(self.collect_values()?.0);
        }
        let mut read = self.roles.layout.map_or_else(
            || Source::Geometry(Shapes::new(&self.name)),
            |layout| Source::Cells(Box::new(Rows::new(&self.name, layout))),
        );
        self.run(&self.sql, |record, _| match (record, &mut read) {
            (Record::Cells(_, row), Source::Cells(rows)) => rows.push(row),
            (Record::Geometry(feature, encoded), Source::Geometry(shapes)) => {
                shapes.read(feature, encoded, lenient)
            }
            _ => Ok(()),
        })?;
        if let (Source::Geometry(shapes), Some(_)) = (&read, self.id_column()) {
            self.tell_of_repeat(shapes.repeated_key());
        }
        Ok(read)
    }

    /// The type of the keys, as a column can have it.
    pub fn key_type(&self) -> String {
        let Some(kind) = self.roles.key.map(|key| &self.columns[key].kind) else {
            return "bigint".into();
        };
        // Among cell rows, a top cell without a key goes by its id.
        if kind.is_storable()
            && self.roles.further_keys.is_empty()
            && (self.roles.layout.is_none() || kind.is_number())
        {
            kind.name()
        } else {
            "text".into()
        }
    }

    fn wrong_type(&self, column: usize, wanted: &str) -> Error {
        Finder {
            source: &self.name,
            columns: &self.columns,
        }
        .wrong_type(column, wanted)
    }

    /// Of the first column of the key.
    #[inline]
    fn key(&self, tuple: &Tuple) -> Option<Box<str>> {
        let value = tuple.get(self.roles.key)?;
        let _lossless = self.key_style.lossless.then(Lossless::enter);
        Some(
            if self.key_style.as_spelled {
                value.text()
            } else {
                self.spellings.key(value)
            }
            .into(),
        )
    }

    #[inline]
    fn feature(&self, tuple: &Tuple) -> Result<Option<Feature>> {
        let mut key = self.key(tuple);
        if self.has_plain_keys {
            return Ok(key.map(Feature::named));
        }
        if !self.roles.further_keys.is_empty() {
            let columns = self.roles.key.iter().chain(&self.roles.further_keys);
            key = Some(row_text(columns.map(|&column| tuple.get(column))).into());
        }
        if self.roles.parents != [[None; 2]; 2] {
            let [a, b] = self.roles.parents.map(|side| {
                side.iter()
                    .find_map(|&column| tuple.get(column))
                    .map_or("outside".into(), Value::text)
            });
            key = Some(format!("{a} / {b}").into());
        }
        let mut interval = None;
        for (end, column) in self.roles.interval.into_iter().enumerate() {
            if let Some((column, value)) = column.zip(tuple.get(column)) {
                let instant = value.instant().or_else(|| self.keep_array(value));
                let instant = instant.ok_or_else(|| self.wrong_type(column, "float8 or a date"))?;
                interval.get_or_insert_with(Box::<[Option<f64>; 2]>::default)[end] = Some(instant);
            }
        }
        Ok((key.is_some() || interval.is_some()).then_some(Feature { key, interval }))
    }

    fn fill(&self, row: &mut Row, tuple: &Tuple) -> Result<()> {
        let roles = &self.roles;
        let integer = |column: Option<usize>| {
            column
                .zip(tuple.get(column))
                .map(|(column, value)| integer(&self.name, &self.columns[column].name, value))
                .transpose()
        };
        (row.cell, row.dim, row.null_in, row.feature) = (
            integer(roles.cell)?,
            integer(roles.dim)?,
            None,
            self.feature(tuple)?,
        );
        if self.priority(tuple)?.is_some() {
            row.feature.get_or_insert_default();
        }
        row.srid = as_srid(integer(roles.srid)?);
        let whole = |value: Value| value.number()?.integer();
        self.list(
            tuple,
            roles.boundary,
            whole,
            &mut row.boundary,
            &mut row.null_in,
        )?;
        self.list(tuple, roles.sigma, whole, &mut row.sigma, &mut row.null_in)?;
        self.list(
            tuple,
            roles.coords,
            |value| Some(value.number()?.float()),
            &mut row.coords,
            &mut row.null_in,
        )?;
        self.list(
            tuple,
            roles.exact,
            |value| Some(value.text().into_owned()),
            &mut row.exact,
            &mut row.null_in,
        )
    }

    /// The elements of an array, or the one number of an incidence row.
    #[inline(always)]
    fn list<T>(
        &self,
        tuple: &Tuple,
        column: Option<usize>,
        read: impl Fn(Value) -> Option<T>,
        items: &mut Vec<T>,
        null_in: &mut Option<String>,
    ) -> Result<()> {
        items.clear();
        let Some((column, value)) = column.zip(tuple.get(column)) else {
            return Ok(());
        };
        let (name, mut unreadable) = (&self.columns[column].name, None);
        let mut take =
            |element: Option<Value>| match element.map(|element| read(element).ok_or(element)) {
                Some(Ok(item)) => items.push(item),
                Some(Err(element)) => unreadable = Some(not_an_integer(&self.name, name, element)),
                None => *null_in = Some(name.clone()),
            };
        match value.elements(&mut take) {
            Some((0 | 1, _)) => {}
            None if value.kind.is_number() => take(Some(value)),
            _ => return Err(self.wrong_type(column, "a one-dimensional array")),
        }
        unreadable.map_or(Ok(()), Err)
    }
}

#[inline]
fn as_srid(value: Option<i64>) -> Option<i32> {
    value
        .filter(|&srid| srid > 0)
        .map(|srid| i32::try_from(srid).unwrap_or(i32::MAX))
}

#[cold]
fn not_an_integer(source: &str, column: &str, value: Value) -> Error {
    let kind = if value.kind.is_number() {
        Kind::Data
    } else {
        Kind::Type
    };
    let message = format!(
        "column {column} of \"{}\" holds \"{}\", which is not a bigint",
        excerpt(source),
        excerpt(&value.text())
    );
    Error::new(
        kind,
        message,
        "Ids and signs are integers. complex_tables numbers other keys.",
    )
}

#[inline]
pub fn integer(source: &str, column: &str, value: Value) -> Result<i64> {
    value
        .number()
        .and_then(|number| number.integer())
        .ok_or_else(|| not_an_integer(source, column, value))
}
