//! Tests of the operations on prepared features. They are checked against the laws of set algebra,
//! and against the general engine (the one without fast paths).

use std::fmt::Write;

use fastrand::Rng;
use polytope_cells::complex::{Complex, Feature, Layer};
use polytope_cells::convex::hull;
use polytope_cells::overlay::Mode;
use polytope_cells::plane::Location;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::Encoded;
use polytope_cells::spacetime::{cuboid, prism, transform};
use polytope_geometry::features::Prepared;
use polytope_kernel::exact::Point;
use polytope_layers::catalog::{Catalog, CatalogBuilder, Spool};
use polytope_layers::dissolve::dissolve;
use polytope_layers::settings::{Borders, Settings, Tuning};

use crate::features::{CASES, layer_of, measures_of_union, random_features, space};
use crate::for_seeds;
use crate::generate::{from_wkt, grid, random_ring, some_cubes, union_of_cubes};
use crate::laws::assert_close;
use crate::pieces::{NO_FAST_PATHS, assert_same_rows, catalog_piece_rows, piece_rows};

/// Prepares the feature that is the union of `members`.
fn prepared(members: &[Complex]) -> Prepared {
    Prepared::of_complex(layer_of(&vec![members.to_vec()]).complex, OnInvalid::Error)
        .unwrap()
        .unwrap()
}

#[test]
fn the_operations_obey_the_laws_of_sets() {
    for (n, count) in CASES {
        for_seeds(count, |rng| {
            let members = [(); 2].map(|()| random_features(rng, n).swap_remove(0));
            let [a, b] = members.each_ref().map(|members| prepared(members));
            let (common, rest, both) = (
                a.intersection(&b).unwrap(),
                a.difference(&b).unwrap(),
                a.union(&b).unwrap(),
            );
            let measure =
                |part: &Option<Prepared>| part.as_ref().map_or(0.0, |part| part.measure(a.dim()));
            assert_close(measure(&common) + measure(&rest), a.measure(a.dim()));
            for (dim, expected) in measures_of_union(&members.concat()) {
                assert_close(both.measure(dim), expected);
            }
            assert!(both.covers(&a).unwrap() && both.covers(&b).unwrap());
            assert!(
                common
                    .iter()
                    .all(|common| a.covers(common).unwrap() && b.covers(common).unwrap())
            );
            assert_eq!(b.meets(&a).unwrap(), common.is_some());
            assert_eq!(b.covers(&a).unwrap(), rest.is_none());
        });
    }
}

#[test]
fn a_point_is_located_as_the_cubes_around_it_say() {
    for (n, side, count) in [(2, 12, 20), (3, 5, 10), (4, 2, 2)] {
        for_seeds(count, |rng| {
            let grid = grid(n, side).complex;
            let cubes = some_cubes(rng, &grid);
            let feature = prepared(&[union_of_cubes(&grid, &cubes).complex]);
            let least_corner = |&cube: &u32| {
                let corners = grid
                    .vertices_of([cube])
                    .into_iter()
                    .map(|corner| grid.point(corner));
                corners.min_by(|x, y| x.order(*y)).unwrap().coords
            };
            let corners: Vec<&[f64]> = cubes.iter().map(least_corner).collect();
            for _ in 0..100 {
                let at: Vec<f64> = (0..n)
                    .map(|_| f64::from(rng.u32(..=4 * side)) / 4.0)
                    .collect();
                let holds = |corner: &&&[f64]| {
                    corner
                        .iter()
                        .zip(&at)
                        .all(|(lo, x)| (*lo..=lo + 1.0).contains(x))
                };
                let expected = match corners.iter().filter(holds).count() {
                    0 => Location::Outside,
                    count if count == 1 << at.iter().filter(|x| x.fract() == 0.0).count() => {
                        Location::Inside
                    }
                    _ => Location::Border,
                };
                assert_eq!(
                    feature.locate(Point::plain(&at)).unwrap(),
                    expected,
                    "{at:?}"
                );
            }
        });
    }
}

fn any_settings(rng: &mut Rng) -> Settings {
    let mode = [
        Mode::Intersection,
        Mode::Intersection,
        Mode::Identity,
        Mode::Union,
        Mode::Difference,
    ][rng.usize(..5)];
    let borders = if rng.bool() {
        Borders::Each
    } else {
        Borders::Once
    };
    let tolerance = if rng.u8(..6) == 0 { 0.2 } else { 0.0 };
    Settings {
        mode,
        borders,
        tolerance,
        touching: rng.u8(..3) == 0,
        with_wkb: rng.u8(..3) == 0,
        ..Settings::default()
    }
}

/// Several tiles query the large feature at once, through its BVH and through windows (the parts of
/// it near a small feature).
#[test]
fn small_things_against_a_large_one_give_the_rows_of_the_general_engine() {
    for (n, side, count) in [(2, 16, 60), (3, 6, 25)] {
        for_seeds(count, |rng| {
            let grid = grid(n, side).complex;
            let large = vec![vec![union_of_cubes(&grid, &some_cubes(rng, &grid)).complex]];
            let steps = [2, 1 << 12][rng.usize(..2)];
            let mut small = || {
                let mut place = || f64::from(rng.u32(..side * steps)) / f64::from(steps);
                let ends = [(); 2].map(|()| (0..n).map(|_| place()).collect::<Vec<f64>>());
                if rng.u8(..3) == 0 {
                    return hull(&ends.each_ref().map(|end| Point::plain(end))).unwrap();
                }
                cuboid(
                    &ends[0]
                        .iter()
                        .map(|&lo| [lo, lo + [0.0, 0.25, 1.5][rng.usize(..3)]])
                        .collect::<Vec<_>>(),
                )
                .unwrap()
            };
            let small = (0..5).map(|_| vec![small()]).collect();
            let [a, b] = if rng.bool() {
                [small, large]
            } else {
                [large, small]
            };
            let (settings, tuning) = (
                any_settings(rng),
                Tuning {
                    tile: 1,
                    helpers: 2,
                    ..Tuning::default()
                },
            );
            let general = piece_rows(
                &a,
                &b,
                Settings {
                    tuning: NO_FAST_PATHS,
                    ..settings
                },
            );
            assert_same_rows(
                &piece_rows(&a, &b, Settings { tuning, ..settings }),
                &general,
            );
        });
    }
}

/// Returns a comb with holes as a face in 3D, or as a solid over that face. It has enough edges for
/// its windows to get shortcuts, and may be sheared, with its axes in any order.
fn comb(rng: &mut Rng) -> Complex {
    let tooth = |x: u8| format!("{x} {}", rng.u8(4..9));
    let teeth = Vec::from_iter((0..=60).rev().map(tooth)).join(",");
    let hole = |x: u8| format!(",({x} 1,{x} 3,{} 2,{x} 1)", x + 2);
    let holes: String = (1..58)
        .step_by(5)
        .filter(|_| rng.bool())
        .map(hole)
        .collect();
    let face = from_wkt(&[&format!("POLYGON((0 0,60 0,{teeth},0 0){holes})")]).complex;
    let heights = [[0.0], [[0.0, 2.0, 2.0][rng.usize(..3)]]];
    let cells = prism(&face, 2, heights.each_ref().map(|z| Point::plain(z))).unwrap();
    let shear = [0.0, 0.125][rng.usize(..2)];
    let mut rows = vec![
        vec![1.0, 0.0, 0.0],
        vec![0.0, 1.0, shear],
        vec![0.0, shear, 1.0],
    ];
    rng.shuffle(&mut rows);
    transform(Layer::new("", cells), &rows, None)
        .unwrap()
        .complex
}

#[test]
fn small_things_against_a_face_of_many_edges_give_the_rows_of_the_general_engine() {
    for_seeds(120, |rng| {
        let comb = comb(rng);
        let steps = [2.0, 4096.0][rng.usize(..2)];
        let mut small = || {
            let near = comb.point(rng.u32(comb.cells(0))).coords;
            let mut shifted = || {
                Vec::from_iter(
                    near.iter()
                        .map(|x| x + ((3.0 * rng.f64() - 1.5) * steps).round() / steps),
                )
            };
            let corners = [(); 4].map(|()| shifted());
            if rng.bool() {
                let range = |&lo: &f64| [lo, lo + [0.0, 0.5, 1.5, 1.5][rng.usize(..4)]];
                return cuboid(&Vec::from_iter(corners[0].iter().map(range))).unwrap();
            }
            hull(&corners.each_ref().map(|corner| Point::plain(corner))[rng.usize(..3)..]).unwrap()
        };
        let mut sources = [(0..12).map(|_| vec![small()]).collect(), vec![vec![comb]]];
        rng.shuffle(&mut sources);
        let settings = any_settings(rng);
        let general = Settings {
            tuning: NO_FAST_PATHS,
            ..settings
        };
        let [a, b] = &sources;
        assert_same_rows(&piece_rows(a, b, settings), &piece_rows(a, b, general));
    });
}

/// Builds a catalog with one feature per WKT string, keyed by its index. It uses the box scale of
/// `other`, if that is given.
fn catalog(texts: &[String], other: Option<&Catalog>) -> Catalog {
    let mut catalog_builder = CatalogBuilder::new(
        "shapes",
        Spool::default(),
        other.map(|other| other.box_scale),
    );
    for (key, text) in texts.iter().enumerate() {
        catalog_builder
            .add_geometry(&Feature::named(key.to_string()), Encoded::Text(text))
            .unwrap();
    }
    catalog_builder.finish()
}

#[test]
fn points_in_space_give_the_rows_of_the_general_engine() {
    let solid = "TIN Z(((0 0 0,0 4 0,4 0 0,0 0 0)),((0 0 0,4 0 0,0 0 4,0 0 0)),((0 0 0,0 0 4,0 4 0,0 0 0)),\
                 ((4 0 0,0 4 0,0 0 4,4 0 0)))";
    let shapes = [
        solid,
        "LINESTRING Z(0 0 0,4 4 4)",
        "POLYGON Z((0 0 1,4 0 1,0 4 1,0 0 1))",
        "POINT Z(1 1 1)",
    ];
    let others = catalog(&shapes.map(String::from), None);
    for_seeds(60, |rng| {
        let mut catalog_builder =
            CatalogBuilder::new("points", Spool::default(), Some(others.box_scale));
        for key in 0..12 {
            let coords = [(); 3].map(|()| (f64::from(rng.u8(..6)) / 2.0).to_le_bytes());
            let wkb = [
                &[1][..],
                &[1001u32, 0x8000_0001][key % 2].to_le_bytes(),
                coords.as_flattened(),
            ]
            .concat();
            catalog_builder
                .add_geometry(&Feature::named(key.to_string()), Encoded::Binary(&wkb))
                .unwrap();
        }
        let (points, settings) = (catalog_builder.finish(), any_settings(rng));
        let pair = if rng.bool() {
            [&points, &others]
        } else {
            [&others, &points]
        };
        assert_same_rows(
            &catalog_piece_rows(pair, settings),
            &catalog_piece_rows(
                pair,
                Settings {
                    tuning: NO_FAST_PATHS,
                    ..settings
                },
            ),
        );
    });
}

#[test]
fn crossing_rings_are_repaired_and_reported_as_by_the_general_way() {
    for_seeds(500, |rng| {
        let mut text = String::from("MULTIPOLYGON(");
        for _ in 0..rng.usize(1..3) {
            let mut ring = |_| {
                let (corners, size) = (rng.usize(3..7), [30, 250][rng.usize(..2)]);
                random_ring(rng, corners, size)
            };
            let rings = [0, 1, 2].map(&mut ring);
            write!(text, "({}),", rings[..rng.usize(1..4)].join(",")).unwrap();
        }
        let catalog = catalog(&[format!("{})", text.trim_end_matches(','))], None);
        let repaired = |tuning: Tuning| {
            let (settings, mut area) = (
                Settings {
                    on_invalid: OnInvalid::Repair,
                    tuning,
                    ..Settings::default()
                },
                0.0,
            );
            let notices = dissolve(&catalog, space(&[&catalog]), &settings, |_, row| {
                area += row.measure;
                Ok(())
            });
            (
                area,
                notices
                    .unwrap()
                    .into_iter()
                    .map(|notice| (notice.message, notice.detail))
                    .collect::<Vec<_>>(),
            )
        };
        let (quick, general) = (repaired(Tuning::default()), repaired(NO_FAST_PATHS));
        assert_close(quick.0, general.0);
        assert_eq!(quick.1, general.1, "{text}");
    });
}
