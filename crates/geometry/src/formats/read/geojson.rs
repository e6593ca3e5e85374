//! Reads a GeoJSON geometry. A Feature is read as its geometry, and a collection as all of its
//! members.

use polytope_cells::complex::Srid;
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape, nesting_error};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::MAX_NESTING;
use serde::Deserialize;

use super::crs::srid_of_crs;
use super::nested::Nested;
use super::unsupported::unsupported_format;

/// Any GeoJSON object: a geometry, a Feature or a collection.
#[derive(Deserialize)]
struct Object {
    #[serde(rename = "type")]
    kind: Option<String>,
    coordinates: Option<Nested<f64>>,
    geometry: Option<Box<Object>>,
    #[serde(default, alias = "features")]
    geometries: Vec<Option<Object>>,
    crs: Option<serde_json::Value>,
}

fn invalid(detail: impl Into<String>) -> Error {
    Error::new(
        Kind::Syntax,
        "invalid GeoJSON",
        "Write it as ST_AsGeoJSON does.",
    )
    .detail(detail)
}

/// Parses GeoJSON into a shape. JSON `null` gives an empty shape.
pub fn read(text: &str) -> Result<Shape> {
    let object: Option<Object> = serde_json::from_str(text)
        .map_err(|error| invalid(format!("{}.", excerpt(&error.to_string()))))?;
    let mut reader = Reader {
        shape: Shape::default(),
        has_crs: false,
        all_z: true,
    };
    if let Some(object) = &object {
        reader.object(object, 0)?;
    }
    let Reader {
        mut shape,
        has_crs,
        all_z,
    } = reader;
    if !has_crs && object.is_some() {
        // RFC 7946 defines the coordinates as degrees, but many files are projected all the same.
        let are_degrees = |[x, y, _]: &[f64; 3]| x.abs() <= 360.0 && y.abs() <= 90.000_001;
        let is_in_degrees = shape.coords().all(are_degrees);
        shape.is_projected_geojson = !is_in_degrees;
        shape.srid = (is_in_degrees && !shape.parts.is_empty()).then_some(Srid::WGS_84);
    }
    shape.has_z = all_z && !shape.parts.is_empty();
    if !all_z {
        shape.for_each_path(|path| path.iter_mut().for_each(|coord| coord[2] = 0.0));
    }
    Ok(shape)
}

struct Reader {
    shape: Shape,
    has_crs: bool,
    /// Whether all positions so far have a Z. The shape keeps Z only if they all do.
    all_z: bool,
}

impl Reader {
    fn list<T>(
        &mut self,
        nested: &Nested<f64>,
        item: fn(&mut Self, &Nested<f64>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = nested
            .items()
            .ok_or_else(|| invalid("The coordinates are not nested deeply enough for the type."))?;
        items.map(|nested| item(self, nested)).collect()
    }

    /// Reads a position, and returns `None` for an empty array.
    fn position(&mut self, nested: &Nested<f64>) -> Result<Option<Coord>> {
        let numbers = self.list(nested, |_, nested| {
            nested
                .leaf()
                .ok_or_else(|| invalid("The coordinates are nested too deeply for the type."))
        })?;
        self.all_z &= numbers.len() != 2;
        match numbers[..] {
            [] => Ok(None),
            [_] => Err(invalid("A position has one number.")),
            [x, y] => Ok(Some([x, y, 0.0])),
            [x, y, z, ..] => Ok(Some([x, y, z])),
        }
    }

    fn path(&mut self, nested: &Nested<f64>) -> Result<Path> {
        Ok(self
            .list(nested, Self::position)?
            .into_iter()
            .flatten()
            .collect())
    }

    fn polygon(&mut self, nested: &Nested<f64>) -> Result<Polygon> {
        self.list(nested, Self::path).map(Polygon::from)
    }

    /// Records the SRID of a `crs` member, and fails if it conflicts with an earlier one. A `crs`
    /// may occur at any depth: PostGIS writes the `crs` of a Feature inside its geometry.
    fn crs(&mut self, crs: &serde_json::Value) -> Result<()> {
        let own = crs["properties"]["name"].as_str().and_then(srid_of_crs);
        if let Some((own, other)) = Srid::conflict(own, self.shape.srid) {
            let message = format!("GeoJSON has SRID {other} in one part and {own} in another");
            return Err(Error::new(
                Kind::Data,
                message,
                "Bring all parts into one system with ST_Transform.",
            ));
        }
        self.shape.srid = Srid::join(self.shape.srid, own);
        self.has_crs = true;
        Ok(())
    }

    fn object(&mut self, object: &Object, depth: usize) -> Result<()> {
        if let Some(crs) = &object.crs {
            self.crs(crs)?;
        }
        let coordinates = || {
            object
                .coordinates
                .as_ref()
                .ok_or_else(|| invalid("A geometry has no coordinates."))
        };
        let part = match object.kind.as_deref() {
            Some("Point") => Part::Points(self.position(coordinates()?)?.into_iter().collect()),
            Some("MultiPoint") => Part::Points(self.path(coordinates()?)?),
            Some("LineString") => Part::Lines(vec![self.path(coordinates()?)?]),
            Some("MultiLineString") => Part::Lines(self.list(coordinates()?, Self::path)?),
            Some("Polygon") => Part::Faces(vec![self.polygon(coordinates()?)?]),
            Some("MultiPolygon") => Part::Faces(self.list(coordinates()?, Self::polygon)?),
            Some("Feature" | "FeatureCollection" | "GeometryCollection")
                if depth == MAX_NESTING =>
            {
                return Err(nesting_error());
            }
            Some("Feature" | "FeatureCollection" | "GeometryCollection") => {
                let mut members = object
                    .geometry
                    .as_deref()
                    .into_iter()
                    .chain(object.geometries.iter().flatten());
                return members.try_for_each(|member| self.object(member, depth + 1));
            }
            Some("Topology") => {
                return Err(unsupported_format(
                    "TopoJSON",
                    "Load the file with ogr2ogr.",
                ));
            }
            Some("CityJSON" | "CityJSONFeature") => {
                return Err(unsupported_format(
                    "CityJSON",
                    "Give it to complex_from_cityjson.",
                ));
            }
            Some(other) => {
                return Err(invalid(format!(
                    "\"{}\" is no geometry type.",
                    excerpt(other)
                )));
            }
            None => {
                return Err(unsupported_format(
                    "JSON without a type, such as Esri's",
                    "Load the file with ogr2ogr.",
                ));
            }
        };
        self.shape.add(part);
        Ok(())
    }
}
