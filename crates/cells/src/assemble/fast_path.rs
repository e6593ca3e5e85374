//! Fast paths that accept parts of shapes which can be proven valid as they are given.
//!
//! Most geometry is valid, and normalizing it and merging its equal vertices and edges would cost
//! more than all other work on it. A test here can only accept. If it fails, the part may still be
//! valid, and takes the general path: it is normalized, assembled into cells and checked.

use crate::complex::Complex;
use crate::plane::Region;
use crate::repair::{OnInvalid, Solid, solid_from_closed_mesh};
use crate::shape::polygons_xy;
use crate::shape::{Part, Polygon};
use crate::validity::flat_if_valid;

/// Returns the closure of the solid that `faces` bound, with any bent faces cut into flat pieces,
/// or `None` if the faces are not proven to be a valid solid as they are given. Under the policy
/// `trust`, a single shell is not searched for self-intersections.
pub fn valid_solid(faces: &[Polygon], policy: OnInvalid) -> Option<Complex> {
    let Solid {
        closure,
        is_one_shell,
    } = solid_from_closed_mesh(faces)?;
    let is_trusted = policy == OnInvalid::Trust && is_one_shell;
    flat_if_valid(closure, !is_trusted)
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
