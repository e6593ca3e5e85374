//! A fast path that proves the boundary of a solid in 3D *embedded*: free of self-intersections. It
//! applies where the faces have no holes.
//!
//! The faces are triangulated. Nearly all pairs of triangles whose bounding boxes touch share a
//! corner, so each vertex is examined first. The triangles around a vertex are its *fan*. A fan is
//! *simple* if, projected along one of the axes, its triangles all have the same orientation and go
//! around the vertex exactly once. They then lie side by side, and no pair of them needs a test.
//!
//! A boundary that is not proven embedded here goes to the general search for intersecting cells
//! (`overlay/conflicts.rs`), which also finds their locations.

use std::array::from_fn;

use polytope_kernel::exact::{Axes, Point, Sign, orient2, orient3};
use polytope_kernel::index::{Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, poll, sort_by};
use smallvec::SmallVec;

use crate::complex::{Embedding, triangles};

/// The three vertices of a triangle.
type Triangle = [u32; 3];

/// The pairs of axes that remain in a projection along x, along y and along z.
const PROJECTIONS: [Axes; 3] = [Axes::YZ, Axes::XZ, Axes::XY];
/// A vertex with more triangles than this is a hub. Its triangles form one group in the BVH, and
/// the pairs within that group are skipped.
const HUB_THRESHOLD: u32 = 64;

/// A summary of the triangles around one vertex, in each of the three [`PROJECTIONS`].
#[derive(Clone, Copy, Default)]
pub struct Fan {
    /// The number of triangles around the vertex.
    triangles: u32,
    /// The orientations that occur among the triangles in each projection: bit 0 for negative, bit
    /// 1 for zero, and bit 2 for positive.
    signs: [u8; 3],
    /// The number of triangles in each projection whose previous corner comes before the vertex,
    /// and whose next corner after it, in lexicographic order. If all triangles have the same
    /// orientation, this counts their turns around the vertex.
    turns: [u8; 3],
}

impl Fan {
    /// Returns whether, in some projection, the triangles all have the same non-zero orientation
    /// and go around the vertex exactly once.
    #[inline]
    fn is_simple(&self) -> bool {
        (0..3).any(|projection| {
            matches!(self.signs[projection], 1 | 4) && self.turns[projection] == 1
        })
    }
}

/// Returns whether the boundary of a closed 3-cell in 3D, whose faces are flat, is proven free of
/// self-intersections. False means only that the proof failed. `fans` is a scratch buffer, whose
/// entries must all be empty, and are left empty. `space` is the complex that has the cell.
pub fn is_embedded(space: &Embedding, cell: u32, fans: &mut Vec<Fan>) -> bool {
    let Some(triangles) = as_triangles(space, cell) else {
        return false;
    };
    fans.resize(space.cells(0).len(), Fan::default());
    let is_proven = triangles
        .iter()
        .polled()
        .all(|triangle| add_to_fans(space, triangle, fans))
        && all_pairs_are_apart(space, &triangles, fans);
    triangles
        .as_flattened()
        .iter()
        .for_each(|&corner| fans[corner as usize] = Fan::default());
    is_proven
}

/// Triangulates the faces of a 3-cell, with each triangle oriented as its face is in the boundary.
/// Returns `None` if a face is a slit, is not a single ring, or cannot be triangulated.
///
/// A polygon is split by diagonals from its first corner if the resulting triangles all have the
/// same orientation, and by the general triangulator otherwise.
fn as_triangles(space: &Embedding, cell: u32) -> Option<Vec<Triangle>> {
    let mut all = Vec::with_capacity(space.boundary(cell).len());
    let mut ring = Vec::new();
    for face in space.boundary(cell).iter().polled() {
        let oriented = |[p, q, r]: Triangle| {
            if face.sigma() > 0 {
                [p, q, r]
            } else {
                [p, r, q]
            }
        };
        (face.sigma() != 0).then_some(())?;
        if let Some(triangle) = space.triangle(face.cell()) {
            all.push(oriented(triangle));
            continue;
        }
        ring.clear();
        (space.is_one_ring(face.cell(), |corner| ring.push(corner)) && ring.len() > 3)
            .then_some(())?;
        let from_first_corner = ring[1..].windows(2).map(|edge| [ring[0], edge[0], edge[1]]);
        let orientation = |[p, q, r]: Triangle| {
            orient2(
                space.point(p),
                space.point(q),
                space.point(r),
                space.axes(face.cell()),
            )
        };
        let sum: isize = from_first_corner
            .clone()
            .polled()
            .map(|triangle| isize::from(orientation(triangle)))
            .sum();
        if sum.unsigned_abs() == from_first_corner.len() {
            all.extend(from_first_corner.map(oriented));
        } else {
            all.extend(
                triangles(space, face.cell())
                    .ok()?
                    .into_iter()
                    .map(oriented),
            );
        }
    }
    Some(all)
}

/// Adds a triangle to the fans of its corners. Returns false if the triangle has no area.
#[inline]
fn add_to_fans(space: &Embedding, triangle: &Triangle, fans: &mut [Fan]) -> bool {
    let points = triangle.map(|corner| space.point(corner));
    let signs = PROJECTIONS.map(|projection| orient2(points[0], points[1], points[2], projection));
    // Whether each edge ascends in lexicographic order, in each projection.
    let ascends: [[bool; 3]; 3] = from_fn(|edge| {
        let [x, y, z]: [Sign; 3] =
            from_fn(|axis| points[(edge + 1) % 3].compare(points[edge], axis));
        [2 * y + z > 0, 2 * x + z > 0, 2 * x + y > 0]
    });
    for (index, &corner) in triangle.iter().enumerate() {
        let fan = &mut fans[corner as usize];
        fan.triangles += 1;
        for projection in 0..3 {
            fan.signs[projection] |= 1 << (signs[projection] + 1);
            fan.turns[projection] = fan.turns[projection].saturating_add(u8::from(
                ascends[index][projection] & ascends[(index + 2) % 3][projection],
            ));
        }
    }
    signs != [0; 3]
}

/// Returns whether the triangles are proven to meet only in shared corners and edges. `fans` must
/// summarize the triangles around each vertex.
fn all_pairs_are_apart(space: &Embedding, triangles: &[Triangle], fans: &[Fan]) -> bool {
    let mut entries = Vec::with_capacity(triangles.len());
    // The corners of each triangle whose fans are simple, with `NONE` in place of the others.
    let mut simple_corners: Vec<Triangle> = Vec::with_capacity(triangles.len());
    for (triangle, item) in triangles.iter().zip(0..).polled() {
        let hub = triangle
            .iter()
            .copied()
            .find(|&corner| fans[corner as usize].triangles > HUB_THRESHOLD);
        if hub.is_some_and(|hub| !fans[hub as usize].is_simple()) {
            return false;
        }
        // `box_scale` converts coordinates to the single-precision bounds that the BVH stores.
        let [p, q, r] = triangle.map(|corner| space.box_scale.bounds(space.point(corner).coords));
        entries.push(Entry {
            bounds: p.union(q).union(r),
            item,
            group: hub.unwrap_or(NONE),
        });
        simple_corners.push(triangle.map(|corner| {
            if fans[corner as usize].is_simple() {
                corner
            } else {
                NONE
            }
        }));
    }
    let corners = |item: u32| {
        triangles[item as usize]
            .into_iter()
            .map(|corner| space.point(corner).coords)
    };
    let tree = Bvh::new(entries).with_oriented_boxes(&space.box_scale, corners);
    let mut are_apart = true;
    let mut common_edges = Vec::new();
    // Two triangles around the same hub are skipped. Those without a hub belong to no group.
    let same_hub = |hub, other| hub == other;
    tree.join(&tree, same_hub, |x, y| {
        let simple = &simple_corners[x.item as usize];
        let other = &triangles[y.item as usize];
        let share_a_simple_fan = simple.iter().fold(false, |any, &p| {
            any | (p == other[0]) | (p == other[1]) | (p == other[2])
        });
        if !share_a_simple_fan && are_apart {
            are_apart = meet_only_in_shared_corner_or_edge(
                space,
                [triangles[x.item as usize], *other],
                &mut common_edges,
            );
        }
    });
    // An edge that was recorded twice has more than two triangles, which may mean that two edges of
    // the solid coincide, or that an edge lies on a diagonal of a face.
    sort_by(&mut common_edges, Ord::cmp);
    are_apart && common_edges.windows(2).all(|pair| pair[0] != pair[1])
}

/// Returns whether two triangles are proven to meet at most in a shared corner, or in the edge
/// between two shared corners. Such an edge is added to `common_edges`.
#[inline(never)]
fn meet_only_in_shared_corner_or_edge(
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::complex::{Complex, Welder};
    use crate::overlay::{ConflictScope, conflicts};

    /// Returns a random solid that may intersect itself: two cones on one ring, or with a tube of
    /// several rings between them. All vertices are moved at random on a coarse grid.
    fn crumpled(rng: &mut fastrand::Rng) -> Complex {
        let mut welder = Welder::new(3);
        let sides = rng.usize(3..8);
        let rings = rng.usize(1..4);
        let shake = rng.i32(1..5);
        let turns = if rng.u8(..10) == 0 { 2.0 } else { 1.0 };
        let mut vertex = |coords: [f64; 3]| {
            let coords = coords.map(|x| x.round() + f64::from(rng.i32(0..shake)));
            welder.builder.vertex(Point::plain(&coords))
        };
        let poles = [-3.0, 3.0 * rings as f64].map(|z| vertex([0.0, 0.0, z]));
        let angle = |side: usize| turns * std::f64::consts::TAU * side as f64 / sides as f64;
        let ring = |ring: usize| {
            (0..sides)
                .map(|i| {
                    vertex([
                        4.0 * angle(i).cos(),
                        4.0 * angle(i).sin(),
                        3.0 * ring as f64,
                    ])
                })
                .collect()
        };
        let at: Vec<Vec<u32>> = (0..rings).map(ring).collect();
        let mut faces = Vec::new();
        for (i, j) in (0..sides).map(|i| (i, (i + 1) % sides)) {
            faces.extend([
                [poles[0], at[0][j], at[0][i]],
                [poles[1], at[rings - 1][i], at[rings - 1][j]],
            ]);
            faces.extend(at.windows(2).flat_map(|pair| {
                [
                    [pair[0][i], pair[0][j], pair[1][j]],
                    [pair[0][i], pair[1][j], pair[1][i]],
                ]
            }));
        }
        let boundary: Vec<_> = faces.iter().map(|face| welder.simplex(face)).collect();
        welder.builder.cell(3, boundary);
        welder.into_builder().finish().complex
    }

    #[test]
    fn a_mesh_is_proven_just_if_the_search_finds_no_conflict() {
        let mut rng = fastrand::Rng::with_seed(6);
        let mut seen = [0; 2];
        for _ in 0..3000 {
            let solid = crumpled(&mut rng);
            let (_, defects) = crate::complex::refine(&solid, &[]);
            if !defects.is_empty() {
                continue;
            }
            let shell = solid.select(solid.cells(2)).complex;
            let is_free = conflicts(&Embedding::new(&shell), ConflictScope::Boundary).is_empty();
            assert_eq!(
                is_embedded(&Embedding::new(&solid), solid.len() - 1, &mut Vec::new()),
                is_free,
                "{solid:?}"
            );
            seen[usize::from(is_free)] += 1;
        }
        assert!(seen.iter().all(|&count| count > 300), "{seen:?}");
    }
}
