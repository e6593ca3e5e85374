//! Makes one top cell valid. Each function takes the closure of that cell, and gives that of the
//! mended one.

use super::caps::{Opening, capped};
use super::cavities::OpposedShells;
use super::curtain::close_with_walls;
use super::fill::fill_face;
use super::lids::with_lids;
use super::winding::fill_by_winding;
use crate::complex::{Complex, Derived, Embedding, Incidence, measure, refine};
use crate::validity::{Checker, Rule, face_outward, flattened, noded, region};

/// For any cell, closed or not.
fn is_valid(cell: &Complex) -> bool {
    let (refined, defects) = if cell.openings().is_empty() {
        refine(cell, &[])
    } else {
        return false;
    };
    let space = Embedding::new(refined.as_ref().map_or(cell, |refined| &refined.complex));
    let mut checker = Checker::new(&space);
    defects.is_empty()
        && space
            .tops()
            .into_iter()
            .all(|top| checker.check(top).is_empty())
}

/// What `on_invalid => 'repair'` makes of a cell.
pub fn repair(cell: &Complex) -> Option<Derived> {
    let top = cell.len() - 1;
    match (cell.dim(top), &cell.openings()[..]) {
        (0 | 1, _) => None,
        (2, []) => repair_face(cell),
        (_, []) => repair_closed(cell),
        (2, &[(open, ..)]) if open == top => capped(cell)
            .ways
            .iter()
            .find_map(|closed| Some(closed.then(repair_face(&closed.complex)?))),
        (3, &[(open, ..)]) if open == top && cell.n() == 3 => close_solid(cell),
        _ => None,
    }
}

/// Returns what the boundary of a closed solid winds around, less its cavities.
fn repair_closed(cell: &Complex) -> Option<Derived> {
    match OpposedShells::of(cell) {
        Some(shells) => shells.repair(),
        None => fill_by_winding(cell, Rule::NonZero),
    }
}

fn repair_face(cell: &Complex) -> Option<Derived> {
    if is_valid(cell) {
        return Some(cell.clone().into());
    }
    let flat = flattened(cell)?;
    Some(flat.then(fill_face(&flat.complex)?))
}

/// Each shell gets its lids, if it is plain what those are. The rest is a guess.
fn close_solid(cell: &Complex) -> Option<Derived> {
    let Some(mut closed) = with_lids(cell) else {
        return guess_the_rest(cell);
    };
    if !closed.complex.openings().is_empty() {
        return Some(closed.then(guess_the_rest(&closed.complex)?));
    }
    let top = closed.complex.len() - 1;
    face_outward(&mut closed.complex, top);
    if is_valid(&closed.complex) {
        Some(closed)
    } else {
        Some(closed.then(repair_closed(&closed.complex)?))
    }
}

/// What is missing is guessed in this order: flat faces; upright walls, if the opening stands
/// upright; bent faces that cross nothing; and of walls or bent faces that do cross something,
/// those that enclose more.
fn guess_the_rest(cell: &Complex) -> Option<Derived> {
    let Opening {
        ways,
        is_flat,
        is_upright,
    } = capped(cell);
    let copy = |closed: &Derived| closed.then(closed.complex.clone().into());
    if let Some(closed) = ways
        .first()
        .filter(|closed| is_flat && is_valid(&closed.complex))
    {
        return Some(copy(closed));
    }
    let wound = |closed: &Derived| Some(closed.then(repair_closed(&closed.complex)?));
    let walled = || wound(&with_walls(cell)?);
    let uncrossed = |closed: &Derived| {
        if is_valid(&closed.complex) {
            return Some(copy(closed));
        }
        Some(closed.then(region(&noded(&closed.complex)?, Rule::Touching)?))
    };
    let volume = |solid: &Derived| measure(&solid.complex, solid.complex.len() - 1);
    let crossed = || {
        ways.iter()
            .find(|closed| closed.complex.openings().is_empty())
            .and_then(wound)
    };
    let larger = || {
        [crossed(), walled()]
            .into_iter()
            .flatten()
            .max_by(|x, y| volume(x).total_cmp(&volume(y)))
    };
    is_upright
        .then(walled)
        .flatten()
        .or_else(|| ways.iter().find_map(uncrossed))
        .or_else(larger)
}

/// Hangs walls from the rim of an open solid, down to its lowest point.
fn with_walls(cell: &Complex) -> Option<Derived> {
    let top = cell.len() - 1;
    let lowest = cell
        .cells(0)
        .map(|vertex| cell.points().float(vertex, 2))
        .fold(f64::MAX, f64::min);
    let mut closed = close_with_walls(cell, &cell.facets(top).collect::<Vec<Incidence>>(), lowest)?;
    *closed.origins.last_mut()? = top;
    Some(closed)
}
