//! Builds a validated layer from the objects of a mesh file.
//!
//! Each closed object becomes a shape of its own. The open objects are taken together, since they
//! may close each other. If they do not, each keeps its name.

use std::rc::Rc;

use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{Feature, InputKind, Layer};
use polytope_cells::repair::{
    FaceClassification, OnInvalid, ValidationReport, is_closed, validate_document, weld_noise,
};
use polytope_cells::shape::{Encoded, Part, Shape};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;

use super::mesh::read_objects;
use super::mesh_file::MeshObject;

/// The name by which messages refer to the input, and the key of the open faces that have no name.
const NAME: &str = "mesh";

const INPUT: InputKind = InputKind::Document {
    reader: "complex_from_mesh",
};

/// Returns a layer with the cells of an OBJ, OFF, STL or PLY mesh, and the notices for the user.
/// The key of each object is `feature` if that is given, and otherwise its name in the file.
pub fn build_mesh(
    file: Encoded,
    feature: Option<&str>,
    policy: OnInvalid,
) -> Result<(Layer, Vec<Notice>)> {
    let mut report = ValidationReport::default();
    let mut notices = Vec::new();
    let layer = Source::Geometry(read_mesh(file, feature, policy)?).build_with_report(
        AssemblyOptions::default(),
        policy,
        INPUT,
        &mut report,
        &mut notices,
    )?;
    notices.extend(report.notices(NAME));
    let validated = validate_document(layer, policy, INPUT)?;
    notices.extend(validated.notices());
    Ok((with_named_faces(validated.with_distinct_ids()), notices))
}

/// Returns the shapes of a mesh, which [`build_mesh`] makes cells of.
pub fn read_mesh(file: Encoded, feature: Option<&str>, policy: OnInvalid) -> Result<GeometryRows> {
    let mut objects = read_objects(file, feature.is_none())?;
    objects.retain(|own| !(own.faces.is_empty() && own.lines.is_empty() && own.points.is_empty()));
    if objects.is_empty() {
        return Err(Error::new(
            Kind::Syntax,
            "mesh has no faces",
            "Give the content of an OBJ, OFF, STL or PLY file, not its name.",
        ));
    }

    let mut shapes = GeometryRows::new(NAME);
    for object in grouped(objects, policy).into_iter().polled() {
        let mut shape = Shape {
            has_z: true,
            ..Shape::default()
        };
        shape.add(Part::Faces(object.faces));
        shape.add(Part::Lines(object.lines));
        shape.add(Part::Points(object.points));
        let key = feature.or(object.name.as_deref()).map(Box::from);
        shapes.push(
            Feature {
                key,
                interval: None,
            },
            shape,
        );
    }
    Ok(shapes)
}

/// Merges the open objects that enclose something only together.
fn grouped(objects: Vec<MeshObject>, policy: OnInvalid) -> Vec<MeshObject> {
    if objects.len() == 1 {
        return objects;
    }
    let (mut apart, mut open): (Vec<_>, Vec<_>) = objects
        .into_iter()
        .partition(|object| is_closed(&object.faces));
    if policy.repairs() {
        weld_noise(&mut Vec::from_iter(
            open.iter_mut().flat_map(|object| &mut object.faces),
        ));
        apart.extend(open.extract_if(.., |object| is_closed(&object.faces)));
    }

    let may_enclose = |objects: &[MeshObject]| {
        let kinds = FaceClassification::of(objects.iter().flat_map(|object| &object.faces));
        kinds.has_closed_part() || kinds.opening.is_some()
    };
    let all_faces = || Vec::from_iter(open.iter().flat_map(|object| object.faces.iter().cloned()));
    if open.len() > 1 && !is_closed(&all_faces()) {
        apart.extend(open.extract_if(.., |object| may_enclose(std::slice::from_ref(object))));
        if !may_enclose(&open) {
            apart.append(&mut open);
        }
    }
    apart.extend(open.into_iter().reduce(|mut all, object| {
        all.name = all.name.filter(|name| Some(name) == object.name.as_ref());
        all.faces.extend(object.faces);
        all.lines.extend(object.lines);
        all.points.extend(object.points);
        all
    }));
    apart
}

/// Gives one key to all faces that bound no solid and have none, since each would otherwise be a
/// feature by itself.
fn with_named_faces(mut layer: Layer) -> Layer {
    let mut unnamed = layer.complex.tops();
    unnamed.retain(|&top| layer.complex.dim(top) == 2 && layer.key(top).is_none());
    if unnamed.is_empty() {
        return layer;
    }
    let mut key = NAME.to_string();
    while layer
        .features
        .iter()
        .any(|feature| feature.key.as_deref() == Some(&key))
    {
        key.push('+');
    }
    let features = Rc::make_mut(&mut layer.features);
    for top in unnamed {
        layer.labels[top as usize] = features.len() as u32;
    }
    features.push(Feature::named(key));
    layer
}
