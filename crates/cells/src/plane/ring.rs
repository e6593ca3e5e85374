//! The area, orientation and normal form of one ring whose corners are floats. Every ring here
//! repeats its first corner at its end.

use polytope_kernel::exact::{Approx, Axes, Point, Ring, Sign, UNIT_ROUNDOFF};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::poll;

use crate::complex::{measure_from_float_volumes, ring_sign};

/// The x and y coordinates of a point.
pub type Pair = [f64; 2];

/// The number of terms in each block of a long sum. Sums are taken block by block, because the
/// rounding error of a running sum grows with the number of its terms.
pub const BLOCK: usize = 1 << 9;

/// Returns the two products whose difference is twice the signed area of the triangle `origin`,
/// `p`, `q`. The error of that difference is less than `4 * UNIT_ROUNDOFF` times the sum of the
/// products' absolute values, plus any loss to underflow.
#[inline]
fn cross_terms(origin: Pair, p: Pair, q: Pair) -> [f64; 2] {
    [
        (p[0] - origin[0]) * (q[1] - origin[1]),
        (p[1] - origin[1]) * (q[0] - origin[0]),
    ]
}

/// An upper bound on the error that underflow causes in two products.
const UNDERFLOW: f64 = 1e-300;

/// Returns +1 if three points certainly turn counterclockwise, and -1 if they certainly turn
/// clockwise. This is a floating-point filter: 0 means that the points are collinear, or too nearly
/// so to decide in floats.
#[inline]
pub fn filtered_orient2(origin: Pair, p: Pair, q: Pair) -> Sign {
    let [left, right] = cross_terms(origin, p, q);
    let bound = 4.0 * UNIT_ROUNDOFF * (left.abs() + right.abs()) + UNDERFLOW;
    Sign::from(left - right > bound) - Sign::from(right - left > bound)
}

/// Returns twice the signed area of a ring, with an error bound. The area of a counterclockwise
/// ring is positive.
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

/// Returns the area of a counterclockwise ring as [`super::Region::area`] does, or `None` if floats
/// cannot give it accurately.
pub fn quick_area(ring: &[Pair]) -> Option<f64> {
    measure_from_float_volumes(&[twice_area(ring)], 2)
}

/// Returns six times the first moments of a ring's signed area, about its first corner.
pub fn sixfold_moments(ring: &[Pair]) -> Pair {
    let origin = ring[0];
    let mut moments = [0.0; 2];
    for edge in ring.windows(2) {
        let [left, right] = cross_terms_of_edge(origin, edge[0], edge[1]);
        for (axis, moment) in moments.iter_mut().enumerate() {
            *moment +=
                (left - right) * ((edge[0][axis] - origin[axis]) + (edge[1][axis] - origin[axis]));
        }
    }
    moments
}

/// Returns two products whose difference is twice the signed area of the triangle `origin`, `p`,
/// `q`, with the error bound of [`cross_terms`]. Each product has the short step from `p` to `q` as
/// a factor. So the terms of a long ring add up to about its diameter times its perimeter, however
/// many edges it has.
#[inline]
fn cross_terms_of_edge(origin: Pair, p: Pair, q: Pair) -> [f64; 2] {
    cross_terms(p, q, origin)
}

/// Returns the exact sign of a ring's area: +1 if the ring is counterclockwise.
pub fn orientation(ring: &[Pair]) -> Sign {
    twice_area(ring)
        .sign()
        .unwrap_or_else(|| ring_sign(ring.len(), |index| Point::plain(&ring[index]), Axes::all(2)))
}

/// Returns the bounding box of a ring.
pub fn extent(ring: &[Pair]) -> Extent {
    ring.iter().fold(Extent::EMPTY, |extent, &corner| {
        extent.union(Extent::at(corner))
    })
}

/// Whether floats prove that a ring is star-shaped about `centre`, and therefore simple: every edge
/// turns the same way as seen from `centre`, and the ring crosses the horizontal line through
/// `centre` exactly twice. This fast path accepts most land parcels.
pub fn is_star_shaped(ring: &[Pair], centre: Pair) -> bool {
    let mut turns = 0;
    let mut passes = 0;
    for edge in ring.windows(2) {
        turns += isize::from(filtered_orient2(centre, edge[0], edge[1]));
        passes += usize::from((edge[0][1] > centre[1]) != (edge[1][1] > centre[1]));
    }
    turns.unsigned_abs() == ring.len() - 1 && passes == 2
}

/// Whether a ring is proven to have no corner twice. Only short rings are examined. No coordinate
/// may be -0.
pub fn has_distinct_corners(ring: &[Pair]) -> bool {
    const SLOTS: usize = 512;
    let corners = &ring[1..];
    // Each slot of the hash table holds the index in `ring` of a corner, or 0.
    let mut table = [0u8; SLOTS];
    let mut is_new = |(&[x, y], index): (&Pair, u8)| {
        let mixed = (x.to_bits() ^ y.to_bits().rotate_left(29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut slot = (mixed >> 55) as usize;
        while table[slot] != 0 && ring[usize::from(table[slot])] != [x, y] {
            slot = (slot + 1) % SLOTS;
        }
        std::mem::replace(&mut table[slot], index) == 0
    };
    corners.len() <= usize::from(u8::MAX) && corners.iter().zip(1..=u8::MAX).all(&mut is_new)
}

/// Gives a ring the `wanted` orientation (+1 for counterclockwise) and starts it at its
/// lexicographically least corner, so that results do not depend on how the ring was written.
pub fn normalize(ring: &mut Vec<Pair>, wanted: Sign) {
    if orientation(ring) == -wanted {
        ring.reverse();
    }
    ring.pop();
    let least = (1..ring.len()).fold(0, |least, index| {
        if ring[index] < ring[least] {
            index
        } else {
            least
        }
    });
    ring.rotate_left(least);
    ring.push(ring[0]);
}
