//! Finds the outward direction of faces that were wound any way.

use polytope_kernel::exact::{Axes, Sign, Vector};
use polytope_kernel::lists::UnionFind;

use crate::complex::geometry::shells::plain_joints;
use crate::complex::{Complex, Embedding, Incidence, chain_sign, hinges, refine};

/// Turns each cell of the full dimension so that its signed volume is positive. The cells are flat.
pub fn orient_positively(complex: &mut Complex) {
    let space = Embedding::new(complex);
    let mut signs = vec![1; space.first(space.n()) as usize];
    signs.extend(space.cells(space.n()).map(|cell| space.orientation(cell)));
    if signs.contains(&-1) {
        complex.reorient(&signs);
    }
}

/// Sets the sigmas of a 3-cell in space so that its faces point outward, by the even-odd rule.
pub fn orient_solid(complex: &mut Complex, cell: u32) {
    // Each face stands twice, once for each way round, so that one union-find finds the patches and
    // their signs.
    let count = complex.boundary(cell).len() as u32;
    let mut sets = UnionFind::new(2 * count as usize);
    for [x, y] in plain_joints(&hinges(complex, complex.boundary(cell))) {
        let opposed = u32::from(x.ridge.sigma() == y.ridge.sigma());
        (0..2).for_each(|way| sets.join(2 * x.place + way, 2 * y.place + (way ^ opposed)));
    }
    let roots: Vec<u32> = (0..count).map(|place| sets.find(2 * place)).collect();
    for (face, root) in complex.boundary_mut(cell).iter_mut().zip(&roots) {
        *face = Incidence::new(face.cell(), if root % 2 == 0 { 1 } else { -1 });
    }
    let leaders: Vec<u32> = (0..count)
        .filter(|&place| roots[place as usize] / 2 == place)
        .collect();
    let signs = match leaders[..] {
        [_] => vec![chain_sign(complex, 3, complex.boundary(cell), Axes::all(3)) | 1],
        _ => outward_signs(complex, cell, &leaders).unwrap_or_else(|| vec![1; leaders.len()]),
    };
    for (face, root) in complex.boundary_mut(cell).iter_mut().zip(&roots) {
        *face = face.times(signs[leaders.partition_point(|&leader| leader < root / 2)]);
    }
}

/// The sigma that each of the `leaders`, which now have +1, ought to have. `None` if a face cannot
/// be made flat.
fn outward_signs(complex: &Complex, cell: u32, leaders: &[u32]) -> Option<Vec<Sign>> {
    let mut solid = complex.select([cell]);
    let (refined, defects) = refine(&solid.complex, &[]);
    if !defects.is_empty() {
        return None;
    }
    solid = refined.map(|refined| solid.then(refined)).unwrap_or(solid);
    let space = Embedding::new(&solid.complex);
    let top = solid.complex.len() - 1;
    let pieces: rustc_hash::FxHashMap<u32, u32> = space
        .cells(2)
        .map(|piece| (solid.origins[piece as usize], piece))
        .collect();
    let sign = |&leader: &u32| {
        let piece = pieces[&complex.boundary(cell)[leader as usize].cell()];
        let across = Vector::unit(3, Axes(7 & !space.axes(piece).0).first());
        let inside = space.winding(top, Axes::all(3), &space.probe_in(piece).step(across)) % 2 != 0;
        space.outward_sign(
            piece,
            across.signed(if inside { -1 } else { 1 }),
            Axes::all(3),
        )
    };
    Some(leaders.iter().map(sign).collect())
}
