//! Threads in a backend. They take no signal and never call the server.

use std::mem::MaybeUninit;

use pgrx::pg_sys;
use polytope_kernel::threads::{Host, set_host};

use super::memory::{count_in_batches, end_if_refused, set_shared, system_has};

/// The address space that a thread takes before it holds any data: a stack, and an arena of the
/// allocator.
const ROOM_OF_A_THREAD: usize = 160 << 20;
/// OpenBLAS maps this much at its first call, which a helper may make.
const ROOM_OF_OPENBLAS: usize = 160 << 20;

pub fn install() {
    set_host(Host {
        start,
        around,
        watch: end_if_refused,
        joined: || set_shared(false),
    });
}

/// How many threads a call may use besides the backend's. More than there are cores would only take
/// memory.
pub fn helpers() -> usize {
    // SAFETY: it only reads a setting.
    let allowed = unsafe { pg_sys::max_parallel_workers_per_gather }.max(0) as usize;
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    allowed
        .min(CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)) - 1)
}

fn start(count: usize, spawn: &mut dyn FnMut()) {
    if !system_has(count * ROOM_OF_A_THREAD + ROOM_OF_OPENBLAS) {
        return;
    }
    set_shared(true);
    let mut all = MaybeUninit::uninit();
    let mut before = MaybeUninit::uninit();
    // SAFETY: each set is filled before it is read. A new thread starts with its maker's mask, and
    // `spawn` does not unwind, so the backend gets its own back.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), before.as_mut_ptr());
        spawn();
        libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut());
    }
}

fn around(work: &mut dyn FnMut()) {
    count_in_batches(true);
    work();
    count_in_batches(false);
}
