//! Exact predicates on a single ring of points: its orientation, and whether it is simple. They are
//! a fast path that decides most polygons without building a complex.

use dashu_int::IBig;
use polytope_kernel::exact::{Approx, Axes, Grid, Point, Ring, Sign, Vector, orient2, sign_of};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, poll};
use smallvec::SmallVec;

/// Returns the exact sign of the area of a ring, projected on two `axes`: +1 for counterclockwise.
/// The ring has `count` points, and `point(i)` gives each.
pub fn ring_sign<'a>(count: usize, point: impl Fn(usize) -> Point<'a>, axes: Axes) -> Sign {
    fn area<R: Ring>(count: usize, at: impl Fn(usize) -> [R; 2]) -> R {
        let step = |(sum, p): (R, [R; 2]), q: [R; 2]| {
            (sum.plus(&p[0].times(&q[1]).minus(&p[1].times(&q[0]))), q)
        };
        (1..count)
            .polled()
            .map(at)
            .fold((R::ZERO, [R::ZERO, R::ZERO]), step)
            .0
    }
    let plane = [axes.first(), axes.last()];
    area::<Approx>(count, |i| {
        plane.map(|axis| Vector::new(point(0), point(i)).approx(axis))
    })
    .sign()
    .unwrap_or_else(|| {
        let grid = Grid::new(&(0..count).map(&point).collect::<Vec<_>>());
        sign_of(&area::<IBig>(count, |i| {
            plane.map(|axis| &grid.point(i)[axis] - &grid.point(0)[axis])
        }))
    })
}

/// Whether a ring neither crosses nor touches itself. The ring must lie in a plane that projects
/// one-to-one on `axes`, and must not repeat its first point at the end.
pub fn is_simple_ring(ring: &[Point], axes: Axes, box_scale: &BoxScale) -> bool {
    const MAX_UNINDEXED_LEN: usize = 64;
    let count = ring.len();
    let next = |i: usize| if i + 1 == count { 0 } else { i + 1 };
    // The ring doubles back at `q` if the three points are collinear and `p` and `r` lie on the
    // same side of `q`. The lexicographic order is an order along every line.
    let doubles_back =
        |p: Point, q: Point, r: Point| p.order(q) != q.order(r) && orient2(p, q, r, axes) == 0;
    if count < 3
        || (0..count)
            .polled()
            .any(|i| doubles_back(ring[i], ring[next(i)], ring[next(next(i))]))
    {
        return false;
    }
    let meet = |i: usize, j: usize| {
        next(i) != j
            && next(j) != i
            && segments_meet([ring[i], ring[next(i)]], [ring[j], ring[next(j)]], axes)
    };
    let mut previous = box_scale.bounds(ring[0].coords);
    let boxes = (0..count).map(|i| {
        poll();
        let end = box_scale.bounds(ring[next(i)].coords);
        std::mem::replace(&mut previous, end).union(end)
    });
    if count <= MAX_UNINDEXED_LEN {
        let boxes: SmallVec<[Bounds; MAX_UNINDEXED_LEN]> = boxes.collect();
        return !(2..count).any(|j| {
            boxes[..j - 1]
                .iter()
                .enumerate()
                .any(|(i, bounds)| bounds.touches(&boxes[j]) && meet(i, j))
        });
    }
    let ends = |i: u32| [ring[i as usize].coords, ring[next(i as usize)].coords].into_iter();
    let tree = Bvh::new(
        (0..)
            .zip(boxes)
            .map(|(i, bounds)| Entry::new(i, bounds))
            .collect(),
    )
    .with_oriented_boxes(box_scale, ends);
    let mut simple = true;
    tree.join(
        &tree,
        |_, _| false,
        |x, y| simple = simple && !meet(x.item as usize, y.item as usize),
    );
    simple
}

/// Whether two closed segments in one plane have a common point.
pub fn segments_meet([p, q]: [Point; 2], [r, s]: [Point; 2], axes: Axes) -> bool {
    match (orient2(p, q, r, axes), orient2(p, q, s, axes)) {
        (0, 0) => ![std::cmp::Ordering::Less, std::cmp::Ordering::Greater]
            .iter()
            .any(|&side| {
                [p, q]
                    .iter()
                    .all(|x| x.order(r) == side && x.order(s) == side)
            }),
        (x, y) => x != y && orient2(r, s, p, axes) * orient2(r, s, q, axes) <= 0,
    }
}
