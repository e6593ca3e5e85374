//! Tells how far a long call is, at the interval `pg_polytope.progress`.
//!
//! One of the server's timers marks a NOTICE as due, and raises the flag for interrupts. The next
//! poll then sends it.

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

/// For any id past those of its own timers, the server hands out a free one.
const ANY_TIMER: c_int = 1000;

/// In milliseconds.
static INTERVAL: GucSetting<i32> = GucSetting::<i32>::new(10_000);
static IS_DUE: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The function of the outermost call, and when that began.
    static WATCHED: Cell<Option<(Oid, Instant)>> = const { Cell::new(None) };
}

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

/// It runs in a signal handler, so it only sets flags.
extern "C" fn ring() {
    IS_DUE.store(true, Relaxed);
    raise_alarm();
}

/// It is taken at the first call, since a backend that starts forgets the timers of a preloaded
/// library.
fn timer() -> c_int {
    static TIMER: OnceLock<c_int> = OnceLock::new();
    // SAFETY: the handler is safe in a signal.
    *TIMER.get_or_init(|| unsafe { pg_guard_ffi_boundary(|| RegisterTimeout(ANY_TIMER, ring)) })
}

fn wind_up() {
    let timer = timer();
    let interval = INTERVAL.get();
    if interval > 0 {
        // SAFETY: the timer is registered, which is all that this can fail on.
        unsafe { enable_timeout_after(timer, interval) };
    }
}

/// Held for the length of a call.
pub struct Watch(());

impl Watch {
    /// `None` for a call in a source, which is part of the call that reads it.
    pub fn start(function: Oid) -> Option<Self> {
        if INTERVAL.get() == 0 || WATCHED.get().is_some() {
            return None;
        }
        wind_up();
        WATCHED.set(Some((function, Instant::now())));
        Some(Self(()))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // SAFETY: the timer is registered.
        unsafe { disable_timeout(timer(), false) };
        WATCHED.set(None);
        IS_DUE.store(false, Relaxed);
    }
}

/// The server lowers the flag for interrupts whenever it looks at it. So this is also called
/// wherever server code has run.
#[inline]
pub fn report_progress_if_due() {
    if IS_DUE.load(Relaxed) {
        tell_now();
    }
}

#[cold]
fn tell_now() {
    IS_DUE.store(false, Relaxed);
    let Some((function, start)) = WATCHED.get() else {
        return;
    };
    // SAFETY: a catalog lookup, which gives a terminated string unless the function was dropped.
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
    wind_up();
}
