//! Takes parts of shapes as they stand, where that can be proven valid.
//!
//! Most geometry is valid, and tidying and welding it would cost more than all else. A proof here
//! only ever accepts: where it fails, the part may still be valid, and goes the long way to be
//! tidied, assembled and checked.

use crate::complex::Complex;
use crate::plane::Region;
use crate::repair::{OnInvalid, Solid, closed_surface};
use crate::shape::polygons_on_the_map;
use crate::shape::{Part, Polygon};
use crate::validity::flat_if_valid;

/// The closure of one solid, with flat faces. Under `trust` a single shell is not searched for
/// crossings.
pub fn valid_solid(faces: &[Polygon], policy: OnInvalid) -> Option<Complex> {
    let Solid {
        closure,
        is_one_shell,
    } = closed_surface(faces)?;
    let is_trusted = policy == OnInvalid::Trust && is_one_shell;
    flat_if_valid(closure, !is_trusted)
}

/// For a part without Z.
pub(super) fn is_valid_on_the_map(part: &Part) -> bool {
    match part {
        Part::Points(_) => true,
        Part::Lines(lines) => lines
            .iter()
            .any(|line| line.iter().any(|coord| *coord != line[0])),
        Part::Faces(polygons) => {
            Region::of_touching_polygons(polygons_on_the_map(polygons)).is_some()
        }
        Part::Solid(_) => false,
    }
}
