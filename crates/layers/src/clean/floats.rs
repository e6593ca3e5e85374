//! Distances in 2D, computed in plain floats. They only choose what moves where. Whether
//! edges meet is decided exactly.

use polytope_geometry::space::Metric;

pub type Xy = [f64; 2];

/// Returns some points that are near each other in coordinates whose unit is that of lengths. On
/// the globe those are metres east and north, as the map has them at their mean latitude.
#[inline]
pub fn in_lengths<const N: usize>(metric: Metric, points: [Xy; N]) -> [Xy; N] {
    if !metric.is_globe() {
        return points;
    }
    let latitude = points.iter().map(|point| point[1]).sum::<f64>() / N as f64;
    let [east, north] = metric.scale_at(latitude);
    points.map(|[x, y]| [x * east, y * north])
}

#[inline]
pub fn distance(p: Xy, q: Xy) -> f64 {
    let [x, y] = [p[0] - q[0], p[1] - q[1]];
    let square = x * x + y * y;
    // `hypot` is slow, and needed only where the squares leave the range of floats.
    if square.is_normal() {
        square.sqrt()
    } else {
        x.hypot(y)
    }
}

/// Returns the coordinates of `point` in the frame of a segment: the distance along the segment
/// from its start, and the signed distance to its left.
pub fn in_frame([p, q]: [Xy; 2], point: Xy) -> Xy {
    let length = distance(p, q);
    let unit = [(q[0] - p[0]) / length, (q[1] - p[1]) / length];
    let offset = [point[0] - p[0], point[1] - p[1]];
    [
        unit[0] * offset[0] + unit[1] * offset[1],
        unit[0] * offset[1] - unit[1] * offset[0],
    ]
}

/// Returns the point at `fraction` of the way along a segment.
pub fn point_along([p, q]: [Xy; 2], fraction: f64) -> Xy {
    [0, 1].map(|axis| p[axis] + (q[axis] - p[axis]) * fraction)
}

/// Returns a generous bound on how far rounding to floats moves a point near `point`.
pub fn rounding_bound(point: Xy) -> f64 {
    16.0 * f64::EPSILON * point[0].abs().max(point[1].abs())
}
