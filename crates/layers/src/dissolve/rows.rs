//! `complex_dissolve`: the measures and the geometry of each feature.
//!
//! Features are independent of each other, so threads take them in groups. A group has about as
//! many vertices as a tile.

use polytope_cells::repair::ValidationReport;
use polytope_geometry::describe::{Row, RowDescriber};
use polytope_geometry::features::FeatureBuilder;
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};
use polytope_kernel::threads::in_order;

use crate::catalog::Catalog;
use crate::settings::Settings;
use crate::tiles::{GatheredFeatures, TileMembers, UnbuiltFeature};

/// The result of one group of features.
struct GroupResult {
    /// The result rows, each with the number of its feature in the catalog.
    rows: Vec<(u32, Row)>,
    /// The problems that validation found in the group's features.
    report: ValidationReport,
}

/// Visits one row for each stratum of each feature, or for each connected component of a stratum if
/// `settings.components` is set. Returns the notices for the user.
pub fn dissolve<'a>(
    catalog: &'a Catalog,
    space: Space,
    settings: &Settings,
    mut visit: impl FnMut(&str, &Row) -> Result<()>,
) -> Result<Vec<Notice>> {
    let builder = settings.builder(catalog, space);
    let describer = settings.describer(space);
    let stage = Stage::begin(
        "dissolving",
        builder.source,
        Steps::Features { of: catalog.len() },
    );

    let fill = |add: &mut dyn FnMut(GatheredFeatures<'a>) -> Result<()>| {
        let mut group = GatheredFeatures::default();
        let mut weight = 0;
        for feature in (0..catalog.len()).polled() {
            stage.step();
            group.push(
                catalog,
                feature,
                UnbuiltFeature::of(catalog, feature, space.n()),
            );
            weight += catalog.weight(feature);
            if weight >= settings.tuning.tile || feature + 1 == catalog.len() {
                weight = 0;
                add(std::mem::take(&mut group))?;
            }
        }
        Ok(())
    };
    let work = |group| describe_group(group, builder, describer);

    let mut report = catalog.unreadable_rows.clone();
    in_order(settings.tuning.helpers, fill, work, |result| {
        report.extend(result.report);
        for (feature, row) in &result.rows {
            visit(&catalog.key(*feature), row)?;
        }
        Ok(())
    })?;
    Ok(report.notices(builder.source))
}

/// Builds the features of a group, and computes their result rows.
fn describe_group<'a>(
    group: GatheredFeatures<'a>,
    builder: FeatureBuilder<'a>,
    describer: RowDescriber,
) -> Result<GroupResult> {
    let mut report = ValidationReport::default();
    let members = TileMembers::new(group, builder, |_, problems| report.extend(problems))?;

    let mut rows = Vec::new();
    for index in 0..members.len() {
        let Some(feature) = members.feature(index) else {
            continue;
        };
        for stratum in &feature.strata {
            let add = |row, _: &_| {
                rows.push((members.number(index), row));
                Ok(())
            };
            describer
                .describe(stratum, None, feature.drape.as_deref(), add)
                .map_err(|error| members.add_error_context(index, error))?;
        }
    }
    Ok(GroupResult { rows, report })
}
