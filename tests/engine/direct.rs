//! Tests of the fast paths that compute rows of `complex_pieces` directly from coordinates. Their
//! rows are compared with those of the general engine.

use fastrand::Rng;
use polytope_cells::complex::Complex;
use polytope_cells::convex::hull;
use polytope_kernel::exact::Point;
use polytope_layers::settings::Settings;

use crate::features::{Features, random_features};
use crate::for_seeds;
use crate::pieces::{NO_FAST_PATHS, assert_same_rows, piece_rows};

/// Asserts that the rows with and without fast paths agree, and returns their number.
fn assert_fast_paths_agree(a: &Features, b: &Features) -> usize {
    let direct = piece_rows(a, b, Settings::default());
    assert_same_rows(
        &direct,
        &piece_rows(
            a,
            b,
            Settings {
                tuning: NO_FAST_PATHS,
                ..Settings::default()
            },
        ),
    );
    direct.len()
}

/// Returns a few random points, so few that cells made from them share vertices, edges and facets.
fn point_cloud(rng: &mut Rng, n: usize) -> Vec<Vec<f64>> {
    let (steps, offset) = (
        [2, 3, 5, 1 << 20, 0, 0][rng.usize(..6)],
        [0.0, 0.0, -0.5, 446_453.0][rng.usize(..4)],
    );
    let size = [1.0, 1.0, 0.1, 1e-25, 1e25, 1e-45][rng.usize(..6)];
    let stretch = [1.0, 1.0, 1.0, 86_400.0, 1e-7][rng.usize(..5)];
    let mut coordinate = |axis: usize| {
        let x = if steps == 0 {
            rng.f64()
        } else {
            f64::from(rng.u32(..steps)) / f64::from(steps - 1)
        };
        (x + offset) * size * if axis == 0 { stretch } else { 1.0 }
    };
    (0..6 * n)
        .map(|_| (0..n).map(&mut coordinate).collect())
        .collect()
}

/// Returns the convex hull of a random subset of `cloud`.
fn convex_cell(rng: &mut Rng, cloud: &[Vec<f64>]) -> Complex {
    let n = cloud[0].len();
    let count = n + 1 + [0, 0, 1, 3][rng.usize(..4)];
    hull(&rng.choose_multiple(cloud.iter().map(|coords| Point::plain(coords)), count)).unwrap()
}

#[test]
fn convex_cells_have_the_same_boxes_to_the_bit_and_the_same_volumes() {
    for (n, seeds) in [(2, 300), (3, 150), (4, 12)] {
        let met = std::cell::Cell::new(0);
        for_seeds(seeds, |rng| {
            let cloud = point_cloud(rng, n);
            let [a, b] =
                [(); 2].map(|()| (0..6 - n).map(|_| vec![convex_cell(rng, &cloud)]).collect());
            met.set(met.get() + assert_fast_paths_agree(&a, &b));
        });
        assert!(met.get() > 0);
    }
}

#[test]
fn cells_that_are_not_convex_or_not_full_are_left_to_the_engine() {
    for (n, seeds) in [(2, 200), (3, 100), (4, 6)] {
        for_seeds(seeds, |rng| {
            _ = assert_fast_paths_agree(&random_features(rng, n), &random_features(rng, n))
        });
    }
}
