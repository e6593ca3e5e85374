//! The bounded parts of what lies outside all features.
//!
//! A box, the *frame*, is put around the union of the features, and the union is taken from it.
//! Each connected part of the rest is a gap, but for the one that reaches the frame.

use polytope_cells::complex::{Complex, Derived, Welder};
use polytope_cells::overlay::{
    EngineResult, OUTSIDE, Solver, TopologyError, components, intersect,
};
use polytope_cells::spacetime::cuboid;
use polytope_geometry::describe::Row;
use polytope_geometry::features::{Cells, Ground, Stratum, united};
use polytope_kernel::error::{Error, Kind, Result, excerpt, place};
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;

use super::rims::neighbours;
use crate::catalog::{Catalog, key_order};
use crate::each_feature::each_feature;
use crate::settings::Settings;

pub struct Gap {
    pub row: Row,
    /// Twice its measure over that of its boundary.
    pub width: f64,
    /// The keys of those that have a facet of it, from the least.
    pub features: Vec<String>,
}

/// The gaps, and what the user is to be told.
pub fn gaps(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
) -> Result<(Vec<Gap>, Vec<Notice>)> {
    let invalid = |failure: TopologyError| {
        let message = format!(
            "a feature of \"{}\" is not sound",
            excerpt(&catalog.survey.name)
        );
        Error::new(
            Kind::Data,
            message,
            "Use on_invalid => 'error', not 'trust'.",
        )
        .detail(format!(
            "The outside is not closed at {}.",
            place(&failure.location)
        ))
    };

    // Each with its feature. What has fewer dimensions than a facet encloses nothing.
    let mut strata: Vec<(u32, Stratum)> = Vec::new();
    let notices = each_feature(catalog, ground, settings, |feature, _, prepared| {
        let enclosing = prepared
            .strata
            .into_iter()
            .filter(|own| own.dim() + 1 >= ground.n);
        strata.extend(enclosing.map(|stratum| (feature, stratum)));
        Ok(())
    })?;
    if strata.is_empty() {
        return Ok((Vec::new(), notices));
    }

    let union = union(ground.n, strata.iter().map(|(_, stratum)| stratum)).map_err(invalid)?;
    let holes = holes(&union, &frame(&union)?).map_err(invalid)?;
    let around = neighbours(&holes, &strata, settings.tuning.shortcuts).map_err(invalid)?;

    let describer = settings.describer(ground.srid, catalog.has_time());
    let mut gaps = Vec::new();
    for (hole, features) in holes.into_iter().zip(around.iter()) {
        let mut keys: Vec<String> = features
            .iter()
            .map(|&own| catalog.key(own).into())
            .collect();
        keys.sort_by(|x, y| key_order(x, y));
        describer.describe(&hole.into(), None, None, |row, part| {
            gaps.push(Gap {
                width: describer.width(part, row.measure),
                row,
                features: keys.clone(),
            });
        })?;
    }
    Ok((gaps, notices))
}

/// Polygons are united as rings first, which is much quicker.
fn union<'a>(n: usize, strata: impl Iterator<Item = &'a Stratum>) -> EngineResult<Complex> {
    let mut welder = Welder::new(n);
    let mut regions = Vec::new();
    for stratum in strata {
        match stratum {
            Stratum::Region(_) => regions.push(stratum),
            Stratum::Cells(cells) => _ = welder.append(&cells.complex, |_| true),
        }
    }
    if !regions.is_empty() {
        welder.append(&Stratum::union(&regions)?.cells().complex, |_| true);
    }
    Ok(united(welder.into_builder().finish().complex)?.complex)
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

/// Each is one connected cell.
fn holes(union: &Complex, frame: &Complex) -> EngineResult<Vec<Cells>> {
    let n = union.n();
    let cut = intersect(frame, union, [false, true], Solver::Auto)?;
    let outside = cut
        .complex
        .cells(n)
        .filter(|&cell| cut.parents[cell as usize][1] == OUTSIDE);
    let rest = cut.complex.select(outside);
    let Derived { complex, origins } = components(&rest.complex)
        .map(|split| rest.then(split))
        .unwrap_or(rest);

    let is_of_frame =
        |facet: u32| cut.parents[origins[facet as usize] as usize][0] < frame.first(n);
    let is_bounded = |&cell: &u32| !complex.facets(cell).any(|facet| is_of_frame(facet.cell()));
    let bounded = complex.cells(n).polled().filter(is_bounded);
    Ok(bounded
        .map(|cell| Cells::select(&complex, [cell], |_| None))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{CatalogBuilder, Spool};
    use crate::settings::Tuning;
    use polytope_cells::complex::Feature;
    use polytope_cells::shape::Encoded;

    #[test]
    fn gaps_on_the_map_and_their_neighbours_are_those_of_the_general_way() {
        let mut rng = fastrand::Rng::with_seed(7);
        let mut found = 0;
        for _ in 0..200 {
            let mut catalog_builder = CatalogBuilder::new("shapes", Spool::default(), None);
            for key in 0..12 {
                let x = rng.u8(..4);
                let y = rng.u8(..4);
                let right = x + rng.u8(1..3);
                let top = y + 1;
                let text = match rng.u8(..6) {
                    0 => format!("LINESTRING({x} {y},{} 7,5 {})", rng.u8(..6), rng.u8(..6)),
                    1 => format!("POLYGON(({x} {y},{right} {y},{x} {top},{x} {y}))"),
                    _ => format!("POLYGON(({x} {y},{right} {y},{right} {top},{x} {top},{x} {y}))"),
                };
                catalog_builder
                    .add_geometry(&Feature::named(key.to_string()), Encoded::Text(&text))
                    .unwrap();
            }
            let catalog = catalog_builder.finish();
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
