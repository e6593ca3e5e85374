//! Reads CityJSON 1.0, 1.1 and 2.0, and CityJSONSeq. Objects are parsed one at a time.

use std::collections::BTreeMap;

use nalgebra::{Matrix4, Vector4};
use polytope_cells::complex::{Feature, Srid};
use polytope_cells::repair::{drop_repeated_volumes, join_surfaces_if_closed};
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape, closed};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::notice::Notice;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::city_parents::{has_finer_child, parse_lod};
use super::crs::srid_of_crs;
use super::nested::Nested;
use super::text::without_byte_order_mark;

/// The name by which messages refer to the input.
pub(super) const NAME: &str = "CityJSON document";

/// A whole CityJSON document, or one line of a CityJSONSeq. Its objects are left unparsed.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(rename = "type")]
    kind: String,
    version: Option<String>,
    #[serde(rename = "CityObjects", borrow)]
    objects: Objects<'a>,
    vertices: Vec<Vertex>,
    transform: Option<Transform>,
    metadata: Option<Metadata>,
    #[serde(rename = "geometry-templates")]
    templates: Option<Templates>,
}

/// The JSON of each city object.
type Objects<'a> = BTreeMap<Id, &'a RawValue>;

/// The id of a city object. The wrapper polls for query cancellation during deserialization.
#[derive(Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(from = "String")]
struct Id(String);

impl From<String> for Id {
    fn from(id: String) -> Self {
        poll();
        Self(id)
    }
}

/// A vertex as the file stores it. The wrapper polls for query cancellation during deserialization.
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
    #[serde(rename = "type", default)]
    kind: serde_json::Value,
    geometry: Option<Vec<Geometry>>,
    /// The ids of the children. Any other content is ignored.
    #[serde(default)]
    children: serde_json::Value,
}

#[derive(Deserialize)]
struct Geometry {
    #[serde(rename = "type")]
    kind: String,
    lod: Option<serde_json::Value>,
    boundaries: Nested<u64>,
    template: Option<usize>,
    #[serde(rename = "transformationMatrix")]
    matrix: Option<[f64; 16]>,
}

fn invalid(detail: impl Into<String>) -> Error {
    Error::new(
        Kind::Syntax,
        "invalid CityJSON",
        "Check the document with a CityJSON validator.",
    )
    .detail(detail)
}

fn malformed(error: serde_json::Error) -> Error {
    invalid(format!("{}.", excerpt(&error.to_string())))
}

impl Nested<u64> {
    /// Applies `item` to each element of an array. Fails if the value is a number.
    fn each<T>(&self, item: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.items().ok_or_else(|| {
            invalid("The boundaries are not nested deeply enough for the geometry's type.")
        })?;
        items.map(item).collect()
    }

    /// Reads an array of vertex indices, and looks up each index with `vertex_at`.
    fn path(&self, vertex_at: &dyn Fn(usize) -> Option<Coord>) -> Result<Path> {
        self.each(|item| match item.leaf() {
            Some(index) => vertex_at(index as usize)
                .ok_or_else(|| invalid(format!("There is no vertex {index}."))),
            None => Err(invalid(
                "The boundaries are nested too deeply for the geometry's type.",
            )),
        })
    }

    fn surfaces(&self, vertex_at: &dyn Fn(usize) -> Option<Coord>) -> Result<Vec<Polygon>> {
        self.each(|surface| {
            surface
                .each(|ring| ring.path(vertex_at).map(closed))
                .map(Polygon::from)
        })
    }

    fn solid(&self, vertex_at: &dyn Fn(usize) -> Option<Coord>) -> Result<Part> {
        Ok(Part::Solid(
            self.each(|shell| shell.surfaces(vertex_at))?
                .into_iter()
                .flatten()
                .collect(),
        ))
    }
}

impl Geometry {
    fn parts(&self, vertex_at: &dyn Fn(usize) -> Option<Coord>) -> Result<Vec<Part>> {
        let boundaries = &self.boundaries;
        Ok(match &self.kind[..] {
            "MultiPoint" => vec![Part::Points(boundaries.path(vertex_at)?)],
            "MultiLineString" => vec![Part::Lines(boundaries.each(|line| line.path(vertex_at))?)],
            "MultiSurface" | "CompositeSurface" => {
                vec![Part::Faces(boundaries.surfaces(vertex_at)?)]
            }
            "Solid" => vec![boundaries.solid(vertex_at)?],
            "MultiSolid" | "CompositeSolid" => boundaries.each(|solid| solid.solid(vertex_at))?,
            other => {
                return Err(invalid(format!(
                    "\"{}\" is no geometry type.",
                    excerpt(other)
                )));
            }
        })
    }
}

impl Document<'_> {
    /// Returns the coordinates of a vertex, with the document's transform applied.
    fn vertex(&self, index: usize) -> Option<Coord> {
        let Vertex(stored) = self.vertices.get(index)?;
        Some(self.transform.as_ref().map_or(*stored, |t| {
            std::array::from_fn(|i| stored[i] * t.scale[i] + t.translate[i])
        }))
    }

    /// Returns the template that a GeometryInstance refers to, and the vertices that all templates
    /// share.
    fn template(&self, geometry: &Geometry) -> Option<(&Geometry, &[Vertex])> {
        let templates = self.templates.as_ref()?;
        Some((
            templates.templates.get(geometry.template?)?,
            &templates.vertices,
        ))
    }

    /// Returns the level of detail of a geometry or of its template. A missing level gives -1,
    /// which is below every real level.
    fn lod(&self, geometry: &Geometry) -> f64 {
        let lod = self
            .template(geometry)
            .map_or(geometry, |template| template.0)
            .lod
            .as_ref();
        lod.and_then(parse_lod).unwrap_or(-1.0)
    }

    /// Converts a geometry to the parts of a shape. A GeometryInstance gives its template,
    /// transformed and moved to its reference point.
    fn parts(&self, geometry: &Geometry) -> Result<Vec<Part>> {
        if geometry.kind != "GeometryInstance" {
            return geometry.parts(&|index| self.vertex(index));
        }
        let (template, vertices) = self
            .template(geometry)
            .ok_or_else(|| invalid("A GeometryInstance names no template of the document."))?;
        let [anchor] = geometry.boundaries.path(&|index| self.vertex(index))?[..] else {
            return Err(invalid("A GeometryInstance needs one reference point."));
        };
        let matrix = geometry
            .matrix
            .map_or(Matrix4::identity(), |rows| Matrix4::from_row_slice(&rows));
        template.parts(&|index| {
            let Vertex([x, y, z]) = *vertices.get(index)?;
            let moved = matrix * Vector4::new(x, y, z, 1.0);
            Some(std::array::from_fn(|i| moved[i] + anchor[i]))
        })
    }

    fn reference_system(&self) -> Option<&str> {
        self.metadata.as_ref()?.reference_system.as_deref()
    }

    fn srid(&self) -> Option<Srid> {
        srid_of_crs(self.reference_system()?)
    }

    /// Whether the first coordinate is the latitude. CityJSON follows the order of the reference
    /// system, which for EPSG's systems in degrees is that one, but some files do not.
    fn is_latitude_first(&self) -> bool {
        let mut vertices = (0..self.vertices.len())
            .polled()
            .filter_map(|index| self.vertex(index));
        self.srid().is_some_and(Srid::is_in_degrees)
            && self
                .reference_system()
                .is_some_and(|name| !name.contains("CRS84"))
            && vertices.all(|[x, ..]| x.abs() <= 90.0)
    }
}

/// Returns the error for a sequence whose later features show that the first were misread.
fn axis_order_error() -> Error {
    let message =
        format!("the {NAME} has longitude first, but its reference system has latitude first");
    let hint = "Set its referenceSystem to http://www.opengis.net/def/crs/OGC/0/CRS84h.";
    Error::new(Kind::Data, message, hint)
}

/// Swaps the first two axes. That mirrors the shape, so its faces are turned over too.
fn swap_x_and_y(shape: &mut Shape) {
    shape.for_each_path(|path| path.iter_mut().for_each(|coord| coord.swap(0, 1)));
    for part in &mut shape.parts {
        if let Part::Faces(faces) | Part::Solid(faces) = part {
            faces.iter_mut().flatten().for_each(|ring| ring.reverse());
        }
    }
}

/// Calls `visit` with the feature and the shape of each city object, and with whether the object is
/// a building that is meant to have a volume. Each object is read at the level of detail `lod`, or
/// at its highest level if `lod` is `None`. Returns the notices for the user.
pub(super) fn for_each_object(
    text: &str,
    lod: Option<&str>,
    mut visit: impl FnMut(Feature, Shape, bool) -> Result<()>,
) -> Result<Vec<Notice>> {
    // A `lod` that is not a number becomes NaN, which matches no object's level.
    let wanted = lod.map(|word| {
        word.trim()
            .trim_start_matches(['L', 'l', 'O', 'o', 'D', 'd', ' '])
            .parse()
            .unwrap_or(f64::NAN)
    });
    let mut selector = LodSelector {
        wanted,
        present: Vec::new(),
        repeated_volumes: 0,
        first_repeated: None,
    };
    let (mut rest, mut header): (&str, Option<Document>) = (text, None);
    let mut is_latitude_first = None;
    while let Some(mut next) = next_document(&mut rest, header.is_none())? {
        let objects = std::mem::take(&mut next.objects);
        // A CityJSONSeq feature has its own vertices, and takes everything else from the first
        // line.
        let document = match &mut header {
            Some(header) if next.kind == "CityJSONFeature" => {
                header.vertices = next.vertices;
                header
            }
            header => header.insert(check_header(next)?),
        };
        if !document.vertices.is_empty() {
            let own = document.is_latitude_first();
            if *is_latitude_first.get_or_insert(own) && !own {
                return Err(axis_order_error());
            }
        }
        for (Id(id), object) in &objects {
            if id.contains('\0') {
                let message = format!(
                    "the id of object \"{}\" in the {NAME} holds a NUL",
                    excerpt(id)
                );
                return Err(Error::new(
                    Kind::Data,
                    message,
                    "Remove the \\u0000 from it.",
                ));
            }
            let shape = serde_json::from_str(object.get())
                .map_err(malformed)
                .and_then(|object| selector.shape(document, &objects, id, &object));
            let (mut shape, is_building) =
                shape.map_err(|error| error.within(format_args!("object \"{}\"", excerpt(id))))?;
            if is_latitude_first == Some(true) {
                swap_x_and_y(&mut shape);
            }
            visit(Feature::named(&id[..]), shape, is_building)?;
        }
    }
    selector.finish(lod)
}

/// Parses the next JSON value and removes it from the front of `rest`. A byte-order mark or the
/// record separator of RFC 7464 may precede the value.
fn next_document<'a>(rest: &mut &'a str, is_first: bool) -> Result<Option<Document<'a>>> {
    *rest = without_byte_order_mark(
        rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{1e}'),
    )
    .trim_start();
    if rest.starts_with('<') {
        return Err(Error::new(
            Kind::Syntax,
            "document is CityGML or other XML, which is not read",
            "Convert it with citygml-tools to-cityjson.",
        ));
    }
    let mut values = serde_json::Deserializer::from_str(rest).into_iter();
    let document = values.next().transpose().map_err(malformed)?;
    *rest = &rest[values.byte_offset()..];
    if is_first && document.is_none() {
        Err(invalid("The document is empty."))
    } else {
        Ok(document)
    }
}

/// Returns the document if its type is "CityJSON" and its version is supported or absent.
fn check_header(document: Document) -> Result<Document> {
    if document.kind != "CityJSON" {
        let kind = excerpt(&document.kind);
        return Err(invalid(format!(
            "The type is \"{kind}\". A document, and the first line of a sequence, has \
             \"CityJSON\"."
        )));
    }
    match &document.version {
        Some(version)
            if !["1.0", "1.1", "2.0"]
                .iter()
                .any(|known| version.starts_with(known)) =>
        {
            Err(invalid(format!(
                "Version \"{}\" is not 1.0, 1.1 or 2.0.",
                excerpt(version)
            )))
        }
        _ => Ok(document),
    }
}

/// Selects the geometries of each city object by level of detail, and records what to report at the
/// end.
struct LodSelector {
    /// The requested level of detail, or `None` for each object's highest.
    wanted: Option<f64>,
    /// The sorted levels of detail that occur in the objects so far.
    present: Vec<f64>,
    /// The number of objects that had the same volume twice, as a Solid and as surfaces.
    repeated_volumes: usize,
    /// The id of the first object that had the same volume twice.
    first_repeated: Option<String>,
}

impl LodSelector {
    /// Returns the shape of an object at the selected level of detail, and whether the object is a
    /// building that is meant to have a volume. If no level is requested, the shape is empty for a
    /// parent whose children have a higher one.
    fn shape(
        &mut self,
        document: &Document,
        objects: &Objects,
        id: &str,
        object: &CityObject,
    ) -> Result<(Shape, bool)> {
        let is_empty = |geometry: &Geometry| {
            document
                .template(geometry)
                .map_or(geometry, |template| template.0)
                .boundaries
                .is_empty()
        };
        let geometries = || {
            object
                .geometry
                .iter()
                .flatten()
                .filter(|geometry| !is_empty(geometry))
        };
        for lod in geometries()
            .map(|geometry| document.lod(geometry))
            .filter(|&lod| lod >= 0.0)
        {
            if let Err(index) = self.present.binary_search_by(|other| other.total_cmp(&lod)) {
                self.present.insert(index, lod);
            }
        }
        let lod = self.wanted.unwrap_or_else(|| {
            geometries()
                .map(|geometry| document.lod(geometry))
                .fold(-1.0, f64::max)
        });
        let mut shape = Shape {
            parts: Vec::new(),
            has_z: true,
            srid: document.srid(),
            ..Shape::default()
        };
        let children = Vec::<String>::deserialize(&object.children).unwrap_or_default();
        let find = |id: &str| objects.get(&Id(id.into())).copied();
        let is_a_group = object.kind == "CityObjectGroup";
        if self.wanted.is_none()
            && lod >= 0.0
            && !is_a_group
            && has_finer_child(&children, lod, find)
        {
            return Ok((shape, false));
        }
        for geometry in geometries().filter(|geometry| document.lod(geometry) == lod) {
            document
                .parts(geometry)?
                .into_iter()
                .for_each(|part| shape.add(part));
        }
        if drop_repeated_volumes(&mut shape) {
            self.repeated_volumes += 1;
            self.first_repeated.get_or_insert_with(|| excerpt(id));
        }
        join_surfaces_if_closed(&mut shape);
        // Below level of detail 1, a building is only its footprint.
        Ok((
            shape,
            matches!(object.kind.as_str(), Some("Building" | "BuildingPart"))
                && !(0.0..1.0).contains(&lod),
        ))
    }

    /// Returns the notice about repeated volumes, if there were any. Fails if no object has the
    /// requested level of detail, since that is more likely a mistake than a request for an empty
    /// layer.
    fn finish(self, word: Option<&str>) -> Result<Vec<Notice>> {
        if let Some((word, lod)) = word.zip(self.wanted)
            && (lod.is_nan() || !self.present.is_empty() && !self.present.contains(&lod))
        {
            let names: Vec<String> = self
                .present
                .iter()
                .take(20)
                .map(|lod| format!("'{lod}'"))
                .collect();
            let message = format!(
                "no geometry in the CityJSON document has lod \"{}\"",
                excerpt(word)
            );
            let hint = format!(
                "Use NULL for each object's highest, or one of: {}.",
                names.join(", ")
            );
            return Err(Error::new(Kind::Argument, message, hint));
        }
        let notice = |first: String| Notice {
            warning: false,
            message: format!(
                "left out the surfaces that repeat a solid in {} of the CityJSON objects",
                self.repeated_volumes
            ),
            detail: format!("They would count the same volume again. The first is \"{first}\"."),
        };
        Ok(self
            .first_repeated
            .clone()
            .map(notice)
            .into_iter()
            .collect())
    }
}
