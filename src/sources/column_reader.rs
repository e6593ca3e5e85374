//! Reads sources whose rows are neither cells nor geometry: points, inequalities, mesh elements and
//! position reports of moving objects.
//!
//! Such sources have no fixed layout. The caller first asks for the columns that it needs, and gets
//! their positions. Then it runs the source, and reads those positions of each row. If the source
//! is a table, only the requested columns are selected.

use std::borrow::Cow;

use polytope_cells::complex::Srid;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::{OwnedPoint, Point, parse_fraction};
use polytope_kernel::limits::check_dimension;
use smallvec::SmallVec;

use super::decode::as_srid;
use super::finder::ColumnFinder;
use super::keys::CanonicalSpellings;
use super::text::select;
use crate::server::datum::{ArrayShape, Value};
use crate::server::query::{Query, quote_identifier};
use crate::server::tuple::{Column, Tuple};

const BAD_ROW_HINT: &str = "Correct the row, or filter it out in the source.";

/// A reader for a source without a fixed layout, whose columns the caller requests by name.
pub struct ColumnReader {
    /// The source, as its user wrote it.
    pub name: String,
    sql: String,
    /// The schema-qualified name of the table or view that the source names, if it names one.
    table: Option<String>,
    columns: Vec<Column>,
    /// The positions of the columns that the caller has requested.
    used: Vec<usize>,
    spellings: CanonicalSpellings,
}

/// The positions of the columns that hold a row's point.
pub struct PointColumns {
    /// The coordinate columns: either one array column, or one column for each axis.
    axes: Vec<usize>,
    exact: Option<usize>,
    srid: Option<usize>,
}

impl PointColumns {
    fn srid(&self, tuple: &Tuple) -> Option<Srid> {
        as_srid(tuple.get(self.srid)?.number()?.integer())
    }
}

/// The number of coordinates and the SRID, which all points of a source must share.
#[derive(Default)]
pub struct DimensionAndSrid {
    /// The number of coordinates; 0 before the first point.
    pub n: usize,
    pub srid: Option<Srid>,
}

impl DimensionAndSrid {
    /// Records the number of coordinates and the SRID of a row. Fails if the number is 0 or too
    /// large, or if either differs from an earlier row's.
    pub fn add(&mut self, n: usize, srid: Option<Srid>) -> Result<()> {
        check_dimension(n)?;
        let mismatch = |message: String| {
            let hint = "Make the rows alike, or filter some out in the source.";
            Err(Error::new(Kind::Data, message, hint))
        };
        if n == 0 {
            return mismatch("a row has no coordinates".into());
        }
        if self.n != 0 && self.n != n {
            return mismatch(format!(
                "a row has {n} coordinates, and those before it {}",
                self.n
            ));
        }
        if let Some((own, other)) = Srid::conflict(srid, self.srid) {
            return mismatch(format!("a row has SRID {own}, and another {other}"));
        }

        self.n = n;
        self.srid = Srid::join(self.srid, srid);
        Ok(())
    }
}

/// Returns the text of a key. A whole number gets the same text whatever its SQL type.
pub fn key_text(value: Value) -> String {
    match value.number().and_then(|number| number.integer()) {
        Some(integer) => integer.to_string(),
        None => value.text().into_owned(),
    }
}

impl ColumnReader {
    pub fn open(source: &str) -> Result<Self> {
        let (sql, table) = select(source)?;
        let columns = std::mem::take(&mut Query::prepare(source, &sql)?.columns);
        Ok(Self {
            name: source.into(),
            sql,
            table: table.map(|table| table.name),
            columns,
            used: Vec::new(),
            spellings: CanonicalSpellings::default(),
        })
    }

    pub fn finder(&self) -> ColumnFinder<'_> {
        ColumnFinder {
            source: &self.name,
            columns: &self.columns,
        }
    }

    pub fn has(&self, name: &str) -> Result<bool> {
        Ok(self.finder().find(name)?.is_some())
    }

    /// Records that the column at `position` will be read, and returns the position.
    pub fn using(&mut self, position: usize) -> usize {
        self.used.push(position);
        position
    }

    /// Requests the first of the columns `names` that the source has, and returns its position.
    pub fn optional(&mut self, names: &[&str]) -> Result<Option<usize>> {
        let found = self.finder().first_of(names)?;
        Ok(found.map(|position| self.using(position)))
    }

    /// Requests the first of the columns `names` that the source has, and fails if it has none.
    /// `layout` describes the expected columns for the error's hint.
    pub fn required(&mut self, names: &[&str], layout: &str) -> Result<usize> {
        self.optional(names)?.ok_or_else(|| {
            let message = format!(
                "source \"{}\" has no column {}",
                excerpt(&self.name),
                names.join(" or ")
            );
            Error::new(Kind::Columns, message, format!("It needs {layout}."))
        })
    }

    /// Requests the columns of a point: `coords`, or else those of `axes` that the source has, and
    /// the optional `exact` and `srid`. `layout` describes the expected columns for an error's
    /// hint.
    pub fn point_columns(&mut self, axes: &[&str], layout: &str) -> Result<PointColumns> {
        let mut positions = vec![self.required(&["coords", axes[0]], layout)?];
        if !self.has("coords")? {
            for axis in &axes[1..] {
                positions.extend(self.optional(&[axis])?);
            }
        }
        Ok(PointColumns {
            axes: positions,
            exact: self.optional(&["exact"])?,
            srid: self.optional(&["srid"])?,
        })
    }

    /// Calls `visit` for each row. An error from `visit` is extended with the source's name and the
    /// row's value in the column `key`.
    pub fn run(
        &self,
        key: Option<usize>,
        mut visit: impl FnMut(&Tuple) -> Result<()>,
    ) -> Result<()> {
        let query = Query::prepare(&self.name, &self.narrowed_sql())?;
        if query.columns.len() != self.columns.len() {
            return Err(self.finder().changed());
        }
        query
            .run(|tuple| visit(tuple).map_err(|error| self.with_row_context(error, tuple.get(key))))
    }

    /// Returns the SELECT to run. For a table, unused columns are replaced by NULL, so that they
    /// cost no work and need no privilege, and all positions stay the same.
    fn narrowed_sql(&self) -> String {
        let Some(table) = &self.table else {
            return self.sql.clone();
        };
        let mut list = vec![String::from("NULL"); self.columns.len()];
        for &position in &self.used {
            list[position] = quote_identifier(&self.columns[position].name);
        }
        format!("SELECT {} FROM {table}", list.join(", "))
    }

    /// Adds the source's name and the row's key to an error.
    fn with_row_context(&self, error: Error, key: Option<Value>) -> Error {
        // An error about a column's type names the source already.
        if error.kind == Kind::Type {
            return error;
        }
        let source = excerpt(&self.name);
        match key {
            Some(key) => error.within(format_args!(
                "key \"{}\" of \"{source}\"",
                excerpt(&key.text())
            )),
            None => error.within(format_args!("\"{source}\"")),
        }
    }

    /// Returns the key text in `column`, or `None` if there is no such column or the value is NULL.
    pub fn key<'a>(&self, tuple: &Tuple<'a>, column: Option<usize>) -> Option<Cow<'a, str>> {
        tuple.get(column).map(|key| self.spellings.key(key))
    }

    /// Converts the elements of an array column, or the single value of any other column, with
    /// `read`. A NULL is an error.
    pub fn list<T>(
        &self,
        tuple: &Tuple,
        column: usize,
        read: impl Fn(Value) -> Option<T>,
    ) -> Result<Vec<T>> {
        // The outer `None` is a NULL, and the inner one a value that `read` does not take.
        let mut items: Vec<Option<Option<T>>> = Vec::new();
        let value = tuple.get(column);
        match value.and_then(|value| value.elements(|element| items.push(element.map(&read)))) {
            Some(ArrayShape { rank: 0 | 1, .. }) => {}
            Some(_) => return Err(self.finder().wrong_type(column, "a one-dimensional array")),
            None => items.push(value.map(&read)),
        }

        let require_item = |item| match item {
            Some(Some(item)) => Ok(item),
            Some(None) => {
                let wanted = "float8, or take extract(epoch FROM ...) of a time or an interval";
                Err(self.finder().wrong_type(column, wanted))
            }
            None => {
                let message = format!("column {} is or holds NULL", self.columns[column].name);
                Err(Error::new(Kind::Null, message, BAD_ROW_HINT))
            }
        };
        items.into_iter().map(require_item).collect()
    }

    /// Returns the numbers in `columns`, with arrays flattened. Dates and timestamps count as epoch
    /// seconds. Fails if a number is not finite.
    pub fn numbers(&self, tuple: &Tuple, columns: &[usize]) -> Result<Vec<f64>> {
        self.small_numbers(tuple, columns).map(SmallVec::into_vec)
    }

    /// Returns the finite numbers in `columns`, without allocating if they are at most four
    /// scalars.
    #[inline]
    fn small_numbers(&self, tuple: &Tuple, columns: &[usize]) -> Result<SmallVec<[f64; 4]>> {
        let mut all = SmallVec::new();
        for &column in columns {
            match tuple.get(column).and_then(Value::number_or_epoch) {
                Some(number) => all.push(number),
                None => all.extend(self.list(tuple, column, |value| value.number_or_epoch())?),
            }
            if !all.iter().all(|x: &f64| x.is_finite()) {
                let message = format!(
                    "column {} holds a number that is not finite",
                    self.columns[column].name
                );
                return Err(Error::new(Kind::Data, message, BAD_ROW_HINT));
            }
        }
        Ok(all)
    }

    /// Returns the coordinates of a row's point as floats, and its SRID.
    pub fn coords(
        &self,
        tuple: &Tuple,
        columns: &PointColumns,
    ) -> Result<(Vec<f64>, Option<Srid>)> {
        Ok((self.numbers(tuple, &columns.axes)?, columns.srid(tuple)))
    }

    /// Returns the exact point of a row, and checks its dimension and SRID against `agreed`. As in
    /// cell rows, the fractions in the column `exact` must round to the coordinates.
    pub fn point(
        &self,
        tuple: &Tuple,
        columns: &PointColumns,
        agreed: &mut DimensionAndSrid,
    ) -> Result<OwnedPoint> {
        let coords = self.small_numbers(tuple, &columns.axes)?;
        agreed.add(coords.len(), columns.srid(tuple))?;
        let Some(exact) = columns.exact.filter(|&exact| tuple.get(exact).is_some()) else {
            return Ok(Point::plain(&coords).to_owned());
        };

        let parsed = self.list(tuple, exact, |text| Some(parse_fraction(&text.text())))?;
        let fractions = parsed.into_iter().collect::<Result<Vec<_>>>()?;
        if fractions.len() == coords.len() {
            let point = OwnedPoint::from_fractions(&fractions);
            if point.get().coords == &coords[..] {
                return Ok(point);
            }
        }
        let hint = "After changing the coordinates, set exact to NULL.";
        Err(Error::new(
            Kind::Data,
            "exact does not round to the coordinates",
            hint,
        ))
    }
}
