//! Tests of sliver removal and of cleaning: the properties that a tolerance must preserve.

use std::collections::BTreeMap;

use fastrand::Rng;
use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::Feature;
use polytope_cells::overlay::{Mode, arrange};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::Encoded;
use polytope_geometry::describe::Row;
use polytope_geometry::formats::read_geometry;
use polytope_layers::catalog::{Catalog, CatalogBuilder, Spool};
use polytope_layers::clean::{Prefer, clean};
use polytope_layers::pieces::pieces;
use polytope_layers::settings::{Borders, Settings, Tuning};
use polytope_layers::tiles::OverlayRun;

use crate::features::{CASES, measures_of_union, random_features, space};
use crate::for_seeds;
use crate::laws::{assert_close, total_measures};
use crate::pieces::{NO_FAST_PATHS, assert_same_row, assert_same_rows, piece_rows};

#[test]
fn a_tolerance_conserves_each_feature_of_a_whatever_the_tiles_and_the_order() {
    for (n, count) in CASES {
        for_seeds(count / 2, |rng| {
            let (a, b) = (random_features(rng, n), random_features(rng, n));
            let settings = Settings {
                mode: Mode::Identity,
                tolerance: [0.13, 0.41, 9.0][rng.usize(..3)],
                ..Settings::default()
            };
            let all_of_b = piece_rows(&a, &vec![b.concat()], settings);
            for (key, members) in a.iter().enumerate() {
                let (dim, measure) = measures_of_union(members).pop_last().unwrap();
                let feature_rows = all_of_b
                    .iter()
                    .filter(|((keys, row_dim), _)| keys[0] == Some(key) && *row_dim == dim);
                assert_close(feature_rows.map(|(_, row)| row.measure).sum(), measure);
            }
            let mut shuffled = b.clone();
            shuffled.iter_mut().for_each(|members| rng.shuffle(members));
            let other_way = Settings {
                tuning: Tuning {
                    tile: 1,
                    fast_paths: false,
                    helpers: 2,
                },
                ..settings
            };
            assert_same_rows(
                &piece_rows(&a, &b, settings),
                &piece_rows(&a, &shuffled, other_way),
            );
        });
    }
}

/// Returns the WKT of a random line in `n` dimensions. Its vertices have integer X, so that they
/// often lie on the border of a zone from [`random_zone`].
fn random_line(rng: &mut Rng, n: usize) -> String {
    let count = rng.usize(2..5);
    let corner = |_| match (rng.u8(..7), 2.0 * rng.f64()) {
        (x, y) if n == 2 => format!("{x} {y}"),
        (x, y) => format!("{x} {y} {}", f64::from(rng.u8(..4)) / 2.0),
    };
    let corners: Vec<String> = (0..count).map(corner).collect();
    format!("LINESTRING({})", corners.join(","))
}

/// Returns the WKT of a random triangle in 2D, or of a tetrahedron on such a triangle in 3D.
fn random_zone(rng: &mut Rng, n: usize) -> String {
    let (x, y) = (f64::from(rng.u8(..18)) / 3.0, rng.f64());
    let [p, q, r] = [
        format!("{x} {y}"),
        format!("{} 0", x + 2.0),
        format!("{x} 3"),
    ];
    if n == 2 {
        return format!("POLYGON(({p},{q},{r},{p}))");
    }
    let [p, q, r, top] = [p + " 0", q + " 0", r + " 0", format!("{x} 1 3")];
    let faces = [[&p, &r, &q], [&p, &q, &top], [&q, &r, &top], [&r, &p, &top]];
    let faces = faces.map(|[u, v, w]| format!("(({u},{v},{w},{u}))"));
    format!("POLYHEDRALSURFACE({})", faces.join(","))
}

/// Returns the rows of `complex_pieces` with their keys, sorted by keys and dimension. The
/// components of one pair of features are sorted by their bounding boxes.
fn sorted_rows(catalogs: [&Catalog; 2], settings: Settings) -> Vec<([Option<String>; 2], Row)> {
    let run = OverlayRun {
        catalogs,
        space: space(&catalogs),
        settings,
    };
    let mut rows = Vec::new();
    pieces(run, |keys, row| {
        rows.push((keys.map(|key| key.map(String::from)), row.clone()));
        Ok(())
    })
    .unwrap();
    rows.sort_by(|(x_keys, x), (y_keys, y)| {
        (x_keys, x.dim, &x.lo, &x.hi)
            .partial_cmp(&(y_keys, y.dim, &y.lo, &y.hi))
            .unwrap()
    });
    rows
}

#[test]
fn lines_that_seem_to_have_no_sliver_get_the_rows_of_the_general_way() {
    for_seeds(800, |rng| {
        let n = rng.usize(2..=3);
        let lines: Vec<String> = (0..4).map(|_| random_line(rng, n)).collect();
        let zones: Vec<String> = (0..rng.usize(1..5)).map(|_| random_zone(rng, n)).collect();
        let a = catalog_of(lines.iter().enumerate());
        let mut b = CatalogBuilder::new("zones", Spool::default(), Some(a.box_scale));
        for (key, text) in zones.iter().enumerate() {
            b.add_geometry(&Feature::named(key.to_string()), Encoded::Text(text))
                .unwrap();
        }
        let b = b.finish();
        let modes = [
            Mode::Intersection,
            Mode::Identity,
            Mode::Difference,
            Mode::Union,
            Mode::SymmetricDifference,
        ];
        let settings = Settings {
            mode: modes[rng.usize(..5)],
            tolerance: [1e-6, 0.05, 0.3, 1.0][rng.usize(..4)],
            with_wkb: rng.bool(),
            touching: rng.bool(),
            components: rng.bool(),
            borders: [Borders::Each, Borders::Once][rng.usize(..2)],
            ..Settings::default()
        };
        let quick = sorted_rows([&a, &b], settings);
        let general = sorted_rows(
            [&a, &b],
            Settings {
                tuning: NO_FAST_PATHS,
                ..settings
            },
        );
        assert_eq!(quick.len(), general.len());
        for ((x_keys, x), (y_keys, y)) in quick.iter().zip(&general) {
            assert_eq!(x_keys, y_keys);
            assert_same_row(x, y);
            if x.dim == 1 {
                assert_eq!(x.wkb, y.wkb);
            }
        }
    });
}

/// Returns the WKT of random polygons that usually intersect themselves and each other. Their
/// vertices lie on a grid, near it, or anywhere.
fn dirty_polygons(rng: &mut Rng) -> Vec<String> {
    let (jitter, offset) = (
        [0.0, 1e-15, 1e-10, 0.02, 1.0][rng.usize(..5)],
        [0.0, 446_453.0][rng.usize(..2)],
    );
    let polygon = |rng: &mut Rng| {
        let coordinate = |rng: &mut Rng| f64::from(rng.u8(..6)) / 3.0 + offset + jitter * rng.f64();
        let corners: Vec<String> = (0..rng.usize(3..7))
            .map(|_| format!("{} {}", coordinate(rng), coordinate(rng)))
            .collect();
        format!("POLYGON(({},{}))", corners.join(","), corners[0])
    };
    (0..rng.usize(1..9)).map(|_| polygon(rng)).collect()
}

fn catalog_of<'a>(rows: impl Iterator<Item = (usize, &'a String)>) -> Catalog {
    let mut catalog_builder = CatalogBuilder::new("dirty", Spool::default(), None);
    rows.for_each(|(key, text)| {
        catalog_builder
            .add_geometry(&Feature::named(key.to_string()), Encoded::Text(text))
            .unwrap()
    });
    catalog_builder.finish()
}

/// Cleans a catalog, and returns the area and the WKB of each feature by its key.
fn cleaned(catalog: &Catalog, tolerance: f64, prefer: Prefer) -> BTreeMap<String, (f64, Vec<u8>)> {
    let (settings, mut rows) = (
        Settings {
            tolerance,
            on_invalid: OnInvalid::Repair,
            ..Settings::default()
        },
        BTreeMap::new(),
    );
    clean(
        catalog,
        space(&[catalog]),
        &settings,
        settings.tolerance,
        prefer,
        |row| {
            rows.insert(row.key.into(), (row.measure, row.wkb));
            Ok(())
        },
    )
    .unwrap();
    rows
}

#[test]
fn cleaning_exports_a_proper_complex_whatever_the_order_of_the_rows() {
    for_seeds(500, |rng| {
        let (polygons, tolerance) = (
            dirty_polygons(rng),
            [0.0, 1e-9, 0.03, 0.3, 5.0][rng.usize(..5)],
        );
        let prefer = [Prefer::Border, Prefer::Larger, Prefer::Smaller][rng.usize(..3)];
        let rows = cleaned(&catalog_of(polygons.iter().enumerate()), tolerance, prefer);
        assert_eq!(
            rows,
            cleaned(
                &catalog_of(polygons.iter().enumerate().rev()),
                tolerance,
                prefer
            )
        );
        let mut shapes = GeometryRows::new("clean");
        rows.iter().for_each(|(key, row)| {
            shapes
                .push_parsed(
                    Feature::named(&key[..]),
                    read_geometry(Encoded::Binary(&row.1)),
                    false,
                )
                .unwrap()
        });
        let layer = validate(
            Source::Geometry(shapes)
                .build(AssemblyOptions::default())
                .unwrap(),
            OnInvalid::Error,
        )
        .unwrap()
        .flat();
        assert!(
            arrange(&layer.complex).unwrap().is_none(),
            "polygons overlap, or have different vertices"
        );
        let areas = total_measures(&layer.complex, |cell| layer.key(cell).map(String::from));
        for (key, (measure, _)) in rows {
            assert_close(areas.get(&(Some(key), 2)).copied().unwrap_or(0.0), measure);
        }
    });
}

#[test]
fn cleaning_twice_changes_nothing_more() {
    for_seeds(500, |rng| {
        let (polygons, tolerance) = (
            dirty_polygons(rng),
            [0.0, 1e-9, 0.03, 0.3, 5.0][rng.usize(..5)],
        );
        let once = cleaned(
            &catalog_of(polygons.iter().enumerate()),
            tolerance,
            Prefer::Border,
        );
        let mut catalog_builder = CatalogBuilder::new("clean", Spool::default(), None);
        once.iter().for_each(|(key, row)| {
            catalog_builder
                .add_geometry(&Feature::named(&key[..]), Encoded::Binary(&row.1))
                .unwrap()
        });
        let (catalog, settings) = (
            catalog_builder.finish(),
            Settings {
                tolerance,
                ..Settings::default()
            },
        );
        clean(
            &catalog,
            space(&[&catalog]),
            &settings,
            settings.tolerance,
            Prefer::Border,
            |row| {
                assert_eq!(row.change, 0.0);
                Ok(())
            },
        )
        .unwrap();
    });
}
