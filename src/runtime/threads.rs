//! Runs helper threads inside a backend. Helper threads receive no signals and never call the
//! server.

use std::mem::MaybeUninit;

use pgrx::pg_sys;
use polytope_kernel::threads::{ThreadHooks, set_thread_hooks};

use super::memory::{end_if_refused, set_deferred_counting, set_has_helpers, system_can_allocate};

/// The address space that a thread takes before it holds any data: a stack, and an arena of the
/// allocator.
const THREAD_ADDRESS_SPACE: usize = 160 << 20;
/// The address space that OpenBLAS maps at its first call, which a helper thread may make.
const OPENBLAS_ADDRESS_SPACE: usize = 160 << 20;

/// Installs the hooks that the kernel crate calls when it starts and joins helper threads.
pub fn install() {
    set_thread_hooks(ThreadHooks {
        start: spawn_helpers,
        around: run_helper,
        watch: end_if_refused,
        joined: || set_has_helpers(false),
    });
}

/// Returns how many threads a call may use besides the backend's:
/// `max_parallel_workers_per_gather`, limited by the number of cores. More threads than cores would
/// only take memory.
pub fn helpers() -> usize {
    // SAFETY: this only reads a server setting.
    let allowed = unsafe { pg_sys::max_parallel_workers_per_gather }.max(0) as usize;
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    allowed
        .min(CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)) - 1)
}

/// Calls `spawn`, which starts `count` threads, with all signals blocked. Does nothing if the
/// system lacks the address space for those threads.
fn spawn_helpers(count: usize, spawn: &mut dyn FnMut()) {
    if !system_can_allocate(count * THREAD_ADDRESS_SPACE + OPENBLAS_ADDRESS_SPACE) {
        return;
    }
    set_has_helpers(true);
    let mut all_signals = MaybeUninit::uninit();
    let mut previous_mask = MaybeUninit::uninit();
    // SAFETY: each signal set is filled before it is read. A new thread inherits its creator's
    // signal mask, and `spawn` does not unwind, so the backend's mask is restored.
    unsafe {
        libc::sigfillset(all_signals.as_mut_ptr());
        libc::pthread_sigmask(
            libc::SIG_SETMASK,
            all_signals.as_ptr(),
            previous_mask.as_mut_ptr(),
        );
        spawn();
        libc::pthread_sigmask(
            libc::SIG_SETMASK,
            previous_mask.as_ptr(),
            std::ptr::null_mut(),
        );
    }
}

/// Runs the work of one helper thread with deferred memory counting.
fn run_helper(work: &mut dyn FnMut()) {
    set_deferred_counting(true);
    work();
    set_deferred_counting(false);
}
