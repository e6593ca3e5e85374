//! The shadow of cells on some of their axes.
//!
//! The shadow of a bounded cell is that of its boundary, unless the projection keeps the cell's dimension. So the
//! shadow of a set is the union of the faces that are projected one to one, and those stay flat and sound.

use crate::complex::{Complex, Embedding, Welder};
use crate::exact::{OwnedPoint, Points};
use crate::limits::poll;

/// Cells whose union is the shadow of the flat and sound `cells` on `axes`. They may overlap.
pub fn shadow(cells: &Complex, axes: &[usize]) -> Complex {
    let mut points = Points::new(axes.len());
    for vertex in cells.cells(0) {
        poll();
        points.push(OwnedPoint::gather(axes.iter().map(|&axis| (cells.point(vertex), axis))).get());
    }
    let projected = cells.clone().moved(points);
    let space = Embedding::new(&projected);
    let rank = |cell: u32| space.frame(cell).axes.count();
    let (mut casts, mut welder) = (vec![false; cells.len() as usize], Welder::new(axes.len()));
    cells.tops().into_iter().for_each(|top| casts[top as usize] = true);
    for cell in (0..cells.len()).rev() {
        poll();
        if !casts[cell as usize] {
            continue;
        }
        if rank(cell) == cells.dim(cell) {
            welder.append(&projected.select([cell]).complex, |_| true);
            continue;
        }
        // The facets whose shadows have as many dimensions cover that of a cell that collapses.
        for facet in cells.facets(cell).filter(|facet| rank(facet.cell()) == rank(cell)) {
            casts[facet.cell() as usize] = true;
        }
    }
    welder.into_draft().finish().complex
}
