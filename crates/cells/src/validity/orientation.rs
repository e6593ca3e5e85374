//! Decides which way the shells of a solid face, where the winding of the faces in the input
//! disagrees with the geometry.
//!
//! Shells that do not cross are oriented by the even-odd rule, however the input winds them. Shells
//! that cross, and parts that lie against another part's wall from within, keep the input's
//! winding, since a repair goes by that winding. If the input has no consistent winding, each such
//! shell faces outward.
//!
//! The unit that is oriented is the *patch*: a set of faces that are connected across manifold
//! edges. A shell that touches no other is one patch.

use polytope_kernel::exact::{Axes, Sign};
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::Lists;

use super::noding::only_touches;
use crate::complex::{Complex, Incidence, chain_sign, orient_solid, patches};

/// The faces of a solid with one choice of sigmas.
type Boundary = Vec<Incidence>;

/// Orients the faces of a 3-cell in 3D, by replacing the sigmas that the input gave them. Returns
/// whether a shell that the input wound like an outer shell has become a cavity.
pub fn orient_shells(complex: &mut Complex, solid: u32) -> bool {
    let as_given = complex.boundary(solid).to_vec();
    orient_solid(complex, solid);
    let even_odd = complex.boundary(solid).to_vec();
    if is_equal_or_opposite(&as_given, &even_odd) {
        return false;
    }
    let patches = patches(complex, &even_odd);
    if patches.len() == 1 {
        return false;
    }
    let faces_of = |patch: &[u32]| {
        patch
            .iter()
            .map(|&index| even_odd[index as usize])
            .collect::<Boundary>()
    };
    let volume_signs: Vec<Sign> = patches
        .iter()
        .map(|patch| chain_sign(complex, 3, &faces_of(patch), Axes::all(3)) | 1)
        .collect();
    let agrees = |&index: &u32| {
        i64::from(as_given[index as usize].sigma() * even_odd[index as usize].sigma())
    };
    // A patch's vote is +1 if most of its faces have the input's sigma under the even-odd rule, or
    // half do, and -1 otherwise.
    let votes: Vec<Sign> = patches
        .iter()
        .map(|patch| patch.iter().map(agrees).sum::<i64>().signum() as Sign | 1)
        .collect();
    let outward = flip_patches(&even_odd, &patches, &volume_signs);
    let by_majority = flip_patches(&even_odd, &patches, &votes);
    let is_consistent = by_majority == as_given;

    let closure = complex.select([solid]).complex;
    let solid_with = |boundary: &Boundary| {
        let mut copy = closure.clone();
        let top = closure.len() - 1;
        copy.boundary_mut(top)
            .iter_mut()
            .zip(boundary)
            .for_each(|(face, model)| *face = model.on(face.cell()));
        copy
    };
    let is_closed = |boundary: &&Boundary| solid_with(boundary).openings().is_empty();
    let alternatives = [&even_odd, &outward]
        .into_iter()
        .filter(|alternative| !(is_consistent && is_equal_or_opposite(alternative, &as_given)));
    let valid = alternatives
        .filter(is_closed)
        .find(|alternative| only_touches(&solid_with(alternative), !is_consistent));
    let closed = || {
        [&as_given, &outward, &even_odd]
            .into_iter()
            .skip(usize::from(!is_consistent))
            .find(is_closed)
    };
    complex
        .boundary_mut(solid)
        .copy_from_slice(valid.or_else(closed).unwrap_or(&by_majority));

    // The input winds its cavities opposite to its outer shells exactly if all patches have the
    // same vote. A cavity whose vote differs was wound like an outer shell.
    let votes_of = |sign: Sign| {
        votes
            .iter()
            .zip(&volume_signs)
            .filter(move |pair| *pair.1 == sign)
            .map(|pair| *pair.0)
    };
    is_consistent
        && valid == Some(&even_odd)
        && votes_of(-1).any(|cavity| votes_of(1).next() != Some(cavity))
}

/// Returns whether two boundaries are equal, or equal with all sigmas negated.
fn is_equal_or_opposite(x: &[Incidence], y: &[Incidence]) -> bool {
    [1, -1]
        .into_iter()
        .any(|sign| x.iter().zip(y).all(|(x, y)| x.times(sign) == *y))
}

/// Returns the boundary with the sigmas of each patch multiplied by that patch's sign.
fn flip_patches(boundary: &[Incidence], patches: &Lists<u32>, signs: &[Sign]) -> Boundary {
    let mut flipped = boundary.to_vec();
    for (patch, &sign) in patches.iter().zip(signs).polled() {
        patch
            .iter()
            .for_each(|&index| flipped[index as usize] = boundary[index as usize].times(sign));
    }
    flipped
}
