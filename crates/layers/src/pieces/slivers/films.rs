//! A fast path that removes films. A *film* is the very thin overlap or gap that rounding leaves
//! between two touching solids after they have been rotated.
//!
//! Treating films like other slivers would take many times as long as the overlay. So a piece that
//! is almost empty is dropped, and a piece that is almost the whole solid is replaced by the whole
//! solid. The general rule for slivers would do the same, provided that the solid is connected, and
//! that the total change is both less than the least measure of a part that is no sliver and a
//! negligible fraction of the solid.

use polytope_geometry::features::Stratum;
use polytope_kernel::limits::Polled;

use super::width::{Tolerance, least_wide_measure};
use crate::pieces::piece::Piece;

/// A candidate for a film: a piece, or what the piece lacks of the whole solid, whichever is
/// smaller.
struct Film {
    /// The index of the piece.
    index: usize,
    measure: f64,
    /// Whether the film is what the piece lacks of the whole solid, rather than the piece itself.
    is_lacking: bool,
}

/// Drops the `pieces` that are only a film, and replaces by `whole` the pieces that lack only a
/// film. `measure` is the measure of the solid `whole`.
pub fn remove_films(whole: &Stratum, measure: f64, pieces: &mut Vec<Piece>, tolerance: Tolerance) {
    let mut films = Vec::new();
    for (index, piece) in pieces.iter().enumerate().polled() {
        if piece.stratum.dim() != whole.dim() || piece.stratum.is(whole) {
            continue;
        }
        let piece_measure = tolerance.describer.space.measure(&piece.stratum);
        let is_lacking = piece_measure >= measure / 2.0;
        // Each of the two measures is right to within a billionth, or on the globe two.
        let change = if is_lacking {
            measure - piece_measure + 4e-9 * measure
        } else {
            piece_measure
        };
        films.push(Film {
            index,
            measure: change,
            is_lacking,
        });
    }

    let most_in_all = least_wide_measure(whole.dim(), tolerance.width).min(1e-6 * measure);
    let most_for_each = most_in_all / films.len() as f64;
    films.retain(|film| film.measure < most_for_each);
    if films.is_empty() || !measure.is_normal() || whole.components().len() > 1 {
        return;
    }
    for film in films.into_iter().rev() {
        if film.is_lacking {
            pieces[film.index].stratum = whole.clone();
        } else {
            pieces.remove(film.index);
        }
    }
}
