//! Tests that exported geometry can be read back.

use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{Feature, Layer, Srid, measure};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::Encoded;
use polytope_geometry::formats::{EwkbWriter, read_geometry, read_mesh, write_obj};

use crate::for_seeds;
use crate::generate::{grid, random_shape, some_cubes, union_of_cubes};
use crate::laws::{assert_close, run_overlay};

/// Builds and validates geometry, and returns the total measure of its `n`-cells.
fn volume(shapes: GeometryRows, n: usize) -> f64 {
    let layer: Layer = validate(
        Source::Geometry(shapes)
            .build(AssemblyOptions::default())
            .unwrap(),
        OnInvalid::Error,
    )
    .unwrap()
    .flat();
    layer
        .complex
        .cells(n)
        .map(|cell| measure(&layer.complex, cell))
        .sum()
}

#[test]
fn rounded_polygons_are_valid_and_keep_their_area() {
    for_seeds(300, |rng| {
        let result = run_overlay(
            &random_shape(rng, 2, 2),
            &random_shape(rng, 2, 2),
            Mode::Union,
        );
        let mut writer = EwkbWriter::new(&result.complex, None).unwrap();
        for cell in result.complex.cells(2) {
            let mut shapes = GeometryRows::new("export");
            shapes
                .push_parsed(
                    Feature::default(),
                    read_geometry(Encoded::Binary(writer.write(&[cell]))),
                    false,
                )
                .unwrap();
            assert_close(volume(shapes, 2), measure(&result.complex, cell));
        }
    });
}

#[test]
fn solids_that_touch_themselves_come_back_from_wkb_and_obj() {
    for_seeds(100, |rng| {
        let grid = grid(3, 3).complex;
        let mut cubes = [some_cubes(rng, &grid), some_cubes(rng, &grid)].concat();
        cubes.sort_unstable();
        cubes.dedup();
        let solid = union_of_cubes(&grid, &cubes);
        let mut shapes = GeometryRows::new("export");
        let mut writer = EwkbWriter::new(&solid.complex, None).unwrap();
        shapes
            .push_parsed(
                Feature::default(),
                read_geometry(Encoded::Binary(writer.write(&[solid.complex.len() - 1]))),
                false,
            )
            .unwrap();
        assert_close(volume(shapes, 3), cubes.len() as f64);
        assert_close(
            volume(
                read_mesh(
                    Encoded::Text(&write_obj(&solid).unwrap().0),
                    None,
                    OnInvalid::Error,
                )
                .unwrap(),
                3,
            ),
            cubes.len() as f64,
        );
    });
}

#[test]
fn no_prefix_of_wkb_is_taken_for_a_geometry() {
    let cube = grid(3, 1).complex;
    let bytes = EwkbWriter::new(&cube, Srid::new(7415))
        .unwrap()
        .write(&[26])
        .to_vec();
    assert_eq!(
        read_geometry(Encoded::Binary(&bytes)).unwrap().srid,
        Srid::new(7415)
    );
    assert!(
        (0..bytes.len()).all(|length| read_geometry(Encoded::Binary(&bytes[..length])).is_err())
    );
}
