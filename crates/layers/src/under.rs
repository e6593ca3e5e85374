//! What lies between each feature and a level of the last axis, the *base*: the earth under a
//! terrain, or the curtain under a cable.

use polytope_cells::complex::{
    Collection, Complex, Embedding, Feature, Incidence, Layer, simplify,
};
use polytope_cells::repair::{close_with_walls, fill_by_winding};
use polytope_cells::validity::Rule;
use polytope_geometry::features::{Cells, Ground, Prepared};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;

use crate::catalog::Catalog;
use crate::each_feature::each_feature;
use crate::settings::Settings;

/// Cell rows, and what the user is to be told.
pub fn under(
    catalog: &Catalog,
    ground: Ground,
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
    let mut collection = Collection::new(ground.n);
    let mut empty = Vec::new();
    let mut with_upright = Vec::new();
    let mut notices = each_feature(catalog, ground, settings, |_, key, prepared| {
        let parts: Vec<Complex> = prepared
            .strata
            .iter()
            .flat_map(|own| swept(&own.cells().complex, base))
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
    Ok((collection.finish(name, ground.srid)?, notices))
}

/// Whether a feature has an upright line or face that is no part of what lies under the rest of it.
/// A cliff in a terrain is a part of that, and a fence on the terrain is not.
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

/// The closures of the cells that top cells of one dimension sweep on their way to the base. A
/// solid sweeps what its facets do.
///
/// Each is turned to face up. What it sweeps then has the winding number 1 above the base and -1
/// below, so where several lie over each other nothing cancels.
fn swept(complex: &Complex, base: f64) -> Vec<Complex> {
    let space = Embedding::new(complex);
    let n = complex.n();
    let dim = complex.dim(complex.len() - 1).min(n - 1);
    // What stands upright sweeps nothing.
    let lying = complex
        .cells(dim)
        .polled()
        .filter(|&cell| dim == 0 || !space.axes(cell).has(n - 1));
    let facing_up: Vec<Incidence> = lying
        .map(|cell| Incidence::new(cell, space.orientation(cell)))
        .collect();

    let close = |cells: &[Incidence]| {
        let closed = close_with_walls(complex, cells, base)?.complex;
        if dim == 0 {
            return Some(closed);
        }
        let filled = fill_by_winding(&closed, Rule::NonZero)?.complex;
        Some(simplify(&filled, |_| false).complex)
    };
    // A surface gives one solid. Lower cells do not lie in one flat, so each gives its own.
    let is_surface = dim > 0 && dim == n - 1;
    let at_once = if is_surface {
        facing_up.len().max(1)
    } else {
        1
    };
    facing_up.chunks(at_once).filter_map(close).collect()
}
