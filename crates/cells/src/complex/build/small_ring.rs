//! A fast path for the constrained Delaunay triangulation of a small ring. It takes a tenth of the
//! time that the general triangulation needs just to set up.
//!
//! Each edge forms a triangle with the corner that sees it under the widest angle. That can go
//! wrong in a ring with deep concavities, so the result is verified: the ring is simple, all
//! triangles have the ring's orientation, and each diagonal is strictly Delaunay. Only one
//! triangulation has these properties.

use polytope_kernel::exact::{Axes, Point, Sign, orient2};
use smallvec::SmallVec;

use crate::complex::{Embedding, is_simple_ring};

const MAX_CORNERS: usize = 12;

/// Returns the constrained Delaunay triangles of a 2-cell whose projection on `axes` has the given
/// `orientation`. Returns `None` if the cell is not a small simple ring of float points, or if the
/// result cannot be verified.
pub fn small_triangles(
    embedding: &Embedding,
    cell: u32,
    axes: Axes,
    orientation: Sign,
) -> Option<Vec<[u32; 3]>> {
    let mut ring = SmallVec::<[u32; MAX_CORNERS]>::new();
    (embedding.boundary(cell).len() <= MAX_CORNERS
        && embedding.is_one_ring(cell, |corner| ring.push(corner)))
    .then_some(())?;
    let points: SmallVec<[Point; MAX_CORNERS]> =
        ring.iter().map(|&corner| embedding.point(corner)).collect();
    // The incircle predicate assumes that nothing overflows or underflows.
    let is_safe_float = |point: &Point| {
        point.is_plain()
            && point
                .coords
                .iter()
                .all(|x| *x == 0.0 || (1e-20..1e20).contains(&x.abs()))
    };
    (orientation != 0
        && points.iter().all(is_safe_float)
        && is_simple_ring(&points, axes, &embedding.box_scale))
    .then_some(())?;
    let projected = |index: usize| robust::Coord {
        x: points[index].coords[axes.first()],
        y: points[index].coords[axes.last()],
    };
    let depth_in_circle = |[p, q, r]: [usize; 3], s: usize| {
        f64::from(orientation)
            * robust::incircle(projected(p), projected(q), projected(r), projected(s))
    };
    let mut triangles = Vec::with_capacity(ring.len() - 2);
    // Each entry has the first and the last index of a part of the ring that is still to be
    // triangulated, and the corner on the far side of the diagonal that closes that part.
    let mut pending: SmallVec<[(usize, usize, Option<usize>); MAX_CORNERS]> =
        smallvec::smallvec![(0, ring.len() - 1, None)];
    while let Some((first, last, beyond)) = pending.pop() {
        let facing = (first + 1..last).filter(|&candidate| {
            orient2(points[first], points[candidate], points[last], axes) == orientation
        });
        let apex = facing.reduce(|best, candidate| {
            if depth_in_circle([first, best, last], candidate) > 0.0 {
                candidate
            } else {
                best
            }
        })?;
        beyond
            .is_none_or(|corner| depth_in_circle([first, apex, last], corner) < 0.0)
            .then_some(())?;
        triangles.push([first, apex, last].map(|index| ring[index]));
        pending.extend(
            [(first, apex, Some(last)), (apex, last, Some(first))]
                .into_iter()
                .filter(|part| part.1 > part.0 + 1),
        );
    }
    Some(triangles)
}
