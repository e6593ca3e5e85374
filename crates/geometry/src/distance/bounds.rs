//! Floating-point bounds on the distance between two convex pieces.
//!
//! The vectors from a point of one piece to a point of the other form a convex set, the Minkowski
//! difference. The distance between the pieces is the distance of that set from the origin, and
//! Wolfe's minimum-norm-point algorithm searches for the nearest point. The bounds hold however
//! well the algorithm converges: any convex combination of the vectors is at least as long as the
//! shortest vector, and no vector is shorter than the least projection of the set onto any
//! direction.

use nalgebra::SVector;
use polytope_kernel::exact::{Approx, Point, Ring, UNIT_ROUNDOFF, Vector};

use super::wolfe::{CONVERGENCE_TOLERANCE, MAX_ITERATIONS, WolfeSimplex};

/// An interval from `lo` to `hi` that is certain to contain the distance between two convex pieces.
pub struct DistanceBounds {
    pub lo: f64,
    /// The best estimate of the distance.
    pub estimate: f64,
    pub hi: f64,
}

/// The Minkowski difference of two convex pieces, as scaled vectors whose convex hull it is. `N` is
/// the maximum number of spatial axes.
pub struct MinkowskiDifference<const N: usize> {
    /// The number of spatial axes in use.
    axes: usize,
    /// The power of two by which the vectors are multiplied. It brings their lengths near 1, so
    /// that their squares neither overflow nor underflow.
    scale: f64,
    vectors: Vec<SVector<f64, N>>,
    /// An upper bound on the distance between any stored vector and its exact value.
    error: f64,
}

impl<const N: usize> MinkowskiDifference<N> {
    pub fn new(axes: usize, scale: f64) -> Self {
        Self {
            axes,
            scale,
            vectors: Vec::new(),
            error: 0.0,
        }
    }

    /// Returns bounds on the distance between the convex hulls of `a` and `b`, multiplied by
    /// `scale`.
    ///
    /// If both pieces have a time axis, `time_axes` holds its index in each, and only points with
    /// equal times are compared. Returns `None` if the pieces have no time in common. The bounds
    /// may be loose once the lower bound exceeds `cutoff`.
    pub fn distance_bounds(
        &mut self,
        a: &[Point],
        b: &[Point],
        time_axes: Option<[usize; 2]>,
        cutoff: f64,
    ) -> Option<DistanceBounds> {
        self.vectors.clear();
        self.error = 0.0;
        match time_axes {
            None => a.iter().for_each(|&p| {
                b.iter()
                    .for_each(|&q| self.push(|axis| difference_on_axis(q, p, axis)))
            }),
            Some(time_axes) => {
                self.add_at_equal_times([a, b], time_axes, 1.0);
                self.add_at_equal_times([b, a], [time_axes[1], time_axes[0]], -1.0);
            }
        }
        (!self.vectors.is_empty()).then(|| self.run_wolfe(cutoff))
    }

    /// Appends the vector that has the given coordinate on each axis, and updates the error bound.
    #[inline]
    fn push(&mut self, coordinate: impl Fn(usize) -> Approx) {
        let mut vector = SVector::zeros();
        let mut error = 0.0;
        for axis in 0..self.axes.min(N) {
            let approx = coordinate(axis);
            vector[axis] = approx.value * self.scale;
            error += approx.error * self.scale;
        }
        self.vectors.push(vector);
        // A NaN error must propagate, which `f64::max` would not do.
        self.error = if error < self.error || self.error.is_nan() {
            self.error
        } else {
            error
        };
    }

    /// Adds the vectors, multiplied by `sign`, that lead to each vertex in `vertices` from the
    /// points of the other piece at that vertex's time.
    ///
    /// A vertex of the Minkowski difference at equal times pairs a vertex of one piece with a point
    /// on a segment between two vertices of the other. So two calls, with the pieces swapped and
    /// opposite signs, find all vertices. Only the call with the positive sign adds pairs of two
    /// vertices.
    fn add_at_equal_times(
        &mut self,
        [vertices, others]: [&[Point]; 2],
        time_axes: [usize; 2],
        sign: f64,
    ) {
        for &p in vertices {
            let lag = |q: Point| time_difference(p, q, time_axes);
            for &q in others {
                match lag(q) {
                    (0, _) if sign > 0.0 => self.push(|axis| difference_on_axis(q, p, axis)),
                    (1, before) => {
                        for (r, (_, after)) in others
                            .iter()
                            .map(|&r| (r, lag(r)))
                            .filter(|(_, lag)| lag.0 < 0)
                        {
                            let share = Approx::zero_crossing_fraction(before, after);
                            self.push(|axis| {
                                let difference = difference_on_axis(q, p, axis)
                                    .minus(&share.times(&difference_on_axis(q, r, axis)));
                                Approx {
                                    value: sign * difference.value,
                                    ..difference
                                }
                            });
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    /// Runs Wolfe's algorithm on the stored vectors, and widens the resulting bounds by the
    /// rounding error. Stops early once the lower bound exceeds `cutoff`.
    fn run_wolfe(&self, cutoff: f64) -> DistanceBounds {
        let longest = self
            .vectors
            .iter()
            .map(SVector::norm_squared)
            .fold(0.0, f64::max)
            .sqrt();
        // A convex combination or a dot product has fewer than 4N + 8 roundings, and underflow
        // loses less than the last term.
        let margin = 1.01 * self.error + (4 * N + 8) as f64 * UNIT_ROUNDOFF * longest + 1e-150;
        let support = |along: &SVector<f64, N>| {
            let heights = self
                .vectors
                .iter()
                .map(|vector| (vector.dot(along), vector));
            heights
                .reduce(|x, y| if y.0 < x.0 { y } else { x })
                .expect("there is a vector")
        };
        let mut simplex = WolfeSimplex::of(*support(&self.vectors[0]).1);
        let mut lo = 0.0;
        for _ in 0..MAX_ITERATIONS {
            let estimate = simplex.mean.norm();
            let (height, vector) = support(&simplex.mean);
            lo = f64::max(
                lo,
                if estimate > margin {
                    height / estimate
                } else {
                    0.0
                },
            );
            if estimate <= margin
                || estimate - lo <= CONVERGENCE_TOLERANCE * estimate
                || lo - margin > cutoff
                || !simplex.insert(*vector)
            {
                break;
            }
        }
        let estimate = simplex.mean.norm();
        if !(estimate + margin).is_finite() {
            return DistanceBounds {
                lo: 0.0,
                estimate,
                hi: f64::INFINITY,
            };
        }
        DistanceBounds {
            lo: lo - margin,
            estimate,
            hi: estimate + margin,
        }
    }
}

/// Returns one coordinate of the vector `to - from`, with an error bound.
#[inline]
fn difference_on_axis(from: Point, to: Point, axis: usize) -> Approx {
    if from.is_plain() && to.is_plain() {
        let value = to.coords[axis] - from.coords[axis];
        return Approx {
            value,
            error: value.abs() * UNIT_ROUNDOFF,
        };
    }
    Vector::new(from, to).approx(axis)
}

/// Returns the exact sign and the approximate value of the time of `p` minus the time of `q`.
/// `time_axes` holds the index of the time axis in each point.
#[inline]
fn time_difference(p: Point, q: Point, time_axes: [usize; 2]) -> (i8, Approx) {
    let time_difference = p.approx(time_axes[0]).minus(&q.approx(time_axes[1]));
    let exactly = || {
        if time_axes[0] == time_axes[1] {
            return p.compare(q, time_axes[0]);
        }
        p.on_axis(time_axes[0])
            .get()
            .compare(q.on_axis(time_axes[1]).get(), 0)
    };
    (
        time_difference.sign().unwrap_or_else(exactly),
        time_difference,
    )
}
