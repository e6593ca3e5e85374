//! Repairs one top cell, by choosing among the methods in the neighbouring files.
//!
//! Each function takes the closure of the cell, in which it is the last cell. A repair returns the
//! closure of the repaired cell, or `None` if it fails. A *cap* is a facet that is added to close
//! an opening, and a *rim* is the cycle of edges around an opening.

use super::caps::{CapCandidates, cap_candidates};
use super::cavities::OpposedShells;
use super::fill::fill_face;
use super::flatten::onto_best_plane;
use super::shell_caps::cap_flat_or_small_openings;
use super::upright_faces::UprightFaces;
use super::wall_check::checked_walls;
use super::walls::close_with_walls;
use super::winding::fill_by_winding;
use crate::complex::{Complex, Derived, Embedding, Incidence, measure, refine};
use crate::validity::{
    CellChecker, WindingRule, flatten_boundary, noded, orient_shells, select_interior,
};

/// The greatest share of a building's volume that may depend on the shape of bent caps.
const MAX_DOUBTFUL_SHARE: f64 = 0.25;
/// The same for any other solid, for which there is no better guess.
const MAX_DOUBTFUL_SHARE_WITHOUT_WALLS: f64 = 0.75;

/// Whether the closure of one top cell is valid. The cell may be open, and is then not valid.
fn is_valid(cell: &Complex) -> bool {
    let (refined, defects) = if cell.openings().is_empty() {
        refine(cell, &[])
    } else {
        return false;
    };
    let space = Embedding::new(refined.as_ref().map_or(cell, |refined| &refined.complex));
    let mut checker = CellChecker::new(&space);
    defects.is_empty()
        && space
            .tops()
            .into_iter()
            .all(|top| checker.check(top).is_empty())
}

/// Repairs one top cell for `on_invalid => 'repair'`. Takes the closure of the cell and returns the
/// closure of the repaired cell, or `None` if the cell cannot be repaired.
pub fn repair(cell: &Complex) -> Option<Derived> {
    let top = cell.len() - 1;
    match (cell.dim(top), &cell.openings()[..]) {
        (0 | 1, _) => None,
        (2, []) => repair_face(cell),
        (_, []) => repair_closed(cell),
        (2, &[(open, ..)]) if open == top => cap_candidates(cell)
            .candidates
            .iter()
            .find_map(|closed| Some(closed.then(repair_face(&closed.complex)?))),
        (3, &[(open, ..)]) if open == top && cell.n() == 3 => close_solid(cell),
        _ => None,
    }
}

/// Repairs a closed solid: returns the region that its boundary winds around, minus its cavities.
fn repair_closed(cell: &Complex) -> Option<Derived> {
    match OpposedShells::of(cell) {
        Some(shells) => shells.repair(),
        None => fill_by_winding(cell, WindingRule::NonZero),
    }
}

/// Repairs a closed 2-cell. A valid one is returned unchanged.
fn repair_face(cell: &Complex) -> Option<Derived> {
    if is_valid(cell) {
        return Some(cell.clone().into());
    }
    let flat = flatten_boundary(cell).or_else(|| onto_best_plane(cell))?;
    Some(flat.then(fill_face(&flat.complex)?))
}

/// Closes and repairs an open solid in 3D. Each shell whose openings are flat or small is capped
/// first. The faces for any other openings are guessed.
fn close_solid(cell: &Complex) -> Option<Derived> {
    let Some(mut closed) = cap_flat_or_small_openings(cell) else {
        return guess_missing_faces(cell);
    };
    if !closed.complex.openings().is_empty() {
        let guessed = guess_missing_faces(&closed.complex);
        return guessed
            .map(|solid| closed.then(solid))
            .or_else(|| guess_missing_faces(cell));
    }
    let top = closed.complex.len() - 1;
    orient_shells(&mut closed.complex, top);
    if is_valid(&closed.complex) {
        Some(closed)
    } else {
        Some(closed.then(repair_closed(&closed.complex)?))
    }
}

/// Closes an open solid in 3D with guessed faces. The first of these guesses that works is taken:
///
/// 1. Flat caps.
/// 2. Vertical walls and a floor, if a building has an upright opening, as where walls are missing.
/// 3. Bent caps that cross no other face.
/// 4. Walls or bent caps that do cross other faces, whichever enclose more volume.
///
/// Bent caps do not work if their shape decides too much of the volume. Walls must pass the checks
/// in `wall_check`.
fn guess_missing_faces(cell: &Complex) -> Option<Derived> {
    let CapCandidates {
        candidates,
        is_flat,
        is_upright,
        doubtful_volume,
    } = cap_candidates(cell);
    let copy = |closed: &Derived| closed.then(closed.complex.clone().into());
    if let Some(closed) = candidates
        .first()
        .filter(|closed| is_flat && is_valid(&closed.complex))
    {
        return Some(copy(closed));
    }
    let filled = |closed: &Derived| Some(closed.then(repair_closed(&closed.complex)?));
    let walls = UprightFaces::of(cell);
    let is_like_a_building = walls.is_like_a_building();
    let under = |faces: &[Incidence]| filled(&with_walls(cell, faces)?);
    let walled = || checked_walls(cell, &walls, under);
    let uncrossed = |closed: &Derived| {
        if is_valid(&closed.complex) {
            return Some(copy(closed));
        }
        Some(closed.then(select_interior(
            &noded(&closed.complex)?,
            WindingRule::TouchOnly,
        )?))
    };
    let volume = |solid: &Derived| measure(&solid.complex, solid.complex.len() - 1);
    let most_doubt = if is_like_a_building {
        MAX_DOUBTFUL_SHARE
    } else {
        MAX_DOUBTFUL_SHARE_WITHOUT_WALLS
    };
    let is_certain = |solid: &Derived| doubtful_volume <= most_doubt * volume(solid);
    let crossed = || {
        candidates
            .iter()
            .find(|closed| closed.complex.openings().is_empty())
            .and_then(filled)
            .filter(is_certain)
    };
    let larger = || {
        [crossed(), walled()]
            .into_iter()
            .flatten()
            .max_by(|x, y| volume(x).total_cmp(&volume(y)))
    };
    (is_upright && is_like_a_building)
        .then(walled)
        .flatten()
        .or_else(|| candidates.iter().find_map(uncrossed).filter(is_certain))
        .or_else(larger)
}

/// Closes some faces of an open solid with vertical walls from their rims down to a floor at the
/// height of its lowest point.
fn with_walls(cell: &Complex, faces: &[Incidence]) -> Option<Derived> {
    let top = cell.len() - 1;
    let lowest = cell
        .cells(0)
        .map(|vertex| cell.points().float(vertex, 2))
        .fold(f64::MAX, f64::min);
    let mut closed = close_with_walls(cell, faces, lowest)?;
    *closed.origins.last_mut()? = top;
    Some(closed)
}
