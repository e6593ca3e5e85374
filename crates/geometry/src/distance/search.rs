//! Answers distance queries by a branch-and-bound traversal of two BVHs of convex pieces, nearest
//! nodes first.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use polytope_cells::simplex::{SolverStats, shortest_vector};
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Grid, OwnedPoint, Point, product, round};
use polytope_kernel::limits::{MAX_DIM, poll};
use smallvec::SmallVec;

use super::bounds::{DistanceBounds, MinkowskiDifference};
use super::bvh::{Node, PieceBvh};
use crate::space::SpaceAxes;

/// The relative width below which floating-point bounds are accepted as the distance. It is a fifth
/// of the promised accuracy of 1e-9.
const TOLERANCE: f64 = 2e-10;

/// Two convex pieces, one of each feature, that are at the minimum distance.
pub struct ClosestPair {
    /// The index of each piece in its feature's skeleton.
    pub pieces: [u32; 2],
    /// The exact shortest vector in space from the second piece to the first.
    pub vector: OwnedPoint,
}

/// Returns the minimum distance between two skeletons, with a relative error of at most 1e-9, or
/// `None` if they have no time in common.
///
/// `intersects` tells whether the two features intersect. It is called at most once, and only if
/// the bounds for some pair of pieces allow a distance of 0.
pub fn min_distance(
    bvhs: [&PieceBvh; 2],
    intersects: impl Fn() -> Result<bool>,
) -> Result<Option<f64>> {
    let mut best = None;
    let mut intersects = Some(intersects);
    let do_intersect = traverse(bvhs, f64::INFINITY, |candidate| {
        let length = if candidate.bounds.lo >= (1.0 - TOLERANCE) * candidate.bounds.hi {
            candidate.bounds.estimate / candidate.scale
        } else if candidate.bounds.lo <= 0.0
            && intersects
                .take()
                .map_or(Ok(false), |intersects| intersects())?
        {
            return Ok(ControlFlow::Break(()));
        } else {
            candidate.exact_vector().map_or(f64::INFINITY, |vector| {
                SquaredLength::of(vector.get()).root()
            })
        };
        let shortest = length.min(best.unwrap_or(f64::INFINITY));
        best = Some(shortest);
        Ok(ControlFlow::Continue((1.0 - TOLERANCE) * shortest))
    })?;
    Ok(if do_intersect { Some(0.0) } else { best })
}

/// Decides exactly whether two skeletons have points that are at most `distance` apart. The search
/// stops at the first pair of pieces that proves it.
pub fn is_within(bvhs: [&PieceBvh; 2], distance: f64) -> Result<bool> {
    traverse(bvhs, distance, |candidate| {
        let is_proof = candidate.bounds.hi <= distance * candidate.scale
            || candidate.exact_vector().is_some_and(|vector| {
                SquaredLength::of(vector.get())
                    .compare(&SquaredLength::of(Point::plain(&[distance])))
                    .is_le()
            });
        Ok(if is_proof {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(distance)
        })
    })
}

/// Returns all pairs of pieces whose distance is exactly the minimum. `distance` is the approximate
/// minimum that [`min_distance`] returned.
pub fn closest_pairs(bvhs: [&PieceBvh; 2], distance: f64) -> Result<Vec<ClosestPair>> {
    let mut nearest = Vec::new();
    let mut best = None::<SquaredLength>;
    let limit = (distance * (1.0 + 1e-9)).next_up();
    traverse(bvhs, limit, |candidate| {
        if let Some(vector) = candidate.exact_vector() {
            let squared = SquaredLength::of(vector.get());
            let order = best
                .as_ref()
                .map_or(Ordering::Less, |best| squared.compare(best));
            if order.is_lt() {
                nearest.clear();
                best = Some(squared);
            }
            nearest.extend(order.is_le().then_some(ClosestPair {
                pieces: candidate.pieces,
                vector,
            }));
        }
        Ok(ControlFlow::Continue(limit))
    })?;
    Ok(nearest)
}

/// The square of a length, as an exact fraction.
struct SquaredLength {
    numerator: IBig,
    denominator: IBig,
}

impl SquaredLength {
    fn of(vector: Point) -> Self {
        let grid = Grid::new(&[vector]);
        let numerator = grid.point(0).iter().map(|x| product(x, x)).sum();
        Self {
            numerator,
            denominator: product(&grid.scale, &grid.scale),
        }
    }

    fn compare(&self, other: &Self) -> Ordering {
        product(&self.numerator, &other.denominator)
            .cmp(&product(&other.numerator, &self.denominator))
    }

    /// Returns the length as a float, which is 0 only if the exact length is 0. The square may be
    /// outside the range of floats, so a power of four is factored out first.
    fn root(&self) -> f64 {
        let half = (self.numerator.bit_len() as isize - self.denominator.bit_len() as isize) / 2;
        let [up, down] = [-half, half].map(|bits| 2 * bits.max(0) as usize);
        let root = round(&(&self.numerator << up), &(&self.denominator << down))
            .0
            .sqrt();
        let scaled = root * ((half / 2) as f64).exp2() * ((half - half / 2) as f64).exp2();
        if root > 0.0 {
            scaled.max(0f64.next_up())
        } else {
            0.0
        }
    }
}

/// Two convex pieces, one of each skeleton, whose distance may be within the search limit.
struct CandidatePair<'a> {
    bvhs: [&'a PieceBvh; 2],
    pieces: [u32; 2],
    /// Bounds on the distance between the pieces, multiplied by `scale`.
    bounds: DistanceBounds,
    scale: f64,
}

impl CandidatePair<'_> {
    /// Returns the exact shortest vector from the second piece to the first, or `None` if the
    /// pieces have no time in common.
    fn exact_vector(&self) -> Option<OwnedPoint> {
        let common = self.bvhs[0].axes.common(self.bvhs[1].axes);
        let corners = |side: usize| self.bvhs[side].skeleton.corners(self.pieces[side]);
        let in_space =
            |point: Point| OwnedPoint::gather((0..common.space).map(|axis| (point, axis)));
        let owned = [0, 1].map(|side| corners(side).map(in_space).collect::<Vec<_>>());
        let [a, b] = owned
            .each_ref()
            .map(|points| points.iter().map(OwnedPoint::get).collect::<Vec<_>>());
        let of_side =
            |side: usize| corners(side).map(move |point| point.on_axis(self.bvhs[side].axes.space));
        let times: Vec<OwnedPoint> = (0..2)
            .filter(|_| common.has_time)
            .flat_map(of_side)
            .collect();
        let times: Vec<Point> = times.iter().map(OwnedPoint::get).collect();
        shortest_vector(
            &a,
            &b,
            common.has_time.then_some(&times),
            &SolverStats::default(),
        )
    }
}

/// The answer of a visitor of candidate pairs: either stop, or continue with this distance as the
/// search limit.
type VisitResult = Result<ControlFlow<(), f64>>;

/// Calls `visit` for each pair of pieces that may be at most `limit` apart. The visitor may lower
/// the limit. Returns whether the visitor stopped the traversal.
fn traverse(
    bvhs: [&PieceBvh; 2],
    limit: f64,
    visit: impl FnMut(CandidatePair) -> VisitResult,
) -> Result<bool> {
    match bvhs[0].axes.space.min(bvhs[1].axes.space) {
        ..=2 => Traversal::<2, _>::new(bvhs, limit, visit).run(),
        3 => Traversal::<3, _>::new(bvhs, limit, visit).run(),
        _ => Traversal::<MAX_DIM, _>::new(bvhs, limit, visit).run(),
    }
}

/// The state of a simultaneous traversal of two BVHs that share at most `N` spatial axes.
struct Traversal<'a, const N: usize, Visit> {
    bvhs: [&'a PieceBvh; 2],
    /// The axes that both features have.
    common: SpaceAxes,
    /// The power of two by which all lengths in the traversal are multiplied, to keep their squares
    /// within the range of floats.
    scale: f64,
    /// The distance, multiplied by `scale`, beyond which pairs are pruned.
    limit: f64,
    /// An upper bound on how far an exact point may lie outside its box, which is made of rounded
    /// coordinates.
    rounding: f64,
    difference: MinkowskiDifference<N>,
    visit: Visit,
}

impl<'a, const N: usize, Visit: FnMut(CandidatePair) -> VisitResult> Traversal<'a, N, Visit> {
    fn new(bvhs: [&'a PieceBvh; 2], limit: f64, visit: Visit) -> Self {
        let common = bvhs[0].axes.common(bvhs[1].axes);
        let [a, b] = bvhs.map(|bvh| &bvh.ranges(bvh.root())[..common.space]);
        let size = a
            .iter()
            .zip(b)
            .map(|(a, b)| a[1].max(b[1]) - a[0].min(b[0]))
            .fold(0.0, f64::max);
        let scale = if (1e-30..1e30).contains(&size) {
            1.0
        } else {
            (-size.log2().round().clamp(-1000.0, 1000.0)).exp2()
        };
        let are_plain = bvhs.iter().all(|bvh| bvh.skeleton.points.are_plain());
        let largest = || {
            a.iter()
                .chain(b)
                .flatten()
                .fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()))
        };
        let rounding = if are_plain {
            0.0
        } else {
            2.0 * f64::EPSILON * largest()
        };
        Self {
            bvhs,
            common,
            scale,
            limit: limit * scale,
            rounding,
            difference: MinkowskiDifference::new(common.space, scale),
            visit,
        }
    }

    /// Traverses both BVHs from their roots. Returns whether the visitor stopped the traversal.
    fn run(mut self) -> Result<bool> {
        let roots = self.bvhs.map(PieceBvh::root);
        Ok(self
            .squared_distance(roots)
            .is_some_and(|squared_distance| self.may_be_within_limit(squared_distance))
            && self.descend(roots)?)
    }

    /// Returns the square of a lower bound on the scaled distance between two nodes, or `None` if
    /// the nodes have no time in common.
    #[inline]
    fn squared_distance(&self, nodes: [Node; 2]) -> Option<f64> {
        let a = self.bvhs[0].ranges(nodes[0]);
        let b = self.bvhs[1].ranges(nodes[1]);
        if let (true, Some(range), Some(other)) = (self.common.has_time, a.last(), b.last())
            && (range[0] > other[1] || other[0] > range[1])
        {
            return None;
        }
        let mut sum = 0.0;
        for (range, other) in a[..self.common.space].iter().zip(b) {
            let before = range[0] - other[1];
            let after = other[0] - range[1];
            let separation =
                (if before > after { before } else { after } - self.rounding) * self.scale;
            sum += if separation > 0.0 {
                separation * separation
            } else {
                0.0
            };
        }
        Some(sum)
    }

    /// Whether a squared distance may be within the search limit, allowing for rounding on both
    /// sides of the comparison.
    #[inline]
    fn may_be_within_limit(&self, squared: f64) -> bool {
        squared <= self.limit * self.limit * (1.0 + 1e-14) + 1e-300
    }

    /// Visits the pairs of pieces below two nodes, the nearer child first. Returns whether the
    /// visitor stopped the traversal.
    fn descend(&mut self, nodes: [Node; 2]) -> Result<bool> {
        if nodes[0].count == 1 && nodes[1].count == 1 {
            return self.visit_pair([0, 1].map(|side| self.bvhs[side].piece(nodes[side])));
        }
        let pairs = if nodes[0].count >= nodes[1].count {
            nodes[0].children().map(|child| [child, nodes[1]])
        } else {
            nodes[1].children().map(|child| [nodes[0], child])
        };
        let mut pairs = pairs.map(|pair| (self.squared_distance(pair), pair));
        if pairs[0].0 > pairs[1].0 {
            pairs.swap(0, 1);
        }
        for (squared_distance, pair) in pairs {
            if squared_distance
                .is_some_and(|squared_distance| self.may_be_within_limit(squared_distance))
                && self.descend(pair)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Bounds the distance between two pieces, and calls the visitor if that distance may be within
    /// the limit. Returns whether the visitor stopped the traversal.
    fn visit_pair(&mut self, pieces: [u32; 2]) -> Result<bool> {
        poll();
        let [a, b]: [SmallVec<[Point; 4]>; 2] =
            [0, 1].map(|side| self.bvhs[side].skeleton.corners(pieces[side]).collect());
        let times = self
            .common
            .has_time
            .then(|| self.bvhs.map(|bvh| bvh.axes.space));
        let Some(bounds) = self
            .difference
            .distance_bounds(&a, &b, times, self.limit)
            .filter(|bounds| bounds.lo <= self.limit)
        else {
            return Ok(false);
        };
        match (self.visit)(CandidatePair {
            bvhs: self.bvhs,
            pieces,
            bounds,
            scale: self.scale,
        })? {
            ControlFlow::Continue(limit) => self.limit = limit * self.scale,
            ControlFlow::Break(()) => return Ok(true),
        }
        Ok(false)
    }
}
