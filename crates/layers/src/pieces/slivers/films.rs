//! Solids that touch overlap by a *film* once they are turned, or leave one.
//!
//! Sorting films out part by part would take many times as long as the overlay. So a piece that is
//! all but empty is dropped, and one that is all but whole becomes so. The rule for slivers would
//! do the same, as long as all that changes is less than a wide part can be, and next to nothing of
//! a connected whole.

use polytope_geometry::features::Stratum;
use polytope_kernel::limits::Polled;

use super::width::least_wide_measure;
use crate::pieces::piece::Piece;

struct Film {
    /// Of its piece.
    place: usize,
    measure: f64,
    /// Whether it is what the piece lacks of the whole, and not the piece itself.
    is_lacking: bool,
}

/// For the pieces of a solid with this `measure`.
pub fn pass_over_films(whole: &Stratum, measure: f64, pieces: &mut Vec<Piece>, tolerance: f64) {
    let mut films = Vec::new();
    for (place, piece) in pieces.iter().enumerate().polled() {
        if piece.stratum.dim() != whole.dim() || piece.stratum.is(whole) {
            continue;
        }
        let own = piece.stratum.measure();
        let is_lacking = own >= measure / 2.0;
        // Each of the two measures is right to within a billionth.
        let change = if is_lacking {
            measure - own + 2e-9 * measure
        } else {
            own
        };
        films.push(Film {
            place,
            measure: change,
            is_lacking,
        });
    }

    let most_in_all = least_wide_measure(whole.dim(), tolerance).min(1e-6 * measure);
    let most_for_each = most_in_all / films.len() as f64;
    films.retain(|film| film.measure < most_for_each);
    if films.is_empty() || !measure.is_normal() || whole.components().len() > 1 {
        return;
    }
    for film in films.into_iter().rev() {
        if film.is_lacking {
            pieces[film.place].stratum = whole.clone();
        } else {
            pieces.remove(film.place);
        }
    }
}
