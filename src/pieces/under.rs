//! What lies between each feature and a level of the last axis.

use std::rc::Rc;

use super::{Settings, each_figure};
use crate::complex::{Complex, Derived, Embedding, Feature, Incidence, Layer, Welder, simplify};
use crate::error::{Error, Kind, Result};
use crate::features::{Catalog, Ground};
use crate::index::NONE;
use crate::limits::{check_cells, poll};
use crate::sound::{Note, Rule, by_winding, curtained};

/// Cell rows, and what the user is to be told.
pub fn under(catalog: &Catalog, ground: Ground, settings: &Settings, base: f64) -> Result<(Layer, Vec<Note>)> {
    if !base.is_finite() {
        return Err(Error::new(Kind::Argument, format!("base {base} is not a level"), "Use a finite number."));
    }
    let (mut welder, mut labels, mut features) = (Welder::new(ground.n), Vec::new(), Vec::new());
    let (name, mut empty) = (&catalog.survey.name, Vec::new());
    let mut notes = each_figure(catalog, ground, settings, |_, key, figure| {
        let parts: Vec<Complex> = figure.strata.iter().flat_map(|own| swept(&own.cells().complex, base)).collect();
        if parts.is_empty() {
            empty.push(Feature::named(key));
        }
        for part in parts {
            let top = part.len() - 1;
            let places = welder.append(&part, |cell| cell != top);
            labels.resize(welder.draft.len() as usize, NONE);
            labels[places[top as usize].cell() as usize] = features.len() as u32;
        }
        features.push(Feature::named(key));
        check_cells(labels.len())
    })?;
    notes.extend(empty.first().map(|first| Note {
        warning: false,
        message: format!("nothing lies under {} of the features", empty.len()),
        detail: format!("They stand upright, or lie at the base. The first is {}.", first.place(name)),
    }));
    let Derived { complex, origins: labels } = welder.into_draft().finish_from(&labels);
    Ok((Layer { labels, features: Rc::new(features), srid: ground.srid, ..Layer::new(name, complex) }, notes))
}

/// The closures of the cells that top cells of one dimension sweep on their way to the base.
///
/// Each is turned to face up. What it sweeps then has the winding number 1 above the base and -1 below, so where
/// several lie over each other nothing cancels.
fn swept(complex: &Complex, base: f64) -> Vec<Complex> {
    let (space, n) = (Embedding::new(complex), complex.n());
    let dim = complex.dim(complex.len() - 1).min(n - 1);
    let lying = complex.cells(dim).inspect(|_| poll()).filter(|&cell| dim == 0 || !space.axes(cell).has(n - 1));
    let surface: Vec<Incidence> = lying.map(|cell| Incidence::new(cell, space.orientation(cell))).collect();
    let close = |surface: &[Incidence]| {
        let closed = curtained(complex, surface, base)?.complex;
        if dim == 0 {
            Some(closed)
        } else {
            Some(simplify(&by_winding(&closed, Rule::NonZero)?.complex, |_| false).complex)
        }
    };
    // A surface gives one solid. Lower cells do not lie in one flat, so each gives a cell of its own.
    surface.chunks(if dim > 0 && dim == n - 1 { surface.len().max(1) } else { 1 }).filter_map(close).collect()
}
