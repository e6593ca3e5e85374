//! Stops a call that is cancelled, nested too deeply or over its memory.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, pg_sys};

use super::memory::{give_back, used};
use super::report::raise;
use crate::error::{Error, Kind};
use crate::limits::{MAX_NESTING, set_hook};

/// In kilobytes.
static MAX_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static DEPTH: AtomicUsize = AtomicUsize::new(0);

pub fn install() {
    GucRegistry::define_int_guc(
        c"pg_polytope.max_memory",
        c"The memory that one call of a pg_polytope function may use.",
        c"A call that needs more fails with an error.",
        &MAX_MEMORY,
        64,
        i32::MAX,
        GucContext::Userset,
        GucFlags::UNIT_KB,
    );
    set_hook(poll);
    // The server's errors unwind too. Under RUST_BACKTRACE, pgrx would spend time and memory on a trace of each.
    let for_bugs = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !info.payload().is::<pg_sys::panic::CaughtError>() {
            for_bugs(info);
        }
    }));
}

/// The bytes that the current call may use.
pub fn memory_limit() -> usize {
    LIMIT.load(Relaxed)
}

fn poll() {
    // SAFETY: a signal handler sets this flag, and it is only read here.
    if unsafe { (&raw const pg_sys::InterruptPending).read_volatile() } != 0 || used() > LIMIT.load(Relaxed) {
        stop();
    }
}

#[cold]
#[inline(never)]
fn stop() {
    pgrx::check_for_interrupts!();
    if used() > LIMIT.load(Relaxed) {
        let message = format!("call needs more memory than pg_polytope.max_memory ({} kB)", MAX_MEMORY.get());
        raise(Error::new(
            Kind::Memory,
            message,
            "Raise pg_polytope.max_memory, filter the sources, or work in batches with complex_overlay_into.",
        ));
    }
}

/// Held for the length of a call. Calls in a source count toward the memory of the call that reads it.
pub struct Guard(());

impl Guard {
    pub fn enter() -> Self {
        let guard = Self(());
        LIMIT.store(MAX_MEMORY.get() as usize * 1024, Relaxed);
        if DEPTH.fetch_add(1, Relaxed) >= MAX_NESTING {
            let message = format!("sources are nested deeper than the limit of {MAX_NESTING}");
            raise(Error::new(
                Kind::Limit,
                message,
                "Store an inner result in a table, and check that no view reads itself.",
            ));
        }
        guard
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        // A cancel is not kept waiting for this: the next call does it.
        if DEPTH.fetch_sub(1, Relaxed) == 1 && !std::thread::panicking() {
            give_back();
        }
    }
}
