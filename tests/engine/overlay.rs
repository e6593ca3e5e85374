//! Tests of the cell overlay, from 1D to 5D.

use std::collections::{BTreeMap, BTreeSet};

use polytope_cells::complex::{Complex, ComplexBuilder, Embedding, Layer, measure};
use polytope_cells::overlay::{
    Mode, OUTSIDE, Options, Overlay, Solver, arrange, components, overlay,
};
use polytope_cells::simplex::{SolverStats, intersect, terms};
use polytope_cells::spacetime::transform;
use polytope_kernel::exact::{Point, Points};

use crate::for_seeds;
use crate::generate::{
    from_rows, from_wkt, grid, random_layer, random_shape, rows_of, some_cubes, union_of_cubes,
    unit_simplex,
};
use crate::laws::*;

/// Asserts that the union of two random layers in `n` dimensions is proper, conserves the measures
/// of both, and does not depend on their order. A full-dimensional cell's orientation must be the
/// product of its parents' orientations.
fn assert_union_laws(n: usize, seeds: u64) {
    for_seeds(seeds, |rng| {
        let a = random_layer(rng, n);
        let b = if rng.u8(..12) == 0 {
            a.clone()
        } else {
            random_layer(rng, n)
        };
        let union = run_overlay(&a, &b, Mode::Union);
        assert_proper(&union.complex);
        assert_conserved(&union, 0, &a.complex);
        assert_conserved(&union, 1, &b.complex);
        let swapped = run_overlay(&b, &a, Mode::Union);
        assert_same_measures(
            &measures_by_parents(&union),
            &total_measures(&swapped.complex, |cell| {
                [1, 0].map(|side| swapped.parents[cell as usize][side])
            }),
        );
        assert_eq!(union.complex.len(), swapped.complex.len());

        let (spaces, result) = (
            [&a, &b].map(|layer| Embedding::new(&layer.complex)),
            Embedding::new(&union.complex),
        );
        for cell in union.complex.cells(n) {
            let signs = spaces
                .iter()
                .zip(union.parents[cell as usize])
                .map(|(space, parent)| {
                    if parent == OUTSIDE {
                        1
                    } else {
                        space.orientation(parent)
                    }
                });
            assert_eq!(result.orientation(cell), signs.product::<i8>());
        }
    });
}

#[test]
fn a_union_is_a_proper_complex_whose_pieces_add_up_on_a_line_and_in_the_plane() {
    assert_union_laws(1, 50);
    assert_union_laws(2, 600);
}

#[test]
fn a_union_is_a_proper_complex_whose_pieces_add_up_in_space() {
    assert_union_laws(3, 400);
}

#[test]
fn a_union_is_a_proper_complex_whose_pieces_add_up_in_4d_and_5d() {
    assert_union_laws(4, 40);
    assert_union_laws(5, 6);
}

#[test]
fn every_mode_is_the_closure_of_its_part_of_the_union() {
    for_seeds(150, |rng| {
        let n = rng.usize(1..=3);
        let (a, b) = (random_layer(rng, n), random_layer(rng, n));
        let union = run_overlay(&a, &b, Mode::Union);
        let parts = [
            (Mode::Intersection, [true, false, false]),
            (Mode::Identity, [true, true, false]),
            (Mode::Difference, [false, true, false]),
            (Mode::SymmetricDifference, [false, true, true]),
        ];
        for (mode, [both, only_a, only_b]) in parts {
            let kept = |&cell: &u32| match union.parents[cell as usize] {
                [OUTSIDE, _] => only_b,
                [_, OUTSIDE] => only_a,
                _ => both,
            };
            let part = union.complex.select((0..union.complex.len()).filter(kept));
            assert_same_measures(
                &measures_by_parents(&run_overlay(&a, &b, mode)),
                &total_measures(&part.complex, |cell| {
                    union.parents[part.origins[cell as usize] as usize]
                }),
            );
        }
    });
}

#[test]
fn b_lends_the_same_outside_where_a_is_thin_or_far_from_most_of_it() {
    for (n, seeds) in [(2, 60), (3, 120), (4, 6)] {
        for_seeds(seeds, |rng| {
            let mut solids = ComplexBuilder::new(n);
            for _ in 0..rng.usize(2..5) {
                let identity: Vec<Vec<f64>> = (0..n)
                    .map(|i| (0..n).map(|j| f64::from(i == j)).collect())
                    .collect();
                let shift = vec![[0.0, 0.0, 0.0, 20.0][rng.usize(..4)]; n];
                solids.append(
                    &transform(random_shape(rng, n, n), &identity, Some(&shift))
                        .unwrap()
                        .complex,
                );
            }
            let (dim, b) = (
                rng.usize(..=n.min(3)),
                Layer::new("solids", solids.finish().complex),
            );
            let a = random_shape(rng, dim, n);
            let (identity, union) = (
                run_overlay(&a, &b, Mode::Identity),
                run_overlay(&a, &b, Mode::Union),
            );
            assert_chain_complex(&identity.complex);
            let mut expected = measures_by_parents(&union);
            expected.retain(|(parents, _), _| parents[0] != OUTSIDE);
            assert_same_measures(&measures_by_parents(&identity), &expected);
            let orientations = |result: &Overlay| -> BTreeSet<_> {
                let space = Embedding::new(&result.complex);
                let of_a = space.cells(dim).filter(|&cell| {
                    a.complex
                        .cells(dim)
                        .contains(&result.parents[cell as usize][0])
                });
                of_a.map(|cell| (result.parents[cell as usize], space.orientation(cell)))
                    .collect()
            };
            assert_eq!(orientations(&identity), orientations(&union));
        });
    }
}

/// Formats the parents and the cells of an overlay, so that two results can be compared exactly.
fn as_text(result: Overlay) -> String {
    format!(
        "{:?} {:?}",
        result.parents,
        rows_of(&Layer::new("result", result.complex))
    )
}

#[test]
fn neither_the_solver_nor_the_order_of_rows_changes_a_row() {
    for_seeds(200, |rng| {
        let n = rng.usize(1..=3);
        let far = |layer: Layer| {
            let rows: Vec<Vec<f64>> = (0..n)
                .map(|row| {
                    (0..n)
                        .map(|column| if row == column { 0.1 } else { 0.0 })
                        .collect()
                })
                .collect();
            transform(layer, &rows, Some(&vec![446_453.0; n])).unwrap()
        };
        let layers = [random_layer(rng, n), random_layer(rng, n)];
        let layers = if rng.bool() { layers.map(far) } else { layers };
        let [a, b] = layers
            .each_ref()
            .map(|layer| from_rows(&rows_of(layer)).unwrap());
        let [c, d] = layers.each_ref().map(|layer| {
            let mut rows = rows_of(layer);
            rng.shuffle(&mut rows);
            from_rows(&rows).unwrap()
        });
        let by_kkt = overlay(
            [&c, &d],
            Options {
                mode: Mode::Union,
                solver: Solver::Kkt,
                components: false,
            },
        )
        .unwrap();
        assert_eq!(as_text(run_overlay(&a, &b, Mode::Union)), as_text(by_kkt));
    });
}

#[test]
fn three_overlays_in_a_chain_agree_in_either_order() {
    for_seeds(150, |rng| {
        let (n, mode) = (
            rng.usize(1..=3),
            [Mode::Union, Mode::Intersection][rng.usize(..2)],
        );
        let [a, b, c] = [(); 3].map(|()| random_layer(rng, n));
        // The result goes through its rows, with fractions as text, as one that is stored in a
        // table does.
        let stored = |result: &Overlay| {
            from_rows(&rows_of(&Layer::new("", result.complex.clone()))).unwrap()
        };
        let parents = |result: &Overlay, cell: u32| {
            result
                .parents
                .get(cell as usize)
                .copied()
                .unwrap_or([OUTSIDE; 2])
        };
        let (ab, bc) = (run_overlay(&a, &b, mode), run_overlay(&b, &c, mode));
        let chain = |mut x: Layer, mut y: Layer| {
            polytope_cells::complex::common_space(&mut x, &mut y).unwrap();
            run_overlay(&x, &y, mode)
        };
        let (left, right) = (chain(stored(&ab), c), chain(a, stored(&bc)));
        assert_same_measures(
            &total_measures(&left.complex, |cell| {
                let [xy, z] = parents(&left, cell);
                let [x, y] = parents(&ab, xy);
                [x, y, z]
            }),
            &total_measures(&right.complex, |cell| {
                let [x, yz] = parents(&right, cell);
                let [y, z] = parents(&bc, yz);
                [x, y, z]
            }),
        );
    });
}

#[test]
fn the_papers_sum_of_terms_agrees_with_the_overlay() {
    for_seeds(90, |rng| {
        let n = [1, 2, 2, 2, 3, 3, 4][rng.usize(..7)];
        let (a, b) = (
            random_shape(rng, n, n),
            if n == 4 {
                unit_simplex(4)
            } else {
                random_shape(rng, n, n)
            },
        );
        let mut sums: BTreeMap<[u32; 2], f64> = BTreeMap::new();
        let add = |term: polytope_cells::simplex::Term| {
            *sums.entry(term.cells).or_default() += f64::from(term.coefficient) * term.measure;
            Ok(())
        };
        terms([&a, &b], add).unwrap();
        let (result, spaces) = (
            run_overlay(&a, &b, Mode::Intersection),
            [&a, &b].map(|layer| Embedding::new(&layer.complex)),
        );
        for cell in result.complex.cells(n) {
            let [x, y] = result.parents[cell as usize];
            *sums.entry([x, y]).or_default() -=
                f64::from(spaces[0].orientation(x) * spaces[1].orientation(y))
                    * measure(&result.complex, cell);
        }
        assert!(sums.values().all(|rest| rest.abs() < 1e-9), "{sums:?}");
    });
}

#[test]
fn two_simplices_give_the_cells_that_the_active_set_search_gives() {
    for_seeds(300, |rng| {
        let n = rng.usize(1..=5);
        let mut simplex = || loop {
            let dim = rng.usize(n.div_ceil(2)..=n);
            let rows: Vec<Vec<f64>> = (0..n)
                .map(|_| (0..dim).map(|_| f64::from(rng.i8(-1..=1))).collect())
                .collect();
            if let Ok(layer) = transform(
                unit_simplex(dim),
                &rows,
                Some(
                    &(0..n)
                        .map(|_| f64::from(rng.u8(..3) / 2))
                        .collect::<Vec<_>>(),
                ),
            ) {
                break layer;
            }
        };
        let (a, b) = (simplex(), simplex());
        let [xs, ys] = [&a, &b].map(|layer| {
            layer
                .complex
                .cells(0)
                .map(|vertex| layer.complex.point(vertex))
                .collect::<Vec<Point>>()
        });
        let (common, result) = (
            intersect(&xs, &ys, &SolverStats::default()).unwrap(),
            run_overlay(&a, &b, Mode::Intersection),
        );
        let set = |cell: u32| {
            let [x, y] = result.parents[cell as usize];
            let bits = |complex: &Complex, cell: u32| {
                complex
                    .vertices_of([cell])
                    .iter()
                    .map(|vertex| 1 << vertex)
                    .sum::<u32>()
            };
            bits(&a.complex, x) | bits(&b.complex, y) << xs.len()
        };
        assert_chain_complex(&common.complex);
        assert_same_measures(
            &total_measures(&result.complex, set),
            &total_measures(&common.complex, |cell| common.sets[cell as usize]),
        );
    });
}

#[test]
fn bodies_of_cubes_share_the_cubes_and_have_the_components_that_counting_gives() {
    for_seeds(120, |rng| {
        let n = rng.usize(2..=4);
        let grid = grid(n, [7, 3, 2][n - 2]).complex;
        let mut dense = || {
            some_cubes(rng, &grid)
                .into_iter()
                .chain(some_cubes(rng, &grid))
                .collect::<BTreeSet<u32>>()
        };
        let cubes = [dense(), dense()];
        let [a, b] = cubes
            .each_ref()
            .map(|cubes| union_of_cubes(&grid, &cubes.iter().copied().collect::<Vec<_>>()));
        let (mut left, mut sizes) = (&cubes[0] & &cubes[1], Vec::new());
        while let Some(first) = left.pop_first() {
            let mut found = vec![first];
            let adjacent = |x: u32, y: u32| {
                grid.facets(x)
                    .any(|p| grid.facets(y).any(|q| p.cell() == q.cell()))
            };
            while let Some(&next) = left
                .iter()
                .find(|&&x| found.iter().any(|&y| adjacent(x, y)))
            {
                found.extend(left.take(&next));
            }
            sizes.push(found.len() as u32);
        }
        let result = overlay(
            [&a, &b],
            Options {
                components: true,
                ..Options::default()
            },
        )
        .unwrap();
        let mut measures: Vec<u32> = result
            .complex
            .cells(n)
            .map(|cell| measure(&result.complex, cell).round() as u32)
            .collect();
        measures.sort_unstable();
        sizes.sort_unstable();
        assert_eq!(measures, sizes);
    });
}

#[test]
fn components_are_valid_connected_and_add_up() {
    for_seeds(300, |rng| {
        let n = rng.usize(2..=3);
        let (a, b) = (random_layer(rng, n), random_layer(rng, n));
        let split = overlay(
            [&a, &b],
            Options {
                mode: Mode::Union,
                components: true,
                ..Options::default()
            },
        )
        .unwrap();
        assert_proper(&split.complex);
        assert_same_measures(
            &measures_by_parents(&split),
            &measures_by_parents(&run_overlay(&a, &b, Mode::Union)),
        );
        assert!(components(&split.complex).is_none());
    });
}

#[test]
fn islands_in_lakes_keep_their_own_holes() {
    let ring = |r: i32| format!("(-{r} -{r},{r} -{r},{r} {r},-{r} {r},-{r} -{r})");
    let parts: Vec<String> = [9, 6, 3]
        .iter()
        .map(|&r| format!("({},{})", ring(r), ring(r - 1)))
        .collect();
    let split = components(&from_wkt(&[&format!("MULTIPOLYGON({})", parts.join(","))]).complex)
        .unwrap()
        .complex;
    let areas: BTreeSet<u32> = split
        .cells(2)
        .map(|cell| measure(&split, cell) as u32)
        .collect();
    assert_eq!(areas, BTreeSet::from([20, 44, 68]));
}

#[test]
fn a_layer_that_overlaps_itself_is_arranged_and_each_of_its_cells_keeps_all_its_pieces() {
    for_seeds(200, |rng| {
        let n = rng.usize(1..=3);
        let mut builder = ComplexBuilder::new(n);
        (0..3).for_each(|_| _ = builder.append(&random_layer(rng, n).complex));
        let (pile, b) = (
            Layer::new("pile", builder.finish().complex),
            random_layer(rng, n),
        );
        if let Some(arranged) = arrange(&pile.complex).unwrap() {
            assert_proper(&arranged.complex);
            for cell in 0..pile.complex.len() {
                let pieces = arranged
                    .complex
                    .cells(pile.complex.dim(cell))
                    .filter(|&piece| arranged.origins.get(piece).contains(&cell));
                assert_close(
                    pieces.map(|piece| measure(&arranged.complex, piece)).sum(),
                    measure(&pile.complex, cell),
                );
            }
        } else {
            assert_proper(&pile.complex);
        }
        let union = run_overlay(&pile, &b, Mode::Union);
        assert_chain_complex(&union.complex);
        let pieces = total_measures(&union.complex, |cell| union.parents[cell as usize][0]);
        pile.complex
            .cells(n)
            .for_each(|cell| assert_close(pieces[&(cell, n)], measure(&pile.complex, cell)));
    });
}

#[test]
fn fans_around_a_hub_meet_as_their_triangles_do_one_by_one() {
    let fan = |step: usize| -> Vec<String> {
        let rim = |i: usize| {
            [
                (i % 120, 0),
                (120, i % 120),
                (120 - i % 120, 120),
                (0, 120 - i % 120),
            ][i / 120 % 4]
        };
        (0..480)
            .step_by(step)
            .map(|i| {
                format!(
                    "POLYGON((60 60,{} {},{} {},60 60))",
                    rim(i).0,
                    rim(i).1,
                    rim(i + step).0,
                    rim(i + step).1
                )
            })
            .collect()
    };
    let [a, b] =
        [fan(4), fan(6)].map(|rows| from_wkt(&rows.iter().map(String::as_str).collect::<Vec<_>>()));
    let union = run_overlay(&a, &b, Mode::Union);
    assert_proper(&union.complex);
    assert_conserved(&union, 0, &a.complex);
    assert_conserved(&union, 1, &b.complex);
    assert_eq!(union.complex.cells(2).len(), 120 + 80 - 40);
    let prisms = [a, b]
        .map(|layer| polytope_cells::spacetime::extrude(layer, [Some(0.0), Some(1.0)]).unwrap());
    assert_eq!(
        run_overlay(&prisms[0], &prisms[1], Mode::Union)
            .complex
            .cells(3)
            .len(),
        160
    );
}

#[test]
fn a_power_of_two_in_the_coordinates_changes_no_cell() {
    for_seeds(80, |rng| {
        let n = rng.usize(2..=4);
        let (a, b) = (random_layer(rng, n), random_shape(rng, n - 1, n));
        let scale = 2f64.powi([-1000, -520, -340, 340, 520, 1000][rng.usize(..6)]);
        let rows: Vec<Vec<f64>> = (0..n)
            .map(|row| {
                (0..n)
                    .map(|column| if row == column { scale } else { 0.0 })
                    .collect()
            })
            .collect();
        let [x, y] = [&a, &b].map(|layer| transform(layer.clone(), &rows, None).unwrap());
        let (plain, scaled) = (
            run_overlay(&a, &b, Mode::Union),
            run_overlay(&x, &y, Mode::Union),
        );
        assert_eq!(plain.parents, scaled.parents);
        assert!(
            (0..plain.complex.len())
                .all(|cell| plain.complex.boundary(cell) == scaled.complex.boundary(cell))
        );
        assert_proper(&scaled.complex);
    });
}

#[test]
fn an_empty_complex_leaves_the_other_outside() {
    let (a, empty) = (
        grid(3, 2),
        Layer::new("empty", Complex::new(Points::new(3))),
    );
    assert!(
        run_overlay(&a, &empty, Mode::Intersection)
            .complex
            .is_empty()
    );
    assert!(run_overlay(&empty, &a, Mode::Difference).complex.is_empty());
    let union = run_overlay(&a, &empty, Mode::Union);
    assert_eq!(
        union.parents,
        (0..125).map(|cell| [cell, OUTSIDE]).collect::<Vec<_>>()
    );
}
