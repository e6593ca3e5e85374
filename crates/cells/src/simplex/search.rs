//! The paper's active-set search for the vertices of the intersection of two simplices.
//!
//! Each inactive set selects one face of each simplex. Its KKT system (see `kkt.rs`) gives the
//! nearest points of the flats of those faces, as barycentric weights.

use polytope_kernel::exact::{Approx, Ring, Sign, sign_of};
use polytope_kernel::limits::poll;
use rustc_hash::FxHashSet;

use super::{SimplexPair, Solution, SolverStats, VertexSet};

/// What the solution for one inactive set means for the search.
enum SearchStep {
    /// A weight is not strictly positive.
    Infeasible,
    /// The two faces meet in one point inside both, which is a vertex of the intersection.
    Vertex,
    /// The two faces are apart, and adding any of these active vertices would bring them closer.
    Descend(VertexSet),
    /// The direction between the nearest points separates the whole simplices, so they are
    /// disjoint.
    Separated,
}

/// Returns the inactive set of each vertex of the intersection of two simplices, in ascending
/// order. The result is empty if the simplices are disjoint.
pub fn search(pair: &SimplexPair, stats: &SolverStats) -> Vec<VertexSet> {
    let mut pending: Vec<VertexSet> = (0..pair.split)
        .flat_map(|i| (pair.split..pair.points.len()).map(move |j| 1 << i | 1 << j))
        .collect();
    let mut seen: FxHashSet<VertexSet> = pending.iter().copied().collect();
    let mut found = Vec::new();
    while let Some(set) = pending.pop() {
        poll();
        let certified = pair.solve(set, stats).and_then(|solution| {
            let min = |x: Approx, y: Approx| Approx {
                value: x.value.min(y.value),
                error: x.error.max(y.error),
            };
            classify(
                pair,
                set,
                &solution,
                |i, j| pair.gram(i, j),
                |x| x.sign(),
                min,
            )
        });
        stats
            .certified
            .update(|count| count + u64::from(certified.is_some()));
        let exactly = || {
            classify(
                pair,
                set,
                &pair.solve_exactly(set, stats)?,
                |i, j| pair.exact_gram(i, j),
                |x| Some(sign_of(x)),
                Ord::min,
            )
        };
        match certified.or_else(exactly) {
            Some(SearchStep::Separated) => return Vec::new(),
            Some(SearchStep::Vertex) => found.push(set),
            Some(SearchStep::Descend(vertices)) => {
                pending.extend(
                    pair.members(vertices)
                        .iter()
                        .map(|vertex| set | 1 << vertex)
                        .filter(|&larger| seen.insert(larger)),
                );
            }
            Some(SearchStep::Infeasible) | None => {}
        }
    }
    found.sort_unstable();
    found
}

/// Classifies the solution for an inactive set, in floats or in integers. `gram` returns the signed
/// dot product of two vertices, `sign` the sign of a number if it is certain, and `min` the smaller
/// of two numbers. Returns `None` if a sign that matters is uncertain.
fn classify<R: Ring>(
    pair: &SimplexPair,
    set: VertexSet,
    solution: &Solution<R>,
    gram: impl Fn(usize, usize) -> R,
    sign: impl Fn(&R) -> Option<Sign>,
    min: impl Fn(R, R) -> R,
) -> Option<SearchStep> {
    let members = pair.members(set);
    let weights = || {
        members
            .iter()
            .map(|&vertex| sign(&solution.weights[vertex]))
    };
    if weights().any(|weight| weight.is_some_and(|sign| sign <= 0)) {
        return Some(SearchStep::Infeasible);
    }
    weights().try_for_each(|weight| weight.map(drop))?;
    // If a system with n + 2 vertices is nonsingular, its two flats are complementary, so they
    // meet.
    let minus_squared_distance = solution.multipliers[0].plus(&solution.multipliers[1]);
    if members.len() == pair.points[0].coords.len() + 2 || sign(&minus_squared_distance)? == 0 {
        return Some(SearchStep::Vertex);
    }
    let mut descending = Some(0);
    let mut steepest = [R::ZERO, R::ZERO];
    for vertex in pair.members(pair.all() & !set) {
        let side = pair.side(vertex);
        let term =
            |sum: R, &other: &usize| sum.plus(&gram(vertex, other).times(&solution.weights[other]));
        let gradient = members
            .iter()
            .fold(solution.multipliers[side].clone(), term);
        descending = descending
            .zip(sign(&gradient))
            .map(|(set, sign)| set | VertexSet::from(sign < 0) << vertex);
        steepest[side] = min(steepest[side].clone(), gradient);
    }
    // Let r be the vector between the nearest points. The gap between the simplices along r, scaled
    // by |r|, is |r|^2 plus the smallest gradient in each simplex.
    if sign(
        &steepest[0]
            .plus(&steepest[1])
            .minus(&minus_squared_distance),
    ) == Some(1)
    {
        return Some(SearchStep::Separated);
    }
    descending.map(SearchStep::Descend)
}

#[cfg(test)]
mod tests {
    use super::*;
    use polytope_kernel::exact::{Point, Span, Vector};

    fn simplex(dim: usize, n: usize, mut coordinate: impl FnMut() -> f64) -> Vec<Vec<f64>> {
        loop {
            let coords: Vec<Vec<f64>> = (0..=dim)
                .map(|_| (0..n).map(|_| 446_453.0 + coordinate()).collect())
                .collect();
            if Span::of(
                coords
                    .iter()
                    .map(|p| Vector::new(Point::plain(&coords[0]), Point::plain(p))),
            )
            .dim()
                == dim
            {
                return coords;
            }
        }
    }

    fn pair<'a>(simplices: &'a [Vec<Vec<f64>>; 2]) -> SimplexPair<'a> {
        let [a, b] = simplices
            .each_ref()
            .map(|coords| coords.iter().map(|p| Point::plain(p)).collect::<Vec<_>>());
        SimplexPair::new(&a, &b)
    }

    #[test]
    fn dgesv_decides_over_99_percent_of_generic_solves_at_map_coordinates() {
        let mut rng = fastrand::Rng::with_seed(4);
        for n in 2..=5 {
            let tally = SolverStats::default();
            let vertices: usize = (0..100)
                .map(|_| {
                    search(
                        &pair(&[(); 2].map(|()| simplex(n, n, || 100.0 * rng.f64()))),
                        &tally,
                    )
                    .len()
                })
                .sum();
            assert!(vertices > 100, "the pairs hardly meet in {n}D");
            assert!(
                tally.certified.get() > 99 * tally.exact.get(),
                "{n}D: {tally:?}"
            );
        }
    }

    #[test]
    fn the_search_finds_what_trying_every_set_in_integers_finds() {
        let mut rng = fastrand::Rng::with_seed(5);
        for case in 0..300 {
            let n = 1 + case % 4;
            let simplices = [rng.usize(n / 2..=n), rng.usize(..=n)]
                .map(|dim| simplex(dim, n, || f64::from(rng.u8(..3))));
            let pair = pair(&simplices);
            let stats = SolverStats::default();
            let is_vertex = |&set: &VertexSet| {
                pair.solve_exactly(set, &stats).is_some_and(
                    |Solution {
                         weights,
                         multipliers,
                     }| {
                        multipliers.iter().all(|x| x.is_zero())
                            && pair.members(set).iter().all(|&i| sign_of(&weights[i]) > 0)
                    },
                )
            };
            assert_eq!(
                search(&pair, &stats),
                (1..=pair.all()).filter(is_vertex).collect::<Vec<_>>(),
                "{simplices:?}"
            );
        }
    }
}
