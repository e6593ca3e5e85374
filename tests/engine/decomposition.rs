//! Tests of the signed decomposition of cells into simplices, which the paper calls the morphism
//! mu.

use std::collections::BTreeMap;

use polytope_cells::complex::{Embedding, Layer, measure, simplex_measure};
use polytope_cells::decompose::{Decomposition, Method};
use polytope_kernel::error::Kind;

use crate::for_seeds;
use crate::generate::{from_wkt, grid, random_layer};
use crate::laws::assert_close;

const METHODS: [Method; 2] = [Method::Vertex, Method::Cone];

/// Returns the sum of the signed volumes of a cell's simplices.
fn signed_volume(mu: &Decomposition, cell: u32) -> f64 {
    mu.simplices(cell)
        .map(|simplex| {
            f64::from(simplex.coefficient * i32::from(simplex.orientation))
                * simplex_measure(&simplex.points)
        })
        .sum()
}

/// Asserts that the boundary of a cell's decomposition equals the decomposition of its boundary.
fn assert_commutes(layer: &Layer, mu: &Decomposition, cell: u32) {
    let mut difference: BTreeMap<Vec<u32>, i32> = BTreeMap::new();
    for (simplex, coefficient) in mu.chain(cell).terms() {
        for left_out in 0..simplex.len() {
            let face = [&simplex[..left_out], &simplex[left_out + 1..]].concat();
            *difference.entry(face).or_default() += if left_out % 2 == 0 {
                coefficient
            } else {
                -coefficient
            };
        }
    }
    for facet in layer.complex.facets(cell) {
        mu.chain(facet.cell())
            .terms()
            .for_each(|(simplex, coefficient)| {
                *difference.entry(simplex.to_vec()).or_default() -=
                    coefficient * i32::from(facet.sigma())
            });
    }
    assert!(
        difference.values().all(|&rest| rest == 0),
        "cell {cell}: {difference:?}"
    );
}

#[test]
fn mu_commutes_with_the_boundary_and_its_signed_volumes_add_up() {
    for_seeds(150, |rng| {
        let n = rng.usize(1..=4);
        let layer = random_layer(rng, n);
        let space = Embedding::new(&layer.complex);
        for mu in METHODS.map(|method| Decomposition::new(&layer, method).unwrap()) {
            for cell in space.first(1)..space.len() {
                assert_commutes(&layer, &mu, cell);
                let sign = if space.dim(cell) == n {
                    space.orientation(cell)
                } else {
                    1
                };
                assert_close(
                    signed_volume(&mu, cell),
                    f64::from(sign) * measure(&space, cell),
                );
            }
        }
    });
}

#[test]
fn a_non_convex_cell_with_a_hole_needs_negative_simplices() {
    let layer = from_wkt(&["POLYGON((0 0,9 0,9 9,5 4,0 9,0 0),(1 1,1 3,3 3,3 1,1 1))"]);
    for mu in METHODS.map(|method| Decomposition::new(&layer, method).unwrap()) {
        let top = layer.complex.len() - 1;
        assert_close(signed_volume(&mu, top), 81.0 - 22.5 - 4.0);
        assert!(
            mu.simplices(top)
                .any(|simplex| simplex.coefficient * i32::from(simplex.orientation) < 0)
        );
    }
}

#[test]
fn an_n_cube_gives_n_factorial_simplices() {
    for (n, factorial) in (1..=6).zip([1, 2, 6, 24, 120, 720]) {
        let cube = grid(n, 1);
        let mu = Decomposition::new(&cube, Method::Vertex).unwrap();
        assert_eq!(mu.chain(cube.complex.len() - 1).terms().count(), factorial);
        assert_close(signed_volume(&mu, cube.complex.len() - 1), 1.0);
    }
}

#[test]
fn a_decomposition_past_the_limit_is_refused_before_it_is_made() {
    assert_eq!(
        Decomposition::new(&grid(8, 2), Method::Cone)
            .err()
            .map(|error| error.kind),
        Some(Kind::Limit)
    );
}
