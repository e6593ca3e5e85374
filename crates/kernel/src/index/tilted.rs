//! A second bound for long thin things that lie askew, whose upright boxes all overlap: a box along
//! their own axes.
//!
//! It lives under a box scale like any box, but in double precision, since a needle can be a millionth
//! as wide as it is long. Its axes are orthonormal within 1e-14, so that all rounding together
//! moves a projection by less than `BLUR` times the size of the coordinates.

use std::array::from_fn;

use super::Bounds;
use super::bounds::FAR;

type Vector = [f64; 4];

const UPRIGHT: [Vector; 4] = [
    [1.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0],
    [0.0, 0.0, 1.0, 0.0],
    [0.0, 0.0, 0.0, 1.0],
];
const BLUR: f64 = 1e-12;
/// So many points decide the axes.
const SAMPLE: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct OrientedBox {
    centre: Vector,
    /// The longest comes first.
    axes: [Vector; 4],
    /// How far it reaches from the centre along each. Infinite where the box scale has clamped a
    /// coordinate.
    reach: Vector,
}

#[inline]
fn dot(x: &Vector, y: &Vector) -> f64 {
    (x[0] * y[0] + x[1] * y[1]) + (x[2] * y[2] + x[3] * y[3])
}

#[inline]
fn minus(x: &Vector, y: &Vector) -> Vector {
    from_fn(|i| x[i] - y[i])
}

/// The part of a vector that is at right angles to some orthonormal axes.
#[inline]
fn across(vector: Vector, axes: &[Vector]) -> Vector {
    axes.iter().fold(vector, |rest, axis| {
        let along = dot(&rest, axis);
        from_fn(|i| rest[i] - along * axis[i])
    })
}

/// NaN for no length.
#[inline]
fn unit(vector: Vector) -> Vector {
    let scale = 1.0 / dot(&vector, &vector).sqrt();
    vector.map(|x| x * scale)
}

/// The longest of some vectors, or 0.
fn longest(vectors: impl Iterator<Item = Vector>) -> Vector {
    let keep_longer = |best: (f64, Vector), vector: Vector| {
        let length = dot(&vector, &vector);
        if length > best.0 {
            (length, vector)
        } else {
            best
        }
    };
    vectors.fold((0.0, [0.0; 4]), keep_longer).1
}

/// Each next axis points to the point that lies furthest off the flat of those before it.
fn axes_of(points: &[Vector]) -> [Vector; 4] {
    let far = longest(points.iter().map(|point| minus(point, &points[0])));
    let end: Vector = from_fn(|i| points[0][i] + far[i]);
    let mut axes = UPRIGHT;
    let size = dot(&far, &far);
    let mut remaining = points;
    for count in 0..4 {
        let known = &axes[..count];
        let mut next = longest(
            remaining
                .iter()
                .map(|point| across(minus(point, &end), known)),
        );
        if dot(&next, &next) <= 1e-26 * size {
            // All points lie in that flat, so any further axes will do.
            (next, remaining) = (
                longest(UPRIGHT.into_iter().map(|axis| across(axis, known))),
                &[],
            );
        }
        // A second pass takes out what rounding has left of the other axes.
        axes[count] = unit(across(unit(next), known));
    }
    let is_orthonormal =
        (0..4).all(|i| (0..=i).all(|j| (dot(&axes[i], &axes[j]) - UPRIGHT[i][j]).abs() < 1e-14));
    if is_orthonormal { axes } else { UPRIGHT }
}

impl OrientedBox {
    /// Around one point or more, each of which may be off by `slack`.
    pub fn around(points: &[Vector], slack: f64) -> Self {
        // Any axes give a true bound. A large prime for a stride falls in step with no pattern of
        // the points.
        let sample: [Vector; SAMPLE] = from_fn(|i| points[i * 1_000_000_007 % points.len()]);
        let axes = axes_of(&sample[..points.len().min(SAMPLE)]);
        let origin = points[0];
        let mut lo = [0f64; 4];
        let mut hi = [0f64; 4];
        let mut size = 0f64;
        for point in points {
            let along = axes.map(|axis| dot(&minus(point, &origin), &axis));
            (lo, hi) = (
                from_fn(|i| lo[i].min(along[i])),
                from_fn(|i| hi[i].max(along[i])),
            );
            size = point.iter().fold(size, |size, x| size.max(x.abs()));
        }
        let margin = if size < f64::from(FAR) {
            slack + BLUR * size
        } else {
            f64::INFINITY
        };
        let centre = from_fn(|i| {
            origin[i]
                + (0..4)
                    .map(|k| axes[k][i] * lo[k].midpoint(hi[k]))
                    .sum::<f64>()
        });
        Self {
            centre,
            axes,
            reach: from_fn(|k| (hi[k] - lo[k]) / 2.0 + margin),
        }
    }

    /// Around all that a box of single precision stands for.
    #[inline]
    pub fn upright(bounds: &Bounds, slack: f64) -> Self {
        let [lo, hi] = [bounds.lo, bounds.hi].map(|lanes| lanes.map(f64::from));
        let size = (0..4).fold(0f64, |size, i| size.max(hi[i]).max(-lo[i]));
        let margin = if size < f64::from(FAR) {
            slack + f64::from(f32::EPSILON) * size
        } else {
            f64::INFINITY
        };
        let reach = from_fn(|i| (hi[i] - lo[i]) / 2.0 + margin);
        Self {
            centre: from_fn(|i| lo[i].midpoint(hi[i])),
            axes: UPRIGHT,
            reach,
        }
    }

    /// How far it reaches from its centre in a direction.
    #[inline]
    fn reach_toward(&self, direction: &Vector) -> f64 {
        dot(
            &self.reach,
            &self.axes.map(|axis| dot(&axis, direction).abs()),
        )
    }

    /// Whether there is a gap between the two along an axis of either, or across both their
    /// lengths. NaN shows none.
    #[inline]
    pub fn misses(&self, other: &Self) -> bool {
        let between = minus(&other.centre, &self.centre);
        let gap_along_axes = |own: &Self, other: &Self| {
            (0..4).any(|k| {
                dot(&between, &own.axes[k]).abs() > own.reach[k] + other.reach_toward(&own.axes[k])
            })
        };
        gap_along_axes(self, other) || gap_along_axes(other, self) || {
            let lengths = [self.axes[0], unit(across(other.axes[0], &self.axes[..1]))];
            let direction = unit(across(between, &lengths));
            dot(&between, &direction).abs()
                > self.reach_toward(&direction) + other.reach_toward(&direction)
        }
    }
}
