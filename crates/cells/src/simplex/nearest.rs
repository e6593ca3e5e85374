//! The nearest points of two simplices, by the same systems and the same search as their common
//! points.
//!
//! The solution for an inactive set is the nearest pair of the flats of two faces. If its weights
//! are positive and no other vertex would bring the pair closer, it is the nearest pair of all. The
//! vertices need not be independent, so any two small convex sets will do.
//!
//! With time, the two points must be at one instant. That is one more equation,
//! `sum of s_i t_i w_i = 0`, whose multiplier joins each gradient. A set whose vertices are all at
//! one instant is *level*. It meets the equation by itself and is solved without it. It can then
//! gain a vertex of that instant, or two at once whose times make up for each other.

use std::cell::OnceCell;

use dashu_int::IBig;
use polytope_kernel::exact::{Approx, Grid, OwnedPoint, Point, Ring, Sign, Vector, sign_of};
use polytope_kernel::limits::{order, poll};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::kkt::{Unknowns, certified_solution, exact_solution};
use super::{Inactive, Pair, Tally};

/// Of each of the two sets. A set of vertices has one bit for each.
pub const MOST_VERTICES: usize = 16;

enum Verdict {
    /// The system is singular, or a weight is not strictly positive.
    Infeasible,
    /// Each of these sets of vertices would bring the two closer. If there is none, they are
    /// nearest.
    Descend(Vec<Inactive>),
}

/// The times of the vertices as points of one coordinate, seen from the first.
struct Times<'a> {
    points: &'a [Point<'a>],
    /// Scaled to at most 1.
    floats: SmallVec<[Approx; 8]>,
    integers: OnceCell<Vec<IBig>>,
}

struct Search<'a> {
    pair: Pair<'a>,
    times: Option<Times<'a>>,
    tally: &'a Tally,
}

/// The shortest vector from a point of the hull of `b` to one of the hull of `a`. If the vertices
/// have `times`, those of `a` first, the two points are at one time. `None` if the hulls have none
/// in common.
pub fn shortest_vector<'a>(
    a: &[Point<'a>],
    b: &[Point<'a>],
    times: Option<&'a [Point<'a>]>,
    tally: &'a Tally,
) -> Option<OwnedPoint> {
    let search = Search {
        pair: Pair::new(a, b),
        times: times.map(Times::of),
        tally,
    };
    let mut pending = search.starts();
    let mut seen: FxHashSet<Inactive> = pending.iter().copied().collect();
    while let Some(set) = pending.pop() {
        poll();
        match search.verdict(set) {
            Verdict::Descend(steps) if steps.is_empty() => return search.vector(set),
            Verdict::Descend(steps) => {
                pending.extend(
                    steps
                        .into_iter()
                        .map(|step| set | step)
                        .filter(|&larger| seen.insert(larger)),
                );
            }
            Verdict::Infeasible => {}
        }
    }
    None
}

impl<'a> Times<'a> {
    fn of(points: &'a [Point<'a>]) -> Self {
        let floats: SmallVec<[Approx; 8]> = points
            .iter()
            .map(|&own| Vector::new(points[0], own).approx(0))
            .collect();
        let largest = floats.iter().fold(f64::MIN_POSITIVE, |most, own| {
            most.max(own.value.abs() + own.error)
        });
        let floats = floats
            .iter()
            .map(|own| own.times(&Approx::exactly(0.5 / largest)))
            .collect();
        Self {
            points,
            floats,
            integers: OnceCell::new(),
        }
    }

    /// The sign of the first time less the second.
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
    /// +1 for a vertex of a, and -1 for one of b.
    fn sign(&self, vertex: usize) -> Sign {
        1 - 2 * self.pair.side(vertex) as Sign
    }

    /// The least sets that can meet the equations, with the nearest last: two vertices, or one and
    /// an edge that spans its time.
    fn starts(&self) -> Vec<Inactive> {
        let pair = &self.pair;
        let count = self.pair.points.len();
        let across = |i: usize| (0..count).filter(move |&j| pair.side(j) != pair.side(i));
        let apart = |i: usize, j: usize| {
            pair.gram(i, i).value + pair.gram(j, j).value + 2.0 * pair.gram(i, j).value
        };
        let mut starts: Vec<(f64, Inactive)> = Vec::new();
        for i in 0..count {
            for j in across(i) {
                match self
                    .times
                    .as_ref()
                    .map(|times| (times, times.compare(j, i)))
                {
                    None | Some((_, 0)) if i < j => starts.push((apart(i, j), 1 << i | 1 << j)),
                    Some((times, -1)) => {
                        let later = across(i).filter(|&k| times.compare(k, i) > 0);
                        starts.extend(
                            later.map(|k| (apart(i, j).max(apart(i, k)), 1 << i | 1 << j | 1 << k)),
                        );
                    }
                    _ => {}
                }
            }
        }
        starts.sort_by(|x, y| y.0.total_cmp(&x.0).then(order(&y.1, &x.1)));
        starts.into_iter().map(|start| start.1).collect()
    }

    /// The times, unless there are none or the set is level.
    fn equation(&self, members: &[usize]) -> Option<&Times<'_>> {
        self.times.as_ref().filter(|times| {
            members
                .iter()
                .any(|&vertex| times.compare(vertex, members[0]) != 0)
        })
    }

    /// The unknowns are the weights of the `members`, the multiplier of time if there are `times`,
    /// and those of the two sums.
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

    fn solve(&self, members: &[usize]) -> Option<Unknowns<Approx>> {
        let times = self.equation(members).map(|times| &times.floats[..]);
        let slack = times
            .into_iter()
            .flatten()
            .fold(self.pair.gram(0, 0).error, |most, time| {
                most.max(time.error)
            });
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
            slack,
            self.tally,
        )
    }

    fn solve_exactly(&self, members: &[usize]) -> Option<Unknowns<IBig>> {
        let times = self.equation(members).map(Times::integers);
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
            self.tally,
        )
    }

    fn verdict(&self, set: Inactive) -> Verdict {
        let members = self.pair.members(set);
        let floats = self.times.as_ref().map_or(&[][..], |times| &times.floats);
        let certified = self.solve(&members).and_then(|own| {
            self.judge(set, &own, |i, j| self.pair.gram(i, j), floats, |x| x.sign())
        });
        self.tally
            .certified
            .update(|count| count + u64::from(certified.is_some()));
        let exactly = || {
            let own = self.solve_exactly(&members)?;
            let integers = self.times.as_ref().map_or(&[][..], Times::integers);
            self.judge(
                set,
                &own,
                |i, j| self.pair.exact_gram(i, j),
                integers,
                |x| Some(sign_of(x)),
            )
        };
        certified.or_else(exactly).unwrap_or(Verdict::Infeasible)
    }

    /// `None` if a sign that matters is in doubt.
    fn judge<R: Ring>(
        &self,
        set: Inactive,
        unknowns: &[R],
        gram: impl Fn(usize, usize) -> R,
        times: &[R],
        sign: impl Fn(&R) -> Option<Sign>,
    ) -> Option<Verdict> {
        let members = self.pair.members(set);
        let (weights, multipliers) = unknowns.split_at(members.len());
        if weights
            .iter()
            .any(|weight| sign(weight).is_some_and(|sign| sign <= 0))
        {
            return Some(Verdict::Infeasible);
        }
        weights
            .iter()
            .try_for_each(|weight| sign(weight).map(drop))?;
        let (of_time, of_sums) = multipliers.split_at(multipliers.len() - 2);
        let gradient = |vertex: usize| {
            let terms = members
                .iter()
                .zip(weights)
                .map(|(&other, weight)| gram(vertex, other).times(weight));
            let sum = terms.fold(of_sums[self.pair.side(vertex)].clone(), |sum, term| {
                sum.plus(&term)
            });
            of_time.iter().fold(sum, |sum, own| {
                sum.plus_signed(self.sign(vertex), &own.times(&times[vertex]))
            })
        };
        // For a level set: the vertices that put a ahead of b in time, and those that put it
        // behind, with by how much.
        let mut steps = Vec::new();
        let mut ahead = Vec::new();
        let mut behind = Vec::new();
        let level = self.times.as_ref().filter(|_| of_time.is_empty());
        for vertex in (0..self.pair.points.len()).filter(|vertex| set >> vertex & 1 == 0) {
            match level.map_or(0, |level| level.compare(vertex, members[0])) {
                0 => steps.extend((sign(&gradient(vertex))? < 0).then_some(1 << vertex)),
                later => {
                    let apart =
                        R::ZERO.plus_signed(later, &times[vertex].minus(&times[members[0]]));
                    let side = if later == self.sign(vertex) {
                        &mut ahead
                    } else {
                        &mut behind
                    };
                    side.push((vertex, gradient(vertex), apart));
                }
            }
        }
        for (first, of_first, lead) in &ahead {
            for (second, of_second, lag) in &behind {
                let descends = sign(&of_first.times(lag).plus(&of_second.times(lead)))? < 0;
                steps.extend(descends.then_some(1 << first | 1 << second));
            }
        }
        Some(Verdict::Descend(steps))
    }

    /// For a set that has a solution.
    fn vector(&self, set: Inactive) -> Option<OwnedPoint> {
        let members = self.pair.members(set);
        let weights = self.solve_exactly(&members)?;
        let grid = Grid::new(&self.pair.points);
        let weighted = || members.iter().copied().zip(&weights);
        let on_axis = |axis: usize| {
            weighted()
                .map(|(own, weight)| weight * &grid.point(own)[axis] * self.sign(own))
                .sum()
        };
        let total: IBig = weighted()
            .filter(|&(own, _)| self.sign(own) > 0)
            .map(|(_, weight)| weight)
            .sum();
        let axes = 0..self.pair.points[0].coords.len();
        Some(OwnedPoint::from_homogeneous(
            axes.map(on_axis).chain([total * &grid.scale]).collect(),
        ))
    }
}
