//! Tests that a complex with mutated coordinates or signs gives a correct answer or an error.

use polytope_cells::complex::Layer;
use polytope_cells::overlay::{Mode, Options, arrange, overlay};
use polytope_cells::repair::{OnInvalid, validate};

use crate::for_seeds;
use crate::generate::{from_rows, random_layer, rows_of};
use crate::laws::*;

#[test]
fn moved_vertices_and_flipped_signs_give_pieces_that_add_up_or_an_error() {
    let (accepted, refused) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    for_seeds(800, |rng| {
        let n = rng.usize(2..=3);
        let (mut rows, b) = (rows_of(&random_layer(rng, n)), random_layer(rng, n));
        for _ in 0..rng.usize(1..3) {
            let index = rng.usize(..rows.len());
            let row = &mut rows[index];
            row.exact.clear();
            row.coords
                .iter_mut()
                .for_each(|x| *x = f64::from(rng.u8(..4)));
            if let Some(sigma) = row.sigma.first_mut().filter(|_| rng.u8(..4) == 0) {
                *sigma = rng.i64(-1..=1);
            }
        }
        let Ok(mutant) = from_rows(&rows) else { return };
        if let Ok(trusted) = validate(mutant.clone(), OnInvalid::Trust)
            && let Ok(result) = overlay(
                [&trusted.flat(), &b],
                Options {
                    mode: Mode::Union,
                    components: true,
                    ..Options::default()
                },
            )
        {
            assert_chain_complex(&result.complex);
        }
        let policy = [OnInvalid::Error, OnInvalid::Repair][rng.usize(..2)];
        let Ok(a) = validate(mutant, policy).map(|validated| validated.flat()) else {
            return refused.update(|count| count + 1);
        };
        accepted.update(|count| count + 1);
        assert_conserved(&run_overlay(&a, &b, Mode::Identity), 0, &a.complex);
        let arranged = arrange(&a.complex)
            .unwrap()
            .map_or(a.complex, |arranged| arranged.complex);
        let union = run_overlay(&Layer::new("arranged", arranged), &b, Mode::Union);
        assert_proper(&union.complex);
        assert_conserved(&union, 1, &b.complex);
    });
    assert!(
        accepted.get() > 100 && refused.get() > 20,
        "{accepted:?} {refused:?}"
    );
}
