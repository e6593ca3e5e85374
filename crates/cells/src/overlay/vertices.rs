//! Finds the *point intersections* of two complexes: the pairs of cells below the full dimension
//! whose flats meet in a single point that lies in both open cells. Each such pair is a vertex of
//! the result. (`docs/design.md` calls these pairs touches.)
//!
//! In up to three dimensions, the test is a few orientation predicates. Above that, the paper's KKT
//! (Karush-Kuhn-Tucker) system finds the nearest points of the two flats, and so rules out most
//! pairs in floating point. Either way the answer is exact.

use polytope_kernel::error::{Result, choose};
use polytope_kernel::exact::{
    Approx, Axes, OwnedPoint, Point, Ring, Vector, meet, orient2, orient3,
};
use polytope_kernel::index::Bounds;
use polytope_kernel::limits::sort_by;
use smallvec::SmallVec;

use super::axis_filter::AxisFacts;
use super::candidates::CellIndex;
use super::separation::are_separated;
use crate::complex::{Embedding, Probe};
use crate::simplex::{SimplexPair, SolverStats};

/// The method that tests whether two cells meet in a single point. Both give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Solver {
    /// Orientation predicates in up to three dimensions, and KKT systems above.
    #[default]
    Auto,
    /// The paper's KKT systems in every dimension.
    Kkt,
}

impl Solver {
    /// Parses the SQL argument `solver`.
    pub fn parse(word: &str) -> Result<Self> {
        choose("solver", word, &[("auto", Self::Auto), ("kkt", Self::Kkt)])
    }
}

/// Returns the pairs of cells, one of each index, that meet in a single point, in ascending order.
/// Given the same index twice, it returns each pair of different cells once, the lower-numbered
/// cell first.
pub fn point_intersections(x: &CellIndex, y: &CellIndex, solver: Solver) -> Vec<[u32; 2]> {
    let n = x.space.n();
    let is_one_complex = std::ptr::eq(x, y);
    let uses_predicates = solver == Solver::Auto && n <= 3;
    let facts =
        (solver == Solver::Auto && n > 3).then(|| [x, y].map(|own| AxisFacts::of(own.space)));
    let is_ruled_out = |a: u32, b: u32| {
        facts.as_ref().is_some_and(|[of_x, of_y]| {
            let dims = x.space.dim(a) + y.space.dim(b);
            of_x.rule_out(a, of_y, b, dims)
                || dims > 0 && frames_share_a_point((x.space, a), (y.space, b))
                || dims > 1 && are_separated([(x.space, a), (y.space, b)])
        })
    };
    let test = |a: u32, b: u32, found: &mut Vec<[u32; 2]>| {
        if is_ruled_out(a, b) || is_one_complex && share_a_vertex(x.space, a, b) {
            return;
        }
        let (low, high) = if x.space.dim(a) <= y.space.dim(b) {
            ((x.space, a), (y.space, b))
        } else {
            ((y.space, b), (x.space, a))
        };
        let meet = if uses_predicates {
            meet_by_predicates(low, high)
        } else {
            meet_by_kkt(low, high)
        };
        if meet {
            found.push([a, b]);
        }
    };
    let mut found = Vec::new();
    x.join(y, |p, q| {
        if uses_predicates && n == 2 && p.item >= x.space.first(1) && q.item >= y.space.first(1) {
            intersect_edges_2d((x, p.item), (y, q.item), &mut found);
        } else if let (true, Some(us), Some(vs)) =
            (n == 3, x.space.triangle(p.item), y.space.triangle(q.item))
        {
            if !(is_on_one_side_of_plane((x, us), (y, vs))
                || is_on_one_side_of_plane((y, vs), (x, us)))
            {
                x.triangle_pairs(p, y, q, |a, b| test(a, b, &mut found));
            }
        } else {
            x.cluster_pairs(p, y, q, |a, b| test(a, b, &mut found));
        }
    });
    if is_one_complex {
        x.pairs_within_clusters(|a, b| test(a, b, &mut found));
        found.iter_mut().for_each(|pair| pair.sort_unstable());
    }
    sort_by(&mut found, Ord::cmp);
    found
}

/// Returns whether the first of two triangles in 3D lies strictly on one side of the plane of the
/// second. Triangles of one complex that share a corner give false at once.
#[inline]
fn is_on_one_side_of_plane(
    (x, corners): (&CellIndex, [u32; 3]),
    (y, plane): (&CellIndex, [u32; 3]),
) -> bool {
    let p = y.space.point(plane[0]);
    let q = y.space.point(plane[1]);
    let r = y.space.point(plane[2]);
    let side = |corner: u32| orient3(p, q, r, x.space.point(corner));
    // Neighbours in one mesh share a corner, whose determinant is zero, and proving that exactly
    // would be slow.
    if std::ptr::eq(x, y) && corners.iter().any(|corner| plane.contains(corner)) {
        return false;
    }
    let first = side(corners[0]);
    first != 0 && side(corners[1]) == first && side(corners[2]) == first
}

/// A cell, with the complex that it belongs to.
type CellRef<'s, 'a> = (&'s Embedding<'a>, u32);

/// Returns affinely independent vertices of a cell that span its flat.
fn corners<'a>((space, cell): CellRef<'_, 'a>) -> SmallVec<[Point<'a>; 4]> {
    space
        .frame(cell)
        .vertices()
        .iter()
        .map(|&vertex| space.point(vertex))
        .collect()
}

/// Returns the intersection of the flats of two cells, if that is a single point.
pub fn common_point<'a>(a: CellRef<'_, 'a>, b: CellRef<'_, 'a>) -> Option<OwnedPoint> {
    meet(&corners(a), &corners(b))
}

/// Calls `read` with the vertices that two cells of one complex share. Both cells must be below the
/// full dimension.
#[inline]
pub fn with_common_vertices<T>(
    space: &Embedding,
    a: u32,
    b: u32,
    read: impl FnOnce(&mut dyn Iterator<Item = u32>) -> T,
) -> T {
    space.with_vertices(a, |xs| {
        space.with_vertices(b, |ys| {
            let (few, many) = if xs.len() <= ys.len() {
                (xs, ys)
            } else {
                (ys, xs)
            };
            read(
                &mut few
                    .iter()
                    .copied()
                    .filter(|vertex| many.binary_search(vertex).is_ok()),
            )
        })
    })
}

/// Returns whether two cells of one complex share a vertex. If their flats then meet in a single
/// point, it is that vertex, which lies in both open cells only if both are the vertex itself.
fn share_a_vertex(space: &Embedding, a: u32, b: u32) -> bool {
    with_common_vertices(space, a, b, |common| common.next().is_some())
}

/// Returns whether a vertex that spans the flat of one cell is at the same point as one that spans
/// the flat of the other, with the consequence that [`share_a_vertex`] describes.
fn frames_share_a_point<'a>(a: CellRef<'_, 'a>, b: CellRef<'_, 'a>) -> bool {
    let others = corners(b);
    corners(a).iter().any(|p| others.iter().any(|&q| p.same(q)))
}

/// Returns whether two cells meet in a single point, in any dimension.
///
/// The paper's restricted KKT system for a simplex in each flat, solved by LAPACK's `dgesv`, proves
/// most pairs disjoint. A pair that it cannot rule out is solved in integers, with the Lagrange
/// multipliers eliminated, since the point is then needed exactly.
fn meet_by_kkt<'a>(a: CellRef<'_, 'a>, b: CellRef<'_, 'a>) -> bool {
    let n = a.0.n();
    let pair = SimplexPair::new(&corners(a), &corners(b));
    if let Some(solution) = pair.solve(pair.all(), &SolverStats::default()) {
        let distance = solution.multipliers[0].plus(&solution.multipliers[1]);
        let beyond_simplex = |(i, weight): (usize, &Approx)| {
            let (space, cell) = [a, b][pair.side(i)];
            weight.sign() == Some(-1) && space.is_simplex(cell)
        };
        // The two Lagrange multipliers add up to a negative number if the flats are a distance
        // apart. A negative weight puts the nearest point outside a cell that is a simplex.
        if distance.sign() == Some(-1) || solution.weights.iter().enumerate().any(beyond_simplex) {
            return false;
        }
        let origin = pair.points[0];
        let coordinate = |axis: usize| {
            let step = |i: usize| {
                solution.weights[i].times(&Vector::new(origin, pair.points[i]).approx(axis))
            };
            (1..pair.split)
                .map(step)
                .fold(origin.approx(axis), |sum, step| sum.plus(&step))
        };
        let point: SmallVec<[Approx; 4]> = (0..n.min(4)).map(coordinate).collect();
        let [lo, hi] = [-2.0, 2.0].map(|side| {
            point
                .iter()
                .map(|x| x.value + side * x.error)
                .collect::<SmallVec<[f64; 4]>>()
        });
        let around = Bounds {
            lo: a.0.box_scale.lanes(&lo, 0),
            hi: a.0.box_scale.lanes(&hi, 0),
        };
        if ![a, b]
            .iter()
            .all(|&(space, cell)| space.bounds(cell).touches(&around))
        {
            return false;
        }
    }
    both_contain_common_point(a, b)
}

/// Returns whether the flats of two cells meet in a single point that lies in both open cells. The
/// point is computed exactly.
fn both_contain_common_point<'a>(a: CellRef<'_, 'a>, b: CellRef<'_, 'a>) -> bool {
    common_point(a, b).is_some_and(|point| {
        [a, b]
            .iter()
            .all(|&(space, cell)| space.contains(cell, &Probe::at(point.get())))
    })
}

/// Returns up to three vertices that span the flat of a vertex, an edge or a face, and how many
/// they are.
#[inline]
fn spanning_vertices((space, cell): CellRef) -> ([u32; 3], usize) {
    if cell < space.first(1) {
        ([cell; 3], 1)
    } else if cell < space.first(2) {
        let [start, end] = space.ends(cell);
        ([start, end, end], 2)
    } else if let Some(corners) = space.triangle(cell) {
        (corners, 3)
    } else {
        let frame = space.frame(cell);
        (
            std::array::from_fn(|index| frame.vertices().get(index).copied().unwrap_or(0)),
            frame.vertices().len(),
        )
    }
}

/// Returns whether two cells meet in a single point, by orientation predicates. The space must have
/// at most three dimensions, and `a` no more dimensions than `b`.
fn meet_by_predicates<'a>(a: CellRef<'_, 'a>, b: CellRef<'_, 'a>) -> bool {
    let frames = [spanning_vertices(a), spanning_vertices(b)];
    let us = &frames[0].0[..frames[0].1];
    let vs = &frames[1].0[..frames[1].1];
    let xs = [a.0.point(us[0]), a.0.point(us[us.len() - 1])];
    let ys = [
        b.0.point(vs[0]),
        b.0.point(vs[vs.len() / 2]),
        b.0.point(vs[vs.len() - 1]),
    ];
    match (&xs[..us.len()], &ys[..vs.len()]) {
        (&[p], &[q]) => p.same(q),
        (xs, ys) if xs.iter().any(|p| ys.iter().any(|&q| p.same(q))) => false,
        (&[p], &[q, r]) => {
            between(q, p, r) && Axes::subsets(a.0.n(), 2).all(|axes| orient2(q, r, p, axes) == 0)
        }
        (&[p], &[q, r, s]) => orient3(q, r, s, p) == 0 && b.0.contains(b.1, &Probe::at(p)),
        (&[p, q], &[r, s]) => {
            // Two coplanar edges are decided by the first projection on two axes in which they are
            // not collinear.
            let deciding = Axes::subsets(a.0.n(), 2)
                .map(|axes| (axes, [orient2(p, q, r, axes), orient2(p, q, s, axes)]))
                .find(|found| found.1 != [0; 2]);
            deciding.is_some_and(|(axes, [x, y])| {
                x * y < 0
                    && orient2(r, s, p, axes) * orient2(r, s, q, axes) < 0
                    && (a.0.n() == 2 || orient3(p, q, r, s) == 0)
            })
        }
        (&[p, q], &[r, s, t]) => {
            let through_triangle = || {
                let side = orient3(p, q, r, s);
                side != 0 && orient3(p, q, s, t) == side && orient3(p, q, t, r) == side
            };
            let side = orient3(r, s, t, p);
            side != 0
                && orient3(r, s, t, q) == -side
                && if b.0.is_simplex(b.1) {
                    through_triangle()
                } else {
                    passes_through_polygon([p, q], b)
                        .unwrap_or_else(|| both_contain_common_point(a, b))
                }
        }
        _ => false,
    }
}

/// Returns whether a line that crosses the plane of a small polygon in 3D passes through its
/// interior. The polygon is the signed sum of a fan of triangles, so the signs of those that the
/// line passes through add up to its winding number. Returns `None` if the line meets a side of one
/// of them, and for a polygon that is large or has a slit or a puncture.
fn passes_through_polygon([p, q]: [Point; 2], (space, polygon): CellRef) -> Option<bool> {
    const MAX_EDGES: usize = 8;
    let edges = space.boundary(polygon);
    (edges.len() <= MAX_EDGES && edges.iter().all(|edge| edge.sigma() != 0)).then_some(())?;
    let apex = space.anchor(polygon);
    let side = |from: u32, to: u32| orient3(p, q, space.point(from), space.point(to));
    let mut winding = 0;
    for [from, to] in edges.iter().map(|&edge| space.run(edge)) {
        if from == apex || to == apex {
            continue;
        }
        match [side(apex, from), side(from, to), side(to, apex)] {
            sides if sides.contains(&1) && sides.contains(&-1) => {}
            sides if sides.contains(&0) => return None,
            [sign, ..] => winding += sign,
        }
    }
    Some(winding != 0)
}

/// Returns whether `q` lies strictly between `p` and `r` in lexicographic order.
#[inline]
fn between(p: Point, q: Point, r: Point) -> bool {
    let order = p.order(q);
    order.is_ne() && order == q.order(r)
}

/// Adds to `found` all point intersections between two edges in 2D and those of their ends that are
/// in the edges' clusters (see `candidates.rs`). This is the fast path for the plane.
#[inline]
fn intersect_edges_2d(
    (x, a): (&CellIndex, u32),
    (y, b): (&CellIndex, u32),
    found: &mut Vec<[u32; 2]>,
) {
    let us = x.space.ends(a);
    let vs = y.space.ends(b);
    let ps = [x.space.point(us[0]), x.space.point(us[1])];
    let qs = [y.space.point(vs[0]), y.space.point(vs[1])];
    let mut is_shared_end = [[false; 2]; 2];
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        if ps[i].coords[0] == qs[j].coords[0] && ps[i].same(qs[j]) {
            (is_shared_end[0][i], is_shared_end[1][j]) = (true, true);
            if x.leads(a, us[i]) && y.leads(b, vs[j]) {
                found.push([us[i], vs[j]]);
            }
        }
    }
    let plane = Axes::all(2);
    // Edges with a common end cannot cross.
    if is_shared_end[0] == [false; 2] {
        let b_sides = [
            orient2(ps[0], ps[1], qs[0], plane),
            orient2(ps[0], ps[1], qs[1], plane),
        ];
        if b_sides[0] * b_sides[1] > 0 {
            return;
        }
        let a_sides_product =
            orient2(qs[0], qs[1], ps[0], plane) * orient2(qs[0], qs[1], ps[1], plane);
        if a_sides_product < 0 && b_sides[0] * b_sides[1] < 0 {
            found.push([a, b]);
        }
        if a_sides_product > 0 || a_sides_product * b_sides[0] * b_sides[1] != 0 {
            return;
        }
    }
    let on = |[p, q]: [Point; 2], r: Point| between(p, r, q) && orient2(p, q, r, plane) == 0;
    for end in 0..2 {
        if !is_shared_end[0][end] && x.leads(a, us[end]) && on(qs, ps[end]) {
            found.push([us[end], b]);
        }
        if !is_shared_end[1][end] && y.leads(b, vs[end]) && on(ps, qs[end]) {
            found.push([a, vs[end]]);
        }
    }
}
