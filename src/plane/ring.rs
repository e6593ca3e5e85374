//! One ring whose corners are floats. It repeats its first corner at its end.

use crate::complex::{is_simple_ring, ring_sign};
use crate::exact::{Approx, Axes, Point, Sign, UNIT_ROUNDOFF};
use crate::index::{Extent, Lens};
use crate::limits::poll;

pub type Pair = [f64; 2];

/// Loops over floats poll once in so many corners.
const STRIDE: usize = 1 << 16;

/// The two products whose difference is twice the area of the triangle `origin`, `p`, `q`. That difference is off by
/// less than `4 u` times the sum of their absolute values, and by what underflows.
#[inline]
fn cross_terms(origin: Pair, p: Pair, q: Pair) -> [f64; 2] {
    [(p[0] - origin[0]) * (q[1] - origin[1]), (p[1] - origin[1]) * (q[0] - origin[0])]
}

/// More than underflow takes from two products.
const UNDERFLOW: f64 = 1e-300;

/// +1 if three points turn counterclockwise, -1 if clockwise, and 0 if floats do not show either.
#[inline]
pub fn clear_turn(origin: Pair, p: Pair, q: Pair) -> Sign {
    let [left, right] = cross_terms(origin, p, q);
    let bound = 4.0 * UNIT_ROUNDOFF * (left.abs() + right.abs()) + UNDERFLOW;
    Sign::from(left - right > bound) - Sign::from(right - left > bound)
}

pub fn twice_area(ring: &[Pair]) -> Approx {
    let (mut value, mut sizes) = (0.0, 0.0);
    for (place, edge) in ring.windows(2).enumerate() {
        if place % STRIDE == 0 {
            poll();
        }
        let [left, right] = cross_terms(ring[0], edge[0], edge[1]);
        value += left - right;
        sizes += 4.0 * (left.abs() + right.abs()) + f64::abs(value);
    }
    Approx { value, error: sizes * UNIT_ROUNDOFF + ring.len() as f64 * UNDERFLOW }
}

/// The exact sign of its area.
pub fn way_round(ring: &[Pair]) -> Sign {
    twice_area(ring).sign().unwrap_or_else(|| ring_sign(ring.len(), |place| Point::plain(&ring[place]), Axes::all(2)))
}

pub fn extent(ring: &[Pair]) -> Extent {
    ring.iter().fold(Extent::EMPTY, |extent, &corner| extent.union(Extent::at(corner)))
}

/// Whether it neither crosses nor touches itself.
pub fn is_simple(ring: &[Pair], lens: &Lens) -> bool {
    let corners = || ring[1..].iter().map(|corner| Point::plain(corner)).collect::<Vec<_>>();
    ring.len() > 3 && (goes_once_round(ring, extent(ring).centre()) || is_simple_ring(&corners(), Axes::all(2), lens))
}

/// A quick proof for most parcels: each edge turns the same way as seen from one point, and they pass its level twice.
fn goes_once_round(ring: &[Pair], centre: Pair) -> bool {
    let (mut turns, mut passes) = (0, 0);
    for edge in ring.windows(2) {
        turns += isize::from(clear_turn(centre, edge[0], edge[1]));
        passes += usize::from((edge[0][1] > centre[1]) != (edge[1][1] > centre[1]));
    }
    turns.unsigned_abs() == ring.len() - 1 && passes == 2
}

/// Has it run counterclockwise from its least corner, so that the way in which it was written changes nothing.
pub fn normalize(ring: &mut Vec<Pair>) {
    if way_round(ring) < 0 {
        ring.reverse();
    }
    ring.pop();
    let least = (1..ring.len()).fold(0, |least, place| if ring[place] < ring[least] { place } else { least });
    ring.rotate_left(least);
    ring.push(ring[0]);
}
