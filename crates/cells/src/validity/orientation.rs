//! Which way the shells of a solid face, where the file's winding and the geometry disagree.
//!
//! Shells that do not cross are taken by the even-odd rule, however they are wound. Shells that
//! cross, and parts that lie against another's wall from within, keep the file's winding, since
//! that is what a repair goes by; if the file has none to speak of, each faces outward.

use polytope_kernel::exact::{Axes, Sign};
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::Lists;

use super::noding::only_touches;
use crate::complex::{Complex, Incidence, chain_sign, orient_solid, patches};

type Boundary = Vec<Incidence>;

/// Sets the sigmas of a 3-cell in space, which are those of the file so far. Says whether a shell
/// that was wound like a part has become a cavity.
pub fn face_outward(complex: &mut Complex, solid: u32) -> bool {
    let wound = complex.boundary(solid).to_vec();
    orient_solid(complex, solid);
    let even_odd = complex.boundary(solid).to_vec();
    if is_alike(&wound, &even_odd) {
        return false;
    }
    let patches = patches(complex, &even_odd);
    if patches.len() == 1 {
        return false;
    }
    let of_patch = |patch: &[u32]| {
        patch
            .iter()
            .map(|&place| even_odd[place as usize])
            .collect::<Boundary>()
    };
    let volumes: Vec<Sign> = patches
        .iter()
        .map(|patch| chain_sign(complex, 3, &of_patch(patch), Axes::all(3)) | 1)
        .collect();
    let agrees =
        |&place: &u32| i64::from(wound[place as usize].sigma() * even_odd[place as usize].sigma());
    let votes: Vec<Sign> = patches
        .iter()
        .map(|patch| patch.iter().map(agrees).sum::<i64>().signum() as Sign | 1)
        .collect();
    let outward = turned(&even_odd, &patches, &volumes);
    let voted = turned(&even_odd, &patches, &votes);
    let is_consistent = voted == wound;

    let closure = complex.select([solid]).complex;
    let with = |boundary: &Boundary| {
        let mut own = closure.clone();
        let top = closure.len() - 1;
        own.boundary_mut(top)
            .iter_mut()
            .zip(boundary)
            .for_each(|(face, model)| *face = model.on(face.cell()));
        own
    };
    let is_closed = |boundary: &&Boundary| with(boundary).openings().is_empty();
    let rivals = [&even_odd, &outward]
        .into_iter()
        .filter(|rival| !(is_consistent && is_alike(rival, &wound)));
    let valid = rivals
        .filter(is_closed)
        .find(|rival| only_touches(&with(rival), !is_consistent));
    let closed = || {
        [&wound, &outward, &even_odd]
            .into_iter()
            .skip(usize::from(!is_consistent))
            .find(is_closed)
    };
    complex
        .boundary_mut(solid)
        .copy_from_slice(valid.or_else(closed).unwrap_or(&voted));

    // A cavity is wound against the parts if their patches all agree with the file, or all
    // disagree.
    let votes_of = |sign: Sign| {
        votes
            .iter()
            .zip(&volumes)
            .filter(move |pair| *pair.1 == sign)
            .map(|pair| *pair.0)
    };
    is_consistent
        && valid == Some(&even_odd)
        && votes_of(-1).any(|cavity| votes_of(1).next() != Some(cavity))
}

/// Equal or opposite.
fn is_alike(x: &[Incidence], y: &[Incidence]) -> bool {
    [1, -1]
        .into_iter()
        .any(|sign| x.iter().zip(y).all(|(x, y)| x.times(sign) == *y))
}

fn turned(boundary: &[Incidence], patches: &Lists<u32>, signs: &[Sign]) -> Boundary {
    let mut turned = boundary.to_vec();
    for (patch, &sign) in patches.iter().zip(signs).polled() {
        patch
            .iter()
            .for_each(|&place| turned[place as usize] = boundary[place as usize].times(sign));
    }
    turned
}
