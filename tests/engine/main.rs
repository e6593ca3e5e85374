//! Seeded property tests of the engine crates, which run without PostgreSQL.
//!
//! The environment variable `CASES` multiplies the number of cases, and `SEED` runs only that seed.
//! `generate` and `features` create random input, and `laws` has the shared assertions.

mod convex;
mod decomposition;
mod direct;
mod features;
mod formats;
mod fuzz_seeds;
mod generate;
mod laws;
mod mutation;
mod overlay;
mod pieces;
mod prepared;
mod solids;
mod tolerance;
mod validity;

/// Runs `case` once for each of `count` seeds, with a random generator of that seed, and names the
/// seed that fails.
fn for_seeds(count: u64, case: impl Fn(&mut fastrand::Rng)) {
    let setting = |name: &str| {
        std::env::var(name)
            .ok()
            .map(|value| value.parse::<u64>().unwrap())
    };
    for seed in setting("SEED").map_or(0..count * setting("CASES").unwrap_or(1), |seed| {
        seed..seed + 1
    }) {
        let run = std::panic::AssertUnwindSafe(|| case(&mut fastrand::Rng::with_seed(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed} fails");
    }
}
