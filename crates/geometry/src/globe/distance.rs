//! Finds the nearest points of two skeletons on the globe, by a branch-and-bound traversal of their
//! BVHs. As in the plane, an axis that only one of them has is ignored, and with time only
//! simultaneous points are compared.

use polytope_cells::complex::Ellipsoid;
use polytope_kernel::limits::{MAX_DIM, poll};
use smallvec::SmallVec;

use super::bisection::{Coords, Piece, degrees_between, halves};
use super::geodesics::{least_ground_distance, tight_ground_bound};
use super::nearest::{MeasuredPair, nearest_pair};
use crate::distance::{Node, PieceBvh};
use crate::space::SpaceAxes;

/// The most degrees that a piece may span when its nearest point is sought. On a larger piece the
/// distance can have several local minima.
const SMALL_PIECE: f64 = 2.0;
/// A bound on the relative error of the distances that the search compares.
const ESTIMATE_ERROR: f64 = 1e-6;

/// Where and when two features are nearest.
pub struct Approach {
    pub metres: f64,
    /// The nearest point of each feature, on its own spatial axes.
    pub ends: [Coords; 2],
    /// The time of both points, which is 0 if neither feature has time.
    pub time: f64,
}

/// Returns where two skeletons are nearest, or `None` if they have no time in common.
pub fn nearest_approach(ellipsoid: Ellipsoid, bvhs: [&PieceBvh; 2]) -> Option<Approach> {
    search(ellipsoid, bvhs, f64::INFINITY, 0.0)
}

/// Whether two skeletons come within `distance`. The answer agrees with [`nearest_approach`].
pub fn is_within(ellipsoid: Ellipsoid, bvhs: [&PieceBvh; 2], distance: f64) -> bool {
    let margin = ESTIMATE_ERROR * distance + 1e-6;
    match search(ellipsoid, bvhs, distance + margin, distance - margin) {
        None => false,
        Some(found) if found.metres <= distance - margin / 2.0 => true,
        Some(_) => nearest_approach(ellipsoid, bvhs).is_some_and(|found| found.metres <= distance),
    }
}

/// Returns the bounding box of a piece, as one range for each axis.
pub fn box_of_piece(piece: &[Coords]) -> SmallVec<[[f64; 2]; 4]> {
    let range = |axis: usize| {
        let values = piece.iter().map(|corner| corner[axis]);
        values.fold([f64::MAX, f64::MIN], |[lo, hi], x| [lo.min(x), hi.max(x)])
    };
    (0..piece[0].len()).map(range).collect()
}

/// Returns the two halves of a piece, or `None` if it is small enough for its nearest point to be
/// sought.
#[inline]
pub fn halves_unless_small(piece: &[Coords]) -> Option<[Piece; 2]> {
    halves(piece, |p, q| degrees_between(p, q) / SMALL_PIECE)
}

/// Returns the metres between two small pieces that have the same axes, and no time.
pub fn piece_distance(ellipsoid: Ellipsoid, pieces: [&[Coords]; 2]) -> f64 {
    let axes = [SpaceAxes::of_space(pieces[0][0].len()); 2];
    nearest_pair::<MAX_DIM>(ellipsoid, pieces, axes)
        .map_or(f64::INFINITY, |found| found.pair.metres(ellipsoid))
}

/// Returns the nearest pair of points that is within `limit`, or the first pair found that is
/// within `enough`.
fn search(ellipsoid: Ellipsoid, bvhs: [&PieceBvh; 2], limit: f64, enough: f64) -> Option<Approach> {
    fn run<const N: usize>(mut search: Search<N>) -> Option<Approach> {
        let roots = search.bvhs.map(PieceBvh::root);
        if search.bound_of_nodes(roots) <= search.limit {
            search.descend(roots);
        }
        let pair = search.best?.pair;
        Some(Approach {
            metres: pair.metres(search.ellipsoid),
            ends: [0, 1].map(|end| {
                Coords::from_slice(&pair.ends[end].as_slice()[..search.axes[end].space])
            }),
            time: pair.time,
        })
    }

    // Take the features in a fixed order, so that the distance is the same either way round.
    let [a, b] = bvhs.map(|bvh| bvh.ranges(bvh.root()));
    let is_swapped = a > b;
    let bvhs = if is_swapped { [bvhs[1], bvhs[0]] } else { bvhs };
    let mut found = match bvhs[0].axes.space.max(bvhs[1].axes.space) {
        ..=2 => run(Search::<2>::new(ellipsoid, bvhs, limit, enough)),
        3 => run(Search::<3>::new(ellipsoid, bvhs, limit, enough)),
        _ => run(Search::<MAX_DIM>::new(ellipsoid, bvhs, limit, enough)),
    }?;
    found.ends.rotate_left(usize::from(is_swapped));
    Some(found)
}

/// The state of a traversal of two BVHs that have at most `N` spatial axes.
struct Search<'a, const N: usize> {
    ellipsoid: Ellipsoid,
    bvhs: [&'a PieceBvh; 2],
    axes: [SpaceAxes; 2],
    /// The distance beyond which pairs are pruned. It is negative once the search is over.
    limit: f64,
    /// The distance at which a pair ends the search.
    enough: f64,
    best: Option<MeasuredPair<N>>,
}

impl<'a, const N: usize> Search<'a, N> {
    fn new(ellipsoid: Ellipsoid, bvhs: [&'a PieceBvh; 2], limit: f64, enough: f64) -> Self {
        Self {
            ellipsoid,
            bvhs,
            axes: bvhs.map(|bvh| bvh.axes),
            limit: limit.min(f64::MAX),
            enough,
            best: None,
        }
    }

    /// Returns a lower bound on the distance between two boxes, each given as one range for each
    /// axis. It is infinite if they have no time in common. `ground` is such a bound over the
    /// ground.
    #[inline]
    fn bound(&self, a: &[[f64; 2]], b: &[[f64; 2]], ground: f64) -> f64 {
        let common = self.axes[0].common(self.axes[1]);
        let gap = |[lo, hi]: [f64; 2], [other_lo, other_hi]: [f64; 2]| {
            (lo - other_hi).max(other_lo - hi).max(0.0)
        };
        if common.has_time && gap(a[a.len() - 1], b[b.len() - 1]) > 0.0 {
            return f64::INFINITY;
        }
        (2..common.space).fold(ground, |sum, axis| sum.hypot(gap(a[axis], b[axis])))
    }

    #[inline]
    fn bound_of_nodes(&self, [a, b]: [Node; 2]) -> f64 {
        let [a, b] = [self.bvhs[0].ranges(a), self.bvhs[1].ranges(b)];
        self.bound(
            a,
            b,
            least_ground_distance(self.ellipsoid, [a[0], a[1]], [b[0], b[1]]),
        )
    }

    /// Returns a lower bound on the distance between two pieces. Sides that run along parallels are
    /// equally near all the way, so this bound must be tight for them to be pruned.
    fn bound_of_pieces(&self, pieces: [&[Coords]; 2]) -> f64 {
        let [a, b] = pieces.map(box_of_piece);
        let [own, other] = [[a[0], a[1]], [b[0], b[1]]];
        let rough = self.bound(&a, &b, least_ground_distance(self.ellipsoid, own, other));
        if rough > self.limit {
            return rough;
        }
        self.bound(&a, &b, tight_ground_bound(self.ellipsoid, own, other))
            .max(rough)
    }

    /// Calls `visit` for those of two alternatives that are within the limit, the nearer first.
    #[inline]
    fn branch<T>(&mut self, mut alternatives: [(f64, T); 2], visit: impl Fn(&mut Self, T)) {
        if alternatives[1].0 < alternatives[0].0 {
            alternatives.swap(0, 1);
        }
        for (bound, alternative) in alternatives {
            if bound <= self.limit {
                visit(self, alternative);
            }
        }
    }

    /// Searches the pairs of pieces below two nodes.
    fn descend(&mut self, [a, b]: [Node; 2]) {
        if a.count == 1 && b.count == 1 {
            let [a, b] = [(self.bvhs[0], a), (self.bvhs[1], b)].map(|(bvh, leaf)| -> Piece {
                let corners = bvh.skeleton.corners(bvh.piece(leaf));
                corners
                    .map(|corner| Coords::from_slice(corner.coords))
                    .collect()
            });
            return self.subdivide([&a, &b]);
        }
        let pairs = if a.count >= b.count {
            a.children().map(|child| [child, b])
        } else {
            b.children().map(|child| [a, child])
        };
        self.branch(
            pairs.map(|pair| (self.bound_of_nodes(pair), pair)),
            Self::descend,
        );
    }

    /// Searches two convex pieces, the larger of which is halved until both are small.
    fn subdivide(&mut self, pieces: [&[Coords]; 2]) {
        poll();
        let spans = pieces.map(|piece| {
            let from_first = piece
                .iter()
                .map(|corner| degrees_between(corner, &piece[0]));
            from_first.fold(0.0, f64::max)
        });
        let larger = usize::from(spans[1] > spans[0]);
        for side in [larger, 1 - larger] {
            if let Some(halves) = halves_unless_small(pieces[side]) {
                let pairs = halves.each_ref().map(|half| {
                    let mut pair = pieces;
                    pair[side] = half;
                    (self.bound_of_pieces(pair), pair)
                });
                return self.branch(pairs, Self::subdivide);
            }
        }
        if let Some(found) = nearest_pair(self.ellipsoid, pieces, self.axes)
            && found.estimate <= self.limit
        {
            // A pair that is nearer by less than this is not worth finding.
            let nearer = found.estimate * (1.0 - 1e-8) - 1e-7;
            self.limit = if found.estimate <= self.enough {
                -1.0
            } else {
                nearer
            };
            self.best = Some(found);
        }
    }
}
