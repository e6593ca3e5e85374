//! A canonical numbering and orientation, which is the same for all copies of a complex.

use polytope_kernel::exact::Points;
use polytope_kernel::limits::{poll, sort_by};

use crate::complex::{Complex, Incidence};

/// Returns `complex` with its cells in an order, and with orientations, that depend only on their
/// coordinates. Floating-point computations then round alike for all copies. No two vertices may
/// have the same point.
pub fn canonical(complex: &Complex) -> Complex {
    let mut new_cells = vec![Incidence::default(); complex.len() as usize];
    let (mut vertices, mut points): (Vec<u32>, _) =
        (complex.cells(0).collect(), Points::new(complex.n()));
    sort_by(&mut vertices, |&x, &y| {
        complex.point(x).order(complex.point(y))
    });
    for vertex in vertices {
        new_cells[vertex as usize] = Incidence::new(points.push(complex.point(vertex)), 1);
    }
    let mut sorted = Complex::new(points);
    for dim in 1..=complex.n() {
        let renamed = |cell: u32| {
            poll();
            let mut boundary: Vec<Incidence> = complex
                .boundary(cell)
                .iter()
                .map(|face| new_cells[face.cell() as usize].times(face.sigma()))
                .collect();
            sort_by(&mut boundary, Ord::cmp);
            let sign = boundary
                .iter()
                .map(|face| face.sigma())
                .find(|&sigma| sigma != 0)
                .unwrap_or(1);
            boundary
                .iter_mut()
                .for_each(|face| *face = face.times(sign));
            (boundary, Incidence::new(cell, sign))
        };
        let mut cells: Vec<_> = complex.cells(dim).map(renamed).collect();
        sort_by(&mut cells, Ord::cmp);
        for (boundary, old) in cells {
            new_cells[old.cell() as usize] = old.on(sorted.push(dim, boundary));
        }
    }
    sorted
}
