//! Oriented bounding boxes (OBBs): a tighter bound for long, thin, diagonal objects, whose
//! axis-aligned boxes all overlap.
//!
//! An oriented box is in the scaled coordinates of a `BoxScale`, like any other box. It uses double
//! precision, because an object can be a millionth as wide as it is long. Its axes are orthonormal
//! to within 1e-14, so all rounding together moves a projection onto an axis by less than
//! `RELATIVE_ERROR` times the magnitude of the coordinates.

use std::array::from_fn;

use super::Bounds;
use super::bounds::MAX_COORD;

type Vector = [f64; 4];

/// The unit vectors along the coordinate axes.
const COORDINATE_AXES: [Vector; 4] = [
    [1.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0],
    [0.0, 0.0, 1.0, 0.0],
    [0.0, 0.0, 0.0, 1.0],
];
/// A bound on the rounding error of a projection, relative to the magnitude of the coordinates.
const RELATIVE_ERROR: f64 = 1e-12;
/// The number of points that are sampled to choose the axes of a box.
const SAMPLE_SIZE: usize = 32;

/// A bounding box whose axes follow the object that it encloses.
#[derive(Clone, Copy, Debug)]
pub(super) struct OrientedBox {
    centre: Vector,
    /// The orthonormal axes of the box. In a box from [`Self::around`], the first is roughly the
    /// direction in which the object is longest.
    axes: [Vector; 4],
    /// The distance from the centre to the boundary along each of the box's axes. It is infinite if
    /// the box scale has clamped a coordinate.
    half_size: Vector,
}

#[inline]
fn dot(x: &Vector, y: &Vector) -> f64 {
    (x[0] * y[0] + x[1] * y[1]) + (x[2] * y[2] + x[3] * y[3])
}

#[inline]
fn minus(x: &Vector, y: &Vector) -> Vector {
    from_fn(|i| x[i] - y[i])
}

/// Returns the component of `vector` that is perpendicular to the orthonormal `axes`.
#[inline]
fn perpendicular_part(vector: Vector, axes: &[Vector]) -> Vector {
    axes.iter().fold(vector, |rest, axis| {
        let along = dot(&rest, axis);
        from_fn(|i| rest[i] - along * axis[i])
    })
}

/// Scales a vector to length 1. The zero vector gives NaN.
#[inline]
fn unit(vector: Vector) -> Vector {
    let scale = 1.0 / dot(&vector, &vector).sqrt();
    vector.map(|x| x * scale)
}

/// Returns the longest of `vectors`, or the zero vector if there are none.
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

/// Chooses orthonormal axes that fit `points`. The axes start at one end of the object: the point
/// that lies furthest from the first point. Each axis is perpendicular to the flat that the earlier
/// axes span from there, and is directed towards the point that lies furthest from that flat. Falls
/// back to the coordinate axes if rounding leaves the result not orthonormal.
fn fit_axes(points: &[Vector]) -> [Vector; 4] {
    let far = longest(points.iter().map(|point| minus(point, &points[0])));
    let end: Vector = from_fn(|i| points[0][i] + far[i]);
    let mut axes = COORDINATE_AXES;
    let size_squared = dot(&far, &far);
    let mut remaining = points;
    for count in 0..4 {
        let known = &axes[..count];
        let mut next = longest(
            remaining
                .iter()
                .map(|point| perpendicular_part(minus(point, &end), known)),
        );
        if dot(&next, &next) <= 1e-26 * size_squared {
            // All points lie in the flat of the known axes, to within 1e-13 of the object's size,
            // so any further axes will do.
            (next, remaining) = (
                longest(
                    COORDINATE_AXES
                        .into_iter()
                        .map(|axis| perpendicular_part(axis, known)),
                ),
                &[],
            );
        }
        // A second orthogonalization removes the components along the known axes that rounding has
        // left.
        axes[count] = unit(perpendicular_part(unit(next), known));
    }
    let is_orthonormal = (0..4)
        .all(|i| (0..=i).all(|j| (dot(&axes[i], &axes[j]) - COORDINATE_AXES[i][j]).abs() < 1e-14));
    if is_orthonormal {
        axes
    } else {
        COORDINATE_AXES
    }
}

impl OrientedBox {
    /// Returns an oriented box around one or more points, each of which may be off by `error`.
    pub fn around(points: &[Vector], error: f64) -> Self {
        // Any axes give a correct bound, so a sample is enough. The stride is a large prime, so
        // that the sample does not follow a periodic pattern in the points.
        let sample: [Vector; SAMPLE_SIZE] = from_fn(|i| points[i * 1_000_000_007 % points.len()]);
        let axes = fit_axes(&sample[..points.len().min(SAMPLE_SIZE)]);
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
        let margin = if size < f64::from(MAX_COORD) {
            error + RELATIVE_ERROR * size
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
            half_size: from_fn(|k| (hi[k] - lo[k]) / 2.0 + margin),
        }
    }

    /// Converts an axis-aligned single-precision box, padding it by its own rounding and by `error`
    /// so that it contains everything that `bounds` encloses.
    #[inline]
    pub fn axis_aligned(bounds: &Bounds, error: f64) -> Self {
        let [lo, hi] = [bounds.lo, bounds.hi].map(|lanes| lanes.map(f64::from));
        let size = (0..4).fold(0f64, |size, i| size.max(hi[i]).max(-lo[i]));
        let margin = if size < f64::from(MAX_COORD) {
            error + f64::from(f32::EPSILON) * size
        } else {
            f64::INFINITY
        };
        let half_size = from_fn(|i| (hi[i] - lo[i]) / 2.0 + margin);
        Self {
            centre: from_fn(|i| lo[i].midpoint(hi[i])),
            axes: COORDINATE_AXES,
            half_size,
        }
    }

    /// Returns how far the box extends from its centre along the unit vector `direction`.
    #[inline]
    fn radius_along(&self, direction: &Vector) -> f64 {
        dot(
            &self.half_size,
            &self.axes.map(|axis| dot(&axis, direction).abs()),
        )
    }

    /// Whether a separating axis proves the two boxes disjoint. The candidates are the axes of both
    /// boxes, and one direction perpendicular to the long axes of both. A NaN never proves a
    /// separation.
    #[inline]
    pub fn misses(&self, other: &Self) -> bool {
        let between = minus(&other.centre, &self.centre);
        let gap_along_axes = |this: &Self, other: &Self| {
            (0..4).any(|k| {
                dot(&between, &this.axes[k]).abs()
                    > this.half_size[k] + other.radius_along(&this.axes[k])
            })
        };
        gap_along_axes(self, other) || gap_along_axes(other, self) || {
            let long_axes = [
                self.axes[0],
                unit(perpendicular_part(other.axes[0], &self.axes[..1])),
            ];
            let direction = unit(perpendicular_part(between, &long_axes));
            dot(&between, &direction).abs()
                > self.radius_along(&direction) + other.radius_along(&direction)
        }
    }
}
