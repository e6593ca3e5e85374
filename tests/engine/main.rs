//! Seeded property tests of the engine, without PostgreSQL. `CASES` multiplies the number of cases.

mod decomposition;
mod formats;
mod generate;
mod laws;
mod mutation;
mod overlay;
mod validity;

/// Runs `case` with one generator for each seed, and names the seed that fails.
fn for_seeds(count: u64, case: impl Fn(&mut fastrand::Rng)) {
    let factor: u64 = std::env::var("CASES").map_or(1, |factor| factor.parse().unwrap());
    for seed in 0..count * factor {
        let run = std::panic::AssertUnwindSafe(|| case(&mut fastrand::Rng::with_seed(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed} fails");
    }
}
