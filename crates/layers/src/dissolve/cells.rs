//! `complex_merge`: each feature as cell rows, with no cell that its shape does not need.

use polytope_cells::complex::{FeatureLayerBuilder, Layer, simplify};
use polytope_cells::overlay::components;
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_kernel::notice::Notice;

use crate::catalog::Catalog;
use crate::each_feature::each_feature;
use crate::settings::Settings;

/// Returns a layer with the union of each feature's rows, and the notices for the user. The whole
/// full-dimensional part of a feature is one cell, and each lower cell is connected. Features share
/// the boundary cells that are equal.
pub fn merge(catalog: &Catalog, space: Space, settings: &Settings) -> Result<(Layer, Vec<Notice>)> {
    let mut collection = FeatureLayerBuilder::new(space.n());
    let notices = each_feature(catalog, space, settings, |_, key, prepared| {
        let whole = &prepared.outward_cells();
        // In the plane the lower cells are edges, which are connected as they are.
        let split = if whole.n() > 2 {
            components(whole)
        } else {
            None
        };
        let connected = split.as_ref().map_or(whole, |split| &split.complex);
        let fewest = simplify(connected, |_| false).complex;
        collection.begin(Some(key))?;
        collection.add(&fewest);
        Ok(())
    })?;
    Ok((
        collection.finish(&catalog.survey.name, space.srid)?,
        notices,
    ))
}
