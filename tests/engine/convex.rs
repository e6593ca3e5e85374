//! Tests of convex hulls and of intersections of half-spaces, which are compared with the overlay
//! and with each other.

use fastrand::Rng;
use polytope_cells::complex::{Complex, Embedding, Layer, measure, simplify};
use polytope_cells::convex::{from_halfspaces, hull};
use polytope_cells::overlay::{Mode, arrange};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_kernel::exact::{Point, Points, Vector};

use crate::for_seeds;
use crate::laws::{assert_close, assert_proper, run_overlay};

/// Returns the number of cells of each dimension.
fn cell_counts(complex: &Complex) -> Vec<usize> {
    (0..=complex.n())
        .map(|dim| complex.cells(dim).len())
        .collect()
}

fn lattice_points(rng: &mut Rng, n: usize) -> Vec<Vec<f64>> {
    let (side, offset) = (rng.u8(2..5), [0.0, 446_453.0][rng.usize(..2)]);
    (0..rng.usize(1..60 / n))
        .map(|_| (0..n).map(|_| f64::from(rng.u8(..side)) + offset).collect())
        .collect()
}

fn hull_of(points: &[Vec<f64>]) -> Complex {
    hull(
        &points
            .iter()
            .map(|point| Point::plain(point))
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

/// Asserts that a complex is proper and minimal: simplifying it removes no cell.
fn assert_minimal(complex: &Complex) {
    assert_proper(complex);
    assert_eq!(
        cell_counts(&simplify(complex, |_| false).complex),
        cell_counts(complex)
    );
}

#[test]
fn a_hull_has_true_faces_on_given_points_and_all_points_inside_them() {
    for_seeds(200, |rng| {
        let n = rng.usize(1..=5);
        let points = lattice_points(rng, n);
        let convex = hull_of(&points);
        let (space, top) = (Embedding::new(&convex), convex.len() - 1);
        assert_minimal(&convex);
        assert!(convex.cells(0).all(|vertex| {
            points
                .iter()
                .any(|point| point == convex.point(vertex).coords)
        }));
        for point in points.iter().map(|point| Point::plain(point)) {
            let from = |cell: u32| Vector::new(convex.point(convex.anchor(cell)), point);
            assert!(space.span(top).contains(from(top)));
            assert!(
                convex
                    .facets(top)
                    .all(|facet| space.inward(top, facet, from(facet.cell())) >= 0)
            );
        }
    });
}

/// Returns the half-spaces of a box around the origin, and a few random ones with small integer
/// coefficients. Each row is a normal followed by a bound.
fn random_halfspaces(rng: &mut Rng, n: usize) -> Vec<Vec<f64>> {
    let wall = |place: usize| {
        (0..n)
            .map(|axis| f64::from(axis == place / 2) * [1.0, -1.0][place % 2])
            .chain([2.0])
            .collect()
    };
    let more: Vec<Vec<f64>> = (0..rng.usize(..6))
        .map(|_| {
            (0..=n)
                .map(|axis| f64::from(rng.i8(-1..2 + i8::from(axis == n))))
                .collect()
        })
        .collect();
    (0..2 * n).map(wall).chain(more).collect()
}

#[test]
fn all_half_spaces_together_give_the_overlay_of_two_sets_of_them() {
    for_seeds(120, |rng| {
        let n = rng.usize(1..=4);
        let (a, b) = (random_halfspaces(rng, n), random_halfspaces(rng, n));
        let [Some(x), Some(y)] = [&a, &b].map(|rows| from_halfspaces(rows).unwrap()) else {
            return;
        };
        let common =
            run_overlay(&Layer::new("a", x), &Layer::new("b", y), Mode::Intersection).complex;
        let Some(both) = from_halfspaces(&[a, b].concat()).unwrap() else {
            return assert!(common.is_empty());
        };
        assert_minimal(&both);
        assert_eq!(
            cell_counts(&both),
            cell_counts(&simplify(&common, |_| false).complex)
        );
        assert_close(
            measure(&both, both.len() - 1),
            measure(&common, common.len() - 1),
        );
        let corners: Vec<Point> = both.cells(0).map(|vertex| both.point(vertex)).collect();
        assert_eq!(cell_counts(&hull(&corners).unwrap()), cell_counts(&both));
    });
}

#[test]
fn a_convex_cell_with_a_vertex_moved_passes_the_check_only_if_it_is_valid() {
    for_seeds(40, |rng| {
        let points: Vec<Vec<f64>> = (0..9)
            .map(|_| (0..4).map(|_| rng.f64()).collect())
            .collect();
        let (convex, mut moved) = (hull_of(&points), Points::new(4));
        moved.push(Point::plain(&[(); 4].map(|()| 2.0 * rng.f64() - 0.5)));
        convex
            .cells(0)
            .skip(1)
            .for_each(|vertex| _ = moved.push(convex.point(vertex)));
        let cell = convex.moved(moved);
        // The arrangement of the facets is an independent test, which uses none of the validity
        // check's fast paths.
        let is_valid = arrange(&cell.select(cell.cells(3)).complex)
            .unwrap()
            .is_none();
        assert_eq!(
            validate(Layer::new("moved", cell), OnInvalid::Error).is_ok(),
            is_valid
        );
    });
}
