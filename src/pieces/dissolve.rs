//! Each feature of one source by itself: as rows of measures and geometry, or as the fewest cells.

use std::rc::Rc;

use super::rows::Describer;
use super::{Row, Settings};
use crate::complex::{Derived, Feature, Layer, Welder, simplify};
use crate::error::Result;
use crate::features::{Catalog, Figure, Ground};
use crate::index::NONE;
use crate::limits::{check_cells, poll};
use crate::overlay::components;
use crate::sound::Note;

/// Builds one feature at a time, and returns what the user is to be told.
pub fn each_figure(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut(u32, &str, Figure) -> Result<()>,
) -> Result<Vec<Note>> {
    let (workshop, mut findings) = (settings.workshop(catalog, ground), catalog.unread.clone());
    for feature in 0..catalog.len() {
        poll();
        let key = catalog.key(feature);
        if let Some(figure) = workshop.build(&key, catalog.material(feature), &mut findings)? {
            visit(feature, &key, figure).map_err(|error| error.within(Feature::named(&*key).place(workshop.source)))?;
        }
    }
    Ok(findings.notes(workshop.source))
}

/// Visits one row for each feature and dimension, or for each component of those.
pub fn dissolve(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut(&str, &Row) -> Result<()>,
) -> Result<Vec<Note>> {
    let describer = Describer { settings, srid: ground.srid };
    each_figure(catalog, ground, settings, |_, key, figure| {
        let mut rows = Vec::new();
        for stratum in &figure.strata {
            describer.describe(stratum, None, figure.drape.as_ref(), |row| rows.push(row))?;
        }
        rows.iter().try_for_each(|row| visit(key, row))
    })
}

/// The features with no needless cell. One cell holds all that a feature has of the full dimension, and each lower
/// cell is connected. Features share the boundary cells that are equal.
pub fn merge(catalog: &Catalog, ground: Ground, settings: &Settings) -> Result<(Layer, Vec<Note>)> {
    let (mut welder, mut labels, mut features) = (Welder::new(ground.n), Vec::new(), Vec::new());
    let notes = each_figure(catalog, ground, settings, |_, key, figure| {
        let whole = &figure.body().complex;
        let split = (whole.n() > 2).then(|| components(whole)).flatten();
        let fewest = simplify(split.as_ref().map_or(whole, |split| &split.complex), |_| false).complex;
        let tops = fewest.tops();
        let places = welder.append(&fewest, |cell| tops.binary_search(&cell).is_err());
        labels.resize(welder.draft.len() as usize, NONE);
        tops.iter().for_each(|&top| labels[places[top as usize].cell() as usize] = features.len() as u32);
        features.push(Feature::named(key));
        check_cells(labels.len())
    })?;
    let Derived { complex, origins: labels } = welder.into_draft().finish_from(&labels);
    Ok((
        Layer { labels, features: Rc::new(features), srid: ground.srid, ..Layer::new(&catalog.survey.name, complex) },
        notes,
    ))
}
