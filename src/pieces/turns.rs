//! On the ellipsoid, longitude repeats every 360 degrees.
//!
//! The driver's features stay where they are, so their pieces keep their longitudes. A feature of the other source stands
//! for the union of all its copies, whole turns apart, that reach them.

use super::tile::Piece;
use crate::features::{Prepared, Stratum};
use crate::index::{Extent, TURNS};
use crate::overlay::Inconsistency;

type Sound<T> = Result<T, Inconsistency>;

pub fn extent_of(feature: &Prepared) -> Extent {
    let [lo, hi] = &feature.corners;
    Extent {
        lo: [lo[0], lo[1]],
        hi: [hi[0], hi[1]],
    }
}

/// The union of the copies of a feature that reach one of some boxes. `None` if that is just the feature.
pub fn copies(feature: &Prepared, boxes: &[Extent]) -> Sound<Option<Prepared>> {
    let reaches = |&turn: &f64| {
        boxes
            .iter()
            .any(|own| own.touches(&extent_of(feature).shifted(turn)))
    };
    let turns: Vec<f64> = TURNS.into_iter().filter(reaches).collect();
    if turns.iter().all(|&turn| turn == 0.0) {
        return Ok(None);
    }
    let copy = |stratum: &Stratum, turn: f64| {
        if turn == 0.0 {
            stratum.clone()
        } else {
            stratum.shifted(turn)
        }
    };
    Prepared::of_strata(
        turns
            .iter()
            .flat_map(|&turn| feature.strata.iter().map(move |own| copy(own, turn)))
            .collect(),
    )
}

/// A polygon that is cut at the antimeridian has a point or a line there on both sides of the map. One is dropped.
pub fn drop_doubles(feature: &Prepared, pieces: &mut [Piece]) -> Sound<()> {
    for piece in pieces
        .iter_mut()
        .filter(|piece| piece.stratum.dim() < feature.dim())
    {
        let [lo, hi] = piece.stratum.corners();
        if hi[0] - lo[0] >= 360.0
            && let Some(left) = piece.stratum.without(&[&piece.stratum.shifted(-360.0)])?
        {
            (piece.stratum, piece.on_border) = (left, Vec::new());
        }
    }
    Ok(())
}
