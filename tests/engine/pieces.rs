//! Tests of the rows of `complex_pieces`. They are checked for conservation of measure, and
//! compared with the cell overlay, with the topological relations, and with the general engine (the
//! one without fast paths).

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use polytope_cells::complex::{Feature, Layer};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::Encoded;
use polytope_geometry::describe::Row;
use polytope_layers::catalog::{Catalog, CatalogBuilder, Spool};
use polytope_layers::pieces::pieces;
use polytope_layers::settings::{Borders, Settings, Tuning};
use polytope_layers::tiles::OverlayRun;
use polytope_layers::topology::relate;

use crate::features::{
    CASES, Features, layer_of, measures_of_union, random_features, space, subdivided,
};
use crate::for_seeds;
use crate::generate::random_ring;
use crate::laws::{assert_close, assert_same_measures, run_overlay};

/// The rows of `complex_pieces`, indexed by their two keys (parsed as numbers) and their dimension.
pub type PieceRows = BTreeMap<([Option<usize>; 2], usize), Row>;

/// Computes the rows of `complex_pieces` for two catalogs.
pub fn catalog_piece_rows(catalogs: [&Catalog; 2], settings: Settings) -> PieceRows {
    let mut rows = PieceRows::new();
    pieces(
        OverlayRun {
            catalogs,
            space: space(&catalogs),
            settings,
        },
        |keys, row| {
            assert!(
                rows.insert(
                    (keys.map(|key| key.map(|key| key.parse().unwrap())), row.dim),
                    row.clone()
                )
                .is_none()
            );
            Ok(())
        },
    )
    .unwrap();
    rows
}

/// Computes the rows of `complex_pieces` for two lists of features.
pub fn piece_rows(a: &Features, b: &Features, settings: Settings) -> PieceRows {
    let a = Catalog::of_cells(layer_of(a), None, |_| true);
    catalog_piece_rows(
        [
            &a,
            &Catalog::of_cells(layer_of(b), Some(a.box_scale), |_| true),
        ],
        settings,
    )
}

pub fn assert_same_rows(x: &PieceRows, y: &PieceRows) {
    assert_eq!(x.keys().collect::<Vec<_>>(), y.keys().collect::<Vec<_>>());
    for (x, y) in x.values().zip(y.values()) {
        assert_same_row(x, y);
    }
}

pub fn assert_same_row(x: &Row, y: &Row) {
    assert_close(x.measure, y.measure);
    assert_eq!((x.dim, &x.lo, &x.hi), (y.dim, &y.lo, &y.hi));
    for (x, y) in x.shares.iter().zip(y.shares) {
        assert_close(x.unwrap_or(-1.0), y.unwrap_or(-1.0));
    }
}

fn any_settings(rng: &mut Rng) -> Settings {
    let borders = if rng.bool() {
        Borders::Each
    } else {
        Borders::Once
    };
    Settings {
        mode: Mode::Union,
        touching: rng.bool(),
        borders,
        ..Settings::default()
    }
}

/// Runs `case` on pairs of random feature lists, in 1 to 4 dimensions.
fn for_pairs(case: impl Fn(&mut Rng, Features, Features)) {
    for (n, count) in CASES {
        for_seeds(count, |rng| {
            let (a, b) = (random_features(rng, n), random_features(rng, n));
            case(rng, a, b);
        });
    }
}

#[test]
fn cutting_features_into_more_cells_changes_no_row() {
    for_pairs(|rng, a, b| {
        // Which points are the ends of a line depends on how often the line is traversed, so
        // `Borders::Once` is tested only on lines that are traversed once.
        let settings = Settings {
            borders: Borders::Each,
            ..any_settings(rng)
        };
        assert_same_rows(
            &piece_rows(&a, &b, settings),
            &piece_rows(&subdivided(rng, &a), &subdivided(rng, &b), settings),
        );
    });
}

#[test]
fn the_tile_size_changes_no_bit() {
    for_pairs(|rng, a, b| {
        let settings = Settings {
            with_wkb: true,
            ..any_settings(rng)
        };
        let tuning = Tuning {
            tile: 1,
            helpers: 2,
            ..Tuning::default()
        };
        assert_eq!(
            piece_rows(&a, &b, settings),
            piece_rows(&a, &b, Settings { tuning, ..settings })
        );
    });
}

/// The tuning that turns off all fast paths, so that every pair goes through the general engine.
pub const NO_FAST_PATHS: Tuning = Tuning {
    tile: 1 << 15,
    fast_paths: false,
    helpers: 2,
};

#[test]
fn shortcuts_give_the_rows_of_the_general_engine() {
    for_pairs(|rng, a, b| {
        let settings = any_settings(rng);
        assert_same_rows(
            &piece_rows(&a, &b, settings),
            &piece_rows(
                &a,
                &b,
                Settings {
                    tuning: NO_FAST_PATHS,
                    ..settings
                },
            ),
        );
    });
}

/// Returns a catalog of random self-intersecting polygons, points and lines on a small grid, with
/// several rows per key. It uses the box scale of `other`, if that is given.
fn degenerate_catalog(rng: &mut Rng, other: Option<&Catalog>) -> Catalog {
    let mut catalog_builder = CatalogBuilder::new(
        "scribbles",
        Spool::default(),
        other.map(|other| other.box_scale),
    );
    for _ in 0..rng.usize(1..8) {
        let (corners, size) = (rng.usize(3..9), [3, 5, 40][rng.usize(..3)]);
        let ring = random_ring(rng, corners, size);
        let text = match rng.u8(..8) {
            0 => format!("MULTIPOINT{ring}"),
            1 => format!("LINESTRING{ring}"),
            2 => format!("POLYGON((0 0,5 0,5 5,0 5,0 0),{ring})"),
            _ => format!("POLYGON({ring})"),
        };
        catalog_builder
            .add_geometry(
                &Feature::named(rng.u8(..4).to_string()),
                Encoded::Text(&text),
            )
            .unwrap();
    }
    catalog_builder.finish()
}

#[test]
fn shortcuts_give_the_rows_of_the_general_engine_for_degenerate_geometry() {
    for_seeds(600, |rng| {
        let a = degenerate_catalog(rng, None);
        let b = degenerate_catalog(rng, Some(&a));
        let settings = Settings {
            on_invalid: OnInvalid::Repair,
            touching: rng.u8(..4) == 0,
            ..any_settings(rng)
        };
        assert_same_rows(
            &catalog_piece_rows([&a, &b], settings),
            &catalog_piece_rows(
                [&a, &b],
                Settings {
                    tuning: NO_FAST_PATHS,
                    ..settings
                },
            ),
        );
    });
}

#[test]
fn inside_plus_outside_is_the_whole() {
    for_pairs(|_, a, b| {
        let all_of_b = vec![b.concat()];
        let rows = piece_rows(
            &a,
            &all_of_b,
            Settings {
                mode: Mode::Identity,
                ..Settings::default()
            },
        );
        for (key, members) in a.iter().enumerate() {
            let whole = measures_of_union(members);
            // Only the highest dimension is checked, since a row of lower dimension may also be a
            // part of b that lies inside a higher-dimensional part of the feature.
            let (&dim, &measure) = whole.last_key_value().unwrap();
            let feature_rows = || {
                rows.iter()
                    .filter(|((keys, row_dim), _)| keys[0] == Some(key) && *row_dim == dim)
                    .map(|(_, row)| row)
            };
            assert_close(feature_rows().map(|row| row.measure).sum(), measure);
            assert_close(feature_rows().map(|row| row.shares[0].unwrap()).sum(), 1.0);
        }
    });
}

#[test]
fn pieces_are_the_unions_of_the_cells_of_the_overlay() {
    for_pairs(|_, a, b| {
        let rows = piece_rows(
            &a,
            &b,
            Settings {
                touching: true,
                ..Settings::default()
            },
        );
        let mut expected = BTreeMap::new();
        for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
            let common = |x: &_, y: &_| {
                run_overlay(
                    &Layer::new("x", Clone::clone(x)),
                    &Layer::new("y", Clone::clone(y)),
                    Mode::Intersection,
                )
                .complex
            };
            let mut cells: Vec<_> = a[i]
                .iter()
                .flat_map(|x| b[j].iter().map(move |y| common(x, y)))
                .collect();
            cells.retain(|complex| !complex.is_empty());
            if !cells.is_empty() {
                expected.extend(
                    measures_of_union(&cells)
                        .into_iter()
                        .map(|(dim, measure)| (([Some(i), Some(j)], dim), measure)),
                );
            }
        }
        assert_same_measures(
            &rows
                .into_iter()
                .map(|(key, row)| (key, row.measure))
                .collect(),
            &expected,
        );
    });
}

#[test]
fn pieces_agree_with_the_relations() {
    for_pairs(|_, a, b| {
        let rows = piece_rows(
            &a,
            &b,
            Settings {
                mode: Mode::Identity,
                touching: true,
                ..Settings::default()
            },
        );
        let (layers, mut related) = ([layer_of(&a), layer_of(&b)], BTreeSet::new());
        relate(layers.each_ref(), |relation| {
            let keys = [0, 1]
                .map(|side| Some(layers[side].labels[relation.cells[side] as usize] as usize));
            let digits = relation
                .matrix()
                .chars()
                .map(|digit| digit.to_digit(10))
                .collect::<Vec<_>>();
            let highest = rows
                .keys()
                .filter(|key| key.0 == keys)
                .map(|key| key.1 as u32)
                .max();
            assert_eq!(
                highest,
                [0, 1, 3, 4]
                    .map(|place| digits[place])
                    .into_iter()
                    .max()
                    .unwrap()
            );
            if matches!(relation.name(), "within" | "equals") {
                assert!(rows.keys().all(|key| key.0 != [keys[0], None]));
            }
            related.insert(keys);
            Ok(())
        })
        .unwrap();
        assert_eq!(
            related,
            rows.keys()
                .map(|key| key.0)
                .filter(|keys| keys[1].is_some())
                .collect()
        );
    });
}
