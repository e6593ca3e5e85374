//! A safe wrapper around `dgesv`, the linear solver that is the project's only call into LAPACK.
#![allow(unsafe_code)]

// Naming the crate makes the linker include OpenBLAS.
extern crate openblas_src as _;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use polytope_kernel::limits::{MAX_DIM, require_memory};

/// The largest size of a system: one unknown for each vertex of two simplices, and two Lagrange
/// multipliers.
const MAX_SIZE: usize = 2 * (MAX_DIM + 1) + 2;

/// Solves `matrix * X = right`, where all three matrices are `size` by `size` and stored by
/// columns. Overwrites `right` with `X` and `matrix` with its LU factors. Returns false if a pivot
/// was exactly zero.
pub fn solve(size: usize, matrix: &mut [f64], right: &mut [f64]) -> bool {
    assert!(
        (1..=MAX_SIZE).contains(&size) && matrix.len() == size * size && right.len() == size * size
    );
    // OpenBLAS maps a buffer at its first call, and retries forever if the system refuses the
    // memory.
    static STARTED: AtomicBool = AtomicBool::new(false);
    if !STARTED.load(Relaxed) {
        require_memory(160 << 20);
        STARTED.store(true, Relaxed);
    }
    let order = size as i32;
    let mut pivots = [0; MAX_SIZE];
    let mut info = 0;
    // A single-threaded OpenBLAS may be built without locks around its buffers, so only one thread
    // may call it at a time.
    static LOCK: Mutex<()> = Mutex::new(());
    let _guard = LOCK.lock();
    // SAFETY: both matrices are `size` by `size` and `pivots` has at least `size` entries, as
    // asserted above.
    unsafe {
        lapack::dgesv(
            order,
            order,
            matrix,
            order,
            &mut pivots,
            right,
            order,
            &mut info,
        )
    };
    info == 0
}
