//! Proves that the boundary of a solid in space does not meet itself, where its faces have no
//! holes.
//!
//! Nearly all triangles whose boxes touch have a corner in common. So each vertex is looked at
//! first. It is *open* if, seen along one of the axes, the triangles around it all run one way and
//! go round it once. They then lie side by side, and no pair of them needs a test. What is not
//! proven here is left to the search for conflicts, which also says where.

use std::array::from_fn;

use polytope_kernel::exact::{Axes, Point, Sign, orient2, orient3};
use polytope_kernel::index::{Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, poll, sort_by};
use smallvec::SmallVec;

use crate::complex::{Embedding, triangles};

type Triangle = [u32; 3];

/// The planes that are seen along x, y and z.
const VIEWS: [Axes; 3] = [Axes(6), Axes(5), Axes(3)];
/// The triangles around a vertex that has more are one group in the tree.
const HUB: u32 = 64;

/// What the triangles around one vertex show in each of the views.
#[derive(Clone, Copy, Default)]
pub struct Fan {
    triangles: u32,
    /// One bit for each sign that one of them has.
    signs: [u8; 3],
    /// How many of them lead from before the vertex, in the order of points, to after it.
    laps: [u8; 3],
}

impl Fan {
    #[inline]
    fn is_open(&self) -> bool {
        (0..3).any(|view| matches!(self.signs[view], 1 | 4) && self.laps[view] == 1)
    }
}

/// For a closed 3-cell in space whose faces are flat. `fans` is scratch, and is left as it was
/// found: all empty.
pub fn is_embedded(space: &Embedding, cell: u32, fans: &mut Vec<Fan>) -> bool {
    let Some(triangles) = as_triangles(space, cell) else {
        return false;
    };
    fans.resize(space.first(1) as usize, Fan::default());
    let is_proven = triangles
        .iter()
        .polled()
        .all(|triangle| spread(space, triangle, fans))
        && all_pairs_are_apart(space, &triangles, fans);
    triangles
        .as_flattened()
        .iter()
        .for_each(|&corner| fans[corner as usize] = Fan::default());
    is_proven
}

/// They run as the boundary does. A polygon gives a fan, if the triangles of that all run one way.
fn as_triangles(space: &Embedding, cell: u32) -> Option<Vec<Triangle>> {
    let mut all = Vec::with_capacity(space.boundary(cell).len());
    let mut ring = Vec::new();
    for face in space.boundary(cell).iter().polled() {
        let turned = |[p, q, r]: Triangle| {
            if face.sigma() > 0 {
                [p, q, r]
            } else {
                [p, r, q]
            }
        };
        (face.sigma() != 0).then_some(())?;
        if let Some(triangle) = space.triangle(face.cell()) {
            all.push(turned(triangle));
            continue;
        }
        ring.clear();
        (space.is_one_ring(face.cell(), |corner| ring.push(corner)) && ring.len() > 3)
            .then_some(())?;
        let fan = ring[1..].windows(2).map(|edge| [ring[0], edge[0], edge[1]]);
        let way = |[p, q, r]: Triangle| {
            orient2(
                space.point(p),
                space.point(q),
                space.point(r),
                space.axes(face.cell()),
            )
        };
        let sum: isize = fan
            .clone()
            .polled()
            .map(|triangle| isize::from(way(triangle)))
            .sum();
        if sum.unsigned_abs() == fan.len() {
            all.extend(fan.map(turned));
        } else {
            all.extend(triangles(space, face.cell()).ok()?.into_iter().map(turned));
        }
    }
    Some(all)
}

/// Adds a triangle to the fans of its corners. False if it has no area.
#[inline]
fn spread(space: &Embedding, triangle: &Triangle, fans: &mut [Fan]) -> bool {
    let points = triangle.map(|corner| space.point(corner));
    let signs = VIEWS.map(|view| orient2(points[0], points[1], points[2], view));
    // For each edge and view, whether it ascends in the order of points.
    let ascends: [[bool; 3]; 3] = from_fn(|edge| {
        let [x, y, z]: [Sign; 3] =
            from_fn(|axis| points[(edge + 1) % 3].compare(points[edge], axis));
        [2 * y + z > 0, 2 * x + z > 0, 2 * x + y > 0]
    });
    for (place, &corner) in triangle.iter().enumerate() {
        let fan = &mut fans[corner as usize];
        fan.triangles += 1;
        for view in 0..3 {
            fan.signs[view] |= 1 << (signs[view] + 1);
            fan.laps[view] = fan.laps[view].saturating_add(u8::from(
                ascends[place][view] & ascends[(place + 2) % 3][view],
            ));
        }
    }
    signs != [0; 3]
}

fn all_pairs_are_apart(space: &Embedding, triangles: &[Triangle], fans: &[Fan]) -> bool {
    let mut entries = Vec::with_capacity(triangles.len());
    // For each triangle, its corners that are open.
    let mut open: Vec<Triangle> = Vec::with_capacity(triangles.len());
    for (triangle, item) in triangles.iter().zip(0..).polled() {
        let hub = triangle
            .iter()
            .copied()
            .find(|&corner| fans[corner as usize].triangles > HUB);
        if hub.is_some_and(|hub| !fans[hub as usize].is_open()) {
            return false;
        }
        let [p, q, r] = triangle.map(|corner| space.box_scale.bounds(space.point(corner).coords));
        entries.push(Entry {
            bounds: p.union(q).union(r),
            item,
            group: hub.unwrap_or(NONE),
        });
        open.push(triangle.map(|corner| {
            if fans[corner as usize].is_open() {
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
    let tree = Bvh::new(entries).sharpened(&space.box_scale, corners);
    let mut are_apart = true;
    let mut common_edges = Vec::new();
    tree.join(
        &tree,
        |hub, other| hub == other,
        |x, y| {
            let own = &open[x.item as usize];
            let other = &triangles[y.item as usize];
            let share_an_open_corner = own.iter().fold(false, |any, &p| {
                any | (p == other[0]) | (p == other[1]) | (p == other[2])
            });
            if !share_an_open_corner && are_apart {
                are_apart = meet_only_in_common_corners(
                    space,
                    [triangles[x.item as usize], *other],
                    &mut common_edges,
                );
            }
        },
    );
    // More than two triangles at one edge may be different cells that coincide.
    sort_by(&mut common_edges, Ord::cmp);
    are_apart && common_edges.windows(2).all(|pair| pair[0] != pair[1])
}

/// Or in the edge between two such corners, which is then noted.
#[inline(never)]
fn meet_only_in_common_corners(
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
    let view = best_view(space, x);
    let both_ways = |test: &dyn Fn(Triangle, Triangle) -> bool| test(x, y) || test(y, x);
    if both_ways(&|own, other| has_beyond_an_edge(space, own, other, view))
        || both_ways(&|own, other| has_to_one_side(space, own, other))
    {
        return true;
    }
    // What else they had in common would reach an edge of one of them that has no common corner.
    let has_an_edge_in = |own: Triangle, other: Triangle| {
        let mut far = edges(own)
            .into_iter()
            .filter(|edge| !edge.iter().any(|end| common.contains(end)));
        far.any(|edge| edge_meets(space, edge.map(|end| space.point(end)), other))
    };
    common.len() < 2 && !both_ways(&has_an_edge_in)
}

fn edges([p, q, r]: Triangle) -> [[u32; 2]; 3] {
    [[p, q], [q, r], [r, p]]
}

/// That in which it looks largest, as far as floats tell.
fn best_view(space: &Embedding, triangle: Triangle) -> Axes {
    let [p, q, r] = triangle.map(|corner| space.point(corner).coords);
    let area = |view: &Axes| {
        let i = view.first();
        let j = view.last();
        ((q[i] - p[i]) * (r[j] - p[j]) - (q[j] - p[j]) * (r[i] - p[i])).abs()
    };
    VIEWS
        .into_iter()
        .max_by(|x, y| area(x).total_cmp(&area(y)))
        .unwrap_or(VIEWS[2])
}

/// Whether, in a view, each corner of the other is an end of one edge of this or lies strictly
/// beyond that.
fn has_beyond_an_edge(space: &Embedding, own: Triangle, other: Triangle, view: Axes) -> bool {
    let side =
        |[p, q]: [u32; 2], r: u32| orient2(space.point(p), space.point(q), space.point(r), view);
    let inner = side([own[0], own[1]], own[2]);
    let shuts_out = |edge: [u32; 2]| {
        other.iter().all(|corner| {
            edge.contains(corner) || !own.contains(corner) && side(edge, *corner) == -inner
        })
    };
    inner != 0 && edges(own).into_iter().any(shuts_out)
}

/// Whether the corners of the other that are not this one's too lie strictly on one side of its
/// plane.
fn has_to_one_side(space: &Embedding, own: Triangle, other: Triangle) -> bool {
    let [p, q, r] = own.map(|corner| space.point(corner));
    let mut sides = other
        .into_iter()
        .filter(|corner| !own.contains(corner))
        .map(|s| orient3(p, q, r, space.point(s)));
    sides
        .next()
        .is_some_and(|first| first != 0 && sides.all(|side| side == first))
}

/// Whether a closed segment and a closed triangle have a point in common.
fn edge_meets(space: &Embedding, [p, q]: [Point; 2], triangle: Triangle) -> bool {
    let ([r, s, t], rim) = (
        triangle.map(|own| space.point(own)),
        edges(triangle).map(|edge| edge.map(|end| space.point(end))),
    );
    let heights = [p, q].map(|end| orient3(r, s, t, end));
    if heights != [0; 2] {
        let sides = || rim.map(|[from, to]| orient3(p, q, from, to));
        return heights[0] != heights[1] && [1, -1].iter().any(|side| !sides().contains(side));
    }
    let is_seen_apart = |view: Axes| {
        let inner = orient2(r, s, t, view);
        let sides = [r, s, t].map(|corner| orient2(p, q, corner, view));
        let shuts_out = |[from, to]: [Point; 2]| {
            [p, q]
                .iter()
                .all(|&end| orient2(from, to, end, view) == -inner)
        };
        sides == [1; 3] || sides == [-1; 3] || inner != 0 && rim.into_iter().any(shuts_out)
    };
    !VIEWS.into_iter().any(is_seen_apart)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::complex::{Complex, Welder};
    use crate::overlay::{Scope, conflicts};

    /// Two cones on a ring, or on two for a tube between them, with all points moved at random on a
    /// coarse grid.
    fn crumpled(rng: &mut fastrand::Rng) -> Complex {
        let mut welder = Welder::new(3);
        let sides = rng.usize(3..8);
        let rings = rng.usize(1..4);
        let shake = rng.i32(1..5);
        let laps = if rng.u8(..10) == 0 { 2.0 } else { 1.0 };
        let mut vertex = |coords: [f64; 3]| {
            let coords = coords.map(|x| x.round() + f64::from(rng.i32(0..shake)));
            welder.builder.vertex(Point::plain(&coords))
        };
        let poles = [-3.0, 3.0 * rings as f64].map(|z| vertex([0.0, 0.0, z]));
        let angle = |side: usize| laps * std::f64::consts::TAU * side as f64 / sides as f64;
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
            if !crate::complex::refine(&solid, &[]).1.is_empty() {
                continue;
            }
            let shell = solid.select(solid.cells(2)).complex;
            let is_free = conflicts(&Embedding::new(&shell), Scope::Boundary).is_empty();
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
