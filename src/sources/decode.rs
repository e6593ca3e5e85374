//! From the columns of one row to what they say: its feature, and for a cell row all the rest.
//!
//! This runs for every row, so a cell row is written into the buffers of the one before. Only a
//! value of the wrong type is an error here. A NULL, or a number that makes no sense, is handed on
//! for the builder to report with its cell.

use std::cell::RefCell;

use polytope_cells::complex::{Feature, Row, Srid};
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::finder::Finder;
use super::keys::{KeyStyle, Lossless, Spellings, row_text};
use super::layout::{INSTANT, ParentColumns, Roles};
use crate::server::datum::{ArrayShape, Value};
use crate::server::tuple::Tuple;

/// The arrays that were read as `lo` or `hi`. A feature has room for one number for each bound, so
/// for an array it holds a place in this list.
#[derive(Default)]
pub struct BoundArrays(RefCell<Vec<Vec<f64>>>);

impl BoundArrays {
    /// Returns the place of the array, in which a NULL is NaN. `None` if the value is no array.
    fn keep(&self, value: Value) -> Option<f64> {
        let mut array = Vec::new();
        value
            .elements(|element| array.push(element.and_then(Value::instant).unwrap_or(f64::NAN)))?;

        let mut arrays = self.0.borrow_mut();
        let place = arrays.len();
        arrays.push(array);
        Some(place as f64)
    }

    pub fn get(&self, place: f64) -> Vec<f64> {
        self.0.borrow()[place as usize].clone()
    }
}

/// The parts of a reader that one row needs.
pub struct Decoder<'a> {
    pub finder: Finder<'a>,
    pub roles: &'a Roles,
    pub key_style: KeyStyle,
    /// Whether a feature is just the text of one column.
    pub has_plain_keys: bool,
    pub spellings: &'a Spellings,
    pub bound_arrays: &'a BoundArrays,
}

impl Decoder<'_> {
    /// `None` for a row that has neither a key nor a bound.
    #[inline]
    pub fn feature(&self, tuple: &Tuple) -> Result<Option<Feature>> {
        let mut key = self.first_key(tuple);
        if self.has_plain_keys {
            return Ok(key.map(Feature::named));
        }

        if !self.roles.further_keys.is_empty() {
            let values = self.roles.key_columns().map(|column| tuple.get(column));
            key = Some(row_text(values).into());
        }
        if self.roles.has_parents() {
            key = Some(self.parents(tuple).into());
        }
        let interval = self.interval(tuple)?;

        if key.is_none() && interval.is_none() {
            return Ok(None);
        }
        Ok(Some(Feature { key, interval }))
    }

    /// The text of the first column of the key.
    #[inline]
    fn first_key(&self, tuple: &Tuple) -> Option<Box<str>> {
        let value = tuple.get(self.roles.key)?;
        let _lossless = self.key_style.lossless.then(Lossless::enter);
        let text = if self.key_style.as_spelled {
            value.text()
        } else {
            self.spellings.key(value)
        };
        Some(text.into())
    }

    /// The key of a row of an overlay, such as `7 / outside`.
    fn parents(&self, tuple: &Tuple) -> String {
        let name = |ParentColumns { feature, cell }| {
            let value = tuple.get(feature).or_else(|| tuple.get(cell));
            value.map_or("outside".into(), Value::text)
        };
        let [a, b] = self.roles.parents.map(name);
        format!("{a} / {b}")
    }

    /// `lo` and `hi`, if the row has either.
    fn interval(&self, tuple: &Tuple) -> Result<Option<Box<[Option<f64>; 2]>>> {
        let mut bounds = [None; 2];
        for (bound, column) in bounds.iter_mut().zip(self.roles.interval) {
            if let Some((column, value)) = column.zip(tuple.get(column)) {
                let number = value.instant().or_else(|| self.bound_arrays.keep(value));
                *bound = Some(number.ok_or_else(|| self.finder.wrong_type(column, INSTANT))?);
            }
        }
        if bounds == [None; 2] {
            return Ok(None);
        }
        Ok(Some(Box::new(bounds)))
    }

    #[inline]
    pub fn priority(&self, tuple: &Tuple) -> Result<Option<f64>> {
        let column = self.roles.priority;
        let Some((column, value)) = column.zip(tuple.get(column)) else {
            return Ok(None);
        };
        match value.instant() {
            None => Err(self.finder.wrong_type(column, INSTANT)),
            priority => Ok(priority),
        }
    }

    /// Overwrites `row` with a cell row or an incidence row.
    pub fn fill(&self, row: &mut Row, tuple: &Tuple) -> Result<()> {
        let roles = self.roles;
        row.cell = self.integer(tuple, roles.cell)?;
        row.dim = self.integer(tuple, roles.dim)?;
        row.feature = self.feature(tuple)?;
        // The priority of a cell is found by its label, which it has only with a feature.
        if self.priority(tuple)?.is_some() {
            row.feature.get_or_insert_default();
        }
        row.srid = as_srid(self.integer(tuple, roles.srid)?);

        let whole = |value: Value| value.number()?.integer();
        let float = |value: Value| Some(value.number()?.float());
        let text = |value: Value| Some(value.text().into_owned());
        let null_in = &mut row.null_in;
        *null_in = None;
        self.list(tuple, roles.boundary, whole, &mut row.boundary, null_in)?;
        self.list(tuple, roles.sigma, whole, &mut row.sigma, null_in)?;
        self.list(tuple, roles.coords, float, &mut row.coords, null_in)?;
        self.list(tuple, roles.exact, text, &mut row.exact, null_in)
    }

    #[inline]
    fn integer(&self, tuple: &Tuple, column: Option<usize>) -> Result<Option<i64>> {
        let Some((column, value)) = column.zip(tuple.get(column)) else {
            return Ok(None);
        };
        integer(self.finder.source, &self.finder.columns[column].name, value).map(Some)
    }

    /// Overwrites `items` with the elements of an array, or with the one number of an incidence
    /// row. A NULL element is left out, and `null_in` gets the name of its column.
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

        let name = &self.finder.columns[column].name;
        let mut outcome = Ok(());
        let mut take = |element: Option<Value>| {
            let Some(element) = element else {
                *null_in = Some(name.clone());
                return;
            };
            match read(element) {
                Some(item) => items.push(item),
                None => outcome = Err(not_an_integer(self.finder.source, name, element)),
            }
        };
        match value.elements(&mut take) {
            Some(ArrayShape { rank: 0 | 1, .. }) => {}
            None if value.kind.is_number() => take(Some(value)),
            _ => return Err(self.finder.wrong_type(column, "a one-dimensional array")),
        }
        outcome
    }
}

/// Converts the value of a column `srid`. One that is not positive is unknown.
#[inline]
pub fn as_srid(value: Option<i64>) -> Option<Srid> {
    Srid::new(value?.clamp(0, i32::MAX.into()) as i32)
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

/// A whole number of any type. The names are for the error.
#[inline]
pub fn integer(source: &str, column: &str, value: Value) -> Result<i64> {
    value
        .number()
        .and_then(|number| number.integer())
        .ok_or_else(|| not_an_integer(source, column, value))
}
