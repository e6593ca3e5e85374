//! Fast paths that accept parts of shapes which can be proven valid as they are given.
//!
//! Most geometry is valid, and normalizing it and merging its equal vertices and edges would cost
//! more than all other work on it. A test here can only accept. If it fails, the part may still be
//! valid, and takes the general path: it is normalized, assembled into cells and checked.

use polytope_kernel::limits::Polled;

use crate::complex::{Complex, Embedding, is_nondegenerate_triangle, refine};
use crate::plane::Region;
use crate::repair::{OnInvalid, Solid, solid_from_closed_mesh, surface_of};
use crate::shape::polygons_xy;
use crate::shape::{Part, Polygon};
use crate::validity::{CellChecker, Prism, Proof, is_embedded_part, prove};

/// Returns the closure of the solid that `faces` bound, with any bent faces cut into flat pieces,
/// or `None` if the faces are not proven to be a valid solid as they are given. Under the policy
/// `trust`, a single shell is not searched for self-intersections.
pub fn valid_solid(faces: &[Polygon], policy: OnInvalid) -> Option<Complex> {
    let Solid {
        closure,
        is_one_shell,
    } = solid_from_closed_mesh(faces)?;
    if Prism::of(&closure, closure.len() - 1).is_some() {
        return Some(closure);
    }
    let solid = flat(closure)?;
    let is_proven =
        || prove(&Embedding::new(&solid), solid.len() - 1, &mut Vec::new()) != Proof::Failed;
    // One embedded shell has the right winding numbers on both sides.
    if is_one_shell && (policy == OnInvalid::Trust || is_proven()) {
        return Some(solid);
    }
    let defects = CellChecker::new(&Embedding::new(&solid)).check(solid.len() - 1);
    defects.is_empty().then_some(solid)
}

/// Whether `faces`, which are a part of a closed surface, have `vertex_count` different corners and
/// are proven not to cross. Two faces that share a corner on the border of that part may go
/// untested.
pub fn is_sound_part(faces: &[Polygon], vertex_count: usize) -> bool {
    let surface = surface_of(faces);
    surface.cells(0).len() == vertex_count
        && flat(surface).is_some_and(|flat| is_embedded_part(&Embedding::new(&flat)))
}

/// Returns a complex of closed faces, and perhaps a solid with a volume, with its bent faces cut
/// into flat pieces. Returns `None` if that fails or a cell is degenerate.
fn flat(complex: Complex) -> Option<Complex> {
    let mut faces = complex.cells(2).polled();
    if faces.all(|face| is_nondegenerate_triangle(&complex, face)) {
        return Some(complex);
    }
    let (refined, defects) = refine(&complex, &[]);
    defects
        .is_empty()
        .then(|| refined.map_or(complex, |refined| refined.complex))
}

/// Returns whether a part of a shape without Z is proven valid as it is given. The rings of
/// polygons may touch.
pub(super) fn is_proven_valid_2d(part: &Part) -> bool {
    match part {
        Part::Points(_) => true,
        Part::Lines(lines) => lines
            .iter()
            .any(|line| line.iter().any(|coord| *coord != line[0])),
        Part::Faces(polygons) => Region::of_touching_polygons(polygons_xy(polygons)).is_some(),
        Part::Solid(_) => false,
    }
}
