//! Tests whether two triangles of one surface in 3D meet anywhere but in what they share.

use polytope_kernel::exact::{Axes, Point, orient2, orient3};
use polytope_kernel::limits::poll;
use smallvec::SmallVec;

use super::mesh::{PROJECTIONS, Triangle};
use crate::complex::Embedding;

/// Returns whether two triangles are proven to meet at most in a shared corner, or in the edge
/// between two shared corners. Such an edge is added to `common_edges`.
#[inline(never)]
pub fn meet_only_in_shared_corner_or_edge(
    space: &Embedding,
    [x, y]: [Triangle; 2],
    common_edges: &mut Vec<[u32; 2]>,
) -> bool {
    poll();
    let common: SmallVec<[u32; 3]> = x.into_iter().filter(|corner| y.contains(corner)).collect();
    match common[..] {
        [p, q] => common_edges.push([p.min(q), p.max(q)]),
        [_, _, _] => return false,
        _ => {}
    }
    let projection = best_projection(space, x);
    let both_ways = |test: &dyn Fn(Triangle, Triangle) -> bool| test(x, y) || test(y, x);
    if both_ways(&|first, second| has_separating_edge(space, first, second, projection))
        || both_ways(&|first, second| has_separating_plane(space, first, second))
    {
        return true;
    }
    // Triangles that share an edge and failed both tests overlap. For other triangles, any further
    // intersection would reach an edge, of either triangle, that does not end in a shared corner.
    let has_an_edge_in = |first: Triangle, second: Triangle| {
        let mut far = edges(first)
            .into_iter()
            .filter(|edge| !edge.iter().any(|end| common.contains(end)));
        far.any(|edge| segment_meets_triangle(space, edge.map(|end| space.point(end)), second))
    };
    common.len() < 2 && !both_ways(&has_an_edge_in)
}

fn edges([p, q, r]: Triangle) -> [[u32; 2]; 3] {
    [[p, q], [q, r], [r, p]]
}

/// Returns the projection in which a triangle has the largest area, as estimated in floating point.
fn best_projection(space: &Embedding, triangle: Triangle) -> Axes {
    let [p, q, r] = triangle.map(|corner| space.point(corner).coords);
    let area = |projection: &Axes| {
        let i = projection.first();
        let j = projection.last();
        ((q[i] - p[i]) * (r[j] - p[j]) - (q[j] - p[j]) * (r[i] - p[i])).abs()
    };
    PROJECTIONS
        .into_iter()
        .max_by(|x, y| area(x).total_cmp(&area(y)))
        .unwrap_or(PROJECTIONS[2])
}

/// Returns whether, in a projection, `triangle` has an edge such that each corner of `other` is an
/// end of that edge or lies strictly on its outer side.
fn has_separating_edge(
    space: &Embedding,
    triangle: Triangle,
    other: Triangle,
    projection: Axes,
) -> bool {
    let side = |[p, q]: [u32; 2], r: u32| {
        orient2(space.point(p), space.point(q), space.point(r), projection)
    };
    let inner = side([triangle[0], triangle[1]], triangle[2]);
    let separates = |edge: [u32; 2]| {
        other.iter().all(|corner| {
            edge.contains(corner) || !triangle.contains(corner) && side(edge, *corner) == -inner
        })
    };
    inner != 0 && edges(triangle).into_iter().any(separates)
}

/// Returns whether the corners of `other` that are not also corners of `triangle` all lie strictly
/// on the same side of the plane of `triangle`.
fn has_separating_plane(space: &Embedding, triangle: Triangle, other: Triangle) -> bool {
    let [p, q, r] = triangle.map(|corner| space.point(corner));
    let mut sides = other
        .into_iter()
        .filter(|corner| !triangle.contains(corner))
        .map(|s| orient3(p, q, r, space.point(s)));
    sides
        .next()
        .is_some_and(|first| first != 0 && sides.all(|side| side == first))
}

/// Returns whether a segment and a triangle, both including their boundaries, have a point in
/// common.
fn segment_meets_triangle(space: &Embedding, [p, q]: [Point; 2], triangle: Triangle) -> bool {
    let ([r, s, t], rim) = (
        triangle.map(|corner| space.point(corner)),
        edges(triangle).map(|edge| edge.map(|end| space.point(end))),
    );
    let heights = [p, q].map(|end| orient3(r, s, t, end));
    if heights != [0; 2] {
        let sides = || rim.map(|[from, to]| orient3(p, q, from, to));
        return heights[0] != heights[1] && [1, -1].iter().any(|side| !sides().contains(side));
    }
    let is_separated_in = |projection: Axes| {
        let inner = orient2(r, s, t, projection);
        let sides = [r, s, t].map(|corner| orient2(p, q, corner, projection));
        let separates = |[from, to]: [Point; 2]| {
            [p, q]
                .iter()
                .all(|&end| orient2(from, to, end, projection) == -inner)
        };
        sides == [1; 3] || sides == [-1; 3] || inner != 0 && rim.into_iter().any(separates)
    };
    !PROJECTIONS.into_iter().any(is_separated_in)
}
