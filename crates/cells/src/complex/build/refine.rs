//! Cuts bent cells into flat ones, and finds the cells that have no flat of their dimension.

use polytope_kernel::exact::{Axes, orient2};
use polytope_kernel::limits::{Polled, poll};

use super::pyramids::pyramids;
use super::triangulate::triangulate;
use crate::complex::{Complex, ComplexBuilder, Defect, Derived, Embedding, Fault, Layer};

/// The refined complex, or `None` if every cell was flat, and the defects by their cells in
/// `complex`.
///
/// A cell that is `broken` or has a defect stays as it is, as do the cells above it.
pub fn refine(complex: &Complex, broken: &[u32]) -> (Option<Derived>, Vec<Defect>) {
    let mut refined: Option<Derived> = None;
    let mut defects: Vec<Defect> = Vec::new();
    for dim in 1..=complex.n() {
        let current = refined.as_ref().map_or(complex, |refined| &refined.complex);
        let origin = |cell: u32| {
            refined
                .as_ref()
                .map_or(cell, |refined| refined.origins[cell as usize])
        };
        let unfit = complex.star(
            broken
                .iter()
                .copied()
                .chain(defects.iter().map(|defect| defect.cell)),
        );
        let space = Embedding::new(current);
        let mut bent = Vec::new();
        let mut found = Vec::new();
        for cell in current
            .cells(dim)
            .filter(|&cell| !unfit[origin(cell) as usize])
        {
            poll();
            if is_proper_edge(current, dim, cell) || is_proper_triangle(current, cell) {
                continue;
            }
            if space.frame(cell).axes.count() < dim {
                let what =
                    ["It has no length", "It has no area", "It has no volume"][dim.min(3) - 1];
                found.push(Defect::at(
                    cell,
                    Fault::Degenerate,
                    what,
                    current.point(current.anchor(cell)).coords,
                ));
            } else if dim > 1 && dim < current.n() && !is_flat(&space, cell) {
                bent.push(cell);
            }
        }
        let next = (!bent.is_empty()).then(|| cut(&space, &bent, &mut found));
        defects.extend(found.into_iter().map(|defect| Defect {
            cell: origin(defect.cell),
            ..defect
        }));
        refined = Derived::chain(refined, next);
    }
    (refined, defects)
}

/// The same for a complex that has not been checked. `None` if no cell is cut.
pub fn refine_closed(complex: &Complex) -> Option<Derived> {
    refine(
        complex,
        &complex
            .openings()
            .iter()
            .map(|opening| opening.0)
            .collect::<Vec<_>>(),
    )
    .0
}

impl Layer {
    /// The same with each bent cell cut into flat ones where it can be, without a check. The pieces
    /// share its id.
    #[must_use]
    pub fn refined(self) -> Self {
        match refine_closed(&self.complex) {
            Some(refined) => self.derive(refined),
            None => self,
        }
    }
}

#[inline]
fn is_proper_edge(complex: &Complex, dim: usize, cell: u32) -> bool {
    dim == 1 && {
        let [start, end] = complex.ends(cell).map(|vertex| complex.point(vertex));
        !start.same(end)
    }
}

/// Meshes consist of these, and they need no frame to be found flat.
#[inline]
fn is_proper_triangle(complex: &Complex, cell: u32) -> bool {
    let Some([p, q, r]) = complex.triangle(cell) else {
        return false;
    };
    let p = complex.point(p);
    let q = complex.point(q);
    let r = complex.point(r);
    orient2(p, q, r, Axes::all(2)) != 0
        || Axes::subsets(complex.n(), 2).any(|axes| orient2(p, q, r, axes) != 0)
}

/// The boundary cells are flat already, so their frames speak for them.
fn is_flat(space: &Embedding, cell: u32) -> bool {
    let frame = space.frame(cell);
    let mut span = space.span(cell);
    let mut vertices = Vec::new();
    space
        .boundary(cell)
        .iter()
        .for_each(|face| vertices.extend(space.frame(face.cell()).vertices()));
    polytope_kernel::limits::sort_by(&mut vertices, u32::cmp);
    vertices.dedup();
    vertices.iter().polled().all(|vertex| {
        frame.vertices().contains(vertex) || span.contains(space.vector(frame.origin(), *vertex))
    })
}

/// Replaces the `bent` cells, which have one dimension, by their pieces.
fn cut(space: &Embedding, bent: &[u32], defects: &mut Vec<Defect>) -> Derived {
    ComplexBuilder::substitute(space, bent.iter().copied(), |cell, builder| {
        let divide = if space.dim(cell) == 2 {
            triangulate
        } else {
            pyramids
        };
        divide(space, cell, builder)
            .map_err(|defect| defects.push(defect))
            .ok()
    })
}
