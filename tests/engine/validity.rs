//! Tests of the geometric validity check, of repair, and of the refinement of bent cells into flat
//! pieces.

use polytope_cells::complex::{
    Complex, Embedding, Fault, Layer, Probe, Row, measure, simplex_measure,
};
use polytope_cells::decompose::{Decomposition, Method};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::{OnInvalid, validate};
use polytope_kernel::exact::{Point, Points};

use crate::for_seeds;
use crate::generate::{
    from_rows, from_wkt, grid, random_ring, random_shape, rows_of, union_of_cubes,
};
use crate::laws::*;

/// Returns the winding number of a ring around a point by counting crossings. The float arithmetic
/// is exact for the coordinates that the tests use.
fn winding(ring: &[[f64; 2]], [x, y]: [f64; 2]) -> i32 {
    let crossing = |pair: &[[f64; 2]]| {
        let [p, q] = [pair[0], pair[1]];
        let left = (q[0] - p[0]) * (y - p[1]) - (q[1] - p[1]) * (x - p[0]) > 0.0;
        i32::from(p[1] <= y && y < q[1] && left) - i32::from(q[1] <= y && y < p[1] && !left)
    };
    ring.windows(2).map(crossing).sum()
}

#[test]
fn a_ring_is_accepted_or_repaired_as_its_region_of_non_zero_winding() {
    for_seeds(600, |rng| {
        let corners = rng.usize(3..9);
        let text = random_ring(rng, corners, 5);
        let numbers: Vec<f64> = text
            .split([' ', ',', '(', ')'])
            .filter_map(|word| word.parse().ok())
            .collect();
        let validated =
            validate(from_wkt(&[&format!("POLYGON({text})")]), OnInvalid::Repair).unwrap();
        let accepted = validated.repaired.is_empty() && validated.skipped.is_empty();
        let layer = validated.flat();
        assert_proper(&layer.complex);
        let (space, mut seen) = (
            Embedding::new(&layer.complex),
            std::collections::BTreeSet::new(),
        );
        for probe in (0..400).map(|i| {
            [
                f64::from(i % 20) * 0.25 + 1.0 / 1024.0,
                f64::from(i / 20) * 0.25 + 1.0 / 32.0,
            ]
        }) {
            let winding = winding(numbers.as_chunks().0, probe);
            assert_eq!(
                space
                    .cells(2)
                    .any(|cell| space.contains(cell, &Probe::at(Point::plain(&probe)))),
                winding != 0,
                "{text} at {probe:?}"
            );
            seen.extend((winding != 0).then_some(winding));
        }
        assert!(
            !accepted || seen.len() <= 1 && seen.iter().all(|winding| winding.abs() == 1),
            "{text} is accepted"
        );
    });
}

#[test]
fn a_face_in_two_parts_does_not_hide_a_shell_that_is_inside_out() {
    let feet = from_wkt(&["MULTIPOLYGON(((0 0,1 0,0 1,0 0)),((5 0,6 0,5 1,5 0)))"]);
    let mut rows =
        rows_of(&polytope_cells::spacetime::extrude(feet, [Some(0.0), Some(1.0)]).unwrap());
    // The two prisms share one floor and one lid, each a face in two parts. The lid is split into
    // two faces, so that one prism can then be mirrored to hang below the common floor.
    let layer = from_rows(&rows).unwrap();
    let far = |cell: u32| layer.complex.point(layer.complex.anchor(cell)).coords[0] >= 5.0;
    let is_lid = |&face: &u32| {
        layer
            .complex
            .vertices_of([face])
            .iter()
            .all(|&vertex| layer.complex.point(vertex).coords[2] == 1.0)
    };
    let (lid, solid) = (
        layer.complex.cells(2).find(is_lid).unwrap() as usize,
        rows.len() - 1,
    );
    let half = |wanted: bool, cell: i64| {
        let edges = layer
            .complex
            .facets(lid as u32)
            .filter(|edge| far(edge.cell()) == wanted);
        let (boundary, sigma) = edges
            .map(|edge| (layer.id(edge.cell()), i64::from(edge.sigma())))
            .unzip();
        Row {
            cell: Some(cell),
            boundary,
            sigma,
            ..Row::default()
        }
    };
    rows[lid] = half(false, lid as i64 + 1);
    rows.push(half(true, 100));
    let sigma = layer
        .complex
        .facets(solid as u32)
        .find(|face| face.cell() as usize == lid)
        .unwrap()
        .sigma();
    rows[solid].boundary.push(100);
    rows[solid].sigma.push(sigma.into());
    assert!(validate(from_rows(&rows).unwrap(), OnInvalid::Error).is_ok());
    rows.iter_mut()
        .filter(|row| row.coords.first() >= Some(&5.0))
        .for_each(|row| row.coords[2] *= -2.0);
    assert_eq!(
        validate(from_rows(&rows).unwrap(), OnInvalid::Skip)
            .unwrap()
            .skipped[0][0]
            .fault,
        Fault::Crossing
    );
}

/// Moves each coordinate of a complex by a random amount below 1e-7, which bends its cells.
fn jittered(complex: &Complex, rng: &mut fastrand::Rng) -> Layer {
    let mut points = Points::new(complex.n());
    for vertex in complex.cells(0) {
        points.push(Point::plain(
            &complex
                .point(vertex)
                .coords
                .iter()
                .map(|x| x + 1e-7 * rng.f64())
                .collect::<Vec<_>>(),
        ));
    }
    Layer::new("bent", complex.clone().moved(points))
}

#[test]
fn bent_cells_are_refined_in_any_dimension_and_keep_their_volume() {
    for_seeds(12, |rng| {
        let n = rng.usize(3..=4);
        // Because of the notch, the centroid of this L-shaped polygon's vertices is a bad apex.
        let base = from_wkt(&["POLYGON((0 0,9 0,9 1,1 1,1 9,0 9,0 0))"]);
        let prism = polytope_cells::spacetime::product(base, grid(n - 2, 1)).unwrap();
        let bent = jittered(&prism.complex, rng);
        let mu = Decomposition::new(&bent, Method::Vertex).unwrap();
        let fan: f64 = mu
            .simplices(bent.complex.len() - 1)
            .map(|s| {
                f64::from(s.coefficient * i32::from(s.orientation)) * simplex_measure(&s.points)
            })
            .sum();
        let flat = validate(bent.clone(), OnInvalid::Error).unwrap().flat();
        assert!(flat.complex.len() > bent.complex.len());
        assert!(
            (measure(&flat.complex, flat.complex.len() - 1) - fan).abs() < 1e-4
                && (fan - 17.0).abs() < 1e-4
        );
        assert_conserved(
            &run_overlay(&flat, &random_shape(rng, n, n), Mode::Identity),
            0,
            &flat.complex,
        );
    });
}

#[test]
fn a_bent_cell_that_is_not_star_shaped_is_named() {
    let plane = grid(3, 3).complex;
    let cubes: Vec<u32> = [0, 3, 6, 9, 15, 18, 24]
        .iter()
        .map(|i| plane.first(3) + i)
        .collect();
    let lifted =
        polytope_cells::spacetime::extrude(union_of_cubes(&plane, &cubes), [Some(0.0); 2]).unwrap();
    let validated = validate(
        jittered(&lifted.complex, &mut fastrand::Rng::with_seed(1)),
        OnInvalid::Skip,
    )
    .unwrap();
    let problem = &validated.skipped[0][0];
    assert_eq!(
        (problem.fault, problem.cell),
        (Fault::Bent, Some(lifted.complex.len().into()))
    );
    assert!(problem.error("bent").hint.contains("complex_overlay_terms"));
}

#[test]
fn the_measure_of_a_long_sliver_with_many_fractions_is_exact() {
    let teeth: Vec<String> = (0..=40).map(|i| format!("{} {}", i, i % 2 * 3)).collect();
    let saw = from_wkt(&[&format!("POLYGON(({},40 -1,0 -1,0 0))", teeth.join(","))]);
    let thin = 2f64.powi(-40);
    let strip = from_wkt(&[&format!(
        "POLYGON((-1 1,41 1,41 {0},-1 {0},-1 1))",
        1.0 + thin
    )]);
    let result = run_overlay(&saw, &strip, Mode::Intersection);
    // Each of the 20 teeth is 2 (1 - y / 3) wide at the height y.
    assert_close(
        measure(&result.complex, result.complex.first(2)),
        40.0 * (1.0 - (1.0 + thin / 2.0) / 3.0) * thin,
    );
}

#[test]
fn the_refinement_of_bent_cells_depends_on_neither_ids_nor_order() {
    use polytope_cells::spacetime::cuboid;
    let shape = |layer: Layer| {
        let flat = validate(layer, OnInvalid::Skip).unwrap().flat().complex;
        let corners = |cell: u32| {
            let bits = |vertex: u32| {
                flat.point(vertex)
                    .coords
                    .iter()
                    .map(|x| x.to_bits())
                    .collect::<Vec<_>>()
            };
            flat.vertices_of([cell])
                .into_iter()
                .map(bits)
                .collect::<std::collections::BTreeSet<_>>()
        };
        (0..flat.len())
            .map(corners)
            .collect::<std::collections::BTreeSet<_>>()
    };
    for_seeds(30, |rng| {
        let n = rng.usize(3..5);
        let mut rows = rows_of(&Layer::new("box", cuboid(&vec![[0.1, 1.3]; n]).unwrap()));
        // If the vertex moves along one axis only, the projections of the faces stay squares, whose
        // two diagonals are equally good.
        let (moved, axes) = (rng.usize(..1 << n), if rng.bool() { 1 } else { n });
        rows[moved].coords[..axes]
            .iter_mut()
            .for_each(|x| *x += rng.f64() / 5.0);
        let one = shape(from_rows(&rows).unwrap());
        let mut ids: Vec<i64> = (0..=rows.len() as i64).collect();
        rng.shuffle(&mut ids);
        for row in &mut rows {
            let mut faces: Vec<_> = row
                .boundary
                .iter()
                .map(|&id| ids[id as usize])
                .zip(row.sigma.clone())
                .collect();
            rng.shuffle(&mut faces);
            (row.boundary, row.sigma) = faces.into_iter().unzip();
            row.cell = row.cell.map(|id| ids[id as usize]);
        }
        assert!(one.len() > rows.len() && one == shape(from_rows(&rows).unwrap()));
    });
}
