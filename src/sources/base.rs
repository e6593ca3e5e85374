//! The table behind a source, whose indexes can then be used to read a part of the source.

use super::layout::Roles;
use crate::server::lineage::{Lineage, Selection};

/// A table whose geometry and key a source hands on unchanged, be that source the table itself, a
/// view or a query. Columns go by their numbers in the table.
pub struct Base {
    pub selection: Selection,
    pub geometry: i16,
    pub key: Vec<i16>,
}

impl Base {
    /// `None` unless the source has geometry rows, and each is one row of one table.
    pub fn of(lineage: &Lineage, roles: &Roles) -> Option<Self> {
        let number = |place: usize| Some(lineage.origin(place)?.column);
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
