//! Bounds in floats on the distance of two convex pieces.
//!
//! The vectors from a point of one to a point of the other make a convex set, and the distance is
//! that of this set from 0. Wolfe's method looks for its nearest point. However well that goes,
//! what it finds is a proof: any mean of the vectors is at least as long as the shortest, and along
//! any direction none is shorter than the shortest of their projections.

use nalgebra::SVector;
use polytope_kernel::exact::{Approx, Point, Ring, UNIT_ROUNDOFF, Vector};
use polytope_kernel::limits::MAX_DIM;

/// The method ends when its bounds are this close, relatively, or after so many steps.
const CLOSE: f64 = 1e-11;
const MOST_STEPS: usize = 40;

pub struct Gap {
    pub lo: f64,
    /// The best guess.
    pub length: f64,
    pub hi: f64,
}

/// The corners of the set of vectors between two pieces, on up to `N` axes and in some unit.
pub struct Vectors<const N: usize> {
    axes: usize,
    /// A power of two that brings them near 1, so that their squares stay in range.
    scale: f64,
    all: Vec<SVector<f64, N>>,
    /// No vector is farther than this from the true one.
    error: f64,
}

impl<const N: usize> Vectors<N> {
    pub fn new(axes: usize, scale: f64) -> Self {
        Self {
            axes,
            scale,
            all: Vec::new(),
            error: 0.0,
        }
    }

    /// `times` are the axes of time of each, if both have one. `None` if the pieces are never there
    /// together. The bounds need not be close if the lower one is above `enough`.
    pub fn gap(
        &mut self,
        a: &[Point],
        b: &[Point],
        times: Option<[usize; 2]>,
        enough: f64,
    ) -> Option<Gap> {
        self.all.clear();
        self.error = 0.0;
        match times {
            None => a.iter().for_each(|&p| {
                b.iter()
                    .for_each(|&q| self.push(|axis| between(q, p, axis)))
            }),
            Some(times) => {
                self.add_at_equal_times([a, b], times, 1.0);
                self.add_at_equal_times([b, a], [times[1], times[0]], -1.0);
            }
        }
        (!self.all.is_empty()).then(|| self.bounds(enough))
    }

    #[inline]
    fn push(&mut self, coordinate: impl Fn(usize) -> Approx) {
        let mut vector = SVector::zeros();
        let mut error = 0.0;
        for axis in 0..self.axes.min(N) {
            let own = coordinate(axis);
            vector[axis] = own.value * self.scale;
            error += own.error * self.scale;
        }
        self.all.push(vector);
        // An error that is not a number must stay one.
        self.error = if error < self.error || self.error.is_nan() {
            self.error
        } else {
            error
        };
    }

    /// A corner of the set pairs a corner of one piece with a point of the other on a segment
    /// between two of its corners.
    fn add_at_equal_times(&mut self, [own, others]: [&[Point]; 2], times: [usize; 2], sign: f64) {
        for &p in own {
            let lag = |q: Point| lead(p, q, times);
            for &q in others {
                match lag(q) {
                    (0, _) if sign > 0.0 => self.push(|axis| between(q, p, axis)),
                    (1, before) => {
                        for (r, (_, after)) in others
                            .iter()
                            .map(|&r| (r, lag(r)))
                            .filter(|(_, lag)| lag.0 < 0)
                        {
                            let share = Approx::share_to_zero(before, after);
                            self.push(|axis| {
                                let own =
                                    between(q, p, axis).minus(&share.times(&between(q, r, axis)));
                                Approx {
                                    value: sign * own.value,
                                    ..own
                                }
                            });
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn bounds(&self, enough: f64) -> Gap {
        let longest = self
            .all
            .iter()
            .map(SVector::norm_squared)
            .fold(0.0, f64::max)
            .sqrt();
        // A mean or a dot product has fewer roundings than this, and underflow takes less than the
        // last term.
        let doubt = 1.01 * self.error + (4 * N + 8) as f64 * UNIT_ROUNDOFF * longest + 1e-150;
        let lowest = |along: &SVector<f64, N>| {
            let heights = self.all.iter().map(|own| (own.dot(along), own));
            heights
                .reduce(|x, y| if y.0 < x.0 { y } else { x })
                .expect("there is a vector")
        };
        let mut corral = Corral::of(*lowest(&self.all[0]).1);
        let mut lo = 0.0;
        for _ in 0..MOST_STEPS {
            let length = corral.mean.norm();
            let (height, vector) = lowest(&corral.mean);
            lo = f64::max(lo, if length > doubt { height / length } else { 0.0 });
            if length <= doubt
                || length - lo <= CLOSE * length
                || lo - doubt > enough
                || !corral.take(*vector)
            {
                break;
            }
        }
        let length = corral.mean.norm();
        if !(length + doubt).is_finite() {
            return Gap {
                lo: 0.0,
                length,
                hi: f64::INFINITY,
            };
        }
        Gap {
            lo: lo - doubt,
            length,
            hi: length + doubt,
        }
    }
}

#[inline]
fn between(from: Point, to: Point, axis: usize) -> Approx {
    if from.is_plain() && to.is_plain() {
        let value = to.coords[axis] - from.coords[axis];
        return Approx {
            value,
            error: value.abs() * UNIT_ROUNDOFF,
        };
    }
    Vector::new(from, to).approx(axis)
}

/// How much later `p` is than `q`, each on its own axis of time, and the exact sign of that.
#[inline]
fn lead(p: Point, q: Point, times: [usize; 2]) -> (i8, Approx) {
    let lead = p.approx(times[0]).minus(&q.approx(times[1]));
    let exactly = || {
        if times[0] == times[1] {
            return p.compare(q, times[0]);
        }
        p.on_axis(times[0])
            .get()
            .compare(q.on_axis(times[1]).get(), 0)
    };
    (lead.sign().unwrap_or_else(exactly), lead)
}

/// Some independent vectors with positive weights whose sum is 1. Their mean is the shortest in
/// their flat.
struct Corral<const N: usize> {
    vectors: [SVector<f64, N>; MAX_DIM + 1],
    weights: [f64; MAX_DIM + 1],
    count: usize,
    mean: SVector<f64, N>,
}

impl<const N: usize> Corral<N> {
    fn of(first: SVector<f64, N>) -> Self {
        Self {
            vectors: [first; MAX_DIM + 1],
            weights: [1.0; MAX_DIM + 1],
            count: 1,
            mean: first,
        }
    }

    /// Adds a vector, and drops those that are no longer needed. Says whether the mean has become
    /// shorter.
    fn take(&mut self, vector: SVector<f64, N>) -> bool {
        if self.count > N || self.vectors[..self.count].contains(&vector) {
            return false;
        }
        (self.vectors[self.count], self.weights[self.count]) = (vector, 0.0);
        self.count += 1;
        loop {
            let Some(goal) = self.shortest_in_flat() else {
                return false;
            };
            // Go toward that until a weight is used up.
            let spent = (0..self.count).filter(|&place| goal[place] <= 0.0);
            let way = |place: usize| {
                (
                    self.weights[place] / (self.weights[place] - goal[place]),
                    place,
                )
            };
            let stop = spent.map(way).min_by(|x, y| x.0.total_cmp(&y.0));
            let share = stop.map_or(1.0, |stop| stop.0);
            for (weight, goal) in self.weights[..self.count].iter_mut().zip(goal) {
                *weight = (*weight + share * (goal - *weight)).max(0.0);
            }
            let Some((_, place)) = stop else { break };
            self.count -= 1;
            (self.vectors[place], self.weights[place]) =
                (self.vectors[self.count], self.weights[self.count]);
        }
        let weighted = self
            .vectors
            .iter()
            .zip(&self.weights[..self.count])
            .map(|(vector, &weight)| vector * weight);
        let mean = weighted.fold(SVector::zeros(), |sum, own| sum + own)
            / self.weights[..self.count].iter().sum::<f64>();
        let is_shorter = mean.norm_squared() < self.mean.norm_squared();
        if is_shorter {
            self.mean = mean;
        }
        is_shorter
    }

    /// The weights of the shortest vector in the flat of these, by Gram and Schmidt. `None` if they
    /// are not finite.
    fn shortest_in_flat(&self) -> Option<[f64; MAX_DIM + 1]> {
        // Each step from the first vector is its own direction plus so much of each one before it.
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
