//! Nodes the boundary of a cell, that is, cuts it wherever it meets itself, and tells whether the
//! boundary crosses itself there or only touches.
//!
//! A parameter `cell` of the type `Complex` is the closure of one top cell, which is the last cell
//! of that complex.

use super::check::{find_wrong_winding, winding_numbers_beside};
use super::rebuild::{WindingRule, node_boundary, select_interior};
use crate::complex::{Complex, Derived, Embedding, refine};
use crate::overlay::{ConflictScope, conflicts};

/// Takes the closure of one top cell, and cuts its bent boundary cells into flat pieces. Returns
/// `None` if the cell is not closed, if a part of it cannot be made flat, or if the top cell itself
/// is bent.
pub fn flatten_boundary(cell: &Complex) -> Option<Derived> {
    if !cell.openings().is_empty() {
        return None;
    }
    let (refined, defects) = refine(cell, &[]);
    let flat = refined.unwrap_or_else(|| cell.clone().into());
    (defects.is_empty() && flat.complex.tops().len() == 1).then_some(flat)
}

/// Takes the closure of one top cell, makes it flat, and cuts its boundary wherever that meets
/// itself. Returns `None` if either step fails. Pass the result to [`select_interior`] to get a
/// valid cell.
pub fn noded(cell: &Complex) -> Option<Derived> {
    let flat = flatten_boundary(cell)?;
    Some(flat.then(node_boundary(&flat.complex)?))
}

/// Returns whether the boundary of a closed solid in 3D at most touches itself, and nowhere crosses
/// itself, so that the solid is valid once its boundary is noded.
///
/// Unless `allow_zero_thickness` is set, faces may coincide only as a wall between two parts of the
/// solid, and not with the outside on both sides.
pub fn only_touches(cell: &Complex, allow_zero_thickness: bool) -> bool {
    let Some(Derived { complex: flat, .. }) = flatten_boundary(cell) else {
        return false;
    };
    let shell = flat.select(flat.cells(2)).complex;
    let found = conflicts(&Embedding::new(&shell), ConflictScope::Boundary);
    // Most boundaries that cross themselves have an edge through a face, which decides without the
    // costly noding.
    let pierces = found.iter().any(|conflict| conflict.is_piercing(&shell));
    if found.is_empty() || pierces {
        return !pierces && find_wrong_winding(&flat, 3).is_none();
    }
    node_boundary(&flat).is_some_and(|cut| {
        select_interior(&cut, WindingRule::TouchOnly).is_some()
            && (allow_zero_thickness || !has_zero_thickness_part(&cut.complex))
    })
}

/// Returns whether faces in 3D might only touch each other, and meet in so few places that noding
/// them to find out is fast. It returns false if an edge passes through a face, or if a face cannot
/// be made flat.
pub fn has_few_contacts(faces: &Complex) -> bool {
    const MAX_CONFLICTS: usize = 32;
    let (refined, defects) = refine(faces, &[]);
    let flat = refined.as_ref().map_or(faces, |refined| &refined.complex);
    defects.is_empty() && {
        let found = conflicts(&Embedding::new(flat), ConflictScope::Boundary);
        found.len() <= MAX_CONFLICTS && !found.iter().any(|conflict| conflict.is_piercing(flat))
    }
}

/// Returns whether a noded solid has a part of zero thickness: coincident faces with the winding
/// number 0 on both sides. Noding cancels such faces against each other, and leaves them as faces
/// that bound nothing.
fn has_zero_thickness_part(cell: &Complex) -> bool {
    let space = Embedding::new(cell);
    let top = cell.len() - 1;
    cell.cells(2).any(|piece| {
        space.cofaces(piece).is_empty() && winding_numbers_beside(&space, top, piece) == [0, 0]
    })
}
