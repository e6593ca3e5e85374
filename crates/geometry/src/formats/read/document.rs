//! Checked cells from a CityJSON document of any size.
//!
//! Shapes and their check take several times the memory of the cells. So they are made for some
//! objects at a time, and only the cells are kept, welded to the earlier ones.

use polytope_cells::assemble::{AssemblyOptions, Shapes, Source};
use polytope_cells::complex::{Collection, Feature, Input, Layer, Space, Srid};
use polytope_cells::repair::{
    OnInvalid, ValidationReport, has_solid, open_faces, validate_document,
};
use polytope_cells::shape::{Part, Shape};
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;

use super::cityjson::{NAME, each_object};

/// The points in one portion of objects.
const PORTION: usize = 200_000;

const INPUT: Input = Input::Document {
    reader: "complex_from_cityjson",
};

struct City {
    policy: OnInvalid,
    collection: Collection,
    srid: Option<Srid>,
    report: ValidationReport,
    /// The keys of the buildings of surfaces that could not be closed.
    still_open: Vec<Box<str>>,
}

impl City {
    fn validated(&self, shapes: Shapes) -> Result<(Layer, ValidationReport)> {
        let mut report = ValidationReport::default();
        let layer = Source::Geometry(shapes).build_with_report(
            AssemblyOptions::default(),
            self.policy,
            INPUT,
            &mut report,
            &mut Vec::new(),
        )?;
        let mut validated = validate_document(layer, self.policy, INPUT)?;
        report.extend(validated.take_report());
        Ok((validated.layer, report))
    }

    /// Adds a building of open surfaces as a solid. Says whether it was one, and could be closed.
    fn add_closed(&mut self, feature: &Feature, shape: &Shape) -> Result<bool> {
        if shape.infinite_point(3).is_some() || has_solid(shape) {
            return Ok(false);
        }
        let (faces, mut parts) = open_faces(shape);
        if faces.is_empty() {
            return Ok(false);
        }
        let mut alone = Shapes::new(NAME);
        parts.push(Part::Solid(faces));
        alone.push(
            feature.clone(),
            Shape {
                parts,
                has_z: true,
                srid: shape.srid,
                ..Shape::default()
            },
        );
        let (layer, report) = self.validated(alone)?;
        if layer.complex.cells(3).is_empty() {
            self.still_open.extend(feature.key.clone());
            return Ok(false);
        }
        self.append(layer, report)?;
        Ok(true)
    }

    fn add(&mut self, shapes: Shapes) -> Result<()> {
        let (layer, report) = self.validated(shapes)?;
        self.append(layer, report)
    }

    fn append(&mut self, layer: Layer, report: ValidationReport) -> Result<()> {
        self.report.extend(report);
        self.srid = layer.space().common(Space {
            srid: self.srid,
            ..layer.space()
        })?;
        self.collection.add_layer(&layer)
    }
}

/// The cells of each object at `lod`, or at the object's highest, and what the user is to be told.
pub fn build_cityjson(
    text: &str,
    lod: Option<&str>,
    policy: OnInvalid,
) -> Result<(Layer, Vec<Notice>)> {
    let mut city = City {
        policy,
        collection: Collection::new(3),
        srid: None,
        report: ValidationReport::default(),
        still_open: Vec::new(),
    };
    let mut shapes = Shapes::new(NAME);
    let mut points = 0;
    let mut notices = each_object(text, lod, |feature, shape, is_building| {
        if is_building && policy == OnInvalid::Repair && city.add_closed(&feature, &shape)? {
            return Ok(());
        }
        points += shape.coords().count();
        shapes.push(
            feature,
            Shape {
                is_a_surface: !is_building,
                ..shape
            },
        );
        if points >= PORTION {
            points = 0;
            city.add(std::mem::replace(&mut shapes, Shapes::new(NAME)))?;
        }
        Ok(())
    })?;
    city.add(shapes)?;

    notices.extend(city.report.notices(NAME));
    notices.extend(city.still_open.first().map(|first| Notice {
        warning: true,
        message: format!(
            "{} of the buildings in the {NAME} could not be closed",
            city.still_open.len()
        ),
        detail: format!(
            "They stay surfaces, without a volume. The first is \"{}\".",
            excerpt(first)
        ),
    }));
    let mut layer = city.collection.finish(NAME, city.srid)?;
    layer.built = true;
    Ok((layer, notices))
}
