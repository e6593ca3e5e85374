//! Sweeps cells along the last axis to a level on it, the *base*. A cell is *upright* if its flat
//! contains the direction of that axis.

use polytope_cells::complex::{Complex, Embedding, Incidence, net};
use polytope_cells::repair::{close_with_walls, fill_by_winding};
use polytope_cells::validity::{WindingRule, rebuild};
use polytope_kernel::limits::Polled;

/// Returns the closures of the cells that the top cells of `complex` sweep on their way to the
/// base. The top cells must all have one dimension. A solid sweeps what its facets sweep.
///
/// Each cell is first oriented to face up. What it sweeps then has winding number 1 above the base
/// and -1 below, so nothing cancels where several cells lie above each other.
pub fn swept_to_level(complex: &Complex, base: f64) -> Vec<Complex> {
    let space = Embedding::new(complex);
    let n = complex.n();
    let dim = complex.dim(complex.len() - 1).min(n - 1);
    // An upright cell sweeps nothing of a higher dimension.
    let not_upright = complex
        .cells(dim)
        .polled()
        .filter(|&cell| dim == 0 || !space.axes(cell).has(n - 1));
    let facing_up: Vec<Incidence> = not_upright
        .map(|cell| Incidence::new(cell, space.orientation(cell)))
        .collect();

    let close = |cells: &[Incidence]| {
        let closed = close_with_walls(complex, cells, base)?.complex;
        if dim == 0 || (dim, n) == (2, 3) && is_under_a_terrain(&closed, complex, cells, base) {
            return Some(closed);
        }
        Some(fill_by_winding(&closed, WindingRule::NonZero)?.complex)
    };
    // The cells of a surface give one solid together. Cells of lower dimension sweep different
    // flats, so each is closed separately.
    let is_surface = dim > 0 && dim == n - 1;
    let group_size = if is_surface {
        facing_up.len().max(1)
    } else {
        1
    };
    facing_up.chunks(group_size).filter_map(close).collect()
}

/// Whether the solid `closed` is valid as it is, because the `faces` of `complex` under which it
/// stands are a terrain that keeps clear of the base. Faces that all face up cover each place as
/// often as their rim winds around it. So they are a terrain if the floor is a valid face that has
/// each vertex and edge of the rim once.
fn is_under_a_terrain(closed: &Complex, complex: &Complex, faces: &[Incidence], base: f64) -> bool {
    let heights = || {
        complex
            .cells(0)
            .map(|vertex| complex.point(vertex).coords[2])
    };
    if !(heights().all(|z| z > base) || heights().all(|z| z < base)) {
        return false;
    }
    let edges = faces.iter().flat_map(|face| {
        complex
            .facets(face.cell())
            .map(|edge| edge.times(face.sigma()))
    });
    let rim = net(edges.collect()).len();
    let is_at_base = closed.cells_within(|point| point.coords[2] == base);
    let floor = closed
        .select(closed.cells(2).filter(|&face| is_at_base[face as usize]))
        .complex;
    let has_rim_once = |own: &Complex| {
        [own.cells(0).len(), own.cells(1).len(), own.cells(2).len()] == [rim, rim, 1]
    };
    has_rim_once(&floor)
        && rebuild(&floor, WindingRule::TouchOnly).is_some_and(|noded| has_rim_once(&noded.complex))
}
