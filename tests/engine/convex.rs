//! Hulls and half-spaces, against the overlay and against each other.

use fastrand::Rng;
use polytope_cells::complex::{Complex, Embedding, Layer, measure, simplify};
use polytope_cells::convex::{from_halfspaces, hull};
use polytope_cells::overlay::{Mode, arrange};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_kernel::exact::{Point, Points, Vector};

use crate::for_seeds;
use crate::laws::{assert_close, assert_proper, run};

fn counts(complex: &Complex) -> Vec<usize> {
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

/// Valid, with no cell that the shape does not need.
fn assert_fewest(complex: &Complex) {
    assert_proper(complex);
    assert_eq!(
        counts(&simplify(complex, |_| false).complex),
        counts(complex)
    );
}

#[test]
fn a_hull_has_true_faces_on_given_points_and_all_points_inside_them() {
    for_seeds(200, |rng| {
        let n = rng.usize(1..=5);
        let points = lattice_points(rng, n);
        let own = hull_of(&points);
        let (space, top) = (Embedding::new(&own), own.len() - 1);
        assert_fewest(&own);
        assert!(
            own.cells(0)
                .all(|vertex| points.iter().any(|point| point == own.point(vertex).coords))
        );
        for point in points.iter().map(|point| Point::plain(point)) {
            let from = |cell: u32| Vector::new(own.point(own.anchor(cell)), point);
            assert!(space.span(top).contains(from(top)));
            assert!(
                own.facets(top)
                    .all(|facet| space.inward(top, facet, from(facet.cell())) >= 0)
            );
        }
    });
}

/// A box around the origin, and some more sides with small integers.
fn sides(rng: &mut Rng, n: usize) -> Vec<Vec<f64>> {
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
        let (a, b) = (sides(rng, n), sides(rng, n));
        let [Some(x), Some(y)] = [&a, &b].map(|rows| from_halfspaces(rows).unwrap()) else {
            return;
        };
        let common = run(&Layer::new("a", x), &Layer::new("b", y), Mode::Intersection).complex;
        let Some(both) = from_halfspaces(&[a, b].concat()).unwrap() else {
            return assert!(common.is_empty());
        };
        assert_fewest(&both);
        assert_eq!(counts(&both), counts(&simplify(&common, |_| false).complex));
        assert_close(
            measure(&both, both.len() - 1),
            measure(&common, common.len() - 1),
        );
        let corners: Vec<Point> = both.cells(0).map(|vertex| both.point(vertex)).collect();
        assert_eq!(counts(&hull(&corners).unwrap()), counts(&both));
    });
}

#[test]
fn a_convex_cell_with_a_vertex_moved_passes_the_check_only_if_it_is_valid() {
    for_seeds(40, |rng| {
        let points: Vec<Vec<f64>> = (0..9)
            .map(|_| (0..4).map(|_| rng.f64()).collect())
            .collect();
        let (own, mut moved) = (hull_of(&points), Points::new(4));
        moved.push(Point::plain(&[(); 4].map(|()| 2.0 * rng.f64() - 0.5)));
        own.cells(0)
            .skip(1)
            .for_each(|vertex| _ = moved.push(own.point(vertex)));
        let cell = own.moved(moved);
        // The arrangement of the facets knows nothing of the check's shortcuts.
        let is_valid = arrange(&cell.select(cell.cells(3)).complex)
            .unwrap()
            .is_none();
        assert_eq!(
            validate(Layer::new("moved", cell), OnInvalid::Error).is_ok(),
            is_valid
        );
    });
}
