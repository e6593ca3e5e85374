//! Wolfe's algorithm for the shortest vector in the convex hull of some vectors, in floats.

use nalgebra::SVector;
use polytope_kernel::limits::MAX_DIM;

/// Wolfe's algorithm stops when the relative difference between its bounds is at most this.
pub(super) const CONVERGENCE_TOLERANCE: f64 = 1e-11;
/// The maximum number of iterations of Wolfe's algorithm.
pub(super) const MAX_ITERATIONS: usize = 40;

/// The working set of Wolfe's algorithm, which Wolfe calls a corral: affinely independent vectors
/// with positive weights that sum to 1. Their weighted mean is the shortest vector in their affine
/// hull.
#[derive(Clone, Copy)]
pub struct WolfeSimplex<const N: usize> {
    vectors: [SVector<f64, N>; MAX_DIM + 1],
    weights: [f64; MAX_DIM + 1],
    count: usize,
    pub mean: SVector<f64, N>,
}

impl<const N: usize> WolfeSimplex<N> {
    pub(super) fn of(first: SVector<f64, N>) -> Self {
        Self {
            vectors: [first; MAX_DIM + 1],
            weights: [1.0; MAX_DIM + 1],
            count: 1,
            mean: first,
        }
    }

    /// Returns the corral whose mean is the shortest vector in the convex hull of `vectors`, as far
    /// as floats can tell. There must be at least one vector.
    pub fn shortest_in_hull(vectors: &[SVector<f64, N>]) -> Self {
        let support = |along: &SVector<f64, N>| {
            let lowest = vectors
                .iter()
                .min_by(|x, y| x.dot(along).total_cmp(&y.dot(along)));
            *lowest.expect("there is a vector")
        };
        let mut best = Self::of(support(&vectors[0]));
        for _ in 0..MAX_ITERATIONS {
            let vector = support(&best.mean);
            let square = best.mean.norm_squared();
            let mut next = best;
            if square - vector.dot(&best.mean) <= CONVERGENCE_TOLERANCE * square
                || !next.insert(vector)
            {
                break;
            }
            best = next;
        }
        best
    }

    /// Returns the vectors with their weights.
    pub fn terms(&self) -> impl Iterator<Item = (&SVector<f64, N>, f64)> {
        self.vectors[..self.count].iter().zip(self.weights)
    }

    /// Adds a vector, and drops the vectors whose weight falls to zero. Returns whether the
    /// weighted mean became shorter.
    pub(super) fn insert(&mut self, vector: SVector<f64, N>) -> bool {
        if self.count > N || self.vectors[..self.count].contains(&vector) {
            return false;
        }
        (self.vectors[self.count], self.weights[self.count]) = (vector, 0.0);
        self.count += 1;
        loop {
            let Some(goal) = self.shortest_in_flat() else {
                return false;
            };
            // Move the weights toward `goal`, stopping where the first weight reaches zero.
            let vanishing = (0..self.count).filter(|&index| goal[index] <= 0.0);
            let step_to_zero = |index: usize| {
                (
                    self.weights[index] / (self.weights[index] - goal[index]),
                    index,
                )
            };
            let stop = vanishing
                .map(step_to_zero)
                .min_by(|x, y| x.0.total_cmp(&y.0));
            let share = stop.map_or(1.0, |stop| stop.0);
            for (weight, goal) in self.weights[..self.count].iter_mut().zip(goal) {
                *weight = (*weight + share * (goal - *weight)).max(0.0);
            }
            let Some((_, index)) = stop else { break };
            self.count -= 1;
            (self.vectors[index], self.weights[index]) =
                (self.vectors[self.count], self.weights[self.count]);
        }
        let weighted = self
            .vectors
            .iter()
            .zip(&self.weights[..self.count])
            .map(|(vector, &weight)| vector * weight);
        let mean = weighted.fold(SVector::zeros(), |sum, term| sum + term)
            / self.weights[..self.count].iter().sum::<f64>();
        let is_shorter = mean.norm_squared() < self.mean.norm_squared();
        if is_shorter {
            self.mean = mean;
        }
        is_shorter
    }

    /// Returns the weights of the shortest vector in the affine hull of the vectors, found by
    /// Gram-Schmidt orthogonalization. Returns `None` if the weights are not finite.
    fn shortest_in_flat(&self) -> Option<[f64; MAX_DIM + 1]> {
        // The difference of each vector from the first is its own orthogonal direction plus a
        // multiple, stored in `parts`, of each earlier direction.
        let mut directions = [SVector::<f64, N>::zeros(); N];
        let mut parts = [[0.0; N]; N];
        let mut weights = [0.0; MAX_DIM + 1];
        let steps = self.count - 1;
        for step in 0..steps {
            let mut direction = self.vectors[step + 1] - self.vectors[0];
            for (part, earlier) in parts[step].iter_mut().zip(&directions[..step]) {
                *part = direction.dot(earlier) / earlier.norm_squared();
                direction -= earlier * *part;
            }
            directions[step] = direction;
        }
        for step in (0..steps).rev() {
            let later: f64 = (step + 1..steps)
                .map(|other| weights[other + 1] * parts[other][step])
                .sum();
            weights[step + 1] =
                -self.vectors[0].dot(&directions[step]) / directions[step].norm_squared() - later;
        }
        weights[0] = 1.0 - weights[1..].iter().sum::<f64>();
        weights[0].is_finite().then_some(weights)
    }
}
