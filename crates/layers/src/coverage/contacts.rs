//! The common walls of solids, and the common borders of polygons.
//!
//! Without a tolerance a contact is what two features have in common in one dimension below the
//! full one, exactly. With one, it is where their facets are `facing` each other closely. Either
//! way a feature is only its part of the full dimension, so a loose line on it makes no contact.

use polytope_geometry::describe::RowDescriber;
use polytope_geometry::features::{Ground, Prepared, Stratum, Wanted};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::poll;
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashMap;

use super::facing::Facets;
use crate::catalog::{Catalog, key_order};
use crate::each_feature::each_feature;
use crate::settings::Settings;
use crate::tiles::{LayerTile, each_layer_tile};

/// Two features, by their numbers.
type Pair = [u32; 2];

#[derive(Default)]
struct Found {
    /// Each with its measure.
    contacts: Vec<(Pair, f64)>,
    overlapping: Vec<Pair>,
    /// The features that have no part of the full dimension.
    thin: Vec<u32>,
    /// The facets of the features, if gaps of rounding are searched for.
    facets: Facets,
}

/// What exact contacts do about neighbours that overlap, or that only rounding keeps apart, and
/// so lack a part of their common wall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnMisfit {
    /// The user has not chosen a tolerance, and is asked for one.
    Error,
    /// The user has chosen the tolerance 0.
    Notice,
}

/// Visits each pair once, the lesser key first, and returns what the user is to be told.
pub fn contacts(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    on_misfit: OnMisfit,
    mut visit: impl FnMut([&str; 2], f64) -> Result<()>,
) -> Result<Vec<Notice>> {
    settings.check_tolerance(catalog)?;
    let mut thin = Vec::new();
    let mut overlapping = Vec::new();
    let seeks_gaps =
        on_misfit == OnMisfit::Error && matches!(ground.n, 2 | 3) && !catalog.has_time();
    let mut facets = Facets::default();
    let mut exact = FxHashMap::default();
    let mut take = |found: Found| {
        if let (OnMisfit::Error, Some(&pair)) = (on_misfit, found.overlapping.first()) {
            return Err(needs_a_tolerance(catalog, pair, "overlap"));
        }
        if seeks_gaps {
            facets.append(found.facets);
            exact.extend(found.contacts.iter().copied());
        }
        thin.extend(found.thin);
        overlapping.extend(found.overlapping);
        for (pair, measure) in found.contacts {
            let [x, y] = pair.map(|feature| catalog.key(feature));
            visit(
                if key_order(&x, &y).is_le() {
                    [&x, &y]
                } else {
                    [&y, &x]
                },
                measure,
            )?;
        }
        Ok(())
    };

    let mut notices = if settings.tolerance > 0.0 {
        let (found, notices) = within_a_tolerance(catalog, ground, settings)?;
        take(found)?;
        notices
    } else {
        let describer = settings.describer(ground.srid, catalog.has_time());
        let work = |tile| in_tile(&tile, describer, settings.tuning.shortcuts, seeks_gaps);
        each_layer_tile(catalog, ground, settings, work, take)?
    };
    for (pair, near) in facets.contacts_within_rounding(&catalog.box_scale) {
        if near > exact.get(&pair).map_or(0.0, |exact| exact * (1.0 + 1e-6)) {
            return Err(needs_a_tolerance(
                catalog,
                pair,
                "are apart only by rounding",
            ));
        }
    }
    notices.extend(tell_of_thin(catalog, ground.n, &thin));
    notices.extend(tell_of_overlaps(catalog, &overlapping));
    Ok(notices)
}

fn full_part(feature: &Prepared) -> Option<&Stratum> {
    feature
        .strata
        .last()
        .filter(|stratum| stratum.dim() == feature.n())
}

/// Each pair belongs to the tile of its first feature.
fn in_tile(
    tile: &LayerTile,
    describer: RowDescriber,
    shortcuts: bool,
    keeps_facets: bool,
) -> Result<Found> {
    let members = &tile.members;
    // For the features that have lower parts too, the full one alone.
    let alone = |place: u32| {
        let mixed = members
            .feature(place)
            .filter(|feature| feature.strata.len() > 1)?;
        Some(Prepared::from(full_part(mixed)?.clone()))
    };
    let trimmed: Vec<Option<Prepared>> = (0..members.len()).map(alone).collect();
    let solid = |place: u32| {
        let feature = members
            .feature(place)
            .filter(|&feature| full_part(feature).is_some())?;
        Some(trimmed[place as usize].as_ref().unwrap_or(feature))
    };

    let wanted = Wanted {
        touching: true,
        borders: false,
        shortcuts,
    };
    let mut found = Found::default();
    for (place, near) in tile.own() {
        let Some(own) = solid(place) else {
            if members.feature(place).is_some() {
                found.thin.push(members.number(place));
            }
            continue;
        };
        if keeps_facets {
            found
                .facets
                .add(members.number(place), &own.strata[0].cells());
        }
        for &neighbour in near {
            poll();
            let pair = [members.number(place), members.number(neighbour)];
            if pair[0] >= pair[1] {
                continue;
            }
            let Some(other) = solid(neighbour) else {
                continue;
            };

            let mut wall = None;
            let shared = own.common(other, wanted, |common| {
                match own.n() - common.stratum.dim() {
                    0 => found.overlapping.push(pair),
                    1 => wall = Some(common.stratum),
                    _ => {}
                }
            });
            shared.map_err(|failure| members.invalid(place, &failure))?;
            if let Some(wall) = wall {
                describer
                    .describe(&wall, None, None, |row, _| {
                        found.contacts.push((pair, row.measure))
                    })
                    .map_err(|error| members.blame(place, error))?;
            }
        }
    }
    Ok(found)
}

fn within_a_tolerance(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
) -> Result<(Found, Vec<Notice>)> {
    if ![0, 2, 3].contains(&ground.n) {
        let message = format!(
            "contacts within a tolerance need 2 or 3 dimensions, but \"{}\" has {}",
            excerpt(&catalog.survey.name),
            ground.n
        );
        let hint = "Use the tolerance 0, or remove an axis with complex_slice.";
        return Err(Error::new(Kind::Argument, message, hint));
    }

    let mut found = Found::default();
    let mut facets = Facets::default();
    let notices = each_feature(catalog, ground, settings, |feature, _, prepared| {
        match full_part(&prepared) {
            Some(full) => facets.add(feature, &full.cells()),
            None => found.thin.push(feature),
        }
        Ok(())
    })?;
    found
        .contacts
        .extend(facets.contacts(&catalog.box_scale, settings.tolerance));
    Ok((found, notices))
}

fn needs_a_tolerance(catalog: &Catalog, pair: Pair, misfit: &str) -> Error {
    let [x, y] = pair.map(|feature| excerpt(&catalog.key(feature)));
    let message = format!(
        "features \"{x}\" and \"{y}\" of \"{}\" {misfit}, so their contact needs a tolerance",
        excerpt(&catalog.survey.name)
    );
    let hint = "Give a tolerance, such as 0.01, to count borders that are that close. With \
                tolerance => 0 only exact contacts count. complex_overlaps lists the overlaps.";
    Error::new(Kind::Argument, message, hint)
}

fn tell_of_thin(catalog: &Catalog, n: usize, thin: &[u32]) -> Option<Notice> {
    let first = catalog.key(*thin.iter().min()?);
    Some(Notice {
        warning: false,
        message: format!(
            "{} of the features of \"{}\" do not fill {n} dimensions, and have no contacts",
            thin.len(),
            excerpt(&catalog.survey.name)
        ),
        detail: format!("The first is \"{}\".", excerpt(&first)),
    })
}

fn tell_of_overlaps(catalog: &Catalog, pairs: &[Pair]) -> Option<Notice> {
    let [x, y] = pairs.first()?.map(|feature| excerpt(&catalog.key(feature)));
    Some(Notice {
        warning: false,
        message: format!(
            "features of \"{}\" overlap, in {} of its pairs, and have no contact there without a \
             tolerance",
            excerpt(&catalog.survey.name),
            pairs.len()
        ),
        detail: format!(
            "One such pair is \"{x}\" and \"{y}\". A tolerance counts borders that overlap by up \
             to that much."
        ),
    })
}
