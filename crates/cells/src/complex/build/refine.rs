//! Refinement: cuts bent cells into flat ones. It also finds the degenerate cells, whose vertices
//! span fewer dimensions than the cell has.

use polytope_kernel::exact::{Axes, orient2};
use polytope_kernel::limits::{Polled, poll};

use super::pyramids::pyramids;
use super::triangulate::triangulate;
use crate::complex::{Complex, ComplexBuilder, Defect, Derived, Embedding, Fault, Layer};

/// Cuts the bent cells of `complex` into flat ones. Returns the refined complex, or `None` if no
/// cell was found to be bent, and the defects found, which name cells of `complex`.
///
/// `broken` lists the cells that the caller already knows to be malformed, such as those whose
/// boundary is not closed. A cell that is listed there or has a defect is left as it is, and so is
/// every cell in its star.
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
        let is_skipped = complex.star(
            broken
                .iter()
                .copied()
                .chain(defects.iter().map(|defect| defect.cell)),
        );
        let embedding = Embedding::new(current);
        let mut bent = Vec::new();
        let mut new_defects = Vec::new();
        for cell in current
            .cells(dim)
            .filter(|&cell| !is_skipped[origin(cell) as usize])
        {
            poll();
            if is_nondegenerate_edge(current, dim, cell) || is_nondegenerate_triangle(current, cell)
            {
                continue;
            }
            if embedding.frame(cell).axes.count() < dim {
                let what =
                    ["It has no length", "It has no area", "It has no volume"][dim.min(3) - 1];
                new_defects.push(Defect::at(
                    cell,
                    Fault::Degenerate,
                    what,
                    current.point(current.anchor(cell)).coords,
                ));
            } else if dim > 1 && dim < current.n() && !is_flat(&embedding, cell) {
                bent.push(cell);
            }
        }
        let next = (!bent.is_empty()).then(|| cut_bent_cells(&embedding, &bent, &mut new_defects));
        defects.extend(new_defects.into_iter().map(|defect| Defect {
            cell: origin(defect.cell),
            ..defect
        }));
        refined = Derived::chain(refined, next);
    }
    (refined, defects)
}

/// Cuts the bent cells of an unvalidated complex into flat ones. Cells whose boundary is not closed
/// are left as they are, and defects are ignored. Returns `None` if no cell was found to be bent.
pub fn refine_unvalidated(complex: &Complex) -> Option<Derived> {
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
    /// Returns this layer with each bent cell cut into flat pieces where that is possible, without
    /// validating it. The pieces share the id of their cell.
    #[must_use]
    pub fn refined(self) -> Self {
        match refine_unvalidated(&self.complex) {
            Some(refined) => self.derive(refined),
            None => self,
        }
    }
}

/// Whether `cell`, whose dimension is `dim`, is an edge with two different end points.
#[inline]
fn is_nondegenerate_edge(complex: &Complex, dim: usize, cell: u32) -> bool {
    dim == 1 && {
        let [start, end] = complex.ends(cell).map(|vertex| complex.point(vertex));
        !start.same(end)
    }
}

/// Whether `cell` is a triangle whose corners are not collinear. This is a fast path for meshes:
/// such a cell is flat, so its frame need not be computed.
#[inline]
pub fn is_nondegenerate_triangle(complex: &Complex, cell: u32) -> bool {
    let Some([p, q, r]) = complex.triangle(cell) else {
        return false;
    };
    let p = complex.point(p);
    let q = complex.point(q);
    let r = complex.point(r);
    orient2(p, q, r, Axes::all(2)) != 0
        || Axes::subsets(complex.n(), 2).any(|axes| orient2(p, q, r, axes) != 0)
}

/// Whether `cell` lies in the flat that its frame (an affine basis of its vertices) spans. The
/// boundary cells must be flat already, so only the vertices of their frames are tested.
fn is_flat(embedding: &Embedding, cell: u32) -> bool {
    let frame = embedding.frame(cell);
    let mut span = embedding.span(cell);
    let mut vertices = Vec::new();
    embedding
        .boundary(cell)
        .iter()
        .for_each(|face| vertices.extend(embedding.frame(face.cell()).vertices()));
    polytope_kernel::limits::sort_by(&mut vertices, u32::cmp);
    vertices.dedup();
    vertices.iter().polled().all(|vertex| {
        frame.vertices().contains(vertex)
            || span.contains(embedding.vector(frame.origin(), *vertex))
    })
}

/// Replaces the `bent` cells, which all have the same dimension, by flat pieces. A cell that cannot
/// be cut is kept, and its defect is added to `defects`.
fn cut_bent_cells(embedding: &Embedding, bent: &[u32], defects: &mut Vec<Defect>) -> Derived {
    ComplexBuilder::substitute(embedding, bent.iter().copied(), |cell, builder| {
        let divide = if embedding.dim(cell) == 2 {
            triangulate
        } else {
            pyramids
        };
        divide(embedding, cell, builder)
            .map_err(|defect| defects.push(defect))
            .ok()
    })
}
