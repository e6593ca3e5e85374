//! On the ellipsoid, longitude repeats every 360 degrees.
//!
//! The driver's features stay where they are, so their pieces keep their longitudes. A feature of
//! the other source stands for the union of all its copies, whole turns apart, that reach them. So
//! a zone from 170 to 190 meets a parcel at -175 with its copy from -190 to -170.

use crate::features::Prepared;
use crate::index::{Extent, TURNS};
use crate::overlay::Inconsistency;

pub fn extent_of(feature: &Prepared) -> Extent {
    let [lo, hi] = &feature.corners;
    Extent {
        lo: [lo[0], lo[1]],
        hi: [hi[0], hi[1]],
    }
}

/// The union of the copies of a feature that reach one of some boxes. `None` if that is just the
/// feature.
pub fn copies(feature: &Prepared, boxes: &[Extent]) -> Result<Option<Prepared>, Inconsistency> {
    let extent = extent_of(feature);
    let reaches = |&turn: &f64| boxes.iter().any(|own| own.touches(&extent.shifted(turn)));
    let turns: Vec<f64> = TURNS.into_iter().filter(reaches).collect();
    if turns.iter().all(|&turn| turn == 0.0) {
        return Ok(None);
    }

    let mut strata = Vec::new();
    for turn in turns {
        for stratum in &feature.strata {
            strata.push(if turn == 0.0 {
                stratum.clone()
            } else {
                stratum.shifted(turn)
            });
        }
    }
    Prepared::of_strata(strata)
}
