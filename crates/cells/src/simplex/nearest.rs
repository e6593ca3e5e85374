//! The nearest points of two simplices a and b, found with the same KKT systems (see `kkt.rs`) and
//! the same kind of active-set search as their intersection.
//!
//! The solution for an inactive set is the nearest pair of points on the flats of two faces. If its
//! barycentric weights are positive and no other vertex would bring the points closer, it is the
//! nearest pair overall. The vertices need not be affinely independent, so the search works for the
//! convex hulls of any two small point sets.
//!
//! If the vertices have times, the two points must be at the same instant. That adds the constraint
//! `sum of s_i t_i w_i = 0`, where vertex `i` has time `t_i` and weight `w_i`, and `s_i` is +1 in a
//! and -1 in b. The Lagrange multiplier of this constraint adds a term to each gradient.
//!
//! A set whose vertices all have the same time is called *simultaneous*. It satisfies the time
//! constraint automatically, and is solved without it. The search can extend such a set by one
//! vertex with that same time, or by two vertices at once whose time offsets compensate for each
//! other.

use std::cell::OnceCell;

use dashu_int::IBig;
use polytope_kernel::exact::{Approx, Grid, OwnedPoint, Point, Ring, Sign, Vector, sign_of};
use polytope_kernel::limits::{order, poll};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::kkt::{Unknowns, certified_solution, exact_solution};
use super::{SimplexPair, SolverStats, VertexSet};

/// The maximum number of vertices in each of the two inputs of [`shortest_vector`]. The vertices of
/// both must fit in one 32-bit set.
pub const MAX_HULL_VERTICES: usize = 16;

/// What the solution for one inactive set means for the search.
enum SearchStep {
    /// The system is singular, or a weight is not strictly positive.
    Infeasible,
    /// Adding any one of these vertex sets would bring the two points closer. If the list is empty,
    /// the points are the nearest pair.
    Descend(Vec<VertexSet>),
}

/// The times of the vertices.
struct Times<'a> {
    /// The exact time of each vertex, as a one-dimensional point.
    points: &'a [Point<'a>],
    /// The time of each vertex relative to the first vertex, scaled to a magnitude of at most 1.
    floats: SmallVec<[Approx; 8]>,
    /// The time of each vertex relative to the first vertex, scaled to integers when first needed.
    integers: OnceCell<Vec<IBig>>,
}

/// The inputs of one search for nearest points.
struct Search<'a> {
    pair: SimplexPair<'a>,
    times: Option<Times<'a>>,
    stats: &'a SolverStats,
}

/// Returns the exact shortest vector from a point in the convex hull of `b` to a point in the
/// convex hull of `a`.
///
/// `times`, if given, holds the time of each vertex of `a` and then of `b`, and the two points must
/// then have the same time. Returns `None` if the hulls have no time in common.
pub fn shortest_vector<'a>(
    a: &[Point<'a>],
    b: &[Point<'a>],
    times: Option<&'a [Point<'a>]>,
    stats: &'a SolverStats,
) -> Option<OwnedPoint> {
    let search = Search {
        pair: SimplexPair::new(a, b),
        times: times.map(Times::of),
        stats,
    };
    let mut pending = search.initial_sets();
    let mut seen: FxHashSet<VertexSet> = pending.iter().copied().collect();
    while let Some(set) = pending.pop() {
        poll();
        match search.evaluate(set) {
            SearchStep::Descend(steps) if steps.is_empty() => return search.vector(set),
            SearchStep::Descend(steps) => {
                pending.extend(
                    steps
                        .into_iter()
                        .map(|step| set | step)
                        .filter(|&larger| seen.insert(larger)),
                );
            }
            SearchStep::Infeasible => {}
        }
    }
    None
}

impl<'a> Times<'a> {
    fn of(points: &'a [Point<'a>]) -> Self {
        let floats: SmallVec<[Approx; 8]> = points
            .iter()
            .map(|&time| Vector::new(points[0], time).approx(0))
            .collect();
        let largest = floats.iter().fold(f64::MIN_POSITIVE, |max, time| {
            max.max(time.value.abs() + time.error)
        });
        let floats = floats
            .iter()
            .map(|time| time.times(&Approx::exactly(0.5 / largest)))
            .collect();
        Self {
            points,
            floats,
            integers: OnceCell::new(),
        }
    }

    /// Returns the sign of the time of vertex `i` minus the time of vertex `j`.
    fn compare(&self, i: usize, j: usize) -> Sign {
        self.points[i].compare(self.points[j], 0)
    }

    fn integers(&self) -> &[IBig] {
        self.integers.get_or_init(|| {
            let grid = Grid::new(self.points);
            (0..self.points.len())
                .flat_map(|vertex| grid.difference(0, vertex))
                .collect()
        })
    }
}

impl Search<'_> {
    /// Returns +1 for a vertex of a, and -1 for a vertex of b.
    fn sign(&self, vertex: usize) -> Sign {
        1 - 2 * self.pair.side(vertex) as Sign
    }

    /// Returns the minimal inactive sets that can satisfy the constraints, with the nearest last.
    /// Each is either one vertex from each input, or one vertex and an edge of the other input
    /// whose time range contains the vertex's time.
    fn initial_sets(&self) -> Vec<VertexSet> {
        let pair = &self.pair;
        let count = self.pair.points.len();
        let opposite = |i: usize| (0..count).filter(move |&j| pair.side(j) != pair.side(i));
        let squared_distance = |i: usize, j: usize| {
            pair.gram(i, i).value + pair.gram(j, j).value + 2.0 * pair.gram(i, j).value
        };
        let mut starts: Vec<(f64, VertexSet)> = Vec::new();
        for i in 0..count {
            for j in opposite(i) {
                match self
                    .times
                    .as_ref()
                    .map(|times| (times, times.compare(j, i)))
                {
                    None | Some((_, 0)) if i < j => {
                        starts.push((squared_distance(i, j), 1 << i | 1 << j))
                    }
                    Some((times, -1)) => {
                        let later = opposite(i).filter(|&k| times.compare(k, i) > 0);
                        starts.extend(later.map(|k| {
                            (
                                squared_distance(i, j).max(squared_distance(i, k)),
                                1 << i | 1 << j | 1 << k,
                            )
                        }));
                    }
                    _ => {}
                }
            }
        }
        starts.sort_by(|x, y| y.0.total_cmp(&x.0).then(order(&y.1, &x.1)));
        starts.into_iter().map(|start| start.1).collect()
    }

    /// Returns the times if the system for `members` needs the time constraint. Returns `None` if
    /// there are no times or all `members` have the same time.
    fn time_constraint(&self, members: &[usize]) -> Option<&Times<'_>> {
        self.times.as_ref().filter(|times| {
            members
                .iter()
                .any(|&vertex| times.compare(vertex, members[0]) != 0)
        })
    }

    /// Returns one entry of the KKT matrix restricted to `members`. The unknowns are, in order: the
    /// weights of `members`, the multiplier of the time constraint if `times` is given, and the
    /// multipliers of the two constraints that each input's weights sum to 1.
    fn entry<R: Ring>(
        &self,
        members: &[usize],
        [row, column]: [usize; 2],
        gram: impl Fn(usize, usize) -> R,
        times: Option<&[R]>,
        one: R,
    ) -> R {
        let Some(&vertex) = members.get(row.min(column)) else {
            return R::ZERO;
        };
        match (row.max(column).checked_sub(members.len()), times) {
            (None, _) => gram(vertex, members[row.max(column)]),
            (Some(0), Some(times)) => R::ZERO.plus_signed(self.sign(vertex), &times[vertex]),
            (Some(equation), _)
                if equation == self.pair.side(vertex) + usize::from(times.is_some()) =>
            {
                one
            }
            _ => R::ZERO,
        }
    }

    /// Solves the system for `members` in floats with error bounds. Returns `None` unless the
    /// system is proven nonsingular.
    fn solve(&self, members: &[usize]) -> Option<Unknowns<Approx>> {
        let times = self.time_constraint(members).map(|times| &times.floats[..]);
        let entry_error = times
            .into_iter()
            .flatten()
            .fold(self.pair.gram(0, 0).error, |max, time| max.max(time.error));
        let entry = |row, column| {
            self.entry(
                members,
                [row, column],
                |i, j| self.pair.gram(i, j),
                times,
                Approx::exactly(1.0),
            )
            .value
        };
        certified_solution(
            members.len() + usize::from(times.is_some()) + 2,
            entry,
            entry_error,
            self.stats,
        )
    }

    /// Solves the system for `members` in integers, up to a positive factor. Returns `None` if the
    /// system is singular.
    fn solve_exactly(&self, members: &[usize]) -> Option<Unknowns<IBig>> {
        let times = self.time_constraint(members).map(Times::integers);
        let entry = |row, column| {
            self.entry(
                members,
                [row, column],
                |i, j| self.pair.exact_gram(i, j),
                times,
                IBig::ONE,
            )
        };
        exact_solution(
            members.len() + usize::from(times.is_some()) + 2,
            entry,
            self.stats,
        )
    }

    /// Solves and classifies the system for an inactive set, in floats if they are conclusive and
    /// otherwise in integers.
    fn evaluate(&self, set: VertexSet) -> SearchStep {
        let members = self.pair.members(set);
        let floats = self.times.as_ref().map_or(&[][..], |times| &times.floats);
        let certified = self.solve(&members).and_then(|unknowns| {
            self.classify(
                set,
                &unknowns,
                |i, j| self.pair.gram(i, j),
                floats,
                |x| x.sign(),
            )
        });
        self.stats
            .certified
            .update(|count| count + u64::from(certified.is_some()));
        let exactly = || {
            let unknowns = self.solve_exactly(&members)?;
            let integers = self.times.as_ref().map_or(&[][..], Times::integers);
            self.classify(
                set,
                &unknowns,
                |i, j| self.pair.exact_gram(i, j),
                integers,
                |x| Some(sign_of(x)),
            )
        };
        certified.or_else(exactly).unwrap_or(SearchStep::Infeasible)
    }

    /// Classifies the solution `unknowns` for an inactive set, in floats or in integers. Returns
    /// `None` if a sign that matters is uncertain.
    fn classify<R: Ring>(
        &self,
        set: VertexSet,
        unknowns: &[R],
        gram: impl Fn(usize, usize) -> R,
        times: &[R],
        sign: impl Fn(&R) -> Option<Sign>,
    ) -> Option<SearchStep> {
        let members = self.pair.members(set);
        let (weights, multipliers) = unknowns.split_at(members.len());
        if weights
            .iter()
            .any(|weight| sign(weight).is_some_and(|sign| sign <= 0))
        {
            return Some(SearchStep::Infeasible);
        }
        weights
            .iter()
            .try_for_each(|weight| sign(weight).map(drop))?;
        let (time_multiplier, sum_multipliers) = multipliers.split_at(multipliers.len() - 2);
        let gradient = |vertex: usize| {
            let terms = members
                .iter()
                .zip(weights)
                .map(|(&other, weight)| gram(vertex, other).times(weight));
            let sum = terms.fold(
                sum_multipliers[self.pair.side(vertex)].clone(),
                |sum, term| sum.plus(&term),
            );
            time_multiplier.iter().fold(sum, |sum, multiplier| {
                sum.plus_signed(self.sign(vertex), &multiplier.times(&times[vertex]))
            })
        };
        // For a simultaneous set, `ahead` collects the vertices that would put a ahead of b in
        // time, and `behind` those that would put it behind, each with its gradient and its time
        // offset.
        let mut steps = Vec::new();
        let mut ahead = Vec::new();
        let mut behind = Vec::new();
        let simultaneous = self.times.as_ref().filter(|_| time_multiplier.is_empty());
        for vertex in (0..self.pair.points.len()).filter(|vertex| set >> vertex & 1 == 0) {
            match simultaneous.map_or(0, |simultaneous| simultaneous.compare(vertex, members[0])) {
                0 => steps.extend((sign(&gradient(vertex))? < 0).then_some(1 << vertex)),
                later => {
                    let offset =
                        R::ZERO.plus_signed(later, &times[vertex].minus(&times[members[0]]));
                    let side = if later == self.sign(vertex) {
                        &mut ahead
                    } else {
                        &mut behind
                    };
                    side.push((vertex, gradient(vertex), offset));
                }
            }
        }
        for (first, first_gradient, lead) in &ahead {
            for (second, second_gradient, lag) in &behind {
                let descends =
                    sign(&first_gradient.times(lag).plus(&second_gradient.times(lead)))? < 0;
                steps.extend(descends.then_some(1 << first | 1 << second));
            }
        }
        Some(SearchStep::Descend(steps))
    }

    /// Returns the exact vector from the point of b to the point of a that solve the system for
    /// `set`. The system must have a unique solution.
    fn vector(&self, set: VertexSet) -> Option<OwnedPoint> {
        let members = self.pair.members(set);
        let weights = self.solve_exactly(&members)?;
        let grid = Grid::new(&self.pair.points);
        let weighted = || members.iter().copied().zip(&weights);
        let on_axis = |axis: usize| {
            weighted()
                .map(|(vertex, weight)| weight * &grid.point(vertex)[axis] * self.sign(vertex))
                .sum()
        };
        let total: IBig = weighted()
            .filter(|&(vertex, _)| self.sign(vertex) > 0)
            .map(|(_, weight)| weight)
            .sum();
        let axes = 0..self.pair.points[0].coords.len();
        Some(OwnedPoint::from_homogeneous(
            axes.map(on_axis).chain([total * &grid.scale]).collect(),
        ))
    }
}
