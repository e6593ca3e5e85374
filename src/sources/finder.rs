//! Finds the columns of a source by name and type, and builds the errors for columns that are
//! missing or have the wrong type.
//!
//! A column is identified by its position in the source's list of columns, counted from 0.

use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::shapes::ShapeType;
use crate::server::tuple::Column;
use crate::server::types::Type;

/// The names that a geometry column may have, in order of preference. Those starting with `st_` are
/// what a call of a PostGIS function is named if it has no alias.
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

/// Looks up the columns of one source, and builds errors that name the source.
pub struct ColumnFinder<'a> {
    /// The source as the user wrote it, for error messages.
    pub source: &'a str,
    pub columns: &'a [Column],
}

impl ColumnFinder<'_> {
    fn positions_where(&self, condition: impl Fn(&Column) -> bool) -> Vec<usize> {
        (0..self.columns.len())
            .filter(|&position| condition(&self.columns[position]))
            .collect()
    }

    /// Whether at least one column has this name, in any letter case.
    pub fn has_any(&self, name: &str) -> bool {
        self.columns
            .iter()
            .any(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// Returns the position of the column called `name`, in any letter case. If several match, the
    /// one in lower case wins; if that does not decide, it is an error.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let in_any_case = self.positions_where(|column| column.name.eq_ignore_ascii_case(name));
        let in_lower_case = self.positions_where(|column| column.name == name);
        match (&in_any_case[..], &in_lower_case[..]) {
            ([], _) => Ok(None),
            (&[only], _) | (_, &[only]) => Ok(Some(only)),
            _ => {
                let what = format!("has several columns named {name}");
                Err(self.error(Kind::Columns, &what, "Rename all but one."))
            }
        }
    }

    /// Returns the position of the column with the first of `names` that the source has.
    pub fn first_of(&self, names: &[&str]) -> Result<Option<usize>> {
        for name in names {
            if let Some(position) = self.find(name)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Returns the position of the column called `name`, whose type must satisfy `fits`. Any other
    /// type is an error that asks for a cast to `wanted`. A bare NULL has the type text, so a text
    /// column passes here, and is rejected only in a row where it holds a value.
    pub fn typed(
        &self,
        name: &str,
        wanted: &str,
        fits: impl Fn(&Type) -> bool,
    ) -> Result<Option<usize>> {
        let Some(position) = self.find(name)? else {
            return Ok(None);
        };
        let kind = &self.columns[position].kind;
        if !fits(kind) && !kind.is_text() {
            return Err(self.wrong_type(position, wanted));
        }
        Ok(Some(position))
    }

    /// Returns the positions of the number columns with these names. Fails if one is missing.
    pub fn required(&self, names: &[&str]) -> Result<Vec<usize>> {
        let mut positions = Vec::new();
        for name in names {
            let Some(position) = self.typed(name, "bigint", Type::is_number)? else {
                let hint = format!("It needs the columns {}.", names.join(", "));
                return Err(self.error(Kind::Columns, &format!("has no column {name}"), &hint));
            };
            positions.push(position);
        }
        Ok(positions)
    }

    /// Returns the position of the geometry column.
    ///
    /// A `polytope` column takes precedence over all others, since it is often made from a
    /// footprint in another column. Among several columns of a spatial type, one of the
    /// [`GEOMETRY_NAMES`] decides. Failing that, the order of preference is a `geometry` column,
    /// text or bytes under one of those names, and a `geography` column.
    pub fn geometry(&self) -> Result<usize> {
        let of_type =
            |wanted| self.positions_where(|column| ShapeType::of(&column.kind) == Some(wanted));
        let mut preferred = of_type(ShapeType::Polytope);
        let mut geographies = Vec::new();
        if preferred.is_empty() {
            preferred = of_type(ShapeType::Geometry);
            geographies = of_type(ShapeType::Geography);
        }

        if let Some(position) = self.best_named(&[&preferred[..], &geographies].concat())? {
            return Ok(position);
        }
        match preferred[..] {
            [] => self.encoded_or_geography(&geographies),
            [only] => Ok(only),
            _ => Err(self.several_geometries()),
        }
    }

    /// Chooses among several columns of spatial types the one whose name comes first in
    /// [`GEOMETRY_NAMES`]. Returns `None` if there are fewer than two, or no name decides.
    fn best_named(&self, spatial: &[usize]) -> Result<Option<usize>> {
        if spatial.len() < 2 {
            return Ok(None);
        }
        for name in GEOMETRY_NAMES {
            let has_name =
                |&position: &usize| self.columns[position].name.eq_ignore_ascii_case(name);
            if spatial.iter().any(has_name) {
                return Ok(self
                    .find(name)?
                    .filter(|position| spatial.contains(position)));
            }
        }
        Ok(None)
    }

    /// Returns the position of the geometry column in a source that has no column of the type
    /// `geometry` or `polytope`.
    fn encoded_or_geography(&self, geographies: &[usize]) -> Result<usize> {
        let named = self.first_of(&GEOMETRY_NAMES)?;
        if let Some(position) = named
            && ShapeType::of(&self.columns[position].kind) == Some(ShapeType::Encoded)
        {
            return Ok(position);
        }
        match (geographies, named) {
            (&[only], _) => Ok(only),
            ([], Some(position)) => Err(self.wrong_type(position, "geometry, bytea, text or json")),
            ([], None) => Err(self.no_layout()),
            _ => Err(self.several_geometries()),
        }
    }

    fn error(&self, kind: Kind, what: &str, hint: &str) -> Error {
        let message = format!("source \"{}\" {what}", excerpt(self.source));
        Error::new(kind, message, hint)
    }

    /// Returns the error for a column of the wrong type, with a hint to cast it to `wanted`.
    pub fn wrong_type(&self, column: usize, wanted: &str) -> Error {
        let Column { name, kind } = &self.columns[column];
        let what = format!("has a column {name} of type {}", kind.name());
        self.error(Kind::Type, &what, &format!("Cast it to {wanted}."))
    }

    /// Returns the error for a source whose columns have changed since it was opened.
    pub fn changed(&self) -> Error {
        self.error(
            Kind::Source,
            "changed while it was read",
            "Run the statement again.",
        )
    }

    /// Returns the error for a source that has neither cell rows nor a geometry column.
    fn no_layout(&self) -> Error {
        let hint = "It needs the columns cell, boundary, sigma and coords, or one of type \
                    geometry, geography or polytope, or geom, wkb, wkt or geojson. For separate \
                    incidence and vertex tables, use complex_tables.";
        self.error(Kind::Columns, "has the columns of no layout", hint)
    }

    fn several_geometries(&self) -> Error {
        let hint = "Name one of them geom, or choose it with a query: SELECT id, geom FROM ...";
        self.error(Kind::Columns, "has several geometry columns", hint)
    }
}
