//! `complex_under`: what lies between each feature and a level of the last axis, the *base*.
//! Examples are the earth under a terrain, and the vertical sheet under a cable.
//!
//! A cell is *upright* if its flat contains the direction of the last axis.

use polytope_cells::complex::{Complex, Embedding, Feature, FeatureLayerBuilder, Layer, simplify};
use polytope_geometry::features::{Cells, Prepared};
use polytope_geometry::space::Space;
use polytope_geometry::sweep::swept_to_level;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::notice::Notice;

use crate::catalog::Catalog;
use crate::each_feature::each_feature;
use crate::settings::Settings;

/// Returns the cells between each feature and the level `base` of the last axis, and the notices
/// for the user. The features are built in `space`.
pub fn under(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
    base: f64,
) -> Result<(Layer, Vec<Notice>)> {
    if !base.is_finite() {
        return Err(Error::new(
            Kind::Argument,
            format!("base {base} is not a level"),
            "Use a finite number.",
        ));
    }
    let name = &catalog.survey.name;
    let mut collection = FeatureLayerBuilder::new(space.n());
    let mut empty = Vec::new();
    let mut with_upright = Vec::new();
    let mut notices = each_feature(catalog, space, settings, |_, key, prepared| {
        let parts: Vec<Complex> = prepared
            .strata
            .iter()
            .flat_map(|stratum| swept_to_level(&stratum.cells().complex, base))
            .map(|part| simplify(&part, |_| false).complex)
            .collect();
        if parts.is_empty() {
            empty.push(Feature::named(key));
        } else if has_upright_part_outside(&prepared, &parts)? {
            with_upright.push(Feature::named(key));
        }
        collection.begin(Some(key))?;
        for part in &parts {
            collection.add(part);
        }
        Ok(())
    })?;
    if let Some(first) = empty.first() {
        notices.push(Notice {
            warning: false,
            message: format!("nothing lies under {} of the features", empty.len()),
            detail: format!(
                "They stand upright, or lie at the base. The first is {}.",
                first.place(name)
            ),
        });
    }
    if let Some(first) = with_upright.first() {
        notices.push(Notice {
            warning: false,
            message: format!(
                "nothing lies under the upright parts of {} of the features",
                with_upright.len()
            ),
            detail: format!(
                "A wall has no volume under it, and a pole no area. The first is {}.",
                first.place(name)
            ),
        });
    }
    Ok((collection.finish(name, space.srid)?, notices))
}

/// Whether a feature has an upright line or face that is not covered by `under`, the cells that its
/// other parts sweep. A cliff in a terrain is covered, and a fence on the terrain is not.
fn has_upright_part_outside(feature: &Prepared, under: &[Complex]) -> Result<bool> {
    let n = feature.n();
    let complex = &feature.cells().complex;
    let space = Embedding::new(complex);
    let mut upright = complex.tops();
    upright.retain(|&top| (1..n).contains(&complex.dim(top)) && space.axes(top).has(n - 1));
    if upright.is_empty() {
        return Ok(false);
    }
    let upright = Prepared::of_cells(Cells::from(complex.select(upright).complex));
    let under = Prepared::of_valid(n, under.to_vec())?;
    Ok(!under.map_or(Ok(false), |under| under.covers(&upright))?)
}
