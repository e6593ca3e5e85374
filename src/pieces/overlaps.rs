//! What each set of the features of one layer covers together, and no other feature does.
//!
//! A set belongs to its first member, and the tile of that one has all others, since they meet it. So each set is found
//! once. Polygons are found as the faces of one map for the whole tile. Anything else is split by one neighbour after
//! the other. Each dimension is taken by itself, and there the first member is the first that has a stratum of it.

use std::sync::Arc;

use super::rows::Describer;
use super::side::{Built, Side};
use super::tile::{Found, Tile};
use super::turns::extent_of;
use super::{Row, Run, Settings};
use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Catalog, Ground, Keys, Prepared, Stratum, Wanted};
use crate::index::Extent;
use crate::limits::{Polled, poll, sort_by};
use crate::overlay::{Inconsistency, Mode};
use crate::plane::{Cover, Map, Region};
use crate::sound::Note;

type Sound<T> = std::result::Result<T, Inconsistency>;

/// Places in a tile, with what they cover. The first is the one that the set belongs to.
type Overlap = (Cover, Stratum);

/// Visits a row for each set of `at_least` so many features, with their keys in order and with its width. Returns what the user
/// is to be told.
pub fn overlaps(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    at_least: usize,
    mut visit: impl FnMut(&[&str], &Row, f64) -> Result<()>,
) -> Result<Vec<Note>> {
    let run = Run {
        catalogs: [catalog; 2],
        ground,
        settings: Settings {
            mode: Mode::Intersection,
            ..*settings
        },
    };
    run.each_tile(
        &[0],
        false,
        |tile| work(tile, at_least),
        |Outcome { keys, rows }| {
            rows.iter().try_for_each(|(set, row, width)| {
                visit(
                    &set.iter()
                        .map(|&member| keys.get(member))
                        .collect::<Vec<_>>(),
                    row,
                    *width,
                )
            })
        },
    )
}

struct Outcome {
    keys: Keys,
    rows: Vec<(Cover, Row, f64)>,
}

fn work(tile: Tile, at_least: usize) -> Result<(Outcome, Found)> {
    let Tile {
        members: [own, others],
        workshops: [workshop, _],
        near,
        srid,
        settings,
        ..
    } = tile;
    // Each feature is near itself, so the others are all there is to build.
    let mut found = Found::new();
    let mut side = Side::new(others, workshop, |feature, findings| {
        found.push((0, feature, findings))
    })?;
    let place_of = |(feature, near): (&u32, &[u32])| {
        near.iter()
            .copied()
            .find(|&place| side.features[place as usize] == *feature)
    };
    let own: Vec<Option<u32>> = own.features.iter().zip(near.iter()).map(place_of).collect();
    if settings.view.ellipsoid {
        let boxes: Vec<_> = own
            .iter()
            .map(|&place| Some(extent_of(side.feature(place? as usize)?)))
            .collect();
        side.repeat(
            boxes
                .into_iter()
                .zip(near.iter())
                .filter_map(|(own, near)| Some((own?, near))),
        )?;
    }
    let (describer, mut rows) = (
        Describer {
            settings: &settings,
            srid,
            has_time: workshop.has_time(),
        },
        Vec::new(),
    );
    let mut add = |(mut set, stratum): Overlap| {
        let (key, drape) = (
            side.key(set[0] as usize),
            side.built(set[0] as usize)
                .and_then(|own| own.feature.drape.as_deref()),
        );
        sort_by(&mut set, |&x, &y| side.key_order(x, y));
        let described = describer.describe(&stratum, None, drape, |row, part| {
            let width = describer.width(part, row.measure);
            rows.push((set.clone(), row, width));
        });
        described.map_err(|error| error.within(Feature::named(key).place(workshop.source)))
    };
    let has_a_map = workshop.n == 2 && settings.tuning.shortcuts && !side.has_copies();
    if has_a_map {
        on_the_map(&side, own.iter().copied().flatten(), at_least)
            .into_iter()
            .try_for_each(&mut add)?;
    }
    for (place, near) in own
        .iter()
        .zip(near.iter())
        .filter_map(|(place, near)| Some(((*place)?, near)))
    {
        let Some(Built { feature, .. }) = side.built(place as usize) else {
            continue;
        };
        for stratum in feature
            .strata
            .iter()
            .filter(|stratum| !has_a_map || stratum.dim() < 2)
        {
            let splitter =
                Splitter::new(&side, place, stratum.dim(), near, settings.tuning.shortcuts);
            let sets = splitter.sets(feature, stratum, at_least);
            sets.map_err(|failure| workshop.unsound(side.key(place as usize), &failure))?
                .into_iter()
                .try_for_each(&mut add)?;
        }
    }
    Ok((
        Outcome {
            keys: side.keys,
            rows,
        },
        found,
    ))
}

/// The sets of polygons that belong to the `own` members.
fn on_the_map(side: &Side, own: impl Iterator<Item = u32>, at_least: usize) -> Vec<Overlap> {
    let area = |place: u32| side.feature(place as usize)?.area().map(|area| &**area);
    let (mut is_own, mut window) = (vec![false; side.len()], Extent::EMPTY);
    for (place, area) in own.filter_map(|place| Some((place, area(place)?))) {
        (is_own[place as usize], window) = (true, window.union(area.extent));
    }
    if !is_own.contains(&true) {
        return Vec::new();
    }
    let mut members: Vec<(u32, &Region)> = (0..side.len() as u32)
        .filter_map(|place| Some((place, area(place)?)))
        .collect();
    sort_by(&mut members, |x, y| {
        side.features[x.0 as usize].cmp(&side.features[y.0 as usize])
    });
    let (places, regions): (Vec<u32>, Vec<&Region>) = members.into_iter().unzip();
    let map = Map::of(&regions, window);
    let is_wanted = |(_, cover): &(u32, &Cover)| {
        cover.len() >= at_least && is_own[places[cover[0] as usize] as usize]
    };
    let mut cycles: Vec<(u32, &Cover)> = map.covers().filter(is_wanted).collect();
    sort_by(&mut cycles, |x, y| x.1.cmp(y.1).then(x.0.cmp(&y.0)));
    let overlap = |alike: &[(u32, &Cover)]| {
        let set = alike[0]
            .1
            .iter()
            .map(|&region| places[region as usize])
            .collect();
        (
            set,
            Stratum::Region(Arc::new(map.region(alike.iter().map(|cycle| cycle.0)))),
        )
    };
    cycles
        .chunk_by(|x, y| x.1 == y.1)
        .polled()
        .map(overlap)
        .collect()
}

/// Finds the sets of one dimension that belong to one feature.
struct Splitter<'a> {
    place: u32,
    dim: usize,
    /// The neighbours that a set belongs to if it has them.
    earlier: Vec<&'a Prepared>,
    later: Vec<(u32, &'a Prepared)>,
    shortcuts: bool,
}

fn stratum_of(feature: &Prepared, dim: usize) -> Option<&Stratum> {
    feature.strata.iter().find(|stratum| stratum.dim() == dim)
}

impl<'a> Splitter<'a> {
    fn new(side: &'a Side, place: u32, dim: usize, near: &[u32], shortcuts: bool) -> Self {
        let mut own = Self {
            place,
            dim,
            earlier: Vec::new(),
            later: Vec::new(),
            shortcuts,
        };
        for &other in near.iter().filter(|&&other| other != place) {
            let Some(feature) = side
                .feature(other as usize)
                .filter(|feature| feature.dim() >= dim)
            else {
                continue;
            };
            if side.features[other as usize] < side.features[place as usize]
                && stratum_of(feature, dim).is_some()
            {
                own.earlier.push(feature);
            } else {
                own.later.push((other, feature));
            }
        }
        own
    }

    fn sets(&self, feature: &Prepared, stratum: &Stratum, at_least: usize) -> Sound<Vec<Overlap>> {
        let alone = (feature.strata.len() > 1).then(|| Prepared::from(stratum.clone()));
        let (whole, mut sets, mut takers) = (
            alone.as_ref().unwrap_or(feature),
            Vec::new(),
            self.earlier.clone(),
        );
        for (next, &(other, neighbour)) in self.later.iter().enumerate().polled() {
            let Some(piece) = self.piece(feature, whole, neighbour)? else {
                continue;
            };
            if let Some(left) = self.less(piece, &takers)? {
                self.split(
                    smallvec::smallvec![self.place, other],
                    left,
                    next + 1,
                    &mut sets,
                )?;
            }
            takers.push(neighbour);
        }
        if at_least == 1 {
            sets.extend(
                whole
                    .rest_of(stratum, &takers, None)?
                    .map(|rest| (smallvec::smallvec![self.place], rest)),
            );
        }
        sets.retain(|(set, _)| set.len() >= at_least);
        Ok(sets)
    }

    /// What a neighbour has of the `whole`, and what it has of this dimension within the feature's higher strata.
    fn piece(
        &self,
        feature: &Prepared,
        whole: &Prepared,
        neighbour: &Prepared,
    ) -> Sound<Option<Prepared>> {
        let mut strata: Vec<Stratum> = self.common(whole, neighbour)?.into_iter().collect();
        if let Some(low) = stratum_of(neighbour, self.dim).filter(|_| feature.dim() > self.dim) {
            strata.extend(self.common(&low.clone().into(), feature)?);
        }
        (!strata.is_empty())
            .then(|| Stratum::union(&strata.iter().collect::<Vec<_>>()).map(Prepared::from))
            .transpose()
    }

    fn common(&self, own: &Prepared, other: &Prepared) -> Sound<Option<Stratum>> {
        let (wanted, mut found) = (
            Wanted {
                touching: false,
                borders: false,
                shortcuts: self.shortcuts,
            },
            None,
        );
        own.common(other, wanted, |common| {
            found = Some(common.stratum).filter(|stratum| stratum.dim() == self.dim)
        })?;
        Ok(found)
    }

    fn less(&self, mut own: Prepared, others: &[&Prepared]) -> Sound<Option<Prepared>> {
        for other in others.iter().polled() {
            match own.rest_of(&own.strata[0], &[other], None)? {
                None => return Ok(None),
                Some(rest) if rest.is(&own.strata[0]) => {}
                Some(rest) => own = rest.into(),
            }
        }
        Ok(Some(own))
    }

    /// Splits what a `set` covers by the later neighbours from the `next` on.
    fn split(
        &self,
        set: Cover,
        covered: Prepared,
        next: usize,
        sets: &mut Vec<Overlap>,
    ) -> Sound<()> {
        let mut pending = vec![(set, covered, next)];
        while let Some((mut set, mut covered, next)) = pending.pop() {
            for (place, &(other, neighbour)) in self.later.iter().enumerate().skip(next) {
                poll();
                let Some(inside) = self.common(&covered, neighbour)? else {
                    continue;
                };
                if let Some(outside) =
                    covered.rest_of(&covered.strata[0], &[neighbour], Some(&[&inside]))?
                {
                    pending.push((set.clone(), outside.into(), place + 1));
                    covered = inside.into();
                }
                set.push(other);
            }
            sets.push((set, covered.strata[0].clone()));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::features::{Intake, Spool};
    use crate::formats::Encoded;
    use crate::pieces::{Tuning, dissolve};
    use crate::sound::OnInvalid;

    /// Rings on a coarse grid, so that most have edges and corners in common. Thirds are no floats.
    fn polygons(rng: &mut fastrand::Rng) -> Vec<String> {
        let (count, unit) = (rng.usize(1..12), [1.0, 1.0 / 3.0][rng.usize(..2)]);
        let mut polygon = || {
            let (size, shift) = ([3, 9][rng.usize(..2)], [rng.u8(..4), rng.u8(..4)]);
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
        let mut intake = Intake::new("layer", Spool::default(), None);
        for (place, text) in polygons.iter().enumerate() {
            intake
                .add(&Feature::named(key(place).to_string()), Encoded::Text(text))
                .unwrap();
        }
        intake.finish()
    }

    #[test]
    fn the_map_gives_the_sets_of_the_general_way_and_they_add_up_to_the_union() {
        let is_close = |x: f64, y: f64| (x - y).abs() <= 1e-8 * x.max(y);
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (polygons, components) = (polygons(&mut rng), rng.bool());
            let (catalog, all) = (
                catalog_of(&polygons, |place| place),
                catalog_of(&polygons, |_| 0),
            );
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
