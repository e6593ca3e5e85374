//! The bounded parts of what lies outside all features.
//!
//! A box is put around the union of the features, and the union is taken from it. Each connected part of the rest is a
//! gap, but for the one that reaches the box.

use std::rc::Rc;
use std::sync::Arc;

use super::rows::Describer;
use super::{Row, Run, Settings, each_feature};
use crate::complex::{Complex, Derived, Feature, Incidence, Layer, Welder};
use crate::error::{Error, Kind, Result, excerpt, place};
use crate::exact::{Axes, Point, orient2};
use crate::features::{Batch, Catalog, Cells, Ground, Stratum, key_order, united};
use crate::index::{Entry, Lens, NONE, Tree};
use crate::limits::{Polled, sort_by};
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
pub fn gaps(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
) -> Result<(Vec<Gap>, Vec<Note>)> {
    let unsound = |failure: Inconsistency| {
        let message = format!(
            "a feature of \"{}\" is not sound",
            excerpt(&catalog.survey.name)
        );
        let error = Error::new(
            Kind::Data,
            message,
            "Use on_invalid => 'error', not 'trust'.",
        );
        error.detail(format!(
            "The outside is not closed at {}.",
            place(&failure.location)
        ))
    };
    let (mut regions, mut welder) = (Vec::new(), Welder::new(ground.n));
    let mut on_the_map = Vec::new();
    let notes = each_feature(catalog, ground, settings, |feature, _, prepared| {
        // What has fewer dimensions than a facet encloses nothing.
        for stratum in prepared
            .strata
            .into_iter()
            .filter(|stratum| stratum.dim() + 1 >= ground.n)
        {
            on_the_map.extend(
                (ground.n == 2 && settings.tuning.shortcuts).then(|| (feature, stratum.clone())),
            );
            match stratum {
                Stratum::Region(_) => regions.push(stratum),
                Stratum::Cells(cells) => _ = welder.append(&cells.complex, |_| true),
            }
        }
        Ok(())
    })?;
    if !regions.is_empty() {
        welder.append(
            &Stratum::union(&regions.iter().collect::<Vec<_>>())
                .map_err(unsound)?
                .cells()
                .complex,
            |_| true,
        );
    }
    if welder.draft.is_empty() {
        return Ok((Vec::new(), notes));
    }
    let union = united(welder.into_draft().finish().complex)
        .map_err(unsound)?
        .complex;
    let holes = holes(&union, &frame(&union)?).map_err(unsound)?;
    let (describer, mut gaps) = (
        Describer {
            settings,
            srid: ground.srid,
            has_time: catalog.has_time(),
        },
        Vec::new(),
    );
    for hole in &holes {
        let push = |row: Row, part: &Stratum| {
            gaps.push(Gap {
                width: describer.width(part, row.measure),
                row,
                features: Vec::new(),
            })
        };
        describer.describe(&Stratum::Cells(hole.clone()), None, None, push)?;
    }
    if on_the_map.is_empty() {
        name_neighbours(&holes, &mut gaps, catalog, ground, settings.on_invalid)?;
    }
    for (hole, feature) in along_rims(&holes, &on_the_map, &catalog.lens) {
        gaps[hole as usize]
            .features
            .push(catalog.key(feature).into());
    }
    gaps.iter_mut()
        .for_each(|gap| gap.features.sort_by(|x, y| key_order(x, y)));
    Ok((gaps, notes))
}

/// A box that is clear of a complex.
fn frame(complex: &Complex) -> Result<Complex> {
    let range = |axis: usize| {
        let values = || {
            complex
                .cells(0)
                .map(|vertex| complex.points().float(vertex, axis))
        };
        [
            values().fold(f64::MAX, f64::min).next_down(),
            values().fold(f64::MIN, f64::max).next_up(),
        ]
    };
    let ranges: Vec<[f64; 2]> = (0..complex.n()).map(range).collect();
    if ranges.as_flattened().iter().any(|x| x.is_infinite()) {
        return Err(Error::new(
            Kind::Range,
            "coordinates are too large",
            "Scale them down with complex_transform.",
        ));
    }
    cuboid(&ranges)
}

fn holes(union: &Complex, frame: &Complex) -> std::result::Result<Vec<Arc<Cells>>, Inconsistency> {
    let (n, cut) = (
        union.n(),
        intersect(frame, union, [false, true], Solver::Auto)?,
    );
    let rest = cut.complex.select(
        cut.complex
            .cells(n)
            .filter(|&cell| cut.parents[cell as usize][1] == OUTSIDE),
    );
    let Derived { complex, origins } = components(&rest.complex)
        .map(|split| rest.then(split))
        .unwrap_or(rest);
    let is_of_frame =
        |facet: u32| cut.parents[origins[facet as usize] as usize][0] < frame.first(n);
    let bounded = complex
        .cells(n)
        .polled()
        .filter(|&cell| !complex.facets(cell).any(|facet| is_of_frame(facet.cell())));
    Ok(bounded
        .map(|cell| Arc::new(Cells::select(&complex, [cell], |_| None)))
        .collect())
}

/// Overlays the rim of each hole, as a feature of its own, with the source.
fn name_neighbours(
    holes: &[Arc<Cells>],
    gaps: &mut [Gap],
    catalog: &Catalog,
    ground: Ground,
    on_invalid: OnInvalid,
) -> Result<()> {
    let rim = |hole: &Arc<Cells>| {
        hole.complex
            .select(
                hole.complex
                    .facets(hole.complex.len() - 1)
                    .map(|facet| facet.cell()),
            )
            .complex
    };
    let rims: Vec<Complex> = holes.iter().map(rim).collect();
    let Batch { complex, origins } = Batch::of(ground.n, rims.iter());
    let labels = (0..)
        .zip(origins)
        .map(|(cell, (hole, _))| {
            if cell < complex.first(ground.n - 1) {
                NONE
            } else {
                hole
            }
        })
        .collect();
    let features = Rc::new(
        (0..holes.len())
            .map(|hole| Feature::named(hole.to_string()))
            .collect(),
    );
    let rims = Catalog::of_cells(
        Layer {
            labels,
            features,
            ..Layer::new("gaps", complex)
        },
        Some(catalog.lens),
        |_| true,
    );
    let run = Run {
        catalogs: [&rims, catalog],
        ground,
        settings: Settings {
            on_invalid,
            ..Settings::default()
        },
    };
    run.drive(&[0], &mut |[hole, feature], row| {
        if let Some(hole) = hole
            .and_then(|hole| hole.parse::<usize>().ok())
            .filter(|_| row.dim + 1 == ground.n)
        {
            gaps[hole].features.extend(feature.map(String::from));
        }
        Ok(())
    })?;
    Ok(())
}

/// On the map: each hole with the features that have a stretch of its rim. No feature holds a rim but in its own edges.
fn along_rims(holes: &[Arc<Cells>], strata: &[(u32, Stratum)], lens: &Lens) -> Vec<(u32, u32)> {
    let mut rims: Vec<(u32, [Point; 2])> = Vec::new();
    for (hole, number) in holes
        .iter()
        .map(|hole| &hole.complex)
        .zip(0..)
        .filter(|_| !strata.is_empty())
    {
        let ends = |edge: Incidence| hole.ends(edge.cell()).map(|end| hole.point(end));
        rims.extend(
            hole.facets(hole.len() - 1)
                .polled()
                .map(|edge| (number, ends(edge))),
        );
    }
    let bounds = |[p, q]: [Point; 2]| lens.bounds(p.coords).union(lens.bounds(q.coords));
    let tree = Tree::new(
        (0..)
            .zip(&rims)
            .map(|(place, rim)| Entry::new(place, bounds(rim.1)))
            .collect(),
    );
    let tree = tree.sharpened(lens, |place| {
        rims[place as usize].1.into_iter().map(|end| end.coords)
    });
    let mut pairs = Vec::new();
    for (feature, stratum) in strata.iter().polled() {
        let [lo, hi] = stratum.corners();
        if !tree.any(&lens.bounds(&lo).union(lens.bounds(&hi)), |_| true) {
            continue;
        }
        stratum.each_edge(|edge| {
            tree.search(&bounds(edge), |place| {
                let (hole, rim) = rims[place as usize];
                pairs.extend(
                    (pairs.last() != Some(&(hole, *feature)) && overlap(edge, rim))
                        .then_some((hole, *feature)),
                );
            });
        });
    }
    sort_by(&mut pairs, Ord::cmp);
    pairs.dedup();
    pairs
}

/// Whether two segments of the plane have a stretch in common.
fn overlap(x: [Point; 2], y: [Point; 2]) -> bool {
    let [[p, q], [r, s]] = [x, y].map(|[from, to]| {
        if from.order(to).is_lt() {
            [from, to]
        } else {
            [to, from]
        }
    });
    let is_in_line =
        |end: Point| end.same(p) || end.same(q) || orient2(p, q, end, Axes::all(2)) == 0;
    p.order(s).is_lt() && r.order(q).is_lt() && is_in_line(r) && is_in_line(s)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::{Intake, Spool};
    use crate::formats::Encoded;
    use crate::pieces::Tuning;

    #[test]
    fn gaps_on_the_map_and_their_neighbours_are_those_of_the_general_way() {
        let (mut rng, mut found) = (fastrand::Rng::with_seed(7), 0);
        for _ in 0..200 {
            let mut intake = Intake::new("shapes", Spool::default(), None);
            for key in 0..12 {
                let (x, y) = (rng.u8(..4), rng.u8(..4));
                let (right, top) = (x + rng.u8(1..3), y + 1);
                let text = match rng.u8(..6) {
                    0 => format!("LINESTRING({x} {y},{} 7,5 {})", rng.u8(..6), rng.u8(..6)),
                    1 => format!("POLYGON(({x} {y},{right} {y},{x} {top},{x} {y}))"),
                    _ => format!("POLYGON(({x} {y},{right} {y},{right} {top},{x} {top},{x} {y}))"),
                };
                intake
                    .add(&Feature::named(key.to_string()), Encoded::Text(&text))
                    .unwrap();
            }
            let catalog = intake.finish();
            let [quick, general] = [true, false].map(|shortcuts| {
                let settings = Settings {
                    tuning: Tuning {
                        shortcuts,
                        ..Tuning::default()
                    },
                    ..Settings::default()
                };
                let all = gaps(
                    &catalog,
                    Ground {
                        n: 2,
                        ..Ground::default()
                    },
                    &settings,
                )
                .unwrap()
                .0;
                let mut all: Vec<_> = all
                    .into_iter()
                    .map(|gap| ((gap.row.measure * 1e6 + 0.123) as u64, gap.features))
                    .collect();
                all.sort();
                all
            });
            assert_eq!(quick, general);
            found += quick.len();
        }
        assert!(found > 100, "{found}");
    }
}
