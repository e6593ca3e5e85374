//! Decodes the columns of one row: its feature and, for a cell row, the cell's other columns.
//!
//! This code runs for every row, so a cell row is written into the buffers of the previous row.
//! Only a value of the wrong type is an error here. A NULL or a meaningless number is passed on, so
//! that the code that builds the complex can report it with its cell.

use std::cell::RefCell;

use polytope_cells::complex::{Feature, Row, Srid};
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::finder::ColumnFinder;
use super::keys::{CanonicalSpellings, KeyStyle, LosslessOutput, row_text};
use super::layout::{ColumnRoles, NUMBER_OR_DATE, ParentColumns};
use crate::server::datum::{ArrayShape, Value};
use crate::server::tuple::Tuple;

/// The arrays that were read from the columns `lo` and `hi`. A `Feature` has room for only one
/// number for each bound, so for an array it holds an index into this list.
#[derive(Default)]
pub struct BoundArrays(RefCell<Vec<Vec<f64>>>);

impl BoundArrays {
    /// Stores an array, with NaN for each NULL, and returns its index as a float. Returns `None` if
    /// the value is not an array.
    fn store(&self, value: Value) -> Option<f64> {
        let mut array = Vec::new();
        value.elements(|element| {
            array.push(element.and_then(Value::number_or_epoch).unwrap_or(f64::NAN))
        })?;

        let mut arrays = self.0.borrow_mut();
        let index = arrays.len();
        arrays.push(array);
        Some(index as f64)
    }

    /// Returns the array for an index that [`BoundArrays::store`] returned.
    pub fn get(&self, index: f64) -> Vec<f64> {
        self.0.borrow()[index as usize].clone()
    }
}

/// Decodes single rows, borrowing the parts of a `Reader` that this needs.
pub struct Decoder<'a> {
    pub finder: ColumnFinder<'a>,
    pub roles: &'a ColumnRoles,
    pub key_style: KeyStyle,
    /// Whether a row's feature consists only of the text of one key column.
    pub has_single_column_features: bool,
    pub spellings: &'a CanonicalSpellings,
    pub bound_arrays: &'a BoundArrays,
}

impl Decoder<'_> {
    /// Decodes the feature of a row. Returns `None` if the row has neither a key nor a bound in
    /// `lo` or `hi`.
    #[inline]
    pub fn feature(&self, tuple: &Tuple) -> Result<Option<Feature>> {
        let mut key = self.first_key(tuple);
        if self.has_single_column_features {
            return Ok(key.map(Feature::named));
        }

        if !self.roles.other_key_columns.is_empty() {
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

    /// Returns the text of the first key column of a row.
    #[inline]
    fn first_key(&self, tuple: &Tuple) -> Option<Box<str>> {
        let value = tuple.get(self.roles.key)?;
        let _lossless = self.key_style.lossless.then(LosslessOutput::enter);
        let text = if self.key_style.as_spelled {
            value.text()
        } else {
            self.spellings.key(value)
        };
        Some(text.into())
    }

    /// Returns a key for a row of an overlay that names the row's two parents, such as `7 /
    /// outside`.
    fn parents(&self, tuple: &Tuple) -> String {
        let name = |ParentColumns { feature, cell }| {
            let value = tuple.get(feature).or_else(|| tuple.get(cell));
            value.map_or("outside".into(), Value::text)
        };
        let [a, b] = self.roles.parents.map(name);
        format!("{a} / {b}")
    }

    /// Returns the values of a row's columns `lo` and `hi`, or `None` if it has neither.
    fn interval(&self, tuple: &Tuple) -> Result<Option<Box<[Option<f64>; 2]>>> {
        let mut bounds = [None; 2];
        for (bound, column) in bounds.iter_mut().zip(self.roles.interval) {
            if let Some((column, value)) = column.zip(tuple.get(column)) {
                let number = value
                    .number_or_epoch()
                    .or_else(|| self.bound_arrays.store(value));
                *bound =
                    Some(number.ok_or_else(|| self.finder.wrong_type(column, NUMBER_OR_DATE))?);
            }
        }
        if bounds == [None; 2] {
            return Ok(None);
        }
        Ok(Some(Box::new(bounds)))
    }

    /// Returns the value of a row's column `priority`, with a date or timestamp as epoch seconds.
    #[inline]
    pub fn priority(&self, tuple: &Tuple) -> Result<Option<f64>> {
        let column = self.roles.priority;
        let Some((column, value)) = column.zip(tuple.get(column)) else {
            return Ok(None);
        };
        match value.number_or_epoch() {
            None => Err(self.finder.wrong_type(column, NUMBER_OR_DATE)),
            priority => Ok(priority),
        }
    }

    /// Overwrites `row` with a cell row or an incidence row.
    pub fn fill(&self, row: &mut Row, tuple: &Tuple) -> Result<()> {
        let roles = self.roles;
        row.cell = self.integer(tuple, roles.cell)?;
        row.dim = self.integer(tuple, roles.dim)?;
        row.feature = self.feature(tuple)?;
        // A cell's priority is looked up by its label (the index of its feature), so a cell with a
        // priority needs a feature.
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

    /// Overwrites `items` with the elements of an array column, or with the single number of an
    /// incidence row. A NULL element is left out, and `null_in` is set to the name of its column.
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
        let mut result = Ok(());
        let mut take = |element: Option<Value>| {
            let Some(element) = element else {
                *null_in = Some(name.clone());
                return;
            };
            match read(element) {
                Some(item) => items.push(item),
                None => result = Err(not_an_integer(self.finder.source, name, element)),
            }
        };
        match value.elements(&mut take) {
            Some(ArrayShape { rank: 0 | 1, .. }) => {}
            None if value.kind.is_number() => take(Some(value)),
            _ => return Err(self.finder.wrong_type(column, "a one-dimensional array")),
        }
        result
    }
}

/// Converts the value of a column `srid`. Zero or a negative number means that the SRID is unknown.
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

/// Reads a whole number from a value of any number type. `source` and `column` are used only in the
/// error message.
#[inline]
pub fn integer(source: &str, column: &str, value: Value) -> Result<i64> {
    value
        .number()
        .and_then(|number| number.integer())
        .ok_or_else(|| not_an_integer(source, column, value))
}
