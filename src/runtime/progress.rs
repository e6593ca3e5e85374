//! Reports the progress of a long call, at the interval set by `pg_polytope.progress`.
//!
//! A server timer marks a NOTICE as due and sets the server's interrupt flag. The next `poll` (the
//! cancellation check in every long loop) then sends the NOTICE.

use std::cell::Cell;
use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use pgrx::pg_sys::{self, Oid, ffi::pg_guard_ffi_boundary};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting};
use polytope_kernel::limits::raise_alarm;
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::describe;

use super::encoding::decode_c;
use super::memory::used;
use super::report::send_notices;

unsafe extern "C-unwind" {
    fn RegisterTimeout(id: c_int, handler: extern "C" fn()) -> c_int;
    fn enable_timeout_after(id: c_int, milliseconds: c_int);
    fn disable_timeout(id: c_int, keep_indicator: bool);
}

/// The timer id that asks `RegisterTimeout` for a free timer. Any id beyond those of the server's
/// built-in timers has that effect.
const ANY_TIMER: c_int = 1000;

/// The setting `pg_polytope.progress`: the time between notices in milliseconds, or 0 for none.
static INTERVAL: GucSetting<i32> = GucSetting::<i32>::new(10_000);
/// Whether the timer has expired and its notice has not been sent yet.
static IS_DUE: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The SQL function of the outermost running call, and the time at which that call began.
    static OUTERMOST_CALL: Cell<Option<(Oid, Instant)>> = const { Cell::new(None) };
}

/// Registers the setting `pg_polytope.progress`.
pub fn install() {
    GucRegistry::define_int_guc(
        c"pg_polytope.progress",
        c"The interval at which a long call of a function on layers tells how far it is.",
        c"0 stands for never.",
        &INTERVAL,
        0,
        i32::MAX,
        GucContext::Userset,
        GucFlags::UNIT_MS,
    );
}

/// Marks a progress notice as due. This runs in a signal handler, so it only sets flags.
extern "C" fn on_timeout() {
    IS_DUE.store(true, Relaxed);
    raise_alarm();
}

/// Returns the id of the progress timer. The timer is registered at first use, because a starting
/// backend forgets the timers that a preloaded library registered.
fn timer() -> c_int {
    static TIMER: OnceLock<c_int> = OnceLock::new();
    // SAFETY: `on_timeout` is async-signal-safe.
    *TIMER
        .get_or_init(|| unsafe { pg_guard_ffi_boundary(|| RegisterTimeout(ANY_TIMER, on_timeout)) })
}

/// Starts the timer for one interval, unless progress notices are turned off.
fn schedule_next_notice() {
    let timer = timer();
    let interval = INTERVAL.get();
    if interval > 0 {
        // SAFETY: the call can fail only for an unregistered timer, and this timer is registered.
        unsafe { enable_timeout_after(timer, interval) };
    }
}

/// A guard that keeps progress notices coming until it is dropped at the end of a call.
pub struct ProgressReporter(());

impl ProgressReporter {
    /// Starts reporting progress for a call of `function`. Returns `None` if notices are turned
    /// off, or if the call is nested in a source's query and so counts as part of the outer call.
    pub fn start(function: Oid) -> Option<Self> {
        if INTERVAL.get() == 0 || OUTERMOST_CALL.get().is_some() {
            return None;
        }
        schedule_next_notice();
        OUTERMOST_CALL.set(Some((function, Instant::now())));
        Some(Self(()))
    }
}

impl Drop for ProgressReporter {
    fn drop(&mut self) {
        // SAFETY: the timer is registered.
        unsafe { disable_timeout(timer(), false) };
        OUTERMOST_CALL.set(None);
        IS_DUE.store(false, Relaxed);
    }
}

/// Sends a progress notice if the timer has expired.
///
/// The server clears its interrupt flag whenever it checks for interrupts, so `poll` alone could
/// miss the timer. This function is therefore also called wherever server code has run.
#[inline]
pub fn report_progress_if_due() {
    if IS_DUE.load(Relaxed) {
        send_progress_notice();
    }
}

/// Sends a notice with the call's duration, current stage and memory use, and restarts the timer.
#[cold]
fn send_progress_notice() {
    IS_DUE.store(false, Relaxed);
    let Some((function, start)) = OUTERMOST_CALL.get() else {
        return;
    };
    // SAFETY: the catalog lookup returns a NUL-terminated string, or null if the function was
    // dropped.
    let name = unsafe {
        pg_sys::get_func_name(function)
            .as_ref()
            .map(|name| decode_c(name))
    };
    let message = format!(
        "{} has run for {:.1} s, and is {}",
        name.as_deref().unwrap_or("the call"),
        start.elapsed().as_secs_f64(),
        describe().as_deref().unwrap_or("working on its result"),
    );
    let detail = format!(
        "It holds {} MB. SET pg_polytope.progress = 0 turns these notices off.",
        used() >> 20
    );
    send_notices([Notice {
        warning: false,
        message,
        detail,
    }]);
    schedule_next_notice();
}
