//! Generators of random features, and tests of dissolving and merging the cells of a feature.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use polytope_cells::complex::{Complex, ComplexBuilder, Feature, Layer};
use polytope_cells::overlay::{Mode, arrange};
use polytope_cells::spacetime::transform;
use polytope_geometry::features::SpaceArguments;
use polytope_geometry::space::Space;
use polytope_kernel::index::NONE;
use polytope_layers::catalog::Catalog;
use polytope_layers::dissolve::{dissolve, merge};
use polytope_layers::settings::Settings;

use crate::for_seeds;
use crate::generate::{grid, random_layer, random_shape};
use crate::laws::{assert_proper, assert_same_measures, run_overlay, total_measures};

/// A list of features. Each feature is the union of some complexes (its members), which may
/// overlap.
pub type Features = Vec<Vec<Complex>>;

/// Returns a few random features in a space of `n` dimensions.
pub fn random_features(rng: &mut Rng, n: usize) -> Features {
    let most = if n < 4 { 3 } else { 2 };
    let feature = |rng: &mut Rng| {
        let (count, only_full) = (rng.usize(1..=most), rng.bool());
        let member = |_| {
            if only_full {
                random_shape(rng, n, n)
            } else {
                random_layer(rng, n)
            }
        };
        (0..count).map(member).map(|layer| layer.complex).collect()
    };
    (0..rng.usize(1..=most)).map(|_| feature(rng)).collect()
}

/// Builds one layer from features, whose keys are their indices.
pub fn layer_of(features: &Features) -> Layer {
    let (mut builder, mut labels) = (ComplexBuilder::new(features[0][0].n()), Vec::new());
    for (members, label) in features.iter().zip(0..) {
        for member in members {
            let offset = builder.append(member);
            labels.resize(builder.len() as usize, NONE);
            member
                .tops()
                .iter()
                .for_each(|top| labels[(offset + top) as usize] = label);
        }
    }
    let built = builder.finish_from(&labels);
    let keys = (0..features.len())
        .map(|key| Feature::named(key.to_string()))
        .collect();
    Layer {
        labels: built.origins,
        features: Rc::new(keys),
        ..Layer::new("features", built.complex)
    }
}

/// Returns the same point sets divided into more cells: one member of each feature is cut by a
/// slanted grid.
pub fn subdivided(rng: &mut Rng, features: &Features) -> Features {
    let n = features[0][0].n();
    let slant: Vec<Vec<f64>> = (0..n)
        .map(|row| {
            (0..n)
                .map(|column| {
                    if row == column {
                        1.5
                    } else {
                        0.25 * f64::from(row < column)
                    }
                })
                .collect()
        })
        .collect();
    let knife = transform(
        grid(n, if n < 4 { 2 } else { 1 }),
        &slant,
        Some(&vec![0.25; n]),
    )
    .unwrap();
    let mut features = features.clone();
    for members in &mut features {
        rng.shuffle(members);
        members[0] = run_overlay(
            &Layer::new("member", members[0].clone()),
            &knife,
            Mode::Identity,
        )
        .complex;
    }
    features
}

/// Returns the space in which the catalogs meet.
pub fn space(catalogs: &[&Catalog]) -> Space {
    Catalog::meet(catalogs, SpaceArguments::default(), &mut Vec::new()).unwrap()
}

/// Returns the measure of the union of `members` in each dimension, computed from the arrangement
/// of all their cells.
pub fn measures_of_union(members: &[Complex]) -> BTreeMap<usize, f64> {
    let whole = layer_of(&vec![members.to_vec()]).complex;
    let proper = arrange(&whole)
        .unwrap()
        .map_or(whole, |arranged| arranged.complex);
    let tops = proper.tops();
    let totals = total_measures(&proper, |cell| tops.binary_search(&cell).is_ok());
    totals
        .into_iter()
        .filter(|((is_top, _), _)| *is_top)
        .map(|((_, dim), measure)| (dim, measure))
        .collect()
}

/// Dissolves a layer, and returns the measure of each row by its key and dimension.
fn dissolved(layer: Layer) -> BTreeMap<(String, usize), f64> {
    let (catalog, mut rows) = (Catalog::of_cells(layer, None, |_| true), BTreeMap::new());
    dissolve(
        &catalog,
        space(&[&catalog]),
        &Settings::default(),
        |key, row| {
            assert!(rows.insert((key.into(), row.dim), row.measure).is_none());
            Ok(())
        },
    )
    .unwrap();
    rows
}

/// Merges the members of one feature into a single proper complex, as `complex_merge` does.
fn merged(members: &[Complex]) -> Layer {
    let catalog = Catalog::of_cells(layer_of(&vec![members.to_vec()]), None, |_| true);
    merge(&catalog, space(&[&catalog]), &Settings::default())
        .unwrap()
        .0
}

/// The number of seeds to run in each dimension, as pairs of dimension and count.
pub const CASES: [(usize, u64); 4] = [(1, 30), (2, 300), (3, 40), (4, 4)];

#[test]
fn a_dissolved_feature_measures_what_the_arrangement_of_its_cells_does() {
    for (n, count) in CASES {
        for_seeds(count, |rng| {
            let features = random_features(rng, n);
            let of_feature = |(key, members): (usize, &Vec<Complex>)| {
                measures_of_union(members)
                    .into_iter()
                    .map(move |(dim, measure)| ((key.to_string(), dim), measure))
            };
            assert_same_measures(
                &dissolved(layer_of(&features)),
                &features.iter().enumerate().flat_map(of_feature).collect(),
            );
        });
    }
}

#[test]
fn merging_gives_one_proper_complex_however_a_feature_is_cut() {
    for (n, count) in CASES {
        for_seeds(count, |rng| {
            let feature = vec![random_features(rng, n).swap_remove(0)];
            let (one, other) = (merged(&feature[0]), merged(&subdivided(rng, &feature)[0]));
            assert_proper(&one.complex);
            assert_same_measures(
                &measures_of_union(std::slice::from_ref(&one.complex)),
                &measures_of_union(&feature[0]),
            );
            assert_same_measures(
                &total_measures(&one.complex, drop),
                &total_measures(&other.complex, drop),
            );
            let counts = |layer: &Layer| {
                (0..=n)
                    .map(|dim| layer.complex.cells(dim).len())
                    .collect::<Vec<_>>()
            };
            assert_eq!(counts(&one), counts(&other));
        });
    }
}

#[test]
fn a_grid_merges_into_one_cube() {
    for n in 1..=5 {
        assert_eq!(
            merged(&[grid(n, 2).complex]).complex.len(),
            3u32.pow(n as u32)
        );
    }
}
