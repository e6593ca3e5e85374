//! Orients full cells positively, and finds the outward direction of a solid's faces however they
//! were wound.

use polytope_kernel::exact::{Axes, Sign, Vector};
use polytope_kernel::lists::UnionFind;

use crate::complex::geometry::shells::manifold_ridges;
use crate::complex::{Complex, Embedding, Incidence, chain_sign, hinges, refine};

/// Reverses each full cell whose signed volume is negative. The cells must be flat.
pub fn orient_positively(complex: &mut Complex) {
    let embedding = Embedding::new(complex);
    let mut signs = vec![1; embedding.first(embedding.n()) as usize];
    signs.extend(
        embedding
            .cells(embedding.n())
            .map(|cell| embedding.orientation(cell)),
    );
    if signs.contains(&-1) {
        complex.reorient(&signs);
    }
}

/// Sets the sigmas of a 3-cell in 3D so that its faces point outward, where the even-odd rule
/// defines the inside.
pub fn orient_solid(complex: &mut Complex, cell: u32) {
    // Each face has two elements, one for each orientation, so that a single union-find gives both
    // the patches (faces connected across manifold edges) and the relative orientations within each
    // patch.
    let count = complex.boundary(cell).len() as u32;
    let mut sets = UnionFind::new(2 * count as usize);
    for [x, y] in manifold_ridges(&hinges(complex, complex.boundary(cell))) {
        let opposed = u32::from(x.ridge.sigma() == y.ridge.sigma());
        (0..2).for_each(|flip| sets.join(2 * x.place + flip, 2 * y.place + (flip ^ opposed)));
    }
    let roots: Vec<u32> = (0..count).map(|index| sets.find(2 * index)).collect();
    for (face, root) in complex.boundary_mut(cell).iter_mut().zip(&roots) {
        *face = Incidence::new(face.cell(), if root % 2 == 0 { 1 } else { -1 });
    }
    let representatives: Vec<u32> = (0..count)
        .filter(|&index| roots[index as usize] / 2 == index)
        .collect();
    let signs = match representatives[..] {
        [_] => vec![chain_sign(complex, 3, complex.boundary(cell), Axes::all(3)) | 1],
        _ => outward_signs(complex, cell, &representatives)
            .unwrap_or_else(|| vec![1; representatives.len()]),
    };
    for (face, root) in complex.boundary_mut(cell).iter_mut().zip(&roots) {
        *face = face.times(
            signs[representatives.partition_point(|&representative| representative < root / 2)],
        );
    }
}

/// Returns the sigma that makes each of `representatives` point outward. They are indices into the
/// boundary of `cell`, one for each patch of connected faces, and have a sigma of +1 on entry.
/// Returns `None` if a face cannot be cut into flat pieces.
fn outward_signs(complex: &Complex, cell: u32, representatives: &[u32]) -> Option<Vec<Sign>> {
    let mut solid = complex.select([cell]);
    let (refined, defects) = refine(&solid.complex, &[]);
    if !defects.is_empty() {
        return None;
    }
    solid = refined.map(|refined| solid.then(refined)).unwrap_or(solid);
    let embedding = Embedding::new(&solid.complex);
    let top = solid.complex.len() - 1;
    let pieces: rustc_hash::FxHashMap<u32, u32> = embedding
        .cells(2)
        .map(|piece| (solid.origins[piece as usize], piece))
        .collect();
    let sign = |&representative: &u32| {
        let piece = pieces[&complex.boundary(cell)[representative as usize].cell()];
        let across = Vector::unit(3, embedding.axes(piece).first_missing());
        let inside =
            embedding.winding(top, Axes::all(3), &embedding.probe_in(piece).step(across)) % 2 != 0;
        embedding.outward_sign(
            piece,
            across.signed(if inside { -1 } else { 1 }),
            Axes::all(3),
        )
    };
    Some(representatives.iter().map(sign).collect())
}
