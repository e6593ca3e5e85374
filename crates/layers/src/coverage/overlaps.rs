//! Implements `complex_overlaps`: for each set of features of one layer, the points that all of
//! them cover and no other feature does.
//!
//! ```text
//!   +-------+
//!   | 1 +---+---+      The sets are {1}, {1, 2} and {2}.
//!   +---+---+ 2 |      The first two belong to feature 1.
//!       +-------+
//! ```
//!
//! The *owner* of a set is its first feature in the order of the catalog. The tile that is
//! responsible for the owner also holds the set's other features, since they meet the owner. So
//! each set is found once. Each dimension is handled separately, and the owner is the first feature
//! that has a stratum of that dimension.
//!
//! The overlaps of polygons are found as the faces of one planar arrangement for the whole tile.
//! All other overlaps are found by `splitter`.

use std::sync::Arc;

use polytope_cells::plane::{Cover, PlanarArrangement, Region};
use polytope_geometry::describe::{Row, RowDescriber};
use polytope_geometry::features::{Prepared, Stratum};
use polytope_geometry::space::{Metric, Space};
use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::notice::Notice;

use super::splitter::{Overlap, OverlapSplitter, polar_members};
use crate::catalog::{Catalog, Keys};
use crate::settings::Settings;
use crate::tiles::{LayerTile, TileMembers, each_layer_tile};

/// A result row for one set of features.
struct SetRow {
    /// The indices of the set's features in the tile, in the order of their keys.
    set: Cover,
    row: Row,
    /// The overlap's mean width: twice its measure over the measure of its boundary.
    width: f64,
}

/// The rows of one tile, with the keys of the tile's features.
struct TileOutput {
    keys: Keys,
    rows: Vec<SetRow>,
}

/// Finds what each set of at least `at_least` features covers and no other feature does, and
/// returns the notices for the user. Calls `visit` for each row, with the set's keys in ascending
/// order and the overlap's mean width.
pub fn overlaps(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
    at_least: usize,
    mut visit: impl FnMut(&[&str], &Row, f64) -> Result<()>,
) -> Result<Vec<Notice>> {
    let describer = settings.describer(space);
    let work = |tile| compute_rows(tile, describer, settings.tuning.fast_paths, at_least);
    each_layer_tile(
        catalog,
        space,
        settings,
        work,
        |TileOutput { keys, rows }| {
            for SetRow { set, row, width } in &rows {
                let set: Vec<&str> = set.iter().map(|&index| keys.get(index)).collect();
                visit(&set, row, *width)?;
            }
            Ok(())
        },
    )
}

/// Computes the rows of the sets whose owner the tile is responsible for.
fn compute_rows(
    tile: LayerTile,
    describer: RowDescriber,
    fast_paths: bool,
    at_least: usize,
) -> Result<TileOutput> {
    let members = &tile.members;
    let mut rows = Vec::new();

    let uses_arrangement = members.builder.n == 2 && fast_paths && !members.has_continued_members();
    if uses_arrangement {
        for overlap in polygon_overlaps(&tile, at_least) {
            add_rows(members, describer, overlap, &mut rows)?;
        }
    }

    let polar = polar_members(members)?;
    for (index, near) in tile.own() {
        let Some(built) = members.built(index) else {
            continue;
        };
        for stratum in &built.feature.strata {
            if uses_arrangement && stratum.dim() == 2 {
                continue;
            }
            let owner = (index, &built.feature);
            let found =
                OverlapSplitter::new(members, &polar, owner, stratum.dim(), near, fast_paths)
                    .overlaps(stratum, at_least)
                    .map_err(|failure| members.invalid(index, &failure))?;
            for overlap in found {
                add_rows(members, describer, overlap, &mut rows)?;
            }
        }
    }
    Ok(TileOutput {
        keys: tile.members.keys,
        rows,
    })
}

/// Adds the rows for one overlap. If Z was set aside, the geometry gets back the Z of the set's
/// first feature, its owner.
fn add_rows(
    members: &TileMembers,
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
    let mut add_all = || {
        let on_map = match describer.space.metric {
            Metric::Plane => stratum.clone(),
            Metric::Globe(_) => {
                let normal = Prepared::from(stratum.clone()).into_normal_form()?;
                normal.stratum(stratum.dim()).unwrap_or(&stratum).clone()
            }
        };
        describer.describe(&on_map, None, drape, |row, part| {
            let width = describer.space.width(part, row.measure)?;
            rows.push(SetRow {
                set: set.clone(),
                row,
                width,
            });
            Ok(())
        })
    };
    add_all().map_err(|error| members.add_error_context(owner, error))
}

/// Returns the overlaps of polygons whose owner the tile is responsible for, from one planar
/// arrangement of all polygons in the tile.
fn polygon_overlaps(tile: &LayerTile, at_least: usize) -> Vec<Overlap> {
    let members = &tile.members;
    let area_of = |index: u32| members.feature(index)?.area().map(|area| &**area);

    // The arrangement needs to be correct only around the polygons that the tile is responsible
    // for.
    let mut is_own = vec![false; members.len() as usize];
    let mut window = Extent::EMPTY;
    for (index, _) in tile.own() {
        if let Some(area) = area_of(index) {
            is_own[index as usize] = true;
            window = window.union(area.extent);
        }
    }
    if !is_own.contains(&true) {
        return Vec::new();
    }

    // Sort the polygons in the order of the catalog, so that each cover starts with its owner.
    let mut indices: Vec<u32> = (0..members.len())
        .filter(|&index| area_of(index).is_some())
        .collect();
    sort_by(&mut indices, |&x, &y| {
        members.number(x).cmp(&members.number(y))
    });
    let regions: Vec<&Region> = indices.iter().copied().filter_map(area_of).collect();
    let arrangement = PlanarArrangement::of(&regions, window);

    let is_wanted =
        |cover: &Cover| cover.len() >= at_least && is_own[indices[cover[0] as usize] as usize];
    let wanted = arrangement.covers().filter(|(_, cover)| is_wanted(cover));
    let mut cycles: Vec<(&Cover, u32)> = wanted.map(|(cycle, cover)| (cover, cycle)).collect();
    sort_by(&mut cycles, Ord::cmp);

    let mut overlaps = Vec::new();
    for same_cover in cycles.chunk_by(|(x, _), (y, _)| x == y).polled() {
        let (cover, _) = same_cover[0];
        let region = arrangement.region(same_cover.iter().map(|&(_, cycle)| cycle));
        overlaps.push(Overlap {
            set: cover
                .iter()
                .map(|&region| indices[region as usize])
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

    /// Returns random polygons on a coarse grid, so that most share edges and vertices. Some grids
    /// have a spacing of a third, which floats cannot represent exactly.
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
        for (index, text) in polygons.iter().enumerate() {
            catalog_builder
                .add_geometry(&Feature::named(key(index).to_string()), Encoded::Text(text))
                .unwrap();
        }
        catalog_builder.finish()
    }

    #[test]
    fn the_arrangement_gives_the_sets_of_the_general_algorithm_and_they_add_up_to_the_union() {
        let is_close = |x: f64, y: f64| (x - y).abs() <= 1e-8 * x.max(y);
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let polygons = polygons(&mut rng);
            let components = rng.bool();
            let catalog = catalog_of(&polygons, |index| index);
            let all = catalog_of(&polygons, |_| 0);
            let settings = Settings {
                on_invalid: OnInvalid::Repair,
                components,
                ..Settings::default()
            };
            let space =
                Catalog::meet(&[&catalog], settings.space_arguments, &mut Vec::new()).unwrap();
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
                    space,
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
                        fast_paths: false,
                        ..Tuning::default()
                    },
                );
                let by_arrangement = sets(
                    at_least,
                    Tuning {
                        tile: [1, 40, 9999][rng.usize(..3)],
                        fast_paths: true,
                        helpers: 1,
                    },
                );
                assert!(general.keys().eq(by_arrangement.keys()), "seed {seed}");
                assert!(
                    general
                        .values()
                        .zip(by_arrangement.values())
                        .all(|(x, y)| x.0 == y.0 && is_close(x.1, y.1)),
                    "seed {seed}"
                );
            }
            let mut union = 0.0;
            let add = |_: &str, row: &Row| {
                union += if row.dim == 2 { row.measure } else { 0.0 };
                Ok(())
            };
            dissolve(&all, space, &settings, add).unwrap();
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
