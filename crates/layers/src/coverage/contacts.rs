//! Implements `complex_contacts`: the common walls of solids, and the common borders of polygons.
//!
//! Without a tolerance, the *contact* of two features is the part of their exact intersection that
//! is one dimension below full. With a tolerance, it is where their facets face each other across a
//! narrow gap (see `facing`). Either way only a feature's full stratum counts, so a line attached
//! to a solid makes no contact.

use polytope_geometry::describe::{Row, RowDescriber};
use polytope_geometry::features::{IntersectionOptions, Prepared, Stratum};
use polytope_geometry::space::Space;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::poll;
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashMap;

use super::facing::Facets;
use crate::catalog::{Catalog, key_order};
use crate::each_feature::each_feature;
use crate::settings::Settings;
use crate::tiles::{LayerTile, each_layer_tile};

/// Two features, by their numbers in the catalog.
type Pair = [u32; 2];

/// What the search for contacts has found in one tile or, with a tolerance, in the whole layer.
#[derive(Default)]
struct FoundContacts {
    /// The pairs that have a contact, each with the contact's measure.
    contacts: Vec<(Pair, f64)>,
    /// The pairs whose interiors overlap.
    overlapping: Vec<Pair>,
    /// The features that have no full stratum.
    not_full: Vec<u32>,
    /// The facets of the features. They are collected only to search for gaps caused by rounding.
    facets: Facets,
}

/// How the search for exact contacts reports a *misfit*: two neighbours that overlap, or that only
/// rounding keeps apart, and that therefore lack a part of their common wall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnMisfit {
    /// Raises an error that asks for a tolerance. This applies if the user has given none.
    Error,
    /// Counts the overlapping pairs in a notice. This applies if the user has given the tolerance
    /// 0.
    Notice,
}

/// Finds the contacts between the features of `catalog`, and returns the notices for the user.
/// Calls `visit` with the two keys of each pair, the lesser first, and the measure of the pair's
/// contact. Each pair is found once.
pub fn contacts(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
    on_misfit: OnMisfit,
    mut visit: impl FnMut([&str; 2], f64) -> Result<()>,
) -> Result<Vec<Notice>> {
    settings.check_tolerance(space)?;
    let mut not_full = Vec::new();
    let mut overlapping = Vec::new();
    let checks_rounding_gaps =
        on_misfit == OnMisfit::Error && matches!(space.n(), 2 | 3) && !space.axes.has_time;
    let mut facets = Facets::new(space.metric);
    let mut exact = FxHashMap::default();
    let mut take = |found: FoundContacts| {
        if let (OnMisfit::Error, Some(&pair)) = (on_misfit, found.overlapping.first()) {
            return Err(needs_a_tolerance(catalog, pair, "overlap"));
        }
        if checks_rounding_gaps {
            facets.append(found.facets);
            exact.extend(found.contacts.iter().copied());
        }
        not_full.extend(found.not_full);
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
        let (found, notices) = contacts_within_tolerance(catalog, space, settings)?;
        take(found)?;
        notices
    } else {
        let describer = settings.describer(space);
        let work = |tile| {
            exact_contacts_in_tile(
                &tile,
                describer,
                settings.tuning.fast_paths,
                checks_rounding_gaps,
            )
        };
        each_layer_tile(catalog, space, settings, work, take)?
    };
    for (pair, near_measure) in facets.contacts_within_rounding(&catalog.box_scale) {
        if near_measure > exact.get(&pair).map_or(0.0, |exact| exact * (1.0 + 1e-6)) {
            return Err(needs_a_tolerance(
                catalog,
                pair,
                "are apart only by rounding",
            ));
        }
    }
    notices.extend(not_full_notice(catalog, space.n(), &not_full));
    notices.extend(overlaps_notice(catalog, &overlapping));
    Ok(notices)
}

/// Returns the feature's stratum of the dimension of the space, if it has one.
fn full_part(feature: &Prepared) -> Option<&Stratum> {
    feature
        .strata
        .last()
        .filter(|stratum| stratum.dim() == feature.n())
}

/// Finds the exact contacts in one tile. Each pair is handled by the tile that is responsible for
/// the feature with the lower number.
fn exact_contacts_in_tile(
    tile: &LayerTile,
    describer: RowDescriber,
    fast_paths: bool,
    keeps_facets: bool,
) -> Result<FoundContacts> {
    let members = &tile.members;
    // A feature that also has lower strata is replaced by its full stratum alone.
    let full_stratum_only = |feature: &Prepared| {
        let mixed = Some(feature).filter(|feature| feature.strata.len() > 1)?;
        Some(Prepared::from(full_part(mixed)?.clone()))
    };
    let trimmed: Vec<Option<Prepared>> = (0..members.len())
        .map(|index| full_stratum_only(members.feature(index)?))
        .collect();
    let solid_of_neighbour = |index: u32| {
        let feature = members
            .feature(index)
            .filter(|&feature| full_part(feature).is_some())?;
        Some(trimmed[index as usize].as_ref().unwrap_or(feature))
    };

    let wanted = IntersectionOptions {
        touching: true,
        borders: false,
        fast_paths,
    };
    let mut found = FoundContacts {
        facets: Facets::new(describer.space.metric),
        ..FoundContacts::default()
    };
    for (index, near) in tile.own() {
        let Some(own) = members.built(index).map(|built| &built.feature) else {
            continue;
        };
        if full_part(own).is_none() {
            found.not_full.push(members.number(index));
            continue;
        }
        let own_trimmed = full_stratum_only(own);
        let feature = own_trimmed.as_ref().unwrap_or(own);
        if keeps_facets {
            found
                .facets
                .add(members.number(index), &feature.strata[0])?;
        }
        for &neighbour in near {
            poll();
            let pair = [members.number(index), members.number(neighbour)];
            if pair[0] >= pair[1] {
                continue;
            }
            let Some(other) = solid_of_neighbour(neighbour) else {
                continue;
            };

            let mut wall = None;
            let shared = feature.common(other, wanted, |common| {
                match feature.n() - common.stratum.dim() {
                    0 => found.overlapping.push(pair),
                    1 => wall = Some(common.stratum),
                    _ => {}
                }
            });
            shared.map_err(|failure| members.invalid(index, &failure))?;
            if let Some(wall) = wall {
                let add = |row: Row, _: &Stratum| {
                    found.contacts.push((pair, row.measure));
                    Ok(())
                };
                describer
                    .describe(&wall, None, None, add)
                    .map_err(|error| members.add_error_context(index, error))?;
            }
        }
    }
    Ok(found)
}

/// Finds the contacts of the whole layer within a positive tolerance, and returns them with the
/// notices for the user.
fn contacts_within_tolerance(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
) -> Result<(FoundContacts, Vec<Notice>)> {
    if ![0, 2, 3].contains(&space.n()) {
        let message = format!(
            "contacts within a tolerance need 2 or 3 dimensions, but \"{}\" has {}",
            excerpt(&catalog.survey.name),
            space.n()
        );
        let hint = "Use the tolerance 0, or remove an axis with complex_slice.";
        return Err(Error::new(Kind::Argument, message, hint));
    }

    let mut found = FoundContacts::default();
    let mut facets = Facets::new(space.metric);
    let notices = each_feature(catalog, space, settings, |feature, _, prepared| {
        space.check_coordinates(prepared.extent())?;
        match full_part(&prepared) {
            Some(full) => facets.add(feature, full)?,
            None => found.not_full.push(feature),
        }
        Ok(())
    })?;
    found
        .contacts
        .extend(facets.contacts(&catalog.box_scale, settings.tolerance));
    Ok((found, notices))
}

/// Returns the error that asks for a tolerance. `misfit` says what is wrong with the pair.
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

/// Returns a notice about the features that have no full stratum, if there are any.
fn not_full_notice(catalog: &Catalog, n: usize, not_full: &[u32]) -> Option<Notice> {
    let first = catalog.key(*not_full.iter().min()?);
    Some(Notice {
        warning: false,
        message: format!(
            "{} of the features of \"{}\" do not fill {n} dimensions, and have no contacts",
            not_full.len(),
            excerpt(&catalog.survey.name)
        ),
        detail: format!("The first is \"{}\".", excerpt(&first)),
    })
}

/// Returns a notice about the pairs of features that overlap, if there are any.
fn overlaps_notice(catalog: &Catalog, pairs: &[Pair]) -> Option<Notice> {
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
