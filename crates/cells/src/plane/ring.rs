//! One ring whose corners are floats. It repeats its first corner at its end.

use polytope_kernel::exact::{Approx, Axes, Point, Ring, Sign, UNIT_ROUNDOFF};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::poll;

use crate::complex::ring_sign;

pub type Pair = [f64; 2];

/// Long sums are made of blocks of so many terms, since the error of a plain sum grows with the
/// number of its terms.
pub const BLOCK: usize = 1 << 9;

/// The two products whose difference is twice the area of the triangle `origin`, `p`, `q`. That
/// difference is off by less than `4 u` times the sum of their absolute values, and by what
/// underflows.
#[inline]
fn cross_terms(origin: Pair, p: Pair, q: Pair) -> [f64; 2] {
    [
        (p[0] - origin[0]) * (q[1] - origin[1]),
        (p[1] - origin[1]) * (q[0] - origin[0]),
    ]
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
    let mut sum = Approx::ZERO;
    for start in (0..ring.len()).step_by(BLOCK) {
        poll();
        let block = &ring[start..ring.len().min(start + BLOCK + 1)];
        let mut value = 0.0;
        let mut sizes = 0.0;
        for edge in block.windows(2) {
            let [left, right] = cross_terms_of_edge(ring[0], edge[0], edge[1]);
            value += left - right;
            sizes += 4.0 * (left.abs() + right.abs()) + f64::abs(value);
        }
        sum = sum.plus(&Approx {
            value,
            error: sizes * UNIT_ROUNDOFF + block.len() as f64 * UNDERFLOW,
        });
    }
    sum
}

/// The same triangle as [`cross_terms`] with the same bound, but with the short step from `p` to
/// `q` in each product. So the terms of a long ring add up to about its size times its length,
/// however many they are.
#[inline]
fn cross_terms_of_edge(origin: Pair, p: Pair, q: Pair) -> [f64; 2] {
    cross_terms(p, q, origin)
}

/// The exact sign of its area.
pub fn way_round(ring: &[Pair]) -> Sign {
    twice_area(ring)
        .sign()
        .unwrap_or_else(|| ring_sign(ring.len(), |place| Point::plain(&ring[place]), Axes::all(2)))
}

pub fn extent(ring: &[Pair]) -> Extent {
    ring.iter().fold(Extent::EMPTY, |extent, &corner| {
        extent.union(Extent::at(corner))
    })
}

/// A quick proof that most parcels are simple: each edge turns the same way as seen from one point,
/// and they pass its level twice.
pub fn goes_once_round(ring: &[Pair], centre: Pair) -> bool {
    let mut turns = 0;
    let mut passes = 0;
    for edge in ring.windows(2) {
        turns += isize::from(clear_turn(centre, edge[0], edge[1]));
        passes += usize::from((edge[0][1] > centre[1]) != (edge[1][1] > centre[1]));
    }
    turns.unsigned_abs() == ring.len() - 1 && passes == 2
}

/// Has it run the given `way` from its least corner, so that how it was written changes nothing.
pub fn normalize(ring: &mut Vec<Pair>, way: Sign) {
    if way_round(ring) == -way {
        ring.reverse();
    }
    ring.pop();
    let least = (1..ring.len()).fold(0, |least, place| {
        if ring[place] < ring[least] {
            place
        } else {
            least
        }
    });
    ring.rotate_left(least);
    ring.push(ring[0]);
}
