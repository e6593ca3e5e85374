//! Handles the fact that on the ellipsoid, longitude repeats every 360 degrees. A *turn* is a shift
//! by a multiple of 360 degrees, and a *copy* of a feature is the feature shifted by a turn.
//!
//! The driver's features stay where they are, so their pieces keep their longitudes. A feature of
//! the other source is replaced by the union of all its copies that touch them. So a zone from 170
//! to 190 meets a parcel at -175 with its copy from -190 to -170.
//!
//! A feature that spans 360 degrees, as one does that is cut at the antimeridian, needs two more
//! steps:
//!
//! - It may contain one point of the globe at two longitudes. `without_longitude_repeats` drops
//!   the western one.
//! - It meets its own copy at the antimeridian, and that line is no real border. So the feature is
//!   overlaid together with its adjacent copies (`merged_across_antimeridian`), and only then is
//!   each piece clipped to the feature itself (`clip_to_feature`).

use polytope_cells::overlay::EngineResult;
use polytope_geometry::features::{BoxCorners, IntersectionOptions, Prepared, Stratum};
use polytope_kernel::index::{Extent, LONGITUDE_SHIFTS};
use smallvec::SmallVec;

use crate::settings::Settings;

/// Returns the XY bounding box of a feature.
pub fn extent_of(feature: &Prepared) -> Extent {
    let [lo, hi] = &feature.corners;
    Extent {
        lo: [lo[0], lo[1]],
        hi: [hi[0], hi[1]],
    }
}

/// Returns the union of the copies of a feature, shifted by multiples of 360 degrees, that touch
/// one of `boxes`. Returns `None` if no shifted copy does, so that the feature itself will do.
pub fn union_of_copies(feature: &Prepared, boxes: &[Extent]) -> EngineResult<Option<Prepared>> {
    let extent = extent_of(feature);
    let touches_a_box = |&turn: &f64| {
        boxes
            .iter()
            .any(|target| target.touches(&extent.shifted(turn)))
    };
    let turns: Vec<f64> = LONGITUDE_SHIFTS.into_iter().filter(touches_a_box).collect();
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

/// Returns the range of longitude that a box spans.
fn width([lo, hi]: &BoxCorners) -> f64 {
    hi[0] - lo[0]
}

/// Returns the feature with each point of the globe only once. Of two parts that are a multiple of
/// 360 degrees apart, the one of lower dimension is dropped, or else the western one.
pub fn without_longitude_repeats(mut feature: Prepared) -> EngineResult<Prepared> {
    // A full-dimensional feature that spans exactly 360 degrees repeats only its border.
    let width = width(&feature.corners);
    if width < 360.0 || width == 360.0 && feature.is_solid() {
        return Ok(feature);
    }
    // Further east, the part that is kept could be out of reach of the other source's copies.
    if feature.corners[1][0] > 540.0 {
        return Ok(feature);
    }
    let mut strata = SmallVec::new();
    for stratum in &feature.strata {
        let mut to_subtract = Vec::new();
        for &turn in LONGITUDE_SHIFTS[1..]
            .iter()
            .filter(|turn| turn.abs() <= width)
        {
            let least_dim = stratum.dim() + usize::from(turn > 0.0);
            let others = feature
                .strata
                .iter()
                .filter(|other| other.dim() >= least_dim);
            to_subtract.extend(others.map(|other| Prepared::from(other.shifted(turn))));
        }
        strata.extend(feature.rest_of(stratum, &Vec::from_iter(&to_subtract), None)?);
    }
    let mut deduplicated = Prepared::of_disjoint(strata);
    (deduplicated.drape, deduplicated.is_lifted) = (feature.drape.take(), feature.is_lifted);
    Ok(deduplicated)
}

/// Whether a feature of the driver may be cut at the antimeridian, and treating that cut as a
/// border would change a result row.
fn needs_antimeridian_merge(feature: &Prepared, settings: &Settings) -> bool {
    let has_borders_that_count =
        settings.tolerance > 0.0 || settings.touching || !feature.is_solid();
    settings.view.ellipsoid && width(&feature.corners) >= 360.0 && has_borders_that_count
}

/// Returns the union of a feature of the driver with its copies 360 degrees to either side, which
/// removes its cut at the antimeridian. Returns `None` if the feature can be used as it is.
pub fn merged_across_antimeridian(
    feature: &Prepared,
    settings: &Settings,
) -> EngineResult<Option<Prepared>> {
    if needs_antimeridian_merge(feature, settings) {
        union_of_copies(feature, &[extent_of(feature).grown(1.0)])
    } else {
        Ok(None)
    }
}

/// Returns the box within which a feature of the driver needs the copies of the other source's
/// features.
pub fn extent_for_copies(feature: &Prepared, settings: &Settings) -> Extent {
    // Touching is decided locally, so a margin of one degree is enough. Whether a part is a sliver
    // depends on everything that it is attached to, so a tolerance needs a whole turn.
    let margin = match settings.tolerance {
        _ if !needs_antimeridian_merge(feature, settings) => return extent_of(feature),
        0.0 => 1.0,
        _ => 360.0,
    };
    let extent = extent_of(feature);
    extent.shifted(-margin).union(extent.shifted(margin))
}

/// Clips `part`, a piece of the union of a feature's copies, to the feature itself. Returns `None`
/// if nothing of the dimension of `part` is left.
pub fn clip_to_feature(feature: &Prepared, part: Stratum) -> EngineResult<Option<Stratum>> {
    let ([west, east], [lo, hi]) = (&feature.corners, part.corners());
    if width(&feature.corners) <= 360.0 && west[0] < lo[0] && hi[0] < east[0] {
        return Ok(Some(part));
    }
    let wanted = IntersectionOptions {
        touching: false,
        borders: false,
        fast_paths: true,
    };
    let dim = part.dim();
    let mut clipped = None;
    feature.common(&part.into(), wanted, |common| {
        if common.stratum.dim() == dim {
            clipped = Some(common.stratum);
        }
    })?;
    Ok(clipped)
}
