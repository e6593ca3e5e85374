//! Stops a call that is cancelled, nested too deeply, over its memory or about to run out of the
//! system's.

use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::Relaxed};

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PgSqlErrorCode, pg_sys};
use polytope_kernel::error::{Error, Kind};
use polytope_kernel::limits::{
    MAX_NESTING, memory_limit, set_alarm, set_hook, set_memory_limit, set_room_hook,
};

use super::memory::{
    end_if_refused, give_back, keep_pages_between_calls, largest_block, on_refusal,
    set_alarm_threshold, system_has, used,
};
use super::progress::report_progress_if_due;
use super::report::{raise, raise_as};

const CEILING_NAME: &CStr = c"pg_polytope.memory_ceiling";
const NO_CEILING: i32 = i32::MAX;

/// Both in kilobytes.
static MAX_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);
static CEILING: GucSetting<i32> = GucSetting::<i32>::new(NO_CEILING);
/// Whether a value for the ceiling was refused when the library was loaded. It may have hidden the
/// administrator's.
static CEILING_LOST: AtomicBool = AtomicBool::new(false);

/// The use of memory up to which the system is known to have room.
static PROBED: AtomicUsize = AtomicUsize::new(0);
static DEPTH: AtomicUsize = AtomicUsize::new(0);

/// A call that uses less than this does not ask the system whether there is more.
const STEP: usize = 4 << 20;

pub fn install() {
    GucRegistry::define_int_guc(
        c"pg_polytope.max_memory",
        c"The memory that one call of a pg_polytope function may use.",
        c"A call that needs more fails with an error. pg_polytope.memory_ceiling bounds this.",
        &MAX_MEMORY,
        64,
        i32::MAX,
        GucContext::Userset,
        GucFlags::UNIT_KB,
    );
    // Until now the server has taken any value from anyone, and one from a connection's options
    // replaces that from the configuration. SAFETY: lookups of a setting; the second is made only
    // if it exists.
    let was_configured = unsafe {
        !pg_sys::GetConfigOption(CEILING_NAME.as_ptr(), true, false).is_null()
            && pg_sys::GetConfigOptionResetString(CEILING_NAME.as_ptr())
                .as_ref()
                .is_some_and(|&first| first != 0)
    };
    GucRegistry::define_int_guc(
        CEILING_NAME,
        c"The most that pg_polytope.max_memory can allow.",
        c"Only a superuser sets it.",
        &CEILING,
        64,
        NO_CEILING,
        GucContext::Suset,
        GucFlags::UNIT_KB,
    );
    CEILING_LOST.store(was_configured && CEILING.get() == NO_CEILING, Relaxed);
    keep_pages_between_calls();
    set_hook(stop_if_due);
    set_room_hook(require_room);
    set_alarm(alarm());
    on_refusal(end_connection);
    // The server's errors unwind too. Under RUST_BACKTRACE, pgrx would spend time and memory on a
    // trace of each.
    let for_bugs = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !info.payload().is::<pg_sys::panic::CaughtError>() {
            for_bugs(info);
        }
    }));
}

/// The server's flag for a pending interrupt. It takes one that finds no cause for harmless.
fn alarm() -> &'static AtomicI32 {
    // SAFETY: it is an aligned integer that lives for ever, and that signal handlers set at any
    // time.
    unsafe { AtomicI32::from_ptr(&raw mut pg_sys::InterruptPending) }
}

/// From inside the allocator. FATAL rolls back and exits without unwinding, and reports from memory
/// that the server has set aside.
fn end_connection(refused: usize) {
    unsafe extern "C" {
        fn errstart(level: c_int, domain: *const c_char) -> bool;
        fn errcode(code: c_int) -> c_int;
        fn errmsg(format: *const c_char, ...) -> c_int;
        fn errdetail(format: *const c_char, ...) -> c_int;
        fn errhint(format: *const c_char, ...) -> c_int;
        fn errfinish(file: *const c_char, line: c_int, function: *const c_char);
    }
    // SAFETY: the server's sequence for a report, with an argument for each directive.
    unsafe {
        errstart(pg_sys::FATAL as c_int, std::ptr::null());
        errcode(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as c_int);
        errmsg(c"out of memory".as_ptr());
        errdetail(
            c"The system refused pg_polytope a block of %zu bytes.".as_ptr(),
            refused,
        );
        errhint(c"Set pg_polytope.memory_ceiling well below what the system grants.".as_ptr());
        errfinish(c"guard.rs".as_ptr(), 0, c"pg_polytope".as_ptr());
    }
}

fn stop_if_due() {
    end_if_refused();
    pgrx::check_for_interrupts!();
    report_progress_if_due();
    if used() > memory_limit() {
        raise(over_the_limit());
    }
    if used() > PROBED.load(Relaxed) {
        // Before the next poll, the largest array may double and a few more may be made. An
        // allocation that is refused cannot unwind, so the call ends while that much is still to be
        // had.
        require_room(largest_block() + used() / 2 + 4 * STEP);
        watch_from(used() + used() / 8);
    }
}

fn watch_from(bytes: usize) {
    PROBED.store(bytes + STEP, Relaxed);
    set_alarm_threshold(memory_limit().min(bytes + STEP));
}

fn over_the_limit() -> Error {
    let (setting, remedy) = if CEILING.get() <= MAX_MEMORY.get() {
        ("pg_polytope.memory_ceiling", "Have a superuser raise")
    } else {
        ("pg_polytope.max_memory", "Raise")
    };
    Error::new(
        Kind::Memory,
        format!(
            "call needs more memory than {setting} ({} kB)",
            memory_limit() / 1024
        ),
        format!(
            "{remedy} {setting}, filter the sources, or work in batches with complex_pieces_into \
             or complex_overlay_into."
        ),
    )
}

fn require_room(bytes: usize) {
    if !system_has(bytes) {
        let error = Error::new(
            Kind::Memory,
            "out of memory",
            "Filter the sources, or work in batches with complex_pieces_into.",
        )
        .detail(format!(
            "The call holds {} MB, and the system refuses {} MB more.",
            used() >> 20,
            bytes >> 20
        ));
        raise_as(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY, &error);
    }
}

/// Held for the length of a call. Calls in a source count toward the memory of the call that reads
/// it.
pub struct Guard(());

impl Guard {
    pub fn enter() -> Self {
        let guard = Self(());
        let depth = DEPTH.fetch_add(1, Relaxed);
        set_memory_limit(MAX_MEMORY.get().min(CEILING.get()) as usize * 1024);
        if depth == 0 {
            watch_from(used());
        }
        if depth >= MAX_NESTING {
            let message = format!("sources are nested deeper than the limit of {MAX_NESTING}");
            raise(Error::new(
                Kind::Limit,
                message,
                "Store an inner result in a table, and check that no view reads itself.",
            ));
        }
        if CEILING_LOST.load(Relaxed) && CEILING.get() == NO_CEILING {
            let hint = "Only a superuser sets it. Connect without it in the options, or correct \
                        the configured value.";
            let error = Error::new(
                Kind::Argument,
                "pg_polytope.memory_ceiling was given a value that was refused",
                hint,
            );
            raise_as(PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE, &error);
        }
        guard
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if DEPTH.fetch_sub(1, Relaxed) == 1 {
            set_alarm_threshold(usize::MAX);
            // A cancel is not kept waiting for this: the next call does it.
            if !std::thread::panicking() {
                give_back();
            }
        }
    }
}
