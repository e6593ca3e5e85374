//! Measures how many pairs of simplices are intersected per second, and how the time of the
//! active-set search divides among LAPACK's `dgesv`, certifying its results, and exact solves.

use std::time::{Duration, Instant};

use polytope_cells::simplex::{SimplexPair, SolverStats, intersect, search};
use polytope_kernel::exact::Point;

type Simplex = Vec<Vec<f64>>;

fn points(simplex: &Simplex) -> Vec<Point<'_>> {
    simplex.iter().map(|coords| Point::plain(coords)).collect()
}

/// Returns random pairs of nondegenerate `n`-simplices at coordinates as large as those of a
/// projected map. They are in general position if `generic` is set, and else on a grid of four
/// integers per axis.
fn pairs(n: usize, generic: bool) -> Vec<[Simplex; 2]> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut coordinate = || {
        446_453.0
            + if generic {
                100.0 * rng.f64()
            } else {
                f64::from(rng.u8(..4))
            }
    };
    let mut simplex = || {
        (0..=n)
            .map(|_| (0..n).map(|_| coordinate()).collect())
            .collect()
    };
    let drawn = std::iter::repeat_with(|| [simplex(), simplex()]);
    drawn
        .filter(|[a, b]| intersect(&points(a), &points(b), &SolverStats::default()).is_ok())
        .take(40_000 >> (2 * n - 3))
        .collect()
}

fn main() {
    println!(
        "| Pairs | Pairs a second | Solves a pair | Settled by dgesv | dgesv | Certification | Exact solves |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for (generic, n) in [true, false]
        .into_iter()
        .flat_map(|generic| (2..=5).map(move |n| (generic, n)))
    {
        let pairs = pairs(n, generic);
        let time = |work: &dyn Fn(&[Point], &[Point])| {
            let start = Instant::now();
            pairs.iter().for_each(|[a, b]| work(&points(a), &points(b)));
            start.elapsed()
        };
        let whole =
            time(&|a, b| _ = std::hint::black_box(intersect(a, b, &SolverStats::default())));
        let stats = SolverStats {
            timed: true,
            ..SolverStats::default()
        };
        let searching =
            time(&|a, b| _ = std::hint::black_box(search(&SimplexPair::new(a, b), &stats)));
        let share = |part: Duration| format!("{:.0}%", 100.0 * part.div_duration_f64(searching));
        let (dgesv, exact, solves) = (
            stats.dgesv_time.get(),
            stats.exact_time.get(),
            stats.certified.get() + stats.exact.get(),
        );
        println!(
            "| {n}D, {} | {:.0} | {:.0} | {:.2}% | {} | {} | {} |",
            if generic { "generic" } else { "on a grid" },
            pairs.len() as f64 / whole.as_secs_f64(),
            solves as f64 / pairs.len() as f64,
            100.0 * stats.certified.get() as f64 / solves as f64,
            share(dgesv),
            share(searching - dgesv - exact),
            share(exact),
        );
    }
}
