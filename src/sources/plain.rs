//! Reads sources whose rows are neither cells nor geometry: points, inequalities, elements and
//! reports.
//!
//! These have no fixed layout. The caller first asks for the columns that it needs, and gets their
//! places. Then it runs the source, and reads those places of each row. Of a table, only the
//! columns that were asked for are selected.

use std::borrow::Cow;

use polytope_cells::complex::Srid;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::{OwnedPoint, Point, parse_fraction};
use polytope_kernel::limits::check_dimension;
use smallvec::SmallVec;

use super::decode::as_srid;
use super::finder::Finder;
use super::keys::Spellings;
use super::text::select;
use crate::server::datum::{ArrayShape, Value};
use crate::server::query::{Query, quote_identifier};
use crate::server::tuple::{Column, Tuple};

const BAD_ROW_HINT: &str = "Correct the row, or filter it out in the source.";

pub struct Plain {
    /// The source, as its user wrote it.
    pub name: String,
    sql: String,
    /// The relation that the source names, in full.
    table: Option<String>,
    columns: Vec<Column>,
    /// The places of the columns that have been asked for.
    used: Vec<usize>,
    spellings: Spellings,
}

/// Where a row has its point.
pub struct PointColumns {
    /// One column of arrays, or one column an axis.
    axes: Vec<usize>,
    exact: Option<usize>,
    srid: Option<usize>,
}

impl PointColumns {
    fn srid(&self, tuple: &Tuple) -> Option<Srid> {
        as_srid(tuple.get(self.srid)?.number()?.integer())
    }
}

/// What all points of a source must agree on.
#[derive(Default)]
pub struct Agreed {
    /// The number of coordinates; 0 before the first point.
    pub n: usize,
    pub srid: Option<Srid>,
}

impl Agreed {
    pub fn add(&mut self, n: usize, srid: Option<Srid>) -> Result<()> {
        check_dimension(n)?;
        let unlike = |message: String| {
            let hint = "Make the rows alike, or filter some out in the source.";
            Err(Error::new(Kind::Data, message, hint))
        };
        if n == 0 {
            return unlike("a row has no coordinates".into());
        }
        if self.n != 0 && self.n != n {
            return unlike(format!(
                "a row has {n} coordinates, and those before it {}",
                self.n
            ));
        }
        if let (Some(own), Some(other)) = (srid, self.srid)
            && own != other
        {
            return unlike(format!("a row has SRID {own}, and another {other}"));
        }

        self.n = n;
        self.srid = srid.or(self.srid);
        Ok(())
    }
}

/// A number is the same key whatever its type.
pub fn key_text(value: Value) -> String {
    match value.number().and_then(|number| number.integer()) {
        Some(integer) => integer.to_string(),
        None => value.text().into_owned(),
    }
}

impl Plain {
    pub fn open(source: &str) -> Result<Self> {
        let (sql, table) = select(source)?;
        let columns = std::mem::take(&mut Query::prepare(source, &sql)?.columns);
        Ok(Self {
            name: source.into(),
            sql,
            table: table.map(|table| table.name),
            columns,
            used: Vec::new(),
            spellings: Spellings::default(),
        })
    }

    pub fn finder(&self) -> Finder<'_> {
        Finder {
            source: &self.name,
            columns: &self.columns,
        }
    }

    pub fn has(&self, name: &str) -> Result<bool> {
        Ok(self.finder().find(name)?.is_some())
    }

    /// Notes that a column will be read.
    pub fn using(&mut self, place: usize) -> usize {
        self.used.push(place);
        place
    }

    /// The first of these that the source has.
    pub fn optional(&mut self, names: &[&str]) -> Result<Option<usize>> {
        let found = self.finder().first_of(names)?;
        Ok(found.map(|place| self.using(place)))
    }

    /// The same where one must be there. `layout` says what the source should have, for the error.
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

    /// The column `coords`, or else those of `axes` that the source has.
    pub fn point_columns(&mut self, axes: &[&str], layout: &str) -> Result<PointColumns> {
        let mut places = vec![self.required(&["coords", axes[0]], layout)?];
        if !self.has("coords")? {
            for axis in &axes[1..] {
                places.extend(self.optional(&[axis])?);
            }
        }
        Ok(PointColumns {
            axes: places,
            exact: self.optional(&["exact"])?,
            srid: self.optional(&["srid"])?,
        })
    }

    /// Visits the rows. An error of `visit` is made to name the source, and the row by the column
    /// `key`.
    pub fn run(
        &self,
        key: Option<usize>,
        mut visit: impl FnMut(&Tuple) -> Result<()>,
    ) -> Result<()> {
        let query = Query::prepare(&self.name, &self.narrowed_sql())?;
        if query.columns.len() != self.columns.len() {
            return Err(self.finder().changed());
        }
        query.run(|tuple| visit(tuple).map_err(|error| self.located(error, tuple.get(key))))
    }

    /// Of a table, the unused columns need neither the work nor the privilege. They become NULL, so
    /// no place changes.
    fn narrowed_sql(&self) -> String {
        let Some(table) = &self.table else {
            return self.sql.clone();
        };
        let mut list = vec![String::from("NULL"); self.columns.len()];
        for &place in &self.used {
            list[place] = quote_identifier(&self.columns[place].name);
        }
        format!("SELECT {} FROM {table}", list.join(", "))
    }

    fn located(&self, error: Error, key: Option<Value>) -> Error {
        // That of a column's type names the source already.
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

    /// The key in a column, if there is such a column.
    pub fn key<'a>(&self, tuple: &Tuple<'a>, column: Option<usize>) -> Option<Cow<'a, str>> {
        tuple.get(column).map(|key| self.spellings.key(key))
    }

    /// Reads a column's elements, or its one value. None may be NULL.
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

        let checked = |item| match item {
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
        items.into_iter().map(checked).collect()
    }

    /// The finite numbers in some columns. Dates and timestamps count as epoch seconds.
    pub fn numbers(&self, tuple: &Tuple, columns: &[usize]) -> Result<Vec<f64>> {
        self.few_numbers(tuple, columns).map(SmallVec::into_vec)
    }

    /// The same without an allocation, for up to four.
    #[inline]
    fn few_numbers(&self, tuple: &Tuple, columns: &[usize]) -> Result<SmallVec<[f64; 4]>> {
        let mut all = SmallVec::new();
        for &column in columns {
            match tuple.get(column).and_then(Value::instant) {
                Some(number) => all.push(number),
                None => all.extend(self.list(tuple, column, |value| value.instant())?),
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

    /// The coordinates as floats, and the SRID.
    pub fn coords(
        &self,
        tuple: &Tuple,
        columns: &PointColumns,
    ) -> Result<(Vec<f64>, Option<Srid>)> {
        Ok((self.numbers(tuple, &columns.axes)?, columns.srid(tuple)))
    }

    /// The point of a row. `exact` must round to its coordinates, as in cell rows.
    pub fn point(
        &self,
        tuple: &Tuple,
        columns: &PointColumns,
        agreed: &mut Agreed,
    ) -> Result<OwnedPoint> {
        let coords = self.few_numbers(tuple, &columns.axes)?;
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
