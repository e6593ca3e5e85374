//! Tests of the repair of solids by winding number, and of their export.

use fastrand::Rng;
use nalgebra::Vector3;
use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{
    Complex, ComplexBuilder, Embedding, Feature, Incidence, Layer, measure,
};
use polytope_cells::convex::hull;
use polytope_cells::overlay::Mode;
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::Encoded;
use polytope_cells::spacetime::{cuboid, transform};
use polytope_cells::validity::faces_near_fractions;
use polytope_geometry::formats::read_geometry;
use polytope_geometry::formats::{EwkbWriter, read_mesh, write_obj};
use polytope_kernel::exact::{Point, Points};
use polytope_layers::catalog::{Catalog, CatalogBuilder, Spool};
use polytope_layers::dissolve::{dissolve, merge};
use polytope_layers::settings::Settings;

use crate::features::{measures_of_union, space};
use crate::for_seeds;
use crate::generate::random_shape;
use crate::laws::{assert_close, assert_proper, run_overlay};

fn volume(complex: &Complex) -> f64 {
    complex
        .cells(complex.n())
        .map(|cell| measure(complex, cell))
        .sum()
}

/// Returns one cell whose boundary is the sum of the outward-oriented boundaries of all
/// full-dimensional cells of `parts`. It intersects itself wherever the parts overlap.
fn sum_of_boundaries(parts: &[Complex]) -> Complex {
    let (n, mut boundary) = (parts[0].n(), Vec::<Incidence>::new());
    let mut builder = ComplexBuilder::new(n);
    for part in parts {
        let (offset, space) = (
            builder.append(&part.select(0..part.first(n)).complex),
            Embedding::new(part),
        );
        for cell in part.cells(n) {
            boundary.extend(part.facets(cell).map(|facet| {
                facet
                    .on(facet.cell() + offset)
                    .times(space.orientation(cell))
            }));
        }
    }
    builder.cell(n, boundary);
    let all = builder.finish().complex;
    all.select([all.len() - 1]).complex
}

#[test]
fn parts_that_overlap_are_mended_to_their_union() {
    for (n, count) in [(3, 60), (4, 6)] {
        for_seeds(count, |rng| {
            let parts: Vec<Complex> = (0..rng.usize(2..=6 - n))
                .map(|_| random_shape(rng, n, n).complex)
                .collect();
            let repaired = validate(
                Layer::new("heap", sum_of_boundaries(&parts)),
                OnInvalid::Repair,
            )
            .unwrap()
            .flat();
            assert_proper(&repaired.complex);
            assert_close(volume(&repaired.complex), measures_of_union(&parts)[&n]);
        });
    }
}

#[test]
fn a_cube_with_its_corners_anywhere_is_mended_to_a_valid_solid() {
    for_seeds(150, |rng| {
        let vertex = |_| format!("v {} {} {}\n", rng.u8(..5), rng.u8(..5), rng.u8(..5));
        let text = (0..8).map(vertex).collect::<String>()
            + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6";
        let layer =
            Source::Geometry(read_mesh(Encoded::Text(&text), None, OnInvalid::Error).unwrap())
                .build(AssemblyOptions::default())
                .unwrap();
        let had_solid = !layer.complex.cells(3).is_empty();
        let repaired = validate(layer, OnInvalid::Repair).unwrap().flat();
        if had_solid {
            assert!(volume(&repaired.complex) > 0.0);
            assert_proper(&repaired.complex);
        }
    });
}

/// Returns two boxes that have coplanar faces, rotated, shifted and then rounded to floats, so that
/// those faces differ by rounding errors.
fn nearly_flush_boxes(rng: &mut Rng) -> [Layer; 2] {
    let ((sin, cos), tilt) = ((6.0 * rng.f64()).sin_cos(), [0.0, 0.3][rng.usize(..2)]);
    let matrix = [
        vec![cos, -sin, tilt],
        vec![sin, cos, 0.0],
        vec![0.0, tilt, 1.0],
    ];
    let shift = [[0.0; 3], [85_000.0, 446_000.0, 3.0]][rng.usize(..2)];
    [
        [[0.0, 6.0], [0.0, 0.2], [0.0, 3.0]],
        [
            [1.0, 1.5 + rng.f64()],
            [0.0, 0.2],
            [f64::from(rng.u8(..2)), 2.0],
        ],
    ]
    .map(|ranges| {
        let exact = transform(
            Layer::new("box", cuboid(&ranges).unwrap()),
            &matrix,
            Some(&shift),
        )
        .unwrap();
        let mut points = Points::new(3);
        for vertex in exact.complex.cells(0) {
            points.push(Point::plain(exact.complex.point(vertex).coords));
        }
        validate(
            Layer::new("box", exact.complex.moved(points)),
            OnInvalid::Error,
        )
        .unwrap()
        .flat()
    })
}

#[test]
fn exports_of_solids_with_films_read_back() {
    for_seeds(40, |rng| {
        let [wall, pane] = nearly_flush_boxes(rng);
        let result = run_overlay(
            &wall,
            &pane,
            [Mode::Difference, Mode::Intersection][rng.usize(..2)],
        )
        .complex;
        let solid = result.select(result.cells(3)).complex;
        let (mut writer, mut from_wkb) = (
            EwkbWriter::new(&solid, None).unwrap(),
            GeometryRows::new("wkb"),
        );
        from_wkb
            .push_parsed(
                Feature::default(),
                read_geometry(Encoded::Binary(writer.write(&[solid.len() - 1]))),
                false,
            )
            .unwrap();
        assert!(writer.invalid.is_empty());
        let from_obj = read_mesh(
            Encoded::Text(&write_obj(&Layer::new("", solid.clone())).unwrap().0),
            None,
            OnInvalid::Error,
        )
        .unwrap();
        for shapes in [from_wkb, from_obj] {
            let layer = Source::Geometry(shapes)
                .build(AssemblyOptions::default())
                .unwrap();
            let read = validate(layer, OnInvalid::Error).unwrap().flat();
            assert!((volume(&read.complex) / volume(&solid) - 1.0).abs() < 1e-5);
        }
    });
}

/// A ball of many faces loses a small part to a thin blade, so that few of its faces are moved by
/// rounding. Far from the origin, rounding makes the walls of the cut cross.
#[test]
fn exports_that_are_proven_only_where_they_moved_read_back() {
    let proven_in_part = std::cell::Cell::new(0);
    for_seeds(40, |rng| {
        let origin = Vector3::repeat([0.0, 691_000.0][rng.usize(..2)]);
        let width = [1e-2, 1e-9, 3e-10, 1e-15][rng.usize(..4)];
        let mut direction = || Vector3::from_fn(|_, _| rng.f64() - 0.5).normalize();
        let ball = Vec::from_iter((0..300).map(|_| origin + direction()));
        let middle = origin + 0.97 * direction();
        let mut blade = Vec::from_iter((0..3).map(|_| middle + 0.2 * direction()));
        blade.push(blade[0] + width * direction());
        let [ball, blade] = [ball, blade].map(|corners| {
            let points =
                Vec::from_iter(corners.iter().map(|corner| Point::plain(corner.as_slice())));
            Layer::new("", hull(&points).unwrap())
        });
        let rest = run_overlay(&ball, &blade, Mode::Difference).complex;
        let solid = rest.select(rest.cells(3)).complex;
        let cell = solid.len() - 1;
        let is_in_part = !solid.points().are_plain()
            && faces_near_fractions(&Embedding::new(&solid), cell).is_some();
        proven_in_part.set(proven_in_part.get() + usize::from(is_in_part));

        let mut writer = EwkbWriter::new(&solid, None).unwrap();
        let mut shapes = GeometryRows::new("wkb");
        let shape = read_geometry(Encoded::Binary(writer.write(&[cell])));
        shapes
            .push_parsed(Feature::default(), shape, false)
            .unwrap();
        assert!(writer.invalid.is_empty());
        let layer = Source::Geometry(shapes)
            .build(AssemblyOptions::default())
            .unwrap();
        let read = validate(layer, OnInvalid::Error).unwrap().flat();
        assert!((volume(&read.complex) / volume(&solid) - 1.0).abs() < 1e-5);
    });
    assert!(proven_in_part.get() > 10 || std::env::var("SEED").is_ok());
}

/// Returns one feature made of random tetrahedra. Their vertices lie on a decimal grid, where much
/// would coincide if it were not rounded to floats.
fn tetrahedra(rng: &mut Rng) -> Catalog {
    let (mut catalog_builder, shift) = (
        CatalogBuilder::new("heap", Spool::default(), None),
        [0.0, 691_000.0][rng.usize(..2)],
    );
    let steps = rng.u8(3..6);
    for _ in 0..rng.usize(2..6) {
        let [p, q, r, s] = loop {
            let corners = [(); 4].map(|()| Vector3::from_fn(|_, _| f64::from(rng.u8(..steps))));
            if (corners[1] - corners[0])
                .cross(&(corners[2] - corners[0]))
                .dot(&(corners[3] - corners[0]))
                != 0.0
            {
                break corners.map(|corner| corner * 0.3).map(|corner| {
                    format!(
                        "{:.1} {:.1} {:.1}",
                        corner.x + shift,
                        corner.y + shift,
                        corner.z
                    )
                });
            }
        };
        let text = format!(
            "TIN Z((({p},{q},{r},{p})),(({p},{q},{s},{p})),(({p},{r},{s},{p})),(({q},{r},{s},{q})))"
        );
        catalog_builder
            .add_geometry(&Feature::named("heap"), Encoded::Text(&text))
            .unwrap();
    }
    catalog_builder.finish()
}

#[test]
fn unions_of_tetrahedra_are_exported_valid_and_with_few_faces() {
    for_seeds(300, |rng| {
        let (heap, settings) = (
            tetrahedra(rng),
            Settings {
                with_wkb: true,
                ..Settings::default()
            },
        );
        let edges = merge(&heap, space(&[&heap]), &settings)
            .unwrap()
            .0
            .complex
            .cells(1)
            .len();
        dissolve(&heap, space(&[&heap]), &settings, |_, row| {
            let (wkb, mut shapes) = (row.wkb.as_deref().unwrap(), GeometryRows::new("wkb"));
            assert!(!row.is_wkb_invalid);
            // A closed triangle mesh has two triangles for every three edges, and each triangle
            // takes 109 bytes of WKB.
            assert!(
                wkb.len() <= 3 * 109 * edges,
                "{} bytes for {edges} edges",
                wkb.len()
            );
            shapes
                .push_parsed(
                    Feature::default(),
                    read_geometry(Encoded::Binary(wkb)),
                    false,
                )
                .unwrap();
            let read = validate(
                Source::Geometry(shapes)
                    .build(AssemblyOptions::default())
                    .unwrap(),
                OnInvalid::Error,
            )
            .unwrap();
            assert!((volume(&read.flat().complex) / row.measure - 1.0).abs() < 1e-5);
            Ok(())
        })
        .unwrap();
    });
}
