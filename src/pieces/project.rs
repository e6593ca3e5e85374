//! The shadow of each feature on some of the axes.

use super::{Settings, merge};
use crate::complex::{Collection, Layer};
use crate::error::{Error, Kind, Result};
use crate::features::{Catalog, Ground, View, members, name_of};
use crate::limits::check_dimension;
use crate::sound::OnInvalid;
use crate::spacetime::shadow;

/// For a layer of flat and sound cells. The axes count from 1, and come in the order of the result.
pub fn project(layer: &Layer, axes: &[i64]) -> Result<Layer> {
    check_dimension(axes.len())?;
    let n = layer.complex.n();
    let is_good = |(place, axis): (usize, &i64)| {
        *axis >= 1 && (n == 0 || *axis <= n as i64) && !axes[..place].contains(axis)
    };
    if axes.is_empty() || !axes.iter().enumerate().all(is_good) {
        let message = format!(
            "{} cannot be projected on the axes {axes:?}",
            layer.quoted()
        );
        return Err(Error::new(
            Kind::Argument,
            message,
            format!("Name one or more of the axes 1 to {n}, each once."),
        ));
    }
    let axes: Vec<usize> = axes.iter().map(|&axis| axis as usize - 1).collect();
    let mut shadows = Collection::new(axes.len());
    for cells in members(layer).iter() {
        shadows.begin(Some(&name_of(layer, cells[0])))?;
        shadows.add(&shadow(
            &layer.complex.select(cells.iter().copied()).complex,
            &axes,
        ));
    }
    let shadows = shadows.finish(
        &layer.name,
        layer.srid.filter(|_| axes.starts_with(&[0, 1])),
    )?;
    let catalog = Catalog::of_cells(shadows, None, |_| true);
    let ground = Ground::of(&[&catalog.survey], View::default(), &mut Vec::new())?;
    Ok(merge(
        &catalog,
        ground,
        &Settings {
            on_invalid: OnInvalid::Trust,
            ..Settings::default()
        },
    )?
    .0)
}
