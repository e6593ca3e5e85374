//! Finds the columns of a source by name and type, and words the errors for those that are missing
//! or do not fit.
//!
//! A column is known by its *place* in the source's list of columns.

use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::shapes::ShapeType;
use crate::server::tuple::Column;
use crate::server::types::Type;

/// The names of a geometry column, in order of preference. The last are those that PostGIS's
/// functions give a column without an alias.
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

pub struct Finder<'a> {
    /// As its user wrote it.
    pub source: &'a str,
    pub columns: &'a [Column],
}

impl Finder<'_> {
    fn places_where(&self, condition: impl Fn(&Column) -> bool) -> Vec<usize> {
        (0..self.columns.len())
            .filter(|&place| condition(&self.columns[place]))
            .collect()
    }

    /// Whether one column or several have this name, in any letter case.
    pub fn has_any(&self, name: &str) -> bool {
        self.columns
            .iter()
            .any(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// In any letter case; of several, the one in lower case.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        let in_any_case = self.places_where(|column| column.name.eq_ignore_ascii_case(name));
        let in_lower_case = self.places_where(|column| column.name == name);
        match (&in_any_case[..], &in_lower_case[..]) {
            ([], _) => Ok(None),
            (&[only], _) | (_, &[only]) => Ok(Some(only)),
            _ => {
                let what = format!("has several columns named {name}");
                Err(self.error(Kind::Columns, &what, "Rename all but one."))
            }
        }
    }

    pub fn first_of(&self, names: &[&str]) -> Result<Option<usize>> {
        for name in names {
            if let Some(place) = self.find(name)? {
                return Ok(Some(place));
            }
        }
        Ok(None)
    }

    /// Finds a column whose type `fits`. Another type is an error, which asks for a cast to
    /// `wanted`. A bare NULL has the type text, so text passes here, and is refused only in a row
    /// where it holds a value.
    pub fn typed(
        &self,
        name: &str,
        wanted: &str,
        fits: impl Fn(&Type) -> bool,
    ) -> Result<Option<usize>> {
        let Some(place) = self.find(name)? else {
            return Ok(None);
        };
        let kind = &self.columns[place].kind;
        if !fits(kind) && !kind.is_text() {
            return Err(self.wrong_type(place, wanted));
        }
        Ok(Some(place))
    }

    /// Columns of numbers that must be there.
    pub fn required(&self, names: &[&str]) -> Result<Vec<usize>> {
        let mut places = Vec::new();
        for name in names {
            let Some(place) = self.typed(name, "bigint", Type::is_number)? else {
                let hint = format!("It needs the columns {}.", names.join(", "));
                return Err(self.error(Kind::Columns, &format!("has no column {name}"), &hint));
            };
            places.push(place);
        }
        Ok(places)
    }

    /// Finds the column of the geometry. A `polytope` column goes before all others, since it is
    /// often made from a footprint beside it. Among several of a spatial type, a name decides.
    /// Without that, `geometry` goes before text or bytes under a known name, and those before
    /// `geography`.
    pub fn geometry(&self) -> Result<usize> {
        let of_type =
            |wanted| self.places_where(|column| ShapeType::of(&column.kind) == Some(wanted));
        let mut preferred = of_type(ShapeType::Polytope);
        let mut geographies = Vec::new();
        if preferred.is_empty() {
            preferred = of_type(ShapeType::Geometry);
            geographies = of_type(ShapeType::Geography);
        }

        if let Some(place) = self.best_named(&[&preferred[..], &geographies].concat())? {
            return Ok(place);
        }
        match preferred[..] {
            [] => self.encoded_or_geography(&geographies),
            [only] => Ok(only),
            _ => Err(self.several_geometries()),
        }
    }

    /// Of several columns of spatial types, the one with the best of the known names.
    fn best_named(&self, spatial: &[usize]) -> Result<Option<usize>> {
        if spatial.len() < 2 {
            return Ok(None);
        }
        for name in GEOMETRY_NAMES {
            let has_it = |&place: &usize| self.columns[place].name.eq_ignore_ascii_case(name);
            if spatial.iter().any(has_it) {
                return Ok(self.find(name)?.filter(|place| spatial.contains(place)));
            }
        }
        Ok(None)
    }

    /// The geometry of a source that has no column of the type `geometry` or `polytope`.
    fn encoded_or_geography(&self, geographies: &[usize]) -> Result<usize> {
        let named = self.first_of(&GEOMETRY_NAMES)?;
        if let Some(place) = named
            && ShapeType::of(&self.columns[place].kind) == Some(ShapeType::Encoded)
        {
            return Ok(place);
        }
        match (geographies, named) {
            (&[only], _) => Ok(only),
            ([], Some(place)) => Err(self.wrong_type(place, "geometry, bytea, text or json")),
            ([], None) => Err(self.no_layout()),
            _ => Err(self.several_geometries()),
        }
    }

    fn error(&self, kind: Kind, what: &str, hint: &str) -> Error {
        let message = format!("source \"{}\" {what}", excerpt(self.source));
        Error::new(kind, message, hint)
    }

    pub fn wrong_type(&self, column: usize, wanted: &str) -> Error {
        let Column { name, kind } = &self.columns[column];
        let what = format!("has a column {name} of type {}", kind.name());
        self.error(Kind::Type, &what, &format!("Cast it to {wanted}."))
    }

    /// For a source that no longer has the columns that were found.
    pub fn changed(&self) -> Error {
        self.error(
            Kind::Source,
            "changed while it was read",
            "Run the statement again.",
        )
    }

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
