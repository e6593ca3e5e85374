//! The bounded parts of what lies outside all features.
//!
//! A box is put around the union of the features, and the union is taken from it. Each connected part of the rest is a
//! gap, but for the one that reaches the box.

use std::rc::Rc;

use super::rows::Describer;
use super::{Row, Run, Settings, each_figure};
use crate::complex::{Complex, Derived, Feature, Layer, Welder, measure};
use crate::error::{Error, Kind, Result, excerpt, place};
use crate::features::{Batch, Body, Catalog, Cells, Ground, Stratum, key_order};
use crate::index::NONE;
use crate::limits::Polled;
use crate::overlay::{Inconsistency, OUTSIDE, Solver, components, intersect};
use crate::sound::{Note, OnInvalid};
use crate::spacetime::cuboid;

pub struct Gap {
    pub row: Row,
    /// Twice its measure over that of its boundary.
    pub width: f64,
    /// Of those that have a facet of it, from the least.
    pub features: Vec<String>,
}

/// The gaps, and what the user is to be told.
pub fn gaps(catalog: &Catalog, ground: Ground, settings: &Settings) -> Result<(Vec<Gap>, Vec<Note>)> {
    let unsound = |failure: Inconsistency| {
        let message = format!("a feature of \"{}\" is not sound", excerpt(&catalog.survey.name));
        let error = Error::new(Kind::Data, message, "Use on_invalid => 'error', not 'trust'.");
        error.detail(format!("The outside is not closed at {}.", place(&failure.location)))
    };
    let (mut regions, mut welder) = (Vec::new(), Welder::new(ground.n));
    let notes = each_figure(catalog, ground, settings, |_, _, figure| {
        // What has fewer dimensions than a facet encloses nothing.
        for stratum in figure.strata.into_iter().filter(|stratum| stratum.dim() + 1 >= ground.n) {
            match stratum {
                Stratum::Region(_) => regions.push(stratum),
                Stratum::Cells(cells) => _ = welder.append(&cells.complex, |_| true),
            }
        }
        Ok(())
    })?;
    if !regions.is_empty() {
        welder.append(&Stratum::union(&regions.iter().collect::<Vec<_>>()).map_err(unsound)?.cells().complex, |_| true);
    }
    if welder.draft.is_empty() {
        return Ok((Vec::new(), notes));
    }
    let union = Body::united(welder.into_draft().finish().complex).map_err(unsound)?.complex;
    let holes = holes(&union, &frame(&union)?).map_err(unsound)?;
    let (describer, mut gaps) = (Describer { settings, srid: ground.srid }, Vec::new());
    for hole in &holes {
        let (complex, cell) = (&hole.complex, hole.complex.len() - 1);
        let boundary: f64 = complex.facets(cell).polled().map(|facet| measure(complex, facet.cell())).sum();
        let push = |row: Row| gaps.push(Gap { width: 2.0 * row.measure / boundary, row, features: Vec::new() });
        describer.describe(&Stratum::Cells(hole.clone()), None, None, push)?;
    }
    name_neighbours(&holes, &mut gaps, catalog, ground, settings.on_invalid)?;
    Ok((gaps, notes))
}

/// A box that is clear of a complex.
fn frame(complex: &Complex) -> Result<Complex> {
    let range = |axis: usize| {
        let values = || complex.cells(0).map(|vertex| complex.points().float(vertex, axis));
        [values().fold(f64::MAX, f64::min).next_down(), values().fold(f64::MIN, f64::max).next_up()]
    };
    let ranges: Vec<[f64; 2]> = (0..complex.n()).map(range).collect();
    if ranges.as_flattened().iter().any(|x| x.is_infinite()) {
        return Err(Error::new(Kind::Range, "coordinates are too large", "Scale them down with complex_transform."));
    }
    cuboid(&ranges)
}

fn holes(union: &Complex, frame: &Complex) -> std::result::Result<Vec<Rc<Cells>>, Inconsistency> {
    let (n, cut) = (union.n(), intersect(frame, union, [false, true], Solver::Auto)?);
    let rest = cut.complex.select(cut.complex.cells(n).filter(|&cell| cut.parents[cell as usize][1] == OUTSIDE));
    let Derived { complex, origins } = components(&rest.complex).map(|split| rest.then(split)).unwrap_or(rest);
    let is_of_frame = |facet: u32| cut.parents[origins[facet as usize] as usize][0] < frame.first(n);
    let bounded =
        complex.cells(n).polled().filter(|&cell| !complex.facets(cell).any(|facet| is_of_frame(facet.cell())));
    Ok(bounded.map(|cell| Rc::new(Cells::select(&complex, [cell], |_| None))).collect())
}

/// Overlays the rim of each hole, as a feature of its own, with the source.
fn name_neighbours(
    holes: &[Rc<Cells>],
    gaps: &mut [Gap],
    catalog: &Catalog,
    ground: Ground,
    on_invalid: OnInvalid,
) -> Result<()> {
    let rim = |hole: &Rc<Cells>| {
        hole.complex.select(hole.complex.facets(hole.complex.len() - 1).map(|facet| facet.cell())).complex
    };
    let rims: Vec<Complex> = holes.iter().map(rim).collect();
    let Batch { complex, origins } = Batch::of(ground.n, rims.iter());
    let labels = (0..)
        .zip(origins)
        .map(|(cell, (hole, _))| if cell < complex.first(ground.n - 1) { NONE } else { hole })
        .collect();
    let features = Rc::new((0..holes.len()).map(|hole| Feature::named(hole.to_string())).collect());
    let rims =
        Catalog::of_cells(Layer { labels, features, ..Layer::new("gaps", complex) }, Some(catalog.lens), |_| true);
    let run = Run { catalogs: [&rims, catalog], ground, settings: Settings { on_invalid, ..Settings::default() } };
    run.drive(&[0], &mut |[hole, feature], row| {
        if let Some(hole) = hole.and_then(|hole| hole.parse::<usize>().ok()).filter(|_| row.dim + 1 == ground.n) {
            gaps[hole].features.extend(feature.map(String::from));
        }
        Ok(())
    })?;
    gaps.iter_mut().for_each(|gap| gap.features.sort_by(|x, y| key_order(x, y)));
    Ok(())
}
