//! `complex_project`: the projection, or *shadow*, of each feature on some of the axes.

use polytope_cells::complex::{FeatureLayerBuilder, Layer};
use polytope_cells::repair::OnInvalid;
use polytope_cells::spacetime::shadow;
use polytope_geometry::features::SpaceArguments;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::check_dimension;

use crate::catalog::{Catalog, Names, members};
use crate::dissolve::merge;
use crate::settings::Settings;

/// Projects each feature of `layer` onto `axes`. The layer's cells must be flat and valid. The axes
/// count from 1, and are listed in the order that the result is to have.
pub fn project(layer: &Layer, axes: &[i64]) -> Result<Layer> {
    let axes = checked_axes(layer, axes)?;
    let mut shadows = FeatureLayerBuilder::new(axes.len());
    let names = Names::of(layer);
    let members = members(layer);
    for cells in members.iter() {
        let selected =
            (members.len() > 1).then(|| layer.complex.select(cells.iter().copied()).complex);
        shadows.begin(Some(&names.get(layer, cells[0])))?;
        shadows.add(&shadow(selected.as_ref().unwrap_or(&layer.complex), &axes));
    }
    let keeps_xy = axes.starts_with(&[0, 1]);
    let shadows = shadows.finish(&layer.name, if keeps_xy { layer.srid } else { None })?;

    // The shadows of a feature's cells are valid but may overlap, so they have to be united.
    let catalog = Catalog::of_cells(shadows, None, |_| true);
    let space = Catalog::meet(&[&catalog], SpaceArguments::flat_map(), &mut Vec::new())?;
    let settings = Settings {
        on_invalid: OnInvalid::Trust,
        ..Settings::default()
    };
    let (merged, _) = merge(&catalog, space, &settings)?;
    Ok(merged)
}

/// Checks that `axes` are one or more distinct axes of the layer, and returns them counted from 0.
/// An empty layer is taken to have every axis.
fn checked_axes(layer: &Layer, axes: &[i64]) -> Result<Vec<usize>> {
    check_dimension(axes.len())?;
    let n = layer.complex.n();
    let exists = |&axis: &i64| axis >= 1 && (n == 0 || axis <= n as i64);
    let repeats = (0..axes.len()).any(|index| axes[..index].contains(&axes[index]));
    if axes.is_empty() || repeats || !axes.iter().all(exists) {
        let message = format!(
            "{} cannot be projected on the axes {axes:?}",
            layer.quoted()
        );
        let hint = format!("Name one or more of the axes 1 to {n}, each once.");
        return Err(Error::new(Kind::Argument, message, hint));
    }
    Ok(axes.iter().map(|&axis| axis as usize - 1).collect())
}
