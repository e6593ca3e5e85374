//! The constrained Delaunay triangles of a small ring, in a tenth of the time that a general
//! triangulation takes to set up.
//!
//! Each edge is given the corner that sees it under the widest angle. That can go wrong in a ring
//! with deep bays, so the result is verified: a simple ring, triangles that all run its way, and
//! each diagonal strictly Delaunay. There is only one such triangulation.

use polytope_kernel::exact::{Axes, Point, Sign, orient2};
use smallvec::SmallVec;

use crate::complex::{Embedding, is_simple_ring};

const MOST_CORNERS: usize = 12;

/// For a face that runs the `way` given, as seen on `axes`. `None` for all that is not so easy.
pub fn small_triangles(
    space: &Embedding,
    cell: u32,
    axes: Axes,
    way: Sign,
) -> Option<Vec<[u32; 3]>> {
    let mut ring = SmallVec::<[u32; MOST_CORNERS]>::new();
    (space.boundary(cell).len() <= MOST_CORNERS
        && space.is_one_ring(cell, |corner| ring.push(corner)))
    .then_some(())?;
    let points: SmallVec<[Point; MOST_CORNERS]> =
        ring.iter().map(|&corner| space.point(corner)).collect();
    // The test for a circle assumes that nothing overflows or underflows.
    let is_tame = |point: &Point| {
        point.is_plain()
            && point
                .coords
                .iter()
                .all(|x| *x == 0.0 || (1e-20..1e20).contains(&x.abs()))
    };
    (way != 0 && points.iter().all(is_tame) && is_simple_ring(&points, axes, &space.box_scale))
        .then_some(())?;
    let seen = |place: usize| robust::Coord {
        x: points[place].coords[axes.first()],
        y: points[place].coords[axes.last()],
    };
    let depth_in_circle = |[p, q, r]: [usize; 3], s: usize| {
        f64::from(way) * robust::incircle(seen(p), seen(q), seen(r), seen(s))
    };
    let mut triangles = Vec::with_capacity(ring.len() - 2);
    // Each is a stretch of the ring that is still to be filled, and the corner beyond the diagonal
    // that closes it.
    let mut pending: SmallVec<[(usize, usize, Option<usize>); MOST_CORNERS]> =
        smallvec::smallvec![(0, ring.len() - 1, None)];
    while let Some((first, last, beyond)) = pending.pop() {
        let facing = (first + 1..last)
            .filter(|&own| orient2(points[first], points[own], points[last], axes) == way);
        let apex = facing.reduce(|best, own| {
            if depth_in_circle([first, best, last], own) > 0.0 {
                own
            } else {
                best
            }
        })?;
        beyond
            .is_none_or(|corner| depth_in_circle([first, apex, last], corner) < 0.0)
            .then_some(())?;
        triangles.push([first, apex, last].map(|place| ring[place]));
        pending.extend(
            [(first, apex, Some(last)), (apex, last, Some(first))]
                .into_iter()
                .filter(|own| own.1 > own.0 + 1),
        );
    }
    Some(triangles)
}
