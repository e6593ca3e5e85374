//! Distances in the plane, in plain floats. They choose what moves where. Whether edges meet is
//! decided exactly.

pub type Xy = [f64; 2];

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

/// A point in the frame of a segment: how far it lies along that from its start, and how far to the
/// left of it.
pub fn in_frame([p, q]: [Xy; 2], point: Xy) -> Xy {
    let length = distance(p, q);
    let unit = [(q[0] - p[0]) / length, (q[1] - p[1]) / length];
    let offset = [point[0] - p[0], point[1] - p[1]];
    [
        unit[0] * offset[0] + unit[1] * offset[1],
        unit[0] * offset[1] - unit[1] * offset[0],
    ]
}

/// The point that lies some share of the way along a segment.
pub fn part_way([p, q]: [Xy; 2], share: f64) -> Xy {
    [0, 1].map(|axis| p[axis] + (q[axis] - p[axis]) * share)
}

/// Several times what rounding moves a point near this one.
pub fn rounding(point: Xy) -> f64 {
    16.0 * f64::EPSILON * point[0].abs().max(point[1].abs())
}
