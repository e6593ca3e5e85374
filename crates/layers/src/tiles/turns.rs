//! On the ellipsoid, longitude repeats every 360 degrees.
//!
//! The driver's features stay where they are, so their pieces keep their longitudes. A feature of
//! the other source stands for the union of all its copies, whole turns apart, that reach them. So
//! a zone from 170 to 190 meets a parcel at -175 with its copy from -190 to -170.
//!
//! A feature that spans a whole turn, as one does that is cut at the antimeridian, needs more:
//!
//! - It may have one place twice. It is `folded`, which drops the western one.
//! - Where it meets its own copy it has a *seam*, which is no border. So it is cut up together with
//!   those copies, and only then is each piece taken `back_to` the feature itself.

use polytope_cells::overlay::EngineResult;
use polytope_geometry::features::{Corners, Prepared, Stratum, Wanted};
use polytope_kernel::index::{Extent, TURNS};
use smallvec::SmallVec;

use crate::settings::Settings;

pub fn extent_of(feature: &Prepared) -> Extent {
    let [lo, hi] = &feature.corners;
    Extent {
        lo: [lo[0], lo[1]],
        hi: [hi[0], hi[1]],
    }
}

/// The union of the copies of a feature that reach one of some boxes. `None` if that is just the
/// feature.
pub fn copies(feature: &Prepared, boxes: &[Extent]) -> EngineResult<Option<Prepared>> {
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

fn width([lo, hi]: &Corners) -> f64 {
    hi[0] - lo[0]
}

/// The feature with each place once.
pub fn folded(mut feature: Prepared) -> EngineResult<Prepared> {
    // What fills the space has only a border twice, unless it spans more than one turn.
    let width = width(&feature.corners);
    if width < 360.0 || width == 360.0 && feature.is_solid() {
        return Ok(feature);
    }
    // Further east, what is kept could be out of reach of the other source's copies.
    if feature.corners[1][0] > 540.0 {
        return Ok(feature);
    }
    let mut strata = SmallVec::new();
    for stratum in &feature.strata {
        let mut takers = Vec::new();
        for &turn in TURNS[1..].iter().filter(|turn| turn.abs() <= width) {
            let least_dim = stratum.dim() + usize::from(turn > 0.0);
            let others = feature.strata.iter().filter(|own| own.dim() >= least_dim);
            takers.extend(others.map(|own| Prepared::from(own.shifted(turn))));
        }
        strata.extend(feature.rest_of(stratum, &Vec::from_iter(&takers), None)?);
    }
    let mut once = Prepared::of_disjoint(strata);
    (once.drape, once.is_lifted) = (feature.drape.take(), feature.is_lifted);
    Ok(once)
}

/// Whether a feature of the driver may have a seam that would change a row.
fn needs_antimeridian_merge(feature: &Prepared, settings: &Settings) -> bool {
    let has_borders_that_count =
        settings.tolerance > 0.0 || settings.touching || !feature.is_solid();
    settings.view.ellipsoid && width(&feature.corners) >= 360.0 && has_borders_that_count
}

/// The union of a feature of the driver and its copies on either side. `None` if the feature will
/// do.
pub fn seamless(feature: &Prepared, settings: &Settings) -> EngineResult<Option<Prepared>> {
    if needs_antimeridian_merge(feature, settings) {
        copies(feature, &[extent_of(feature).grown(1.0)])
    } else {
        Ok(None)
    }
}

/// The box in which a feature of the driver needs the copies of the others.
pub fn reach(feature: &Prepared, settings: &Settings) -> Extent {
    // What touches is judged on the spot, but a sliver by all that it hangs on.
    let margin = match settings.tolerance {
        _ if !needs_antimeridian_merge(feature, settings) => return extent_of(feature),
        0.0 => 1.0,
        _ => 360.0,
    };
    let extent = extent_of(feature);
    extent.shifted(-margin).union(extent.shifted(margin))
}

/// What a feature has of a `part` of the union of its copies.
pub fn back_to(feature: &Prepared, part: Stratum) -> EngineResult<Option<Stratum>> {
    let ([west, east], [lo, hi]) = (&feature.corners, part.corners());
    if width(&feature.corners) <= 360.0 && west[0] < lo[0] && hi[0] < east[0] {
        return Ok(Some(part));
    }
    let wanted = Wanted {
        touching: false,
        borders: false,
        shortcuts: true,
    };
    let dim = part.dim();
    let mut own = None;
    feature.common(&part.into(), wanted, |common| {
        if common.stratum.dim() == dim {
            own = Some(common.stratum);
        }
    })?;
    Ok(own)
}
