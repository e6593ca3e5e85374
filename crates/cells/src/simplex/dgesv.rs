//! The one call into LAPACK.
#![allow(unsafe_code)]

// Named so that OpenBLAS is linked.
extern crate openblas_src as _;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use polytope_kernel::limits::{MAX_DIM, need_room};

/// The vertices of two simplices, and two multipliers.
const LARGEST: usize = 2 * (MAX_DIM + 1) + 2;

/// Replaces the `size` columns of `right` by the solutions for them, and `matrix` by its factors.
/// False if a pivot was exactly zero.
pub fn solve(size: usize, matrix: &mut [f64], right: &mut [f64]) -> bool {
    assert!(
        (1..=LARGEST).contains(&size) && matrix.len() == size * size && right.len() == size * size
    );
    // OpenBLAS maps a buffer at its first call, and tries for ever if the system refuses.
    static STARTED: AtomicBool = AtomicBool::new(false);
    if !STARTED.load(Relaxed) {
        need_room(160 << 20);
        STARTED.store(true, Relaxed);
    }
    let order = size as i32;
    let mut pivots = [0; LARGEST];
    let mut info = 0;
    // A serial OpenBLAS may be built without locks around its buffers, so one thread calls it at a
    // time.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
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
