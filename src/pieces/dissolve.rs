//! Each feature of one source by itself: as rows of measures and geometry, or as the fewest cells.

use super::rows::Describer;
use super::side::{Members, Raw, Side};
use super::{Row, Settings};
use crate::complex::{Collection, Feature, Layer, simplify};
use crate::error::Result;
use crate::features::{Catalog, Ground, Prepared};
use crate::limits::Polled;
use crate::overlay::components;
use crate::progress::{Stage, Steps};
use crate::sound::{Findings, Note};
use crate::threads::in_order;

/// Builds one feature at a time, and returns what the user is to be told.
pub fn each_feature(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut(u32, &str, Prepared) -> Result<()>,
) -> Result<Vec<Note>> {
    let (workshop, mut findings) = (settings.workshop(catalog, ground), catalog.unread.clone());
    let stage = Stage::begin(
        "building",
        workshop.source,
        Steps::Features { of: catalog.len() },
    );
    for feature in (0..catalog.len()).polled() {
        stage.step();
        let key = catalog.key(feature);
        if let Some(prepared) = workshop.build(&key, catalog.material(feature), &mut findings)? {
            visit(feature, &key, prepared)
                .map_err(|error| error.within(Feature::named(&*key).place(workshop.source)))?;
        }
    }
    Ok(findings.notes(workshop.source))
}

/// Visits one row for each feature and dimension, or for each component of those.
pub fn dissolve<'a>(
    catalog: &'a Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut(&str, &Row) -> Result<()>,
) -> Result<Vec<Note>> {
    let workshop = settings.workshop(catalog, ground);
    let describer = Describer {
        settings,
        srid: ground.srid,
        has_time: catalog.has_time(),
    };
    let stage = Stage::begin(
        "dissolving",
        workshop.source,
        Steps::Features { of: catalog.len() },
    );
    let make = |add: &mut dyn FnMut(Members<'a>) -> Result<()>| {
        let (mut group, mut weight) = (Members::default(), 0);
        for feature in (0..catalog.len()).polled() {
            stage.step();
            group.push(catalog, feature, Raw::of(catalog, feature, ground.n));
            weight += catalog.weight(feature);
            if weight >= settings.tuning.tile || feature + 1 == catalog.len() {
                weight = 0;
                add(std::mem::take(&mut group))?;
            }
        }
        Ok(())
    };
    let work = |group: Members<'a>| {
        let (mut rows, mut findings) = (Vec::new(), Findings::default());
        let side = Side::new(group, workshop, |_, found| findings.extend(found))?;
        for place in 0..side.len() {
            let (feature, key) = (side.features[place], side.key(place));
            let Some(prepared) = side.feature(place) else {
                continue;
            };
            for stratum in &prepared.strata {
                let described =
                    describer.describe(stratum, None, prepared.drape.as_deref(), |row, _| {
                        rows.push((feature, row))
                    });
                described
                    .map_err(|error| error.within(Feature::named(key).place(workshop.source)))?;
            }
        }
        Ok((rows, findings))
    };
    let mut findings = catalog.unread.clone();
    in_order(settings.tuning.helpers, make, work, |(rows, found)| {
        findings.extend(found);
        rows.iter()
            .try_for_each(|(feature, row)| visit(&catalog.key(*feature), row))
    })?;
    Ok(findings.notes(workshop.source))
}

/// The features with no needless cell. One cell holds all that a feature has of the full dimension, and each lower
/// cell is connected. Features share the boundary cells that are equal.
pub fn merge(catalog: &Catalog, ground: Ground, settings: &Settings) -> Result<(Layer, Vec<Note>)> {
    let mut collection = Collection::new(ground.n);
    let notes = each_feature(catalog, ground, settings, |_, key, prepared| {
        let whole = &prepared.cells().complex;
        let split = (whole.n() > 2).then(|| components(whole)).flatten();
        let fewest = simplify(split.as_ref().map_or(whole, |split| &split.complex), |_| {
            false
        })
        .complex;
        collection
            .begin(Some(key))
            .map(|()| collection.add(&fewest))
    })?;
    Ok((collection.finish(&catalog.survey.name, ground.srid)?, notes))
}
