//! Finds the layout of a source, and the column for each *role* in it: the cell, the geometry, the
//! key and so on.
//!
//! A source that has all the columns of cell rows is taken for those. Any other must have a
//! geometry column. Only names and types count here, so a source is accepted or refused before any
//! row is read. `docs/sources.md` has the rules.

use polytope_cells::complex::Layout;
use polytope_kernel::error::Result;

use super::finder::Finder;
use super::keys::find_key;
use super::shapes::ShapeType;
use crate::server::lineage::Lineage;
use crate::server::tuple::Column;
use crate::server::types::Type;

/// The columns that make a source one of cell rows or incidence rows.
const CELL_COLUMNS: [&str; 4] = ["cell", "boundary", "sigma", "coords"];

/// What an error asks for as the type of `lo`, `hi` and `priority`.
pub const INSTANT: &str = "float8 or a date";

/// What a function wants of a source beyond its cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Want {
    /// Nothing more, whether they come as cell rows or as geometry.
    #[default]
    Cells,
    /// The columns `lo` and `hi`.
    Intervals,
    /// The column `priority`.
    Priorities,
    /// An overlay's parents in the place of the feature.
    Parents,
}

/// Where the shapes are taken from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShapesIn {
    /// The cell rows if there are their columns, and else the geometry.
    AnyLayout,
    /// The column `wkb`, although there are the columns of cell rows.
    StoredWkb,
}

/// The columns in which a row of an overlay names one of its parents.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct ParentColumns {
    pub feature: Option<usize>,
    pub cell: Option<usize>,
}

/// For each role the place of its column, if the source has one and it is wanted.
#[derive(Default)]
pub struct Roles {
    /// `None` for geometry rows.
    pub layout: Option<Layout>,
    pub cell: Option<usize>,
    pub dim: Option<usize>,
    pub boundary: Option<usize>,
    pub sigma: Option<usize>,
    pub coords: Option<usize>,
    pub exact: Option<usize>,
    pub srid: Option<usize>,
    pub geometry: Option<usize>,
    pub key: Option<usize>,
    /// The other columns of a composite key.
    pub further_keys: Vec<usize>,
    /// `lo` and `hi`.
    pub interval: [Option<usize>; 2],
    pub priority: Option<usize>,
    /// In a and in b.
    pub parents: [ParentColumns; 2],
}

impl Roles {
    pub fn find(finder: &Finder, lineage: &Lineage, want: Want, shapes: ShapesIn) -> Result<Self> {
        let mut roles = if shapes == ShapesIn::StoredWkb {
            Self::of_stored_wkb(finder)?
        } else if CELL_COLUMNS.iter().all(|name| finder.has_any(name)) {
            Self::of_cell_rows(finder)?
        } else {
            Self::of_geometry_rows(finder, lineage)?
        };

        match want {
            Want::Intervals => {
                let fits = |kind: &Type| kind.element.as_deref().unwrap_or(kind).is_instant();
                roles.interval = [
                    finder.typed("lo", INSTANT, fits)?,
                    finder.typed("hi", INSTANT, fits)?,
                ];
            }
            Want::Priorities => {
                roles.priority = finder.typed("priority", INSTANT, Type::is_instant)?
            }
            Want::Parents if finder.find("feature")?.is_none() => {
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

    fn of_stored_wkb(finder: &Finder) -> Result<Self> {
        Ok(Self {
            geometry: finder.find("wkb")?,
            key: finder.first_of(&["feature", "cell"])?,
            ..Self::default()
        })
    }

    /// The type of `boundary` tells the two layouts apart: a number in incidence rows, and an array
    /// in cell rows.
    fn of_cell_rows(finder: &Finder) -> Result<Self> {
        let boundary = finder.find("boundary")?;
        let layout = if boundary.is_some_and(|place| finder.columns[place].kind.is_number()) {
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

    fn of_geometry_rows(finder: &Finder, lineage: &Lineage) -> Result<Self> {
        let geometry = finder.geometry()?;
        let mut key = match finder.find("feature")? {
            Some(place) => vec![place],
            None => find_key(finder, lineage, geometry)?,
        }
        .into_iter();
        Ok(Self {
            geometry: Some(geometry),
            key: key.next(),
            further_keys: key.collect(),
            ..Self::default()
        })
    }

    /// Those of all roles, to be changed when columns are left out.
    pub fn places(&mut self) -> impl Iterator<Item = &mut usize> {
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
        optional.into_iter().flatten().chain(&mut self.further_keys)
    }

    #[inline]
    pub fn key_columns(&self) -> impl Iterator<Item = usize> {
        self.key.iter().chain(&self.further_keys).copied()
    }

    #[inline]
    pub fn has_parents(&self) -> bool {
        self.parents != [ParentColumns::default(); 2]
    }

    /// Whether a feature is just the text of one column.
    #[inline]
    pub fn has_plain_keys(&self) -> bool {
        self.further_keys.is_empty() && !self.has_parents() && self.interval == [None; 2]
    }

    /// Of the geometry among these columns.
    pub fn shape_type(&self, columns: &[Column]) -> Option<ShapeType> {
        ShapeType::of(&columns[self.geometry?].kind)
    }
}
