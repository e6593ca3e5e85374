//! What each set of the features of one layer covers together, and no other feature does.
//!
//! ```text
//!   +-------+
//!   | 1 +---+---+      The sets are {1}, {1, 2} and {2}.
//!   +---+---+ 2 |      The first two belong to feature 1.
//!       +-------+
//! ```
//!
//! A set belongs to its first member, and the tile of that one has all others, since they meet it.
//! So each set is found once. Polygons are found as the faces of one map for the whole tile, and
//! anything else by the `splitter`. Each dimension is taken by itself, and there the first member
//! is the first that has a stratum of it.

use std::sync::Arc;

use polytope_cells::plane::{Cover, PlanarArrangement, Region};
use polytope_geometry::describe::{Row, RowDescriber};
use polytope_geometry::features::{Ground, Stratum};
use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::notice::Notice;

use super::splitter::{Overlap, Splitter};
use crate::catalog::{Catalog, Keys};
use crate::settings::Settings;
use crate::tiles::{LayerTile, Members, each_layer_tile};

struct SetRow {
    /// Places in the tile, in the order of their keys.
    set: Cover,
    row: Row,
    width: f64,
}

struct Outcome {
    keys: Keys,
    rows: Vec<SetRow>,
}

/// Visits a row for each set of `at_least` so many features, with their keys in order and with its
/// width. Returns what the user is to be told.
pub fn overlaps(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    at_least: usize,
    mut visit: impl FnMut(&[&str], &Row, f64) -> Result<()>,
) -> Result<Vec<Notice>> {
    let describer = settings.describer(ground.srid, catalog.has_time());
    let work = |tile| of_tile(tile, describer, settings.tuning.shortcuts, at_least);
    each_layer_tile(catalog, ground, settings, work, |Outcome { keys, rows }| {
        for SetRow { set, row, width } in &rows {
            let set: Vec<&str> = set.iter().map(|&place| keys.get(place)).collect();
            visit(&set, row, *width)?;
        }
        Ok(())
    })
}

fn of_tile(
    tile: LayerTile,
    describer: RowDescriber,
    shortcuts: bool,
    at_least: usize,
) -> Result<Outcome> {
    let members = &tile.members;
    let mut rows = Vec::new();

    let has_a_map = members.builder.n == 2 && shortcuts && !members.has_copies();
    if has_a_map {
        for overlap in on_the_map(&tile, at_least) {
            add_rows(members, describer, overlap, &mut rows)?;
        }
    }

    for (place, near) in tile.own() {
        let Some(built) = members.built(place) else {
            continue;
        };
        for stratum in &built.feature.strata {
            if has_a_map && stratum.dim() == 2 {
                continue;
            }
            let found = Splitter::new(members, place, stratum.dim(), near, shortcuts)
                .overlaps(&built.feature, stratum, at_least)
                .map_err(|failure| members.invalid(place, &failure))?;
            for overlap in found {
                add_rows(members, describer, overlap, &mut rows)?;
            }
        }
    }
    Ok(Outcome {
        keys: tile.members.keys,
        rows,
    })
}

/// The geometry gets the Z of the feature that the set belongs to.
fn add_rows(
    members: &Members,
    describer: RowDescriber,
    overlap: Overlap,
    rows: &mut Vec<SetRow>,
) -> Result<()> {
    let Overlap { mut set, stratum } = overlap;
    let owner = set[0];
    let drape = members
        .built(owner)
        .and_then(|built| built.feature.drape.as_deref());
    sort_by(&mut set, |&x, &y| members.key_order(x, y));
    let add = |row: Row, part: &Stratum| {
        let width = describer.width(part, row.measure);
        rows.push(SetRow {
            set: set.clone(),
            row,
            width,
        });
    };
    describer
        .describe(&stratum, None, drape, add)
        .map_err(|error| members.blame(owner, error))
}

/// The sets of polygons that belong to the tile.
fn on_the_map(tile: &LayerTile, at_least: usize) -> Vec<Overlap> {
    let members = &tile.members;
    let area_of = |place: u32| members.feature(place)?.area().map(|area| &**area);

    // The map needs to be right only around the tile's own polygons.
    let mut is_own = vec![false; members.len() as usize];
    let mut window = Extent::EMPTY;
    for (place, _) in tile.own() {
        if let Some(area) = area_of(place) {
            is_own[place as usize] = true;
            window = window.union(area.extent);
        }
    }
    if !is_own.contains(&true) {
        return Vec::new();
    }

    // In the order of the catalog, so that a cover starts with the feature that it belongs to.
    let mut places: Vec<u32> = (0..members.len())
        .filter(|&own| area_of(own).is_some())
        .collect();
    sort_by(&mut places, |&x, &y| {
        members.number(x).cmp(&members.number(y))
    });
    let regions: Vec<&Region> = places.iter().copied().filter_map(area_of).collect();
    let map = PlanarArrangement::of(&regions, window);

    let is_wanted =
        |cover: &Cover| cover.len() >= at_least && is_own[places[cover[0] as usize] as usize];
    let wanted = map.covers().filter(|(_, cover)| is_wanted(cover));
    let mut cycles: Vec<(&Cover, u32)> = wanted.map(|(cycle, cover)| (cover, cycle)).collect();
    sort_by(&mut cycles, Ord::cmp);

    let mut overlaps = Vec::new();
    for alike in cycles.chunk_by(|(x, _), (y, _)| x == y).polled() {
        let (cover, _) = alike[0];
        let region = map.region(alike.iter().map(|&(_, cycle)| cycle));
        overlaps.push(Overlap {
            set: cover
                .iter()
                .map(|&region| places[region as usize])
                .collect(),
            stratum: Stratum::Region(Arc::new(region)),
        });
    }
    overlaps
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::catalog::{CatalogBuilder, Spool};
    use crate::dissolve::dissolve;
    use crate::settings::Tuning;
    use polytope_cells::complex::Feature;
    use polytope_cells::repair::OnInvalid;
    use polytope_cells::shape::Encoded;

    /// Rings on a coarse grid, so that most have edges and corners in common. Thirds are no floats.
    fn polygons(rng: &mut fastrand::Rng) -> Vec<String> {
        let count = rng.usize(1..12);
        let unit = [1.0, 1.0 / 3.0][rng.usize(..2)];
        let mut polygon = || {
            let size = [3, 9][rng.usize(..2)];
            let shift = [rng.u8(..4), rng.u8(..4)];
            let mut corner = || shift.map(|shift| f64::from(shift + rng.u8(..size)) * unit);
            let corners: Vec<String> = (0..5)
                .map(|_| corner())
                .map(|[x, y]| format!("{x} {y}"))
                .collect();
            format!("POLYGON(({},{}))", corners.join(","), corners[0])
        };
        (0..count).map(|_| polygon()).collect()
    }

    fn catalog_of(polygons: &[String], key: impl Fn(usize) -> usize) -> Catalog {
        let mut catalog_builder = CatalogBuilder::new("layer", Spool::default(), None);
        for (place, text) in polygons.iter().enumerate() {
            catalog_builder
                .add_geometry(&Feature::named(key(place).to_string()), Encoded::Text(text))
                .unwrap();
        }
        catalog_builder.finish()
    }

    #[test]
    fn the_map_gives_the_sets_of_the_general_way_and_they_add_up_to_the_union() {
        let is_close = |x: f64, y: f64| (x - y).abs() <= 1e-8 * x.max(y);
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let polygons = polygons(&mut rng);
            let components = rng.bool();
            let catalog = catalog_of(&polygons, |place| place);
            let all = catalog_of(&polygons, |_| 0);
            let settings = Settings {
                on_invalid: OnInvalid::Repair,
                components,
                ..Settings::default()
            };
            let ground = Ground::of(&[&catalog.survey], settings.view, &mut Vec::new()).unwrap();
            let sets = |at_least: usize, tuning: Tuning| {
                let mut sets: BTreeMap<String, (usize, f64)> = BTreeMap::new();
                let add = |keys: &[&str], row: &Row, _| {
                    let (count, sum) = sets.entry(format!("{keys:?} {}", row.dim)).or_default();
                    (*count, *sum) = (
                        *count + 1,
                        *sum + if row.dim == 2 { row.measure } else { 0.0 },
                    );
                    assert!(components || *count == 1, "seed {seed}");
                    Ok(())
                };
                overlaps(
                    &catalog,
                    ground,
                    &Settings { tuning, ..settings },
                    at_least,
                    add,
                )
                .unwrap();
                sets
            };
            for at_least in 1..4 {
                let general = sets(
                    at_least,
                    Tuning {
                        shortcuts: false,
                        ..Tuning::default()
                    },
                );
                let by_map = sets(
                    at_least,
                    Tuning {
                        tile: [1, 40, 9999][rng.usize(..3)],
                        shortcuts: true,
                        helpers: 1,
                    },
                );
                assert!(general.keys().eq(by_map.keys()), "seed {seed}");
                assert!(
                    general
                        .values()
                        .zip(by_map.values())
                        .all(|(x, y)| x.0 == y.0 && is_close(x.1, y.1)),
                    "seed {seed}"
                );
            }
            let mut union = 0.0;
            let add = |_: &str, row: &Row| {
                union += if row.dim == 2 { row.measure } else { 0.0 };
                Ok(())
            };
            dissolve(&all, ground, &settings, add).unwrap();
            assert!(
                is_close(
                    sets(1, Tuning::default()).values().map(|set| set.1).sum(),
                    union
                ),
                "seed {seed}"
            );
        }
    }
}
