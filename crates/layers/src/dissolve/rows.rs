//! The measures and the geometry of each feature.
//!
//! No feature needs another, so threads take them in groups of about the weight of a tile.

use polytope_cells::repair::ValidationReport;
use polytope_geometry::describe::{Row, RowDescriber};
use polytope_geometry::features::{Builder, Ground};
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};
use polytope_kernel::threads::in_order;

use crate::catalog::Catalog;
use crate::settings::Settings;
use crate::tiles::{Gathered, Members, Raw};

/// Of one group.
struct Outcome {
    /// Each with the number of its feature.
    rows: Vec<(u32, Row)>,
    report: ValidationReport,
}

/// Visits one row for each feature and dimension, or for each component of those.
pub fn dissolve<'a>(
    catalog: &'a Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut(&str, &Row) -> Result<()>,
) -> Result<Vec<Notice>> {
    let builder = settings.builder(catalog, ground);
    let describer = settings.describer(ground.srid, catalog.has_time());
    let stage = Stage::begin(
        "dissolving",
        builder.source,
        Steps::Features { of: catalog.len() },
    );

    let fill = |add: &mut dyn FnMut(Gathered<'a>) -> Result<()>| {
        let mut group = Gathered::default();
        let mut weight = 0;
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
    let work = |group| describe_group(group, builder, describer);

    let mut report = catalog.unread.clone();
    in_order(settings.tuning.helpers, fill, work, |outcome| {
        report.extend(outcome.report);
        for (feature, row) in &outcome.rows {
            visit(&catalog.key(*feature), row)?;
        }
        Ok(())
    })?;
    Ok(report.notices(builder.source))
}

fn describe_group<'a>(
    group: Gathered<'a>,
    builder: Builder<'a>,
    describer: RowDescriber,
) -> Result<Outcome> {
    let mut report = ValidationReport::default();
    let members = Members::new(group, builder, |_, found| report.extend(found))?;

    let mut rows = Vec::new();
    for place in 0..members.len() {
        let Some(feature) = members.feature(place) else {
            continue;
        };
        for stratum in &feature.strata {
            let add = |row, _: &_| rows.push((members.number(place), row));
            describer
                .describe(stratum, None, feature.drape.as_deref(), add)
                .map_err(|error| members.blame(place, error))?;
        }
    }
    Ok(Outcome { rows, report })
}
