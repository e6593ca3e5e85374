//! One row of a running query, read where the server has it.

use pgrx::pg_sys;

use super::datum::Value;
use super::types::Type;

pub struct Column {
    pub name: String,
    pub kind: Type,
}

/// A datum and a flag for each column. It lasts until the next row.
pub struct Tuple<'a> {
    columns: &'a [Column],
    datums: &'a [pg_sys::Datum],
    nulls: &'a [bool],
}

impl<'a> Tuple<'a> {
    /// # Safety
    /// `slot` holds a row of these columns, which has been taken apart and lives for `'a`. There is
    /// a column at least.
    #[inline(always)]
    pub(super) unsafe fn of(slot: *mut pg_sys::TupleTableSlot, columns: &'a [Column]) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            Self {
                columns,
                datums: std::slice::from_raw_parts((*slot).tts_values, columns.len()),
                nulls: std::slice::from_raw_parts((*slot).tts_isnull, columns.len()),
            }
        }
    }

    /// `None` for NULL. A column that the source lacks, given as `None`, is NULL too.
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

/// A copy of a row that outlasts the rows after it.
pub struct SavedTuple<'a> {
    columns: &'a [Column],
    datums: Vec<pg_sys::Datum>,
    nulls: Vec<bool>,
}

impl<'a> SavedTuple<'a> {
    /// Copies the values of a row that has these `columns` into a memory context.
    ///
    /// # Safety
    /// `context` outlives the copy.
    pub unsafe fn new(
        tuple: &Tuple,
        columns: &'a [Column],
        context: pg_sys::MemoryContext,
    ) -> Self {
        // SAFETY: a value has the type that it names, and the context is the caller's promise.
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
