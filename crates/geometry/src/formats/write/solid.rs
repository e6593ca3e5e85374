//! The faces of a solid as they are exported: rounded, and still valid.
//!
//! Rounding moves the points that an overlay made, and a thin part may then cross itself. So such
//! an export is read back. If that fails, all that is thinner than some grain is taken away by
//! `collapse`, and it is read back again. A few grains are tried, the finest first and each on the
//! exact solid, so neither the work nor the faces can grow.

use polytope_cells::assemble::valid_solid;
use polytope_cells::complex::{Embedding, triangles};
use polytope_cells::repair::{OnInvalid, prepare};
use polytope_cells::shape::{Part, Polygon, closed};
use polytope_cells::validity::barely_meet;
use polytope_kernel::exact::Sign;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::notice::Notice;

use super::collapse::collapsed;
use super::outline::{coord, outward_faces, polygons};
use super::read_back::{cells_of, passes_check, shape_of};

const GRAINS: i32 = 6;

/// Outward faces without holes. There are none if rounding collapses the solid.
pub struct Export {
    pub faces: Vec<Polygon>,
    pub is_valid: bool,
}

/// The warning about exports that are not valid, given what to call each.
pub fn invalid_exports(names: impl IntoIterator<Item = String>) -> Option<Notice> {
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

/// The triangles of a 2-cell, running with it if `sign` is positive.
pub fn face_triangles(space: &Embedding, cell: u32, sign: Sign) -> Vec<[u32; 3]> {
    // A signed fan keeps a mesh closed where a sliver is too thin to be cut up in floats.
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

/// Of a flat and valid 3-cell in space.
pub fn export_solid(space: &Embedding, cell: u32, only_triangles: bool) -> Export {
    let faces = rounded(space, cell, only_triangles);
    if space
        .vertices_of([cell])
        .into_iter()
        .all(|vertex| space.point(vertex).is_plain())
        || reads_back(&faces)
    {
        return Export {
            faces,
            is_valid: true,
        };
    }
    let mended = grains(&faces)
        .filter_map(|grain| collapsed(space, cell, grain))
        .find(|own| own.is_empty() || reads_back(own));
    Export {
        is_valid: mended.is_some(),
        faces: mended.unwrap_or(faces),
    }
}

/// A face with holes is cut into triangles, since PostGIS follows only the shells.
fn rounded(space: &Embedding, cell: u32, only_triangles: bool) -> Vec<Polygon> {
    let triangle = |corners: [u32; 3]| {
        poll();
        let [p, q, r] = corners.map(|corner| coord(space.point(corner)));
        (p != q && q != r && r != p).then(|| vec![closed(vec![p, q, r])])
    };
    let of_face = |(face, sign): (u32, Sign)| {
        let whole = (!only_triangles).then(|| polygons(space, face, sign));
        let whole = whole.filter(|polygons| polygons.iter().all(|rings| rings.len() == 1));
        whole.unwrap_or_else(|| {
            face_triangles(space, face, sign)
                .into_iter()
                .filter_map(triangle)
                .collect()
        })
    };
    outward_faces(space, cell).flat_map(of_face).collect()
}

/// Faces that touch are read back too, but must be arranged for that. Where many do, it could take
/// any time.
fn reads_back(faces: &[Polygon]) -> bool {
    if valid_solid(faces, OnInvalid::Error).is_some() {
        return true;
    }
    let mut shape = shape_of(faces);
    if !barely_meet(&cells_of(&shape)) {
        return false;
    }
    prepare(&mut shape, 3, true);
    matches!(shape.parts(), [Part::Solid(_)]) && passes_check(&shape)
}

/// From well above a rounding of the coordinates, in equal steps to a millionth of the solid's size
/// or to 1e-11 of its coordinates, whichever is more.
fn grains(faces: &[Polygon]) -> impl Iterator<Item = f64> + use<> {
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
    (0..GRAINS)
        .map(move |step| finest * (coarsest / finest).powf(f64::from(step) / f64::from(GRAINS - 1)))
}
