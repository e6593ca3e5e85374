//! Finds the layout of a source, and the column for each *role* in it: the cell id, the geometry,
//! the key and so on.
//!
//! There are three layouts: *cell rows* (one row for each cell), *incidence rows* (one row for each
//! pair of a cell and a boundary cell, and one for each vertex) and *geometry rows*.
//!
//! A source that has all the [`CELL_COLUMNS`] has one of the first two layouts. Any other source
//! must have a geometry column. Only names and types count here, so a source is accepted or
//! rejected before any row is read. `docs/sources.md` has the rules.

use polytope_cells::complex::Layout;
use polytope_kernel::error::Result;

use super::finder::ColumnFinder;
use super::keys::find_key;
use super::shapes::ShapeType;
use crate::server::lineage::Lineage;
use crate::server::tuple::Column;
use crate::server::types::Type;

/// The columns that identify a source as cell rows or incidence rows.
const CELL_COLUMNS: [&str; 4] = ["cell", "boundary", "sigma", "coords"];

/// The type that an error's hint suggests for the columns `lo`, `hi` and `priority`.
pub const NUMBER_OR_DATE: &str = "float8 or a date";

/// The optional columns that a SQL function reads from a source in addition to its cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ColumnRequest {
    /// Only the cells are read, whether they come as cell rows or as geometry.
    #[default]
    Cells,
    /// The columns `lo` and `hi`, the bounds of an extrusion, are read too.
    Intervals,
    /// The column `priority` is read too.
    Priorities,
    /// If there is no column `feature`, the key is made from the columns that name the parents of
    /// an overlay's row.
    Parents,
}

/// The choice of the columns from which a source's shapes are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LayoutChoice {
    /// Cell rows are read if the source has their columns, and otherwise the geometry column.
    AnyLayout,
    /// The column `wkb` is read, although the source has the columns of cell rows.
    StoredWkb,
}

/// The positions of the columns that name one parent of an overlay's row, such as `a_feature` and
/// `a_cell`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct ParentColumns {
    pub feature: Option<usize>,
    pub cell: Option<usize>,
}

/// The position of the column for each role, if the source has such a column and the caller wants
/// it. Most fields are named after their columns.
#[derive(Default)]
pub struct ColumnRoles {
    /// Whether the source has cell rows or incidence rows. `None` for geometry rows.
    pub layout: Option<Layout>,
    pub cell: Option<usize>,
    pub dim: Option<usize>,
    pub boundary: Option<usize>,
    pub sigma: Option<usize>,
    pub coords: Option<usize>,
    pub exact: Option<usize>,
    pub srid: Option<usize>,
    pub geometry: Option<usize>,
    /// The position of the key column, or of the first column of a composite key.
    pub key: Option<usize>,
    /// The positions of the remaining columns of a composite key.
    pub other_key_columns: Vec<usize>,
    /// The positions of the columns `lo` and `hi`.
    pub interval: [Option<usize>; 2],
    pub priority: Option<usize>,
    /// The columns that name an overlay row's parents in the sources a and b.
    pub parents: [ParentColumns; 2],
}

impl ColumnRoles {
    /// Assigns the roles to a source's columns. Fails if the columns fit no layout, or one has the
    /// wrong type.
    pub fn find(
        finder: &ColumnFinder,
        lineage: &Lineage,
        want: ColumnRequest,
        shapes: LayoutChoice,
    ) -> Result<Self> {
        let mut roles = if shapes == LayoutChoice::StoredWkb {
            Self::of_stored_wkb(finder)?
        } else if CELL_COLUMNS.iter().all(|name| finder.has_any(name)) {
            Self::of_cell_rows(finder)?
        } else {
            Self::of_geometry_rows(finder, lineage)?
        };

        match want {
            ColumnRequest::Intervals => {
                let fits =
                    |kind: &Type| kind.element.as_deref().unwrap_or(kind).is_number_or_time();
                roles.interval = [
                    finder.typed("lo", NUMBER_OR_DATE, fits)?,
                    finder.typed("hi", NUMBER_OR_DATE, fits)?,
                ];
            }
            ColumnRequest::Priorities => {
                roles.priority =
                    finder.typed("priority", NUMBER_OR_DATE, Type::is_number_or_time)?
            }
            ColumnRequest::Parents if finder.find("feature")?.is_none() => {
                let a = ParentColumns {
                    feature: finder.find("a_feature")?,
                    cell: finder.find("a_cell")?,
                };
                let b = ParentColumns {
                    feature: finder.find("b_feature")?,
                    cell: finder.find("b_cell")?,
                };
                roles.parents = [a, b];
            }
            _ => {}
        }
        Ok(roles)
    }

    fn of_stored_wkb(finder: &ColumnFinder) -> Result<Self> {
        Ok(Self {
            geometry: finder.find("wkb")?,
            key: finder.first_of(&["feature", "cell"])?,
            ..Self::default()
        })
    }

    /// Assigns the roles of cell rows or incidence rows. The type of `boundary` tells the two
    /// layouts apart: a number in incidence rows, and an array in cell rows.
    fn of_cell_rows(finder: &ColumnFinder) -> Result<Self> {
        let boundary = finder.find("boundary")?;
        let layout = if boundary.is_some_and(|position| finder.columns[position].kind.is_number()) {
            Layout::Incidences
        } else {
            Layout::Cells
        };

        let is_numbers = |kind: &Type| kind.element.as_deref().is_some_and(Type::is_number);
        let number = |name: &str, wanted: &str| finder.typed(name, wanted, Type::is_number);
        let incidences = |name: &str| match layout {
            Layout::Incidences => number(name, "bigint"),
            Layout::Cells => finder.typed(name, "bigint[]", is_numbers),
        };
        Ok(Self {
            layout: Some(layout),
            cell: number("cell", "bigint, or number the keys with complex_tables")?,
            dim: number("dim", "integer")?,
            boundary: incidences("boundary")?,
            sigma: incidences("sigma")?,
            coords: finder.typed("coords", "float8[]", is_numbers)?,
            exact: finder.typed("exact", "text[]", Type::is_array)?,
            srid: number("srid", "integer")?,
            key: finder.find("feature")?,
            ..Self::default()
        })
    }

    fn of_geometry_rows(finder: &ColumnFinder, lineage: &Lineage) -> Result<Self> {
        let geometry = finder.geometry()?;
        let mut key = match finder.find("feature")? {
            Some(position) => vec![position],
            None => find_key(finder, lineage, geometry)?,
        }
        .into_iter();
        Ok(Self {
            geometry: Some(geometry),
            key: key.next(),
            other_key_columns: key.collect(),
            ..Self::default()
        })
    }

    /// Iterates mutably over the column positions of all roles, so that they can be renumbered when
    /// unused columns are dropped.
    pub fn positions(&mut self) -> impl Iterator<Item = &mut usize> {
        let [lo, hi] = &mut self.interval;
        let [a, b] = &mut self.parents;
        let optional = [
            &mut self.cell,
            &mut self.dim,
            &mut self.boundary,
            &mut self.sigma,
            &mut self.coords,
            &mut self.exact,
            &mut self.srid,
            &mut self.geometry,
            &mut self.key,
            &mut self.priority,
            lo,
            hi,
            &mut a.feature,
            &mut a.cell,
            &mut b.feature,
            &mut b.cell,
        ];
        optional
            .into_iter()
            .flatten()
            .chain(&mut self.other_key_columns)
    }

    #[inline]
    pub fn key_columns(&self) -> impl Iterator<Item = usize> {
        self.key.iter().chain(&self.other_key_columns).copied()
    }

    #[inline]
    pub fn has_parents(&self) -> bool {
        self.parents != [ParentColumns::default(); 2]
    }

    /// Whether a row's feature consists only of the text of one key column.
    #[inline]
    pub fn has_single_column_features(&self) -> bool {
        self.other_key_columns.is_empty() && !self.has_parents() && self.interval == [None; 2]
    }

    /// Returns the type of the geometry column among `columns`, or `None` for cell rows.
    pub fn shape_type(&self, columns: &[Column]) -> Option<ShapeType> {
        ShapeType::of(&columns[self.geometry?].kind)
    }
}
