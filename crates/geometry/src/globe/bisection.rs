//! Cuts a convex piece in two at the middle of its worst edge.
//!
//! A piece is the convex hull of its corners. If `m` is the midpoint of two corners `p` and `q`,
//! the piece is the union of the hull with `m` in place of `p` and the hull with `m` in place of
//! `q`.

use polytope_kernel::limits::poll;
use smallvec::SmallVec;

/// The coordinates of a point, rounded to floats.
pub type Coords = SmallVec<[f64; 4]>;
/// The corners of a convex piece.
pub type Piece = SmallVec<[Coords; 3]>;

/// Returns the two halves of a piece, cut across the edge of the greatest `size`. Returns `None` if
/// no edge has a size above 1, or if floats cannot halve that edge.
#[inline]
pub fn halves(piece: &[Coords], size: impl Fn(&[f64], &[f64]) -> f64) -> Option<[Piece; 2]> {
    let mut worst = (1.0, None);
    for second in 1..piece.len() {
        for first in 0..second {
            let size = size(&piece[first], &piece[second]);
            if size > worst.0 {
                worst = (size, Some([first, second]));
            }
        }
    }
    let ends = worst.1?;
    let [p, q] = ends.map(|end| &piece[end]);
    let middle: Coords = p.iter().zip(q).map(|(p, &q)| p.midpoint(q)).collect();
    (middle != *p && middle != *q).then(|| {
        ends.map(|end| {
            let mut half = Piece::from(piece);
            half[end].clone_from(&middle);
            half
        })
    })
}

/// Halves a piece until no edge has a `size` above 1, and visits the parts.
pub fn each_small_part(
    piece: &[Coords],
    size: &impl Fn(&[f64], &[f64]) -> f64,
    visit: &mut impl FnMut(&[Coords]),
) {
    poll();
    match halves(piece, size) {
        Some(halves) => halves
            .iter()
            .for_each(|half| each_small_part(half, size, visit)),
        None => visit(piece),
    }
}

/// Returns the greater of the degrees of longitude and of latitude between two points.
#[inline]
pub fn degrees_between(p: &[f64], q: &[f64]) -> f64 {
    (p[0] - q[0]).abs().max((p[1] - q[1]).abs())
}
