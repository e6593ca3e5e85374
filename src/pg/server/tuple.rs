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
