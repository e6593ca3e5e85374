//! Cuts the boundary of a cell where it meets itself, and tells whether it crosses itself there or
//! only touches.

use super::check::{beside, miswound};
use super::rebuild::{Rule, arranged, region};
use crate::complex::{Complex, Derived, Embedding, refine};
use crate::overlay::{Scope, conflicts};

/// `None` if the cell is open, if a part of it cannot be made flat, or if it is bent as a whole.
pub fn flattened(cell: &Complex) -> Option<Derived> {
    if !cell.openings().is_empty() {
        return None;
    }
    let (refined, defects) = refine(cell, &[]);
    let flat = refined.unwrap_or_else(|| cell.clone().into());
    (defects.is_empty() && flat.complex.tops().len() == 1).then_some(flat)
}

/// The cell with its boundary cut where it meets itself. [`region`] takes it from there.
pub fn noded(cell: &Complex) -> Option<Derived> {
    let flat = flattened(cell)?;
    Some(flat.then(arranged(&flat.complex)?))
}

/// Whether the boundary of a closed solid in space crosses itself nowhere, and so is valid once it
/// is cut up. Without `films`, faces may lie on each other only as a wall between parts, and not
/// with the outside on both sides.
pub fn only_touches(cell: &Complex, films: bool) -> bool {
    let Some(Derived { complex: flat, .. }) = flattened(cell) else {
        return false;
    };
    let shell = flat.select(flat.cells(2)).complex;
    let found = conflicts(&Embedding::new(&shell), Scope::Boundary);
    // Most that cross have an edge through a face, which spares the arrangement.
    let pierces = found.iter().any(|conflict| conflict.is_piercing(&shell));
    if found.is_empty() || pierces {
        return !pierces && miswound(&flat, 3).is_none();
    }
    arranged(&flat).is_some_and(|cut| {
        region(&cut, Rule::Touching).is_some() && (films || !has_film(&cut.complex))
    })
}

/// Whether faces in space may merely touch, in so few places that it is quick to find out.
pub fn barely_meet(faces: &Complex) -> bool {
    const FEW: usize = 32;
    let (refined, defects) = refine(faces, &[]);
    let flat = refined.as_ref().map_or(faces, |refined| &refined.complex);
    defects.is_empty() && {
        let found = conflicts(&Embedding::new(flat), Scope::Boundary);
        found.len() <= FEW && !found.iter().any(|conflict| conflict.is_piercing(flat))
    }
}

/// For an arranged solid, in which the pieces that have cancelled bound nothing.
fn has_film(cell: &Complex) -> bool {
    let space = Embedding::new(cell);
    let top = cell.len() - 1;
    cell.cells(2)
        .any(|piece| space.cofaces(piece).is_empty() && beside(&space, top, piece) == [0, 0])
}
