//! Random features, and what a feature is by itself.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use polytope_cells::complex::{Complex, ComplexBuilder, Feature, Layer};
use polytope_cells::overlay::{Mode, arrange};
use polytope_cells::spacetime::transform;
use polytope_geometry::features::{Ground, View};
use polytope_kernel::index::NONE;
use polytope_layers::catalog::Catalog;
use polytope_layers::dissolve::{dissolve, merge};
use polytope_layers::settings::Settings;

use crate::for_seeds;
use crate::generate::{any, grid, shape};
use crate::laws::{assert_proper, assert_same, run, totals};

/// Each feature is some complexes, which may overlap.
pub type Features = Vec<Vec<Complex>>;

pub fn draw(rng: &mut Rng, n: usize) -> Features {
    let most = if n < 4 { 3 } else { 2 };
    let feature = |rng: &mut Rng| {
        let (count, only_full) = (rng.usize(1..=most), rng.bool());
        (0..count).map(|_| if only_full { shape(rng, n, n) } else { any(rng, n) }.complex).collect()
    };
    (0..rng.usize(1..=most)).map(|_| feature(rng)).collect()
}

/// The keys are the features' places.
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

/// The same point sets in more cells: one member of each feature is cut by a slanted grid.
pub fn recut(rng: &mut Rng, features: &Features) -> Features {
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
        members[0] = run(
            &Layer::new("member", members[0].clone()),
            &knife,
            Mode::Identity,
        )
        .complex;
    }
    features
}

pub fn ground(catalogs: &[&Catalog]) -> Ground {
    let surveys: Vec<_> = catalogs.iter().map(|catalog| &catalog.survey).collect();
    Ground::of(&surveys, View::default(), &mut Vec::new()).unwrap()
}

/// The measure of a union in each dimension, from the arrangement of all its cells.
pub fn measures_of_union(members: &[Complex]) -> BTreeMap<usize, f64> {
    let whole = layer_of(&vec![members.to_vec()]).complex;
    let proper = arrange(&whole)
        .unwrap()
        .map_or(whole, |arranged| arranged.complex);
    let tops = proper.tops();
    let totals = totals(&proper, |cell| tops.binary_search(&cell).is_ok());
    totals
        .into_iter()
        .filter(|((is_top, _), _)| *is_top)
        .map(|((_, dim), measure)| (dim, measure))
        .collect()
}

fn dissolved(layer: Layer) -> BTreeMap<(String, usize), f64> {
    let (catalog, mut rows) = (Catalog::of_cells(layer, None, |_| true), BTreeMap::new());
    dissolve(
        &catalog,
        ground(&[&catalog]),
        &Settings::default(),
        |key, row| {
            assert!(rows.insert((key.into(), row.dim), row.measure).is_none());
            Ok(())
        },
    )
    .unwrap();
    rows
}

fn merged(members: &[Complex]) -> Layer {
    let catalog = Catalog::of_cells(layer_of(&vec![members.to_vec()]), None, |_| true);
    merge(&catalog, ground(&[&catalog]), &Settings::default())
        .unwrap()
        .0
}

pub const CASES: [(usize, u64); 4] = [(1, 30), (2, 300), (3, 40), (4, 4)];

#[test]
fn a_dissolved_feature_measures_what_the_arrangement_of_its_cells_does() {
    for (n, count) in CASES {
        for_seeds(count, |rng| {
            let features = draw(rng, n);
            let of_feature = |(key, members): (usize, &Vec<Complex>)| {
                measures_of_union(members)
                    .into_iter()
                    .map(move |(dim, measure)| ((key.to_string(), dim), measure))
            };
            assert_same(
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
            let feature = vec![draw(rng, n).swap_remove(0)];
            let (one, other) = (merged(&feature[0]), merged(&recut(rng, &feature)[0]));
            assert_proper(&one.complex);
            assert_same(
                &measures_of_union(std::slice::from_ref(&one.complex)),
                &measures_of_union(&feature[0]),
            );
            assert_same(&totals(&one.complex, drop), &totals(&other.complex, drop));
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
