//! Reads one row of a running query in place, from the executor's tuple slot.

use pgrx::pg_sys;

use super::datum::Value;
use super::types::Type;

/// The name and type of one output column of a query.
pub struct Column {
    pub name: String,
    pub kind: Type,
}

/// One row of a query: a datum and a null flag for each column. It is valid until the next row.
pub struct Tuple<'a> {
    columns: &'a [Column],
    datums: &'a [pg_sys::Datum],
    nulls: &'a [bool],
}

impl<'a> Tuple<'a> {
    /// Borrows the row in a tuple slot.
    ///
    /// # Safety
    /// `slot` must hold a fully deformed row that has these `columns` and lives for `'a`. There
    /// must be at least one column.
    #[inline(always)]
    pub(super) unsafe fn of(slot: *mut pg_sys::TupleTableSlot, columns: &'a [Column]) -> Self {
        // SAFETY: the caller guarantees a deformed row, so both arrays have an entry for each
        // column.
        unsafe {
            Self {
                columns,
                datums: std::slice::from_raw_parts((*slot).tts_values, columns.len()),
                nulls: std::slice::from_raw_parts((*slot).tts_isnull, columns.len()),
            }
        }
    }

    /// Returns the value in a column, or `None` for NULL. Passing `None` as the column, for one
    /// that the source lacks, also returns `None`.
    #[inline(always)]
    pub fn get(&self, column: impl Into<Option<usize>>) -> Option<Value<'a>> {
        let column = column.into()?;
        if self.nulls[column] {
            return None;
        }
        // SAFETY: the datum has its column's type and lives until the next row.
        Some(unsafe { Value::new(self.datums[column], &self.columns[column].kind) })
    }
}

/// A copy of a row that stays valid after the query has moved on to later rows.
pub struct SavedTuple<'a> {
    columns: &'a [Column],
    datums: Vec<pg_sys::Datum>,
    nulls: Vec<bool>,
}

impl<'a> SavedTuple<'a> {
    /// Copies the values of a row that has these `columns` into a memory context.
    ///
    /// # Safety
    /// `context` must outlive the copy.
    pub unsafe fn new(
        tuple: &Tuple,
        columns: &'a [Column],
        context: pg_sys::MemoryContext,
    ) -> Self {
        // SAFETY: a `Value`'s datum has the type `value.kind`, and the caller guarantees that
        // `context` is alive.
        let copy = |value: Value| unsafe {
            pgrx::PgMemoryContexts::For(context).switch_to(|_| value.kind.copy(value.datum()))
        };
        let datum = |column| tuple.get(column).map_or(pg_sys::Datum::null(), copy);
        Self {
            columns,
            datums: (0..columns.len()).map(datum).collect(),
            nulls: tuple.nulls.to_vec(),
        }
    }

    pub fn get(&self) -> Tuple<'_> {
        Tuple {
            columns: self.columns,
            datums: &self.datums,
            nulls: &self.nulls,
        }
    }
}
