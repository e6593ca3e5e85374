//! The paper's formula for the intersection of two cells: a signed sum, with one term for each pair
//! of simplices from the decompositions of the cells.

use polytope_kernel::error::Result;
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};

use super::{SolverStats, intersect};
use crate::complex::{Embedding, Layer, measure};
use crate::decompose::{Decomposition, Method, Simplex};

/// One term of the signed sum for the intersection of two full-dimensional cells: a simplex from
/// the decomposition of each cell, where the two simplices overlap with positive volume.
pub struct Term<'a> {
    /// The cell of each layer.
    pub cells: [u32; 2],
    /// The vertices of each simplex.
    pub simplices: [&'a [u32]; 2],
    /// The product of the coefficients and orientations of both simplices.
    pub coefficient: i32,
    /// The volume of the intersection of the two simplices.
    pub measure: f64,
}

/// Visits the terms for all pairs of full-dimensional cells of two layers, ordered by their cells.
/// The boundaries of the cells must be closed, but the cells need not be valid otherwise.
pub fn terms(layers: [&Layer; 2], mut visit: impl FnMut(Term) -> Result<()>) -> Result<()> {
    let [a, b] = layers.map(|layer| &layer.complex);
    let n = a.n();
    let box_scale = BoxScale::of(&[a.points(), b.points()]);
    let decompositions = [
        Decomposition::new(layers[0], Method::Vertex)?,
        Decomposition::new(layers[1], Method::Vertex)?,
    ];
    let [x, y] = [a, b].map(|complex| {
        let space = Embedding::with_box_scale(complex, box_scale);
        space.tree(
            complex
                .cells(n)
                .map(|cell| Entry::new(cell, space.bounds(cell)))
                .collect(),
            |cell| cell,
        )
    });
    let mut pairs = Vec::new();
    x.join(&y, |_, _| false, |x, y| pairs.push([x.item, y.item]));
    polytope_kernel::limits::sort_by(&mut pairs, Ord::cmp);
    let stats = SolverStats::default();
    for cells in pairs {
        let [(xs, x), (ys, y)] = [0, 1].map(|side| {
            let simplices: Vec<Simplex> = decompositions[side]
                .simplices(cells[side])
                .filter(|simplex| simplex.orientation != 0)
                .collect();
            let bounds = |simplex: &Simplex| {
                simplex
                    .points
                    .iter()
                    .map(|point| box_scale.bounds(point.coords))
                    .fold(Bounds::EMPTY, Bounds::union)
            };
            let tree = Bvh::new(
                (0..)
                    .zip(&simplices)
                    .map(|(index, simplex)| Entry::new(index, bounds(simplex)))
                    .collect(),
            );
            (simplices, tree)
        });
        let mut candidates = Vec::new();
        x.join(
            &y,
            |_, _| false,
            |x, y| candidates.push((x.item as usize, y.item as usize)),
        );
        polytope_kernel::limits::sort_by(&mut candidates, Ord::cmp);
        for (x, y) in candidates.into_iter().map(|(i, j)| (&xs[i], &ys[j])) {
            let Ok(common) = intersect(&x.points, &y.points, &stats) else {
                continue;
            };
            if let Some(top) = common.complex.cells(n).next() {
                let coefficient =
                    x.coefficient * y.coefficient * i32::from(x.orientation * y.orientation);
                visit(Term {
                    cells,
                    simplices: [x.vertices, y.vertices],
                    coefficient,
                    measure: measure(&common.complex, top),
                })?;
            }
        }
    }
    Ok(())
}
