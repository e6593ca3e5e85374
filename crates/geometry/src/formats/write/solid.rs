//! Rounds the faces of a solid to floats for export, and keeps the solid valid.
//!
//! Rounding moves the vertices that an overlay created, and a thin part may then cross itself. So a
//! solid with such vertices is validated after rounding, only around them if they are few. If it is
//! invalid, `collapse` removes all parts that are thinner than some tolerance, and the result is validated again. A few tolerances
//! are tried, the finest first. Each attempt starts from the exact solid, so neither the work nor
//! the number of faces grows from one attempt to the next.

use polytope_cells::assemble::{is_sound_part, valid_solid};
use polytope_cells::complex::{Embedding, Incidence, triangles};
use polytope_cells::repair::{OnInvalid, standardize_shape};
use polytope_cells::shape::{Part, Polygon};
use polytope_cells::validity::{faces_near_fractions, has_few_contacts};
use polytope_kernel::exact::Sign;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::notice::Notice;
use smallvec::smallvec;

use super::collapse::collapse_thin_parts;
use super::read_back::{cells_of, passes_validation, shape_of};
use super::rings::{coord, outward_faces, rounded_polygons};

/// The number of tolerances that are tried when repairing a rounded solid.
const TOLERANCE_COUNT: i32 = 6;

/// A solid whose coordinates have been rounded to floats.
pub struct RoundedSolid {
    /// The outward-facing polygons, which have no holes. The list is empty if rounding collapses
    /// the solid.
    pub faces: Vec<Polygon>,
    /// Whether the rounded faces are valid, if necessary after repair.
    pub is_valid: bool,
}

/// Returns the warning that some exported shapes cross themselves after rounding, or `None` if
/// `names` is empty. `names` describes each such shape, and the first 20 are listed.
pub fn invalid_export_warning(names: impl IntoIterator<Item = String>) -> Option<Notice> {
    let names: Vec<String> = names.into_iter().take(20).collect();
    (!names.is_empty()).then(|| Notice {
        warning: true,
        message: format!(
            "the export of {} crosses itself after rounding",
            names.join(", ")
        ),
        detail: "Measures and cell rows are exact. Read the export with on_invalid => 'repair'."
            .into(),
    })
}

/// Triangulates a 2-cell. The triangles have the cell's orientation if `sign` is positive, and the
/// opposite one otherwise.
pub fn face_triangles(space: &Embedding, cell: u32, sign: Sign) -> Vec<[u32; 3]> {
    // A sliver may be too thin to triangulate in floats. A fan of triangles, some of which may be
    // inverted, still keeps the mesh closed.
    let apex = space.anchor(cell);
    let fan = || {
        let edges = space
            .facets(cell)
            .map(|edge| space.run(edge))
            .filter(|ends| !ends.contains(&apex));
        edges.map(|[p, q]| [apex, p, q]).collect()
    };
    let all: Vec<[u32; 3]> = (space.boundary(cell).len() > 3)
        .then(|| triangles(space, cell).ok())
        .flatten()
        .unwrap_or_else(fan);
    all.into_iter()
        .map(|[p, q, r]| if sign > 0 { [p, q, r] } else { [p, r, q] })
        .collect()
}

/// Rounds a flat and valid 3-cell in 3D, and tries to repair the result if rounding makes it
/// invalid. If `only_triangles` is set, every face is triangulated.
pub fn export_solid(space: &Embedding, cell: u32, only_triangles: bool) -> RoundedSolid {
    let faces = rounded_faces(space, outward_faces(space, cell), only_triangles);
    let is_moved = |vertex: u32| !space.point(vertex).is_plain();
    let is_sound_where_moved = |near: Vec<Incidence>| {
        let vertices = space.vertices_of(near.iter().map(|face| face.cell()));
        let outward = |face: &Incidence| (face.cell(), face.sigma() * space.orientation(cell));
        is_sound_part(
            &rounded_faces(space, near.iter().map(outward), only_triangles),
            vertices.len(),
        )
    };
    if space.points().are_plain()
        || !space.vertices_of([cell]).into_iter().any(is_moved)
        || faces_near_fractions(space, cell).is_some_and(is_sound_where_moved)
        || is_valid_as_input(&faces)
    {
        return RoundedSolid {
            faces,
            is_valid: true,
        };
    }
    let repaired = tolerances(&faces)
        .filter_map(|tolerance| collapse_thin_parts(space, cell, tolerance))
        .find(|faces| faces.is_empty() || is_valid_as_input(faces));
    RoundedSolid {
        is_valid: repaired.is_some(),
        faces: repaired.unwrap_or(faces),
    }
}

/// Returns faces with rounded vertices, each oriented by its sign, without validating them. A face
/// with holes is always triangulated, because PostGIS follows only the outer ring of a face.
fn rounded_faces(
    space: &Embedding,
    faces: impl Iterator<Item = (u32, Sign)>,
    only_triangles: bool,
) -> Vec<Polygon> {
    let triangle = |corners: [u32; 3]| {
        poll();
        let [p, q, r] = corners.map(|corner| coord(space.point(corner)));
        (p != q && q != r && r != p).then(|| smallvec![vec![p, q, r, p]])
    };
    let of_face = |(face, sign): (u32, Sign)| {
        let whole = (!only_triangles).then(|| rounded_polygons(space, face, sign));
        let whole = whole.filter(|polygons| polygons.iter().all(|rings| rings.len() == 1));
        whole.unwrap_or_else(|| {
            face_triangles(space, face, sign)
                .into_iter()
                .filter_map(triangle)
                .collect()
        })
    };
    let mut polygons = Vec::with_capacity(faces.size_hint().1.unwrap_or(0));
    for (face, sign) in faces {
        match space.triangle(face).filter(|_| !only_triangles) {
            Some([p, q, r]) => {
                polygons.extend(triangle(if sign > 0 { [p, q, r] } else { [p, r, q] }))
            }
            None => polygons.extend(of_face((face, sign))),
        }
    }
    polygons
}

/// Whether rounded faces would be accepted as a valid solid on input. Faces that touch each other
/// are accepted too, but checking them requires computing their arrangement. That has no time bound
/// where many faces touch, so such solids count as invalid.
fn is_valid_as_input(faces: &[Polygon]) -> bool {
    if valid_solid(faces, OnInvalid::Error).is_some() {
        return true;
    }
    let mut shape = shape_of(faces);
    if !has_few_contacts(&cells_of(&shape)) {
        return false;
    }
    standardize_shape(&mut shape, 3, true);
    matches!(shape.parts(), [Part::Solid(_)]) && passes_validation(&shape)
}

/// Returns the tolerances to try, in a geometric progression. They start well above the rounding
/// error of the coordinates, and end at 1e-6 of the solid's size or 1e-11 of its largest
/// coordinate, whichever is greater.
fn tolerances(faces: &[Polygon]) -> impl Iterator<Item = f64> + use<> {
    let coords = || faces.iter().flatten().flatten().polled();
    let origin = coords().next().copied().unwrap_or_default();
    let size = coords()
        .flat_map(|coord| [0, 1, 2].map(|axis| (coord[axis] - origin[axis]).abs()))
        .fold(0.0, f64::max);
    let largest = coords()
        .flatten()
        .fold(1e-280, |most: f64, x| most.max(x.abs()));
    let finest = 64.0 * f64::EPSILON * largest;
    let coarsest = (1e-6 * size).max(1e-11 * largest);
    (0..TOLERANCE_COUNT).map(move |step| {
        finest * (coarsest / finest).powf(f64::from(step) / f64::from(TOLERANCE_COUNT - 1))
    })
}
