//! Finds the *touches*: the pairs of cells below the full dimension whose flats meet in one point
//! that both open cells hold. Each is a vertex of the result.
//!
//! Up to 3D the test is a few signs of determinants. Above that, the paper's KKT system finds the
//! nearest points of the two flats, and so rules out most pairs in floats. Either way the answer is
//! exact.

use polytope_kernel::error::{Result, choose};
use polytope_kernel::exact::{
    Approx, Axes, OwnedPoint, Point, Ring, Vector, meet, orient2, orient3,
};
use polytope_kernel::index::Bounds;
use polytope_kernel::limits::sort_by;
use smallvec::SmallVec;

use super::candidates::CellIndex;
use crate::complex::{Embedding, Probe};
use crate::simplex::{Pair, Tally};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Solver {
    /// Closed forms up to 3D, KKT systems above.
    #[default]
    Auto,
    Kkt,
}

impl Solver {
    pub fn parse(word: &str) -> Result<Self> {
        choose("solver", word, &[("auto", Self::Auto), ("kkt", Self::Kkt)])
    }
}

/// The pairs, ascending. Given the same index twice, each pair of different cells comes once, the
/// lower first.
pub fn touches(x: &CellIndex, y: &CellIndex, solver: Solver) -> Vec<[u32; 2]> {
    let n = x.space.n();
    let is_one_complex = std::ptr::eq(x, y);
    let has_closed_forms = solver == Solver::Auto && n <= 3;
    let test = |a: u32, b: u32, found: &mut Vec<[u32; 2]>| {
        if is_one_complex && share_a_vertex(x.space, a, b) {
            return;
        }
        let (low, high) = if x.space.dim(a) <= y.space.dim(b) {
            ((x.space, a), (y.space, b))
        } else {
            ((y.space, b), (x.space, a))
        };
        let meet = if has_closed_forms {
            by_closed_form(low, high)
        } else {
            by_kkt(low, high)
        };
        if meet {
            found.push([a, b]);
        }
    };
    let mut found = Vec::new();
    x.join(y, |p, q| {
        if has_closed_forms && n == 2 && p.item >= x.space.first(1) && q.item >= y.space.first(1) {
            two_plane_edges((x, p.item), (y, q.item), &mut found);
        } else if let (true, Some(us), Some(vs)) =
            (n == 3, x.space.triangle(p.item), y.space.triangle(q.item))
        {
            if !(is_clear_of_plane((x, us), (y, vs)) || is_clear_of_plane((y, vs), (x, us))) {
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

/// Whether the first of two triangles in space lies strictly to one side of the second.
#[inline]
fn is_clear_of_plane(
    (x, corners): (&CellIndex, [u32; 3]),
    (y, plane): (&CellIndex, [u32; 3]),
) -> bool {
    let p = y.space.point(plane[0]);
    let q = y.space.point(plane[1]);
    let r = y.space.point(plane[2]);
    let side = |corner: u32| orient3(p, q, r, x.space.point(corner));
    // Neighbours in one mesh have a common corner, and the proof that a determinant is zero would
    // take long.
    if std::ptr::eq(x, y) && corners.iter().any(|corner| plane.contains(corner)) {
        return false;
    }
    let first = side(corners[0]);
    first != 0 && side(corners[1]) == first && side(corners[2]) == first
}

type Cell<'s, 'a> = (&'s Embedding<'a>, u32);

fn corners<'a>((space, cell): Cell<'_, 'a>) -> SmallVec<[Point<'a>; 4]> {
    space
        .frame(cell)
        .vertices()
        .iter()
        .map(|&vertex| space.point(vertex))
        .collect()
}

/// The one point of two flats, if they have just one.
pub fn common_point<'a>(a: Cell<'_, 'a>, b: Cell<'_, 'a>) -> Option<OwnedPoint> {
    meet(&corners(a), &corners(b))
}

/// Hands `read` the vertices that two cells below the full dimension have in common.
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

/// Then their flats can meet in that point alone, which is in neither open cell unless both are
/// that vertex.
fn share_a_vertex(space: &Embedding, a: u32, b: u32) -> bool {
    with_common_vertices(space, a, b, |common| common.next().is_some())
}

/// The restricted KKT system of a simplex in each flat, solved by `dgesv`, proves most pairs apart.
/// What it cannot rule out is solved in integers, with the multipliers eliminated, since the point
/// is then needed exactly.
fn by_kkt<'a>(a: Cell<'_, 'a>, b: Cell<'_, 'a>) -> bool {
    let n = a.0.n();
    let pair = Pair::new(&corners(a), &corners(b));
    if let Some(solution) = pair.solve(pair.all(), &Tally::default()) {
        let distance = solution.multipliers[0].plus(&solution.multipliers[1]);
        let beyond_simplex = |(i, weight): (usize, &Approx)| {
            let (space, cell) = [a, b][pair.side(i)];
            weight.sign() == Some(-1) && space.is_simplex(cell)
        };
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
    both_hold_common_point(a, b)
}

fn both_hold_common_point<'a>(a: Cell<'_, 'a>, b: Cell<'_, 'a>) -> bool {
    common_point(a, b).is_some_and(|point| {
        [a, b]
            .iter()
            .all(|&(space, cell)| space.contains(cell, &Probe::at(point.get())))
    })
}

/// Up to three vertices that span the flat of a vertex, an edge or a face, and their number.
#[inline]
fn low_frame((space, cell): Cell) -> ([u32; 3], usize) {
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
            std::array::from_fn(|place| frame.vertices().get(place).copied().unwrap_or(0)),
            frame.vertices().len(),
        )
    }
}

/// Up to 3D. `a` has no more dimensions than `b`.
fn by_closed_form<'a>(a: Cell<'_, 'a>, b: Cell<'_, 'a>) -> bool {
    let frames = [low_frame(a), low_frame(b)];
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
            // The first projection in which they do not lie on one line decides, given that they
            // lie in one plane.
            let telling = Axes::subsets(a.0.n(), 2)
                .map(|axes| (axes, [orient2(p, q, r, axes), orient2(p, q, s, axes)]))
                .find(|found| found.1 != [0; 2]);
            telling.is_some_and(|(axes, [x, y])| {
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
                    both_hold_common_point(a, b)
                }
        }
        _ => false,
    }
}

/// Strictly, in the lexicographic order.
#[inline]
fn between(p: Point, q: Point, r: Point) -> bool {
    let order = p.order(q);
    order.is_ne() && order == q.order(r)
}

/// All pairs from two edges of the plane and the ends that are in their clusters.
#[inline]
fn two_plane_edges(
    (x, a): (&CellIndex, u32),
    (y, b): (&CellIndex, u32),
    found: &mut Vec<[u32; 2]>,
) {
    let us = x.space.ends(a);
    let vs = y.space.ends(b);
    let ps = [x.space.point(us[0]), x.space.point(us[1])];
    let qs = [y.space.point(vs[0]), y.space.point(vs[1])];
    let mut joined = [[false; 2]; 2];
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        if ps[i].coords[0] == qs[j].coords[0] && ps[i].same(qs[j]) {
            (joined[0][i], joined[1][j]) = (true, true);
            if x.leads(a, us[i]) && y.leads(b, vs[j]) {
                found.push([us[i], vs[j]]);
            }
        }
    }
    let plane = Axes::all(2);
    // Edges with a common end cannot cross.
    if joined[0] == [false; 2] {
        let of_b = [
            orient2(ps[0], ps[1], qs[0], plane),
            orient2(ps[0], ps[1], qs[1], plane),
        ];
        if of_b[0] * of_b[1] > 0 {
            return;
        }
        let of_a = orient2(qs[0], qs[1], ps[0], plane) * orient2(qs[0], qs[1], ps[1], plane);
        if of_a < 0 && of_b[0] * of_b[1] < 0 {
            found.push([a, b]);
        }
        if of_a > 0 || of_a * of_b[0] * of_b[1] != 0 {
            return;
        }
    }
    let on = |[p, q]: [Point; 2], r: Point| between(p, r, q) && orient2(p, q, r, plane) == 0;
    for end in 0..2 {
        if !joined[0][end] && x.leads(a, us[end]) && on(qs, ps[end]) {
            found.push([us[end], b]);
        }
        if !joined[1][end] && y.leads(b, vs[end]) && on(ps, qs[end]) {
            found.push([a, vs[end]]);
        }
    }
}
