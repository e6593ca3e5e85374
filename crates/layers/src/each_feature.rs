//! Builds the features of a layer one at a time, on the caller's thread.

use polytope_cells::complex::Feature;
use polytope_geometry::features::Prepared;
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};

use crate::catalog::Catalog;
use crate::settings::Settings;

/// Builds each feature of `catalog` and visits it with its number and its key, unless `on_invalid`
/// skips it. The features are built in `space`. Returns the notices for the
/// user.
pub fn each_feature(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
    mut visit: impl FnMut(u32, &str, Prepared) -> Result<()>,
) -> Result<Vec<Notice>> {
    let builder = settings.builder(catalog, space);
    let mut report = catalog.unreadable_rows.clone();
    let stage = Stage::begin(
        "building",
        builder.source,
        Steps::Features { of: catalog.len() },
    );
    for feature in (0..catalog.len()).polled() {
        stage.step();
        let key = catalog.key(feature);
        if let Some(prepared) = builder.build(&key, catalog.feature_input(feature), &mut report)? {
            visit(feature, &key, prepared)
                .map_err(|error| error.within(Feature::named(&*key).place(builder.source)))?;
        }
    }
    Ok(report.notices(builder.source))
}
