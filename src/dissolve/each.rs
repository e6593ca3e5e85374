//! Builds the features of a layer one at a time, on the caller's thread.

use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Catalog, Ground, Prepared};
use crate::limits::Polled;
use crate::progress::{Stage, Steps};
use crate::sound::Note;
use crate::tiles::Settings;

/// Visits each that is not left out, with its number and its key. Returns what the user is to be
/// told.
pub fn each_feature(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut(u32, &str, Prepared) -> Result<()>,
) -> Result<Vec<Note>> {
    let builder = settings.builder(catalog, ground);
    let mut findings = catalog.unread.clone();
    let stage = Stage::begin(
        "building",
        builder.source,
        Steps::Features { of: catalog.len() },
    );
    for feature in (0..catalog.len()).polled() {
        stage.step();
        let key = catalog.key(feature);
        if let Some(prepared) = builder.build(&key, catalog.material(feature), &mut findings)? {
            visit(feature, &key, prepared)
                .map_err(|error| error.within(Feature::named(&*key).place(builder.source)))?;
        }
    }
    Ok(findings.notes(builder.source))
}
