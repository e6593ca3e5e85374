//! Finds the layout of a source, and the column for each role in it.

use pgrx::pg_sys;

use super::shapes::ShapeType;
use crate::complex::Layout;
use crate::error::{Error, Kind, Result, excerpt};
use crate::pg::runtime::report::tell_once;
use crate::pg::server::datum::Type;
use crate::pg::server::query::Column;
use crate::pg::server::tables;
use crate::sound::Note;

/// What a function wants of a source beyond its cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Want {
    #[default]
    Cells,
    /// The columns `lo` and `hi`.
    Intervals,
    /// The column `priority`.
    Priorities,
    /// An overlay's parents in the place of the feature.
    Parents,
    /// Row numbers where no key is found by name or as a table's own.
    NamedKeys,
    /// The geometry, although there are the columns of cell rows.
    Geometry,
}

/// Places in the list of columns.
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
    pub interval: [Option<usize>; 2],
    pub priority: Option<usize>,
    /// The feature and the cell of each side.
    pub parents: [[Option<usize>; 2]; 2],
}

impl Roles {
    pub fn places(&mut self) -> impl Iterator<Item = &mut usize> {
        let single = [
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
        ];
        single
            .into_iter()
            .chain(&mut self.interval)
            .chain(self.parents.iter_mut().flatten())
            .flatten()
            .chain(&mut self.further_keys)
    }
}

/// In order of preference. The last are those that PostGIS's functions give a column without an alias.
const GEOMETRY_NAMES: [&str; 12] = [
    "geom",
    "geometry",
    "wkb",
    "wkt",
    "geojson",
    "the_geom",
    "wkb_geometry",
    "st_asewkb",
    "st_asbinary",
    "st_asewkt",
    "st_astext",
    "st_asgeojson",
];

/// Columns that are taken for the key by their names alone, in order of preference.
pub const ID_NAMES: [&str; 4] = ["id", "gid", "fid", "ogc_fid"];

pub struct Finder<'a> {
    pub source: &'a str,
    pub columns: &'a [Column],
}

impl Finder<'_> {
    fn error(&self, kind: Kind, what: &str, hint: &str) -> Error {
        Error::new(
            kind,
            format!("source \"{}\" {what}", excerpt(self.source)),
            hint,
        )
    }

    /// In any letter case; of several, the one in lower case.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let all = |same: fn(&str, &str) -> bool| {
            (0..self.columns.len())
                .filter(|&i| same(&self.columns[i].name, name))
                .collect::<Vec<_>>()
        };
        match (&all(str::eq_ignore_ascii_case)[..], &all(|x, y| x == y)[..]) {
            ([], _) => Ok(None),
            (&[only], _) | (_, &[only]) => Ok(Some(only)),
            _ => Err(self.error(
                Kind::Columns,
                &format!("has several columns named {name}"),
                "Rename all but one.",
            )),
        }
    }

    pub fn first_of(&self, names: &[&str]) -> Result<Option<usize>> {
        names
            .iter()
            .find_map(|name| self.find(name).transpose())
            .transpose()
    }

    pub fn wrong_type(&self, column: usize, wanted: &str) -> Error {
        let Column { name, kind } = &self.columns[column];
        self.error(
            Kind::Type,
            &format!("has a column {name} of type {}", kind.name()),
            &format!("Cast it to {wanted}."),
        )
    }

    /// A bare NULL has the type text, so text is refused only where it holds a value.
    fn typed(
        &self,
        name: &str,
        wanted: &str,
        fits: impl Fn(&Type) -> bool,
    ) -> Result<Option<usize>> {
        match self.find(name)? {
            Some(column)
                if !fits(&self.columns[column].kind) && !self.columns[column].kind.is_text() =>
            {
                Err(self.wrong_type(column, wanted))
            }
            found => Ok(found),
        }
    }

    /// Columns of numbers that must be there.
    pub fn required(&self, names: &[&str]) -> Result<Vec<usize>> {
        let missing = |name: &str| {
            self.error(
                Kind::Columns,
                &format!("has no column {name}"),
                &format!("It needs the columns {}.", names.join(", ")),
            )
        };
        names
            .iter()
            .map(|name| {
                self.typed(name, "bigint", Type::is_number)?
                    .ok_or_else(|| missing(name))
            })
            .collect()
    }

    /// `table` is the relation that the source names.
    pub fn roles(&self, table: Option<u32>, want: Want) -> Result<Roles> {
        let has_all = ["cell", "boundary", "sigma", "coords"].iter().all(|name| {
            self.columns
                .iter()
                .any(|column| column.name.eq_ignore_ascii_case(name))
        });
        let mut roles = match want {
            Want::Geometry => Roles {
                geometry: self.find("wkb")?,
                key: self.first_of(&["feature", "cell"])?,
                ..Roles::default()
            },
            _ if has_all => self.cell_roles()?,
            _ => self.geometry_roles(table)?,
        };
        let is_instant = |kind: &Type| {
            kind.is_number()
                || [
                    pg_sys::DATEOID,
                    pg_sys::TIMESTAMPOID,
                    pg_sys::TIMESTAMPTZOID,
                ]
                .contains(&kind.oid)
        };
        let instant = |name: &str| self.typed(name, "float8 or a date", is_instant);
        let bound = |name: &str| {
            self.typed(name, "float8 or a date", |kind| {
                is_instant(kind.element.as_deref().unwrap_or(kind))
            })
        };
        match want {
            Want::Intervals => roles.interval = [bound("lo")?, bound("hi")?],
            Want::Priorities => roles.priority = instant("priority")?,
            _ => {}
        }
        if want == Want::Parents && self.find("feature")?.is_none() {
            roles.parents = [
                [self.find("a_feature")?, self.find("a_cell")?],
                [self.find("b_feature")?, self.find("b_cell")?],
            ];
        }
        Ok(roles)
    }

    fn cell_roles(&self) -> Result<Roles> {
        let numbers = |kind: &Type| kind.element.as_deref().is_some_and(Type::is_number);
        let single = self
            .find("boundary")?
            .is_some_and(|column| self.columns[column].kind.is_number());
        let (layout, wanted) = if single {
            (Layout::Incidences, "bigint")
        } else {
            (Layout::Cells, "bigint[]")
        };
        let incidence = |kind: &Type| {
            if single {
                kind.is_number()
            } else {
                numbers(kind)
            }
        };
        Ok(Roles {
            layout: Some(layout),
            cell: self.typed(
                "cell",
                "bigint, or number the keys with complex_tables",
                Type::is_number,
            )?,
            dim: self.typed("dim", "integer", Type::is_number)?,
            boundary: self.typed("boundary", wanted, incidence)?,
            sigma: self.typed("sigma", wanted, incidence)?,
            coords: self.typed("coords", "float8[]", numbers)?,
            exact: self.typed("exact", "text[]", |kind| kind.element.is_some())?,
            srid: self.typed("srid", "integer", Type::is_number)?,
            key: self.find("feature")?,
            ..Roles::default()
        })
    }

    /// The column of the geometry.
    pub fn geometry(&self) -> Result<usize> {
        let of_type = |wanted: ShapeType| -> Vec<usize> {
            (0..self.columns.len())
                .filter(|&place| ShapeType::of(&self.columns[place].kind) == Some(wanted))
                .collect()
        };
        let (values, geographies) = (of_type(ShapeType::Polytope), of_type(ShapeType::Geography));
        let geometries = [of_type(ShapeType::Geometry), values.clone()].concat();
        let typed = [&geometries[..], &geographies].concat();
        let is_named = |name: &&str| {
            typed
                .iter()
                .any(|&place| self.columns[place].name.eq_ignore_ascii_case(name))
        };
        let named = match GEOMETRY_NAMES.into_iter().find(is_named) {
            Some(name) if typed.len() > 1 => self.find(name)?,
            _ => None,
        };
        if let Some(column) = named.filter(|place| typed.contains(place)) {
            if let Some(&value) = values.first().filter(|_| !values.contains(&column)) {
                tell_once(self.passed_over(value, column));
            }
            return Ok(column);
        }
        let by_name = if geometries.is_empty() {
            self.first_of(&GEOMETRY_NAMES)?
        } else {
            None
        };
        match (&geometries[..], by_name, &geographies[..]) {
            (&[only], ..) => Ok(only),
            ([], Some(column), _)
                if ShapeType::of(&self.columns[column].kind) == Some(ShapeType::Encoded) =>
            {
                Ok(column)
            }
            ([], _, &[only]) => Ok(only),
            ([], Some(column), []) => Err(self.wrong_type(column, "geometry, bytea, text or json")),
            ([], None, []) => {
                let hint = "It needs the columns cell, boundary, sigma and coords, or one of type geometry, geography or \
                            polytope, or geom, wkb, wkt or geojson. For separate incidence and vertex tables, use \
                            complex_tables.";
                Err(self.error(Kind::Columns, "has the columns of no layout", hint))
            }
            _ => {
                let hint =
                    "Name one of them geom, or choose it with a query: SELECT id, geom FROM ...";
                Err(self.error(Kind::Columns, "has several geometry columns", hint))
            }
        }
    }

    /// A column of values is often made from the geometry beside it, and then is the one that is meant.
    fn passed_over(&self, value: usize, read: usize) -> Note {
        let [value, read] = [value, read].map(|place| &self.columns[place].name);
        Note {
            warning: false,
            message: format!(
                "read the column {read} of \"{}\", not {value}",
                excerpt(self.source)
            ),
            detail: format!("To choose the other, give a query: SELECT id, {value} FROM ..."),
        }
    }

    fn geometry_roles(&self, table: Option<u32>) -> Result<Roles> {
        let (geometry, mut key) = (self.geometry()?, self.find("feature")?);
        if let (None, Some(table)) = (key, table) {
            let only = tables::primary_key(table).filter(|columns| columns.len() == 1);
            let primary = only.map(|columns| tables::column_name(table, columns[0]));
            key = self
                .columns
                .iter()
                .position(|column| Some(&column.name) == primary.as_ref());
        }
        let key = if key.is_some() {
            key
        } else {
            self.first_of(&ID_NAMES)?
        };
        Ok(Roles {
            geometry: Some(geometry),
            key,
            ..Roles::default()
        })
    }
}
