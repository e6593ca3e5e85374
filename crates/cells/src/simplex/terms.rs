//! The paper's sum of simplex intersections, term by term.

use polytope_kernel::error::Result;
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};

use super::{Tally, intersect};
use crate::complex::{Embedding, Layer, measure};
use crate::decompose::{Decomposition, Method, Simplex};

/// Two simplices of two full-dimensional cells that have a common volume.
pub struct Term<'a> {
    pub cells: [u32; 2],
    pub simplices: [&'a [u32]; 2],
    /// The product of their coefficients and orientations.
    pub coefficient: i32,
    pub measure: f64,
}

/// Visits the terms, ordered by their cells. The boundaries must be closed, and nothing else is
/// asked of the cells.
pub fn terms(layers: [&Layer; 2], mut visit: impl FnMut(Term) -> Result<()>) -> Result<()> {
    let [a, b] = layers.map(|layer| &layer.complex);
    let n = a.n();
    let box_scale = BoxScale::of(&[a.points(), b.points()]);
    let mu = [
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
    let tally = Tally::default();
    for cells in pairs {
        let [(xs, x), (ys, y)] = [0, 1].map(|side| {
            let simplices: Vec<Simplex> = mu[side]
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
                    .map(|(place, simplex)| Entry::new(place, bounds(simplex)))
                    .collect(),
            );
            (simplices, tree)
        });
        let mut near = Vec::new();
        x.join(
            &y,
            |_, _| false,
            |x, y| near.push((x.item as usize, y.item as usize)),
        );
        polytope_kernel::limits::sort_by(&mut near, Ord::cmp);
        for (x, y) in near.into_iter().map(|(i, j)| (&xs[i], &ys[j])) {
            let Ok(common) = intersect(&x.points, &y.points, &tally) else {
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
