//! Checks a solid that upright walls have closed against the faces that it had before.
//!
//! Such walls give the space under the roof. If the roof covers just what the floor does, that is
//! right. Otherwise the roof has eaves, or a part of it or of the floor is missing, and the solid's
//! own walls tell whether the guess is right.

use super::eaves::without_eaves;
use super::upright_faces::{Misplaced, UprightFaces};
use crate::complex::{Complex, Derived, Incidence};

/// The share of a solid's area seen from above and below that may be guessed, for its roof and its
/// floor to agree.
const MAX_GUESSED_SHARE: f64 = 0.01;
/// The share of that area by which the given faces may exceed it. More is a floor without a roof.
const MAX_LOST_SHARE: f64 = 0.1;
/// The share of its own walls that a solid may bury before its eaves are looked for.
const MAX_BURIED_SHARE: f64 = 0.01;
/// The greatest share of its own walls that may be off a solid's boundary.
const MAX_MISPLACED_SHARE: f64 = 0.25;

/// Returns the open solid `cell` closed by walls, without what lies under its eaves, or `None` if
/// that would be wrong. `given` describes its faces, and `under` makes the solid under some of
/// them.
pub fn checked_walls(
    cell: &Complex,
    given: &UprightFaces,
    under: impl Fn(&[Incidence]) -> Option<Derived>,
) -> Option<Derived> {
    let solid = under(&Vec::from_iter(cell.facets(cell.len() - 1)))?;
    let closed_area = UprightFaces::of(&solid.complex).plan_area;
    if given.plan_area > (1.0 + MAX_LOST_SHARE) * closed_area {
        return None;
    }
    if given.plan_area >= (1.0 - MAX_GUESSED_SHARE) * closed_area {
        return Some(solid);
    }
    given.is_like_a_building().then_some(())?;

    // Walls that rounding has tilted would leave thin slots in the solid, so it is made without
    // them.
    let trim = || {
        let under_roof = under(&given.others)?;
        Some(under_roof.then(without_eaves(&under_roof.complex, given)?))
    };
    let is_in_place = |own: Misplaced| own.inside + own.outside <= MAX_MISPLACED_SHARE;
    let misplaced = given.misplaced_in(&solid.complex);
    let Some(trimmed) = (misplaced.inside > MAX_BURIED_SHARE).then(trim).flatten() else {
        return is_in_place(misplaced).then_some(solid);
    };
    let trimmed_area = UprightFaces::of(&trimmed.complex).plan_area;
    let eaves_area = (closed_area - trimmed_area) / 2.0;
    let is_right = (given.plan_area - eaves_area - trimmed_area).abs()
        <= MAX_GUESSED_SHARE * trimmed_area
        || is_in_place(given.misplaced_in(&trimmed.complex));
    is_right.then_some(trimmed)
}
