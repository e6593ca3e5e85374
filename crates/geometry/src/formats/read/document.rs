//! Builds a validated layer from a CityJSON document of any size.
//!
//! Shapes and their validation take several times the memory of the resulting cells. So the objects
//! are processed in chunks. Only the cells of each chunk are kept, and they are welded to the cells
//! of the earlier chunks, which merges equal boundary cells.

use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{
    Fault, Feature, FeatureLayerBuilder, InputKind, Layer, Srid, srid_of_sources,
};
use polytope_cells::repair::{
    OnInvalid, ValidationReport, has_solid, open_faces, validate_document,
};
use polytope_cells::shape::{Part, Shape};
use polytope_kernel::error::{Error, Result, excerpt};
use polytope_kernel::notice::Notice;

use super::cityjson::{NAME, for_each_object};

/// The number of points at which a chunk of objects is complete and is turned into cells.
const POINTS_PER_CHUNK: usize = 200_000;

const INPUT: InputKind = InputKind::Document {
    reader: "complex_from_cityjson",
};

/// Accumulates the validated cells of the objects of a CityJSON document.
struct CityBuilder {
    policy: OnInvalid,
    collection: FeatureLayerBuilder,
    srid: Option<Srid>,
    report: ValidationReport,
    /// The keys of the buildings that are given as open surfaces and could not be closed into
    /// solids.
    still_open: Vec<Box<str>>,
}

impl CityBuilder {
    /// Assembles shapes into cells and validates them under the `on_invalid` policy.
    fn validated(&self, shapes: GeometryRows) -> Result<(Layer, ValidationReport)> {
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

    /// Tries to repair a building that is given as open surfaces into a solid, and adds the solid.
    /// Returns `false`, and adds no cells, if the shape is not such a building or cannot be closed.
    fn try_add_as_solid(&mut self, feature: &Feature, shape: &Shape) -> Result<bool> {
        if shape.non_finite_point_detail(3).is_some() || has_solid(shape) {
            return Ok(false);
        }
        let (faces, mut parts) = open_faces(shape);
        if faces.is_empty() {
            return Ok(false);
        }
        let mut alone = GeometryRows::new(NAME);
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
        let (layer, report) = self.validated(alone).map_err(|error| Error {
            hint: "Correct it, or give on_invalid => 'repair' to keep it as a surface.".into(),
            ..error
        })?;
        if layer.complex.cells(3).is_empty() {
            if self.policy == OnInvalid::Mend {
                let problem =
                    feature.problem(Fault::NotClosed, "Its faces enclose nothing.".into());
                return Err(problem.error_beyond_repair(NAME));
            }
            self.still_open.extend(feature.key.clone());
            return Ok(false);
        }
        self.append(layer, report)?;
        Ok(true)
    }

    fn add(&mut self, shapes: GeometryRows) -> Result<()> {
        let (layer, report) = self.validated(shapes)?;
        self.append(layer, report)
    }

    fn append(&mut self, layer: Layer, report: ValidationReport) -> Result<()> {
        self.report.extend(report);
        self.srid = srid_of_sources(
            [&layer.name; 2].map(|name| &name[..]),
            [layer.srid, self.srid],
        )?;
        self.collection.add_layer(&layer)
    }
}

/// Returns a layer with the cells of each object of a CityJSON document, and the notices for the
/// user. Each object is read at the level of detail `lod`, or at its highest level if `lod` is
/// `None`.
pub fn build_cityjson(
    text: &str,
    lod: Option<&str>,
    policy: OnInvalid,
) -> Result<(Layer, Vec<Notice>)> {
    let mut city = CityBuilder {
        policy,
        collection: FeatureLayerBuilder::new(3),
        srid: None,
        report: ValidationReport::default(),
        still_open: Vec::new(),
    };
    let mut shapes = GeometryRows::new(NAME);
    let mut points = 0;
    let mut notices = for_each_object(text, lod, |feature, shape, is_building| {
        if is_building && policy.repairs() && city.try_add_as_solid(&feature, &shape)? {
            return Ok(());
        }
        points += shape.coords().count();
        let is_declared_surface = !is_building || city.still_open.last() == feature.key.as_ref();
        shapes.push(
            feature,
            Shape {
                is_declared_surface,
                ..shape
            },
        );
        if points >= POINTS_PER_CHUNK {
            points = 0;
            city.add(std::mem::replace(&mut shapes, GeometryRows::new(NAME)))?;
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
