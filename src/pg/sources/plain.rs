//! Reads sources whose rows are neither cells nor geometry: points, inequalities, elements and reports.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::keys::Spellings;
use super::layout::Finder;
use super::text::select;
use crate::error::{Error, Kind, Result, excerpt};
use crate::exact::{OwnedPoint, Point, parse_fraction};
use crate::limits::check_dimension;
use crate::pg::server::datum::Value;
use crate::pg::server::query::{Column, Query, Tuple, quote_identifier};

pub struct Plain {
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
    axes: Vec<usize>,
    exact: Option<usize>,
    srid: Option<usize>,
}

impl PointColumns {
    fn srid(&self, tuple: &Tuple) -> Option<i32> {
        tuple
            .get(self.srid)
            .and_then(|srid| i32::try_from(srid.number()?.integer()?).ok())
            .filter(|&srid| srid > 0)
    }
}

/// What all points of a source must agree on.
#[derive(Default)]
pub struct Agreed {
    pub n: usize,
    pub srid: Option<i32>,
}

impl Agreed {
    pub fn add(&mut self, n: usize, srid: Option<i32>) -> Result<()> {
        check_dimension(n)?;
        let hint = "Make the rows alike, or filter some out in the source.";
        if n == 0 {
            return Err(Error::new(Kind::Data, "a row has no coordinates", hint));
        }
        if ![0, n].contains(&self.n) {
            return Err(Error::new(
                Kind::Data,
                format!("a row has {n} coordinates, and those before it {}", self.n),
                hint,
            ));
        }
        if let Some((own, other)) = srid.zip(self.srid).filter(|(own, other)| own != other) {
            return Err(Error::new(
                Kind::Data,
                format!("a row has SRID {own}, and another {other}"),
                hint,
            ));
        }
        *self = Self {
            n,
            srid: srid.or(self.srid),
        };
        Ok(())
    }
}

/// A number is the same key whatever its type.
pub fn key_text(value: Value) -> String {
    value
        .number()
        .and_then(|number| number.integer())
        .map_or_else(|| value.text().into_owned(), |x| x.to_string())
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
        Ok(self
            .finder()
            .first_of(names)?
            .map(|place| self.using(place)))
    }

    /// `layout` says what the source should have.
    pub fn required(&mut self, names: &[&str], layout: &str) -> Result<usize> {
        let message = format!(
            "source \"{}\" has no column {}",
            excerpt(&self.name),
            names.join(" or ")
        );
        self.optional(names)?
            .ok_or_else(|| Error::new(Kind::Columns, message, format!("It needs {layout}.")))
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

    /// An error names the source, and the row by its `key`.
    pub fn run(
        &self,
        key: Option<usize>,
        mut visit: impl FnMut(&Tuple) -> Result<()>,
    ) -> Result<()> {
        // Other columns need neither the work nor the privilege.
        let column = |(place, column): (usize, &Column)| {
            if self.used.contains(&place) {
                quote_identifier(&column.name)
            } else {
                "NULL".into()
            }
        };
        let list = self
            .columns
            .iter()
            .enumerate()
            .map(column)
            .collect::<Vec<_>>()
            .join(", ");
        let sql = self.table.as_ref().map_or_else(
            || self.sql.clone(),
            |table| format!("SELECT {list} FROM {table}"),
        );
        let query = Query::prepare(&self.name, &sql)?;
        if query.columns.len() != self.columns.len() {
            let message = format!(
                "source \"{}\" changed while it was read",
                excerpt(&self.name)
            );
            return Err(Error::new(
                Kind::Source,
                message,
                "Run the statement again.",
            ));
        }
        query.run(|tuple| {
            let row = || {
                tuple
                    .get(key)
                    .map(|key| format!("key \"{}\" of ", excerpt(&key.text())))
                    .unwrap_or_default()
            };
            visit(tuple).map_err(|error| match error.kind {
                // That of a column's type names the source already.
                Kind::Type => error,
                _ => error.within(format_args!("{}\"{}\"", row(), excerpt(&self.name))),
            })
        })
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
        let mut items = Vec::new();
        let value = tuple.get(column);
        match value.and_then(|value| value.elements(|element| items.push(element.map(&read)))) {
            Some((0 | 1, _)) => {}
            Some(_) => return Err(self.finder().wrong_type(column, "a one-dimensional array")),
            None => items.push(value.map(&read)),
        }
        let null = || {
            let message = format!("column {} is or holds NULL", self.columns[column].name);
            Error::new(
                Kind::Null,
                message,
                "Correct the row, or filter it out in the source.",
            )
        };
        let wrong_type = || {
            self.finder().wrong_type(
                column,
                "float8, or take extract(epoch FROM ...) of a time or an interval",
            )
        };
        items
            .into_iter()
            .map(|item| item.ok_or_else(null)?.ok_or_else(wrong_type))
            .collect()
    }

    /// The finite numbers in some columns. Dates and timestamps count as epoch seconds.
    pub fn numbers(&self, tuple: &Tuple, columns: &[usize]) -> Result<Vec<f64>> {
        self.few_numbers(tuple, columns).map(SmallVec::into_vec)
    }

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
                return Err(Error::new(
                    Kind::Data,
                    message,
                    "Correct the row, or filter it out in the source.",
                ));
            }
        }
        Ok(all)
    }

    /// The coordinates as floats, and the SRID.
    pub fn coords(&self, tuple: &Tuple, columns: &PointColumns) -> Result<(Vec<f64>, Option<i32>)> {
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
        let fractions: Result<Vec<_>> = self
            .list(tuple, exact, |text| Some(parse_fraction(&text.text())))?
            .into_iter()
            .collect();
        let point = Some(fractions?)
            .filter(|own| own.len() == coords.len())
            .map(|own| OwnedPoint::from_fractions(&own));
        let hint = "After changing the coordinates, set exact to NULL.";
        let stale = || Error::new(Kind::Data, "exact does not round to the coordinates", hint);
        point
            .filter(|point| point.get().coords == &coords[..])
            .ok_or_else(stale)
    }
}
