//! What holds of every result.

use std::collections::BTreeMap;

use polytope_cells::complex::{Complex, Layer, measure};
use polytope_cells::overlay::{Mode, Options, Overlay, arrange, overlay};
use polytope_cells::repair::{OnInvalid, validate};

pub fn run(a: &Layer, b: &Layer, mode: Mode) -> Overlay {
    overlay(
        [a, b],
        Options {
            mode,
            ..Options::default()
        },
    )
    .unwrap()
}

pub fn assert_close(x: f64, y: f64) {
    assert!(
        (x - y).abs() <= 1e-9 * x.abs().max(y.abs()),
        "{x} is not {y}"
    );
}

/// Total measures by a key of the cell and its dimension.
pub fn totals<K: Ord>(complex: &Complex, key: impl Fn(u32) -> K) -> BTreeMap<(K, usize), f64> {
    let mut totals = BTreeMap::new();
    (0..complex.len()).for_each(|cell| {
        *totals.entry((key(cell), complex.dim(cell))).or_default() += measure(complex, cell)
    });
    totals
}

pub fn by_parents(result: &Overlay) -> BTreeMap<([u32; 2], usize), f64> {
    totals(&result.complex, |cell| result.parents[cell as usize])
}

pub fn assert_same<K: Ord + std::fmt::Debug>(x: &BTreeMap<K, f64>, y: &BTreeMap<K, f64>) {
    assert_eq!(x.keys().collect::<Vec<_>>(), y.keys().collect::<Vec<_>>());
    x.values()
        .zip(y.values())
        .for_each(|(&x, &y)| assert_close(x, y));
}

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

/// Each cell is flat and valid, and no two have a point in common.
pub fn assert_proper(complex: &Complex) {
    assert_chain_complex(complex);
    let flat = validate(Layer::new("result", complex.clone()), OnInvalid::Error)
        .unwrap()
        .flat();
    assert_eq!(flat.complex.len(), complex.len());
    assert!(arrange(complex).unwrap().is_none(), "cells overlap");
}

/// The pieces of each cell of one side add up to it.
pub fn assert_conserved(result: &Overlay, side: usize, source: &Complex) {
    let pieces = totals(&result.complex, |cell| result.parents[cell as usize][side]);
    (0..source.len())
        .for_each(|cell| assert_close(pieces[&(cell, source.dim(cell))], measure(source, cell)));
}
