//! Helpers that run an overlay and assert the invariants of every result.

use std::collections::BTreeMap;

use polytope_cells::complex::{Complex, Layer, measure};
use polytope_cells::overlay::{Mode, Options, Overlay, arrange, overlay};
use polytope_cells::repair::{OnInvalid, validate};

/// Overlays two layers in the given mode, with default options.
pub fn run_overlay(a: &Layer, b: &Layer, mode: Mode) -> Overlay {
    overlay(
        [a, b],
        Options {
            mode,
            ..Options::default()
        },
    )
    .unwrap()
}

/// Asserts that two numbers agree to a relative error of 1e-9.
pub fn assert_close(x: f64, y: f64) {
    assert!(
        (x - y).abs() <= 1e-9 * x.abs().max(y.abs()),
        "{x} is not {y}"
    );
}

/// Sums the measures of a complex's cells, grouped by `key` and by dimension.
pub fn total_measures<K: Ord>(
    complex: &Complex,
    key: impl Fn(u32) -> K,
) -> BTreeMap<(K, usize), f64> {
    let mut totals = BTreeMap::new();
    (0..complex.len()).for_each(|cell| {
        *totals.entry((key(cell), complex.dim(cell))).or_default() += measure(complex, cell)
    });
    totals
}

/// Sums the measures of an overlay's cells, grouped by their parents and by dimension.
pub fn measures_by_parents(result: &Overlay) -> BTreeMap<([u32; 2], usize), f64> {
    total_measures(&result.complex, |cell| result.parents[cell as usize])
}

/// Asserts that two maps have the same keys and nearly equal measures.
pub fn assert_same_measures<K: Ord + std::fmt::Debug>(x: &BTreeMap<K, f64>, y: &BTreeMap<K, f64>) {
    assert_eq!(x.keys().collect::<Vec<_>>(), y.keys().collect::<Vec<_>>());
    x.values()
        .zip(y.values())
        .for_each(|(&x, &y)| assert_close(x, y));
}

/// Asserts that the boundary of each cell's boundary is zero, and that only facets have a non-zero
/// sigma.
pub fn assert_chain_complex(complex: &Complex) {
    for cell in complex.first(1)..complex.len() {
        let mut net: BTreeMap<u32, i32> = BTreeMap::new();
        for facet in complex.boundary(cell) {
            assert!(facet.sigma() == 0 || complex.dim(facet.cell()) + 1 == complex.dim(cell));
            complex.boundary(facet.cell()).iter().for_each(|ridge| {
                *net.entry(ridge.cell()).or_default() += i32::from(facet.sigma() * ridge.sigma())
            });
        }
        assert!(
            net.values().all(|&sum| sum == 0),
            "the boundary of cell {cell} is not closed"
        );
    }
}

/// Asserts that each cell is flat and valid, and that no two cells have a point in common.
pub fn assert_proper(complex: &Complex) {
    assert_chain_complex(complex);
    let flat = validate(Layer::new("result", complex.clone()), OnInvalid::Error)
        .unwrap()
        .flat();
    assert_eq!(flat.complex.len(), complex.len());
    assert!(arrange(complex).unwrap().is_none(), "cells overlap");
}

/// Asserts that the measures of the pieces of each cell of `source`, which is the overlay's input
/// number `side`, add up to the cell's measure.
pub fn assert_conserved(result: &Overlay, side: usize, source: &Complex) {
    let pieces = total_measures(&result.complex, |cell| result.parents[cell as usize][side]);
    (0..source.len())
        .for_each(|cell| assert_close(pieces[&(cell, source.dim(cell))], measure(source, cell)));
}
