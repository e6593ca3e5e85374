//! Finds the table underlying a source, whose indexes can then be used to read a part of the
//! source.

use super::layout::ColumnRoles;
use crate::server::lineage::{Lineage, Selection};

/// A table whose geometry and key columns a source passes on unchanged. The source may be the table
/// itself, a view or a query.
pub struct BaseTable {
    pub selection: Selection,
    /// The attribute number of the geometry column in the table.
    pub geometry: i16,
    /// The attribute numbers of the key columns in the table.
    pub key: Vec<i16>,
}

impl BaseTable {
    /// Finds the base table of a source. Returns `None` unless the source has geometry rows, each
    /// is one row of one table, and the geometry and key are that table's columns.
    pub fn of(lineage: &Lineage, roles: &ColumnRoles) -> Option<Self> {
        let number = |position: usize| Some(lineage.origin(position)?.column);
        let geometry = number(roles.geometry?)?;
        let key = roles.key_columns().map(number).collect::<Option<_>>()?;
        let selection = lineage.selection()?;
        Some(Self {
            selection,
            geometry,
            key,
        })
    }
}
