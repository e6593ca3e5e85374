//! Finds the nearest points of two convex pieces that are small on the globe.
//!
//! The pairs of a point of one piece and a simultaneous point of the other form a convex set. Near
//! one pair, the way between the two points is a linear function of the pair: a vector along the
//! geodesic, across it, and up. Wolfe's algorithm finds the pair at which that vector is shortest,
//! and the search moves toward it as long as the true distance shrinks. This is the method of Gauss
//! and Newton. The linear function has the true gradient, so the search stops at a true minimum.

use nalgebra::SVector;
use polytope_cells::complex::Ellipsoid;
use smallvec::SmallVec;

use super::bisection::Coords;
use super::geodesics::{Course, course, ground_distance};
use crate::distance::WolfeSimplex;
use crate::space::SpaceAxes;

/// The most steps of the search. It usually takes two or three.
const MAX_STEPS: usize = 40;

/// A point of each of two pieces, at the same time. `N` is at least the number of spatial axes of
/// each, and the coordinates on any further axis are 0.
#[derive(Clone, Copy)]
pub struct Pair<const N: usize> {
    pub ends: [SVector<f64, N>; 2],
    /// The time, which is 0 if neither piece has one.
    pub time: f64,
    /// The number of spatial axes that both pieces have. Only those count toward the distance.
    common_axes: usize,
}

impl<const N: usize> Pair<N> {
    fn toward(&self, other: &Self, share: f64) -> Self {
        Self {
            ends: [0, 1].map(|end| self.ends[end] + (other.ends[end] - self.ends[end]) * share),
            time: self.time + (other.time - self.time) * share,
            ..*self
        }
    }

    /// Returns the way from the first point to the second, with `ground` on the first two axes.
    fn way(&self, ground: [f64; 2]) -> SVector<f64, N> {
        SVector::from_fn(|axis, _| match axis {
            0 | 1 => ground[axis],
            _ if axis < self.common_axes => self.ends[1][axis] - self.ends[0][axis],
            _ => 0.0,
        })
    }

    /// Returns the distance in metres, as accurately as GeographicLib can.
    pub fn metres(&self, ellipsoid: Ellipsoid) -> f64 {
        let [p, q] = self.ends.map(|end| [end[0], end[1]]);
        let way = self.way([ground_distance(ellipsoid, p, q), 0.0]);
        way.iter().skip(2).fold(way[0], |sum, &x| sum.hypot(x))
    }
}

/// A pair with the geodesic between its points.
pub struct MeasuredPair<const N: usize> {
    pub pair: Pair<N>,
    course: Course,
    /// The distance in metres, to within 3e-7 of itself.
    pub estimate: f64,
}

impl<const N: usize> MeasuredPair<N> {
    fn of(ellipsoid: Ellipsoid, pair: Pair<N>) -> Self {
        let [p, q] = pair.ends.map(|end| [end[0], end[1]]);
        let course = course(ellipsoid, p, q);
        Self {
            estimate: pair.way([course.metres, 0.0]).norm(),
            pair,
            course,
        }
    }

    /// Returns the linear function that approximates the way of the pairs near this one.
    fn linearized(&self, ellipsoid: Ellipsoid) -> impl Fn(&Pair<N>) -> SVector<f64, N> {
        let scales = self
            .pair
            .ends
            .map(|end| ellipsoid.metres_per_degree(end[1]));
        move |other| {
            let [start, end] = [0, 1].map(|end| {
                let moved = |axis: usize| {
                    (other.ends[end][axis] - self.pair.ends[end][axis]) * scales[end][axis]
                };
                let [east, north] = self.course.headings[end];
                [
                    moved(0) * east + moved(1) * north,
                    moved(0) * north - moved(1) * east,
                ]
            });
            other.way([self.course.metres + end[0] - start[0], end[1] - start[1]])
        }
    }
}

/// Returns the nearest points of two convex pieces, which have the given corners and axes. Returns
/// `None` if they have no time in common.
pub fn nearest_pair<const N: usize>(
    ellipsoid: Ellipsoid,
    pieces: [&[Coords]; 2],
    axes: [SpaceAxes; 2],
) -> Option<MeasuredPair<N>> {
    let corners = extreme_pairs(pieces, axes);
    let mut best = corners
        .iter()
        .map(|&pair| MeasuredPair::of(ellipsoid, pair))
        .min_by(|x, y| {
            x.estimate
                .total_cmp(&y.estimate)
                .then(x.pair.time.total_cmp(&y.pair.time))
        })?;
    for _ in (0..MAX_STEPS).filter(|_| corners.len() > 1) {
        let Some(better) = step(ellipsoid, &best, &corners) else {
            break;
        };
        best = better;
    }
    Some(best)
}

/// Returns a pair in the hull of `corners` that is nearer than `from`, or `None` if no pair is
/// nearer by an amount that matters.
fn step<const N: usize>(
    ellipsoid: Ellipsoid,
    from: &MeasuredPair<N>,
    corners: &[Pair<N>],
) -> Option<MeasuredPair<N>> {
    let way_of = from.linearized(ellipsoid);
    let ways: SmallVec<[_; 8]> = corners.iter().map(&way_of).collect();
    let shortest = WolfeSimplex::shortest_in_hull(&ways);
    let least_gain = 1e-9 * from.estimate + 1e-7;
    if from.estimate - shortest.mean.norm() <= least_gain {
        return None;
    }
    let (mut goal, mut total) = (from.pair, 0.0);
    for (way, weight) in shortest.terms().filter(|&(_, weight)| weight > 0.0) {
        total += weight;
        goal = goal.toward(
            &corners[ways.iter().position(|own| own == way)?],
            weight / total,
        );
    }

    // The pieces are curved, so the whole step may go too far. The square of the distance along it
    // is nearly a parabola, of which the slope at the start is known.
    let here = way_of(&from.pair);
    let slope = 2.0 * here.dot(&(shortest.mean - here));
    let mut share = 1.0;
    while -slope * share > 2.0 * from.estimate * least_gain {
        let tried = MeasuredPair::of(ellipsoid, from.pair.toward(&goal, share));
        let change = tried.estimate.powi(2) - from.estimate.powi(2);
        if change <= 0.3 * slope * share {
            return Some(tried);
        }
        let vertex = -slope * share / (2.0 * (change - slope * share));
        share *= vertex.clamp(0.01, 0.7);
    }
    None
}

/// Returns pairs whose convex hull is the set of all pairs of simultaneous points of two pieces.
/// Each consists of a corner of one piece and a point between two corners of the other.
fn extreme_pairs<const N: usize>(
    pieces: [&[Coords]; 2],
    axes: [SpaceAxes; 2],
) -> SmallVec<[Pair<N>; 4]> {
    let common = axes[0].common(axes[1]);
    let position = |side: usize, corner: &Coords| {
        SVector::from_fn(|axis, _| {
            if axis < axes[side].space {
                corner[axis]
            } else {
                0.0
            }
        })
    };
    let time = |side: usize, corner: &Coords| axes[side].has_time.then(|| corner[axes[side].space]);

    let mut pairs = SmallVec::new();
    for p in pieces[0] {
        for q in pieces[1]
            .iter()
            .filter(|q| !common.has_time || time(0, p) == time(1, q))
        {
            pairs.push(Pair {
                ends: [position(0, p), position(1, q)],
                common_axes: common.space,
                time: time(0, p).or(time(1, q)).unwrap_or(0.0),
            });
        }
    }
    for (side, other) in [(0, 1), (1, 0)].into_iter().filter(|_| common.has_time) {
        for corner in pieces[side] {
            let now = corner[axes[side].space];
            let lag = |own: &Coords| own[axes[other].space] - now;
            for before in pieces[other].iter().filter(|own| lag(own) < 0.0) {
                for after in pieces[other].iter().filter(|own| lag(own) > 0.0) {
                    let share = lag(before) / (lag(before) - lag(after));
                    let mut ends = [position(side, corner); 2];
                    ends[other] = position(other, before)
                        + (position(other, after) - position(other, before)) * share;
                    pairs.push(Pair {
                        ends,
                        time: now,
                        common_axes: common.space,
                    });
                }
            }
        }
    }
    pairs
}
