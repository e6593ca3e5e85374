//! Reads CityJSON 1.0, 1.1 and 2.0.

use std::collections::BTreeMap;

use nalgebra::{Matrix4, Vector4};
use serde::Deserialize;
use serde::de::{Deserializer, SeqAccess, Visitor};

use super::Shapes;
use super::shape::{Coord, Part, Path, Polygon, Shape, closed};
use crate::complex::Feature;
use crate::error::{Error, Kind, Result, excerpt};
use crate::limits::poll;

#[derive(Deserialize)]
struct Document {
    #[serde(rename = "type")]
    kind: String,
    version: Option<String>,
    #[serde(rename = "CityObjects")]
    objects: BTreeMap<String, CityObject>,
    vertices: Vec<Vertex>,
    transform: Option<Transform>,
    metadata: Option<Metadata>,
    #[serde(rename = "geometry-templates")]
    templates: Option<Templates>,
}

#[derive(Deserialize)]
#[serde(from = "Coord")]
struct Vertex(Coord);

impl From<Coord> for Vertex {
    fn from(coord: Coord) -> Self {
        poll();
        Self(coord)
    }
}

#[derive(Deserialize)]
struct Transform {
    scale: Coord,
    translate: Coord,
}

#[derive(Deserialize)]
struct Metadata {
    #[serde(rename = "referenceSystem")]
    reference_system: Option<String>,
}

#[derive(Deserialize)]
struct Templates {
    templates: Vec<Geometry>,
    #[serde(rename = "vertices-templates")]
    vertices: Vec<Vertex>,
}

#[derive(Deserialize)]
struct CityObject {
    geometry: Option<Vec<Geometry>>,
}

#[derive(Deserialize)]
struct Geometry {
    #[serde(rename = "type")]
    kind: String,
    /// A number in 1.0, text since.
    lod: Option<serde_json::Value>,
    boundaries: Nested,
    template: Option<usize>,
    #[serde(rename = "transformationMatrix")]
    matrix: Option<[f64; 16]>,
}

/// Vertex indices in arrays as deep as the geometry's type says. serde_json limits the depth.
enum Nested {
    Index(u64),
    List(Vec<Nested>),
}

impl<'de> Deserialize<'de> for Nested {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        struct Either;
        impl<'de> Visitor<'de> for Either {
            type Value = Nested;

            fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.write_str("a vertex index or an array")
            }

            fn visit_u64<E>(self, index: u64) -> std::result::Result<Nested, E> {
                Ok(Nested::Index(index))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Nested, A::Error> {
                std::iter::from_fn(|| items.next_element().transpose())
                    .inspect(|_| poll())
                    .collect::<std::result::Result<_, _>>()
                    .map(Nested::List)
            }
        }
        deserializer.deserialize_any(Either)
    }
}

fn invalid(detail: impl Into<String>) -> Error {
    Error::new(Kind::Syntax, "invalid CityJSON", "Check the document with a CityJSON validator.").detail(detail)
}

impl Nested {
    fn each<T>(&self, item: impl Fn(&Nested) -> Result<T>) -> Result<Vec<T>> {
        match self {
            Self::List(items) => items.iter().inspect(|_| poll()).map(item).collect(),
            Self::Index(_) => Err(invalid("The boundaries are not nested deeply enough for the geometry's type.")),
        }
    }

    fn path(&self, at: &dyn Fn(usize) -> Option<Coord>) -> Result<Path> {
        self.each(|item| match *item {
            Self::Index(index) => at(index as usize).ok_or_else(|| invalid(format!("There is no vertex {index}."))),
            Self::List(_) => Err(invalid("The boundaries are nested too deeply for the geometry's type.")),
        })
    }

    fn surfaces(&self, at: &dyn Fn(usize) -> Option<Coord>) -> Result<Vec<Polygon>> {
        self.each(|surface| surface.each(|ring| ring.path(at).map(closed)))
    }

    fn solid(&self, at: &dyn Fn(usize) -> Option<Coord>) -> Result<Part> {
        Ok(Part::Solid(self.each(|shell| shell.surfaces(at))?.into_iter().flatten().collect()))
    }
}

impl Geometry {
    fn parts(&self, at: &dyn Fn(usize) -> Option<Coord>) -> Result<Vec<Part>> {
        let boundaries = &self.boundaries;
        Ok(match &self.kind[..] {
            "MultiPoint" => vec![Part::Points(boundaries.path(at)?)],
            "MultiLineString" => vec![Part::Lines(boundaries.each(|line| line.path(at))?)],
            "MultiSurface" | "CompositeSurface" => vec![Part::Faces(boundaries.surfaces(at)?)],
            "Solid" => vec![boundaries.solid(at)?],
            "MultiSolid" | "CompositeSolid" => boundaries.each(|solid| solid.solid(at))?,
            other => return Err(invalid(format!("\"{}\" is no geometry type.", excerpt(other)))),
        })
    }
}

impl Document {
    fn vertex(&self, index: usize) -> Option<Coord> {
        let Vertex(stored) = self.vertices.get(index)?;
        Some(
            self.transform
                .as_ref()
                .map_or(*stored, |t| std::array::from_fn(|i| stored[i] * t.scale[i] + t.translate[i])),
        )
    }

    /// The template of an instance, with the templates' vertices.
    fn template(&self, geometry: &Geometry) -> Option<(&Geometry, &[Vertex])> {
        let templates = self.templates.as_ref()?;
        Some((templates.templates.get(geometry.template?)?, &templates.vertices))
    }

    /// Below every real one where it is missing.
    fn lod(&self, geometry: &Geometry) -> f64 {
        let lod = self.template(geometry).map_or(geometry, |template| template.0).lod.as_ref();
        lod.and_then(|lod| lod.as_f64().or_else(|| lod.as_str()?.parse().ok()))
            .filter(|lod| lod.is_finite())
            .unwrap_or(-1.0)
    }

    fn parts(&self, geometry: &Geometry) -> Result<Vec<Part>> {
        if geometry.kind != "GeometryInstance" {
            return geometry.parts(&|index| self.vertex(index));
        }
        let (template, vertices) =
            self.template(geometry).ok_or_else(|| invalid("A GeometryInstance names no template of the document."))?;
        let [anchor] = geometry.boundaries.path(&|index| self.vertex(index))?[..] else {
            return Err(invalid("A GeometryInstance needs one reference point."));
        };
        let matrix = geometry.matrix.map_or(Matrix4::identity(), |rows| Matrix4::from_row_slice(&rows));
        template.parts(&|index| {
            let Vertex([x, y, z]) = *vertices.get(index)?;
            let moved = matrix * Vector4::new(x, y, z, 1.0);
            Some(std::array::from_fn(|i| moved[i] + anchor[i]))
        })
    }

    /// From `.../def/crs/EPSG/0/7415` or `urn:ogc:def:crs:EPSG::7415`; of a compound system, the first part.
    fn srid(&self) -> Option<i32> {
        let (_, rest) = self.metadata.as_ref()?.reference_system.as_ref()?.split_once("EPSG")?;
        rest.split([',', '&', '+']).next()?.trim_end_matches('/').rsplit([':', '/']).next()?.parse().ok()
    }
}

/// The geometries of each object at `lod`, or at the object's highest.
pub fn read_cityjson(text: &str, lod: Option<&str>) -> Result<Shapes> {
    let document: Document =
        serde_json::from_str(text).map_err(|error| invalid(format!("{}.", excerpt(&error.to_string()))))?;
    if document.kind != "CityJSON" {
        return Err(invalid(format!(
            "The type is \"{}\". Merge a CityJSONSeq into one document first.",
            excerpt(&document.kind)
        )));
    }
    if let Some(version) = document
        .version
        .as_ref()
        .filter(|version| !["1.0", "1.1", "2.0"].iter().any(|known| version.starts_with(known)))
    {
        return Err(invalid(format!("Version \"{}\" is not 1.0, 1.1 or 2.0.", excerpt(version))));
    }
    let wanted = lod.map(|lod| chosen_lod(&document, lod)).transpose()?;
    let mut shapes = Shapes::new("CityJSON document");
    for (id, object) in &document.objects {
        let geometries = object.geometry.as_deref().unwrap_or_default();
        let lod =
            wanted.unwrap_or_else(|| geometries.iter().map(|geometry| document.lod(geometry)).fold(-1.0, f64::max));
        let mut shape = Shape { parts: Vec::new(), has_z: true, srid: document.srid() };
        for geometry in geometries.iter().filter(|geometry| document.lod(geometry) == lod) {
            let parts =
                document.parts(geometry).map_err(|error| error.within(format_args!("object \"{}\"", excerpt(id))))?;
            parts.into_iter().for_each(|part| shape.add(part));
        }
        shapes.push(Feature::named(&id[..]), shape);
    }
    Ok(shapes)
}

/// A level that no object has is a mistake, not an empty city.
fn chosen_lod(document: &Document, word: &str) -> Result<f64> {
    let geometries = document.objects.values().flat_map(|object| object.geometry.iter().flatten());
    let mut present: Vec<f64> = geometries.map(|geometry| document.lod(geometry)).filter(|&lod| lod >= 0.0).collect();
    present.sort_by(f64::total_cmp);
    present.dedup();
    let lod = word.trim().trim_start_matches(['L', 'l', 'O', 'o', 'D', 'd', ' ']).parse().ok();
    lod.filter(|lod| present.is_empty() || present.contains(lod)).ok_or_else(|| {
        let names: Vec<String> = present.iter().map(|lod| format!("'{lod}'")).collect();
        let message = format!("no geometry in the CityJSON document has lod \"{}\"", excerpt(word));
        Error::new(
            Kind::Argument,
            message,
            format!("Use NULL for each object's highest, or one of: {}.", names.join(", ")),
        )
    })
}
