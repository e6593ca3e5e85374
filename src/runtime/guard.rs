//! Stops a call that is cancelled, is nested too deeply, exceeds its memory limit, or is about to
//! exhaust the system's memory.
//!
//! Every long loop calls `poll`, which runs [`check_limits`] when the server's interrupt flag is
//! set. To *probe* is to ask the operating system whether it would grant more memory.

use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::Relaxed};

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PgSqlErrorCode, pg_sys};
use polytope_kernel::error::{Error, Kind};
use polytope_kernel::limits::{
    MAX_NESTING, memory_limit, set_alarm, set_hook, set_memory_hook, set_memory_limit,
};

use super::memory::{
    end_if_refused, keep_pages_between_calls, largest_block, on_refusal, release_free_memory,
    set_alarm_threshold, system_can_allocate, used,
};
use super::progress::report_progress_if_due;
use super::report::{raise, raise_as};

const CEILING_NAME: &CStr = c"pg_polytope.memory_ceiling";
const NO_CEILING: i32 = i32::MAX;

/// The setting `pg_polytope.max_memory`, in kilobytes.
static MAX_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);
/// The setting `pg_polytope.memory_ceiling`, in kilobytes: a superuser's cap on `MAX_MEMORY`.
static CEILING: GucSetting<i32> = GucSetting::<i32>::new(NO_CEILING);
/// Whether a value for the ceiling was rejected when the library was loaded. The rejected value may
/// have hidden the one that the administrator configured.
static CEILING_WAS_REJECTED: AtomicBool = AtomicBool::new(false);

/// The number of bytes in use up to which the system is known to have enough memory.
static PROBED_UP_TO: AtomicUsize = AtomicUsize::new(0);
/// The number of running calls. Calls nest when a source's query calls this extension again.
static DEPTH: AtomicUsize = AtomicUsize::new(0);

/// The least growth in memory use, in bytes, before the system is probed. A call that uses less
/// never probes.
const PROBE_STEP: usize = 4 << 20;

/// Registers the memory settings, and installs the hooks for cancellation, memory and panics.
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
    // Until the setting is defined, the server accepts any value for it from any user, and a value
    // in a connection's options replaces the one in the configuration.
    // SAFETY: both calls look up a setting, and the second is made only if the setting exists.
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
    CEILING_WAS_REJECTED.store(was_configured && CEILING.get() == NO_CEILING, Relaxed);
    keep_pages_between_calls();
    set_hook(check_limits);
    set_memory_hook(require_system_memory);
    set_alarm(interrupt_flag());
    on_refusal(end_connection);
    // The server's errors unwind as panics too. Under RUST_BACKTRACE, pgrx would spend time and
    // memory on a backtrace of each, so they bypass its panic hook.
    let previous_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !info.payload().is::<pg_sys::panic::CaughtError>() {
            previous_hook(info);
        }
    }));
}

/// Returns the server's flag for a pending interrupt. Setting the flag is harmless, since the
/// server ignores an interrupt for which it finds no cause.
fn interrupt_flag() -> &'static AtomicI32 {
    // SAFETY: the flag is an aligned static integer, which signal handlers already set at any time.
    unsafe { AtomicI32::from_ptr(&raw mut pg_sys::InterruptPending) }
}

/// Ends the connection from inside the allocator, after the system has refused a block of `refused`
/// bytes. FATAL rolls back and exits without unwinding, and builds its report in memory that the
/// server has reserved.
fn end_connection(refused: usize) {
    unsafe extern "C" {
        fn errstart(level: c_int, domain: *const c_char) -> bool;
        fn errcode(code: c_int) -> c_int;
        fn errmsg(format: *const c_char, ...) -> c_int;
        fn errdetail(format: *const c_char, ...) -> c_int;
        fn errhint(format: *const c_char, ...) -> c_int;
        fn errfinish(file: *const c_char, line: c_int, function: *const c_char);
    }
    // SAFETY: this is the server's call sequence for a report, with an argument for each format
    // directive.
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

/// Handles pending interrupts and progress notices, and raises an error if the call has exceeded
/// its memory limit or the system is short of memory. `poll` calls this hook.
fn check_limits() {
    end_if_refused();
    pgrx::check_for_interrupts!();
    report_progress_if_due();
    if used() > memory_limit() {
        raise(memory_limit_error());
    }
    if used() > PROBED_UP_TO.load(Relaxed) {
        // Before the next poll, the largest array may double and a few more may be allocated. A
        // refused allocation cannot unwind, so the call must fail while that much memory is still
        // available.
        require_system_memory(largest_block() + used() / 2 + 4 * PROBE_STEP);
        schedule_next_probe(used() + used() / 8);
    }
}

/// Schedules the next check of memory for when the use exceeds `bytes + PROBE_STEP`, or the memory
/// limit if that is lower.
fn schedule_next_probe(bytes: usize) {
    PROBED_UP_TO.store(bytes + PROBE_STEP, Relaxed);
    set_alarm_threshold(memory_limit().min(bytes + PROBE_STEP));
}

fn memory_limit_error() -> Error {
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
             or complex_pieces_into."
        ),
    )
}

/// Raises an out-of-memory error unless the system would grant `bytes` more.
fn require_system_memory(bytes: usize) {
    if !system_can_allocate(bytes) {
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

/// A guard that enforces the memory and nesting limits until it is dropped at the end of a call. A
/// call nested in a source's query counts toward the memory of the call that reads the source.
pub struct CallGuard(());

impl CallGuard {
    /// Begins a call. Raises an error if calls are nested too deeply, or if a value for the memory
    /// ceiling was rejected and none is in force.
    pub fn enter() -> Self {
        let guard = Self(());
        let depth = DEPTH.fetch_add(1, Relaxed);
        set_memory_limit(MAX_MEMORY.get().min(CEILING.get()) as usize * 1024);
        if depth == 0 {
            schedule_next_probe(used());
        }
        if depth >= MAX_NESTING {
            let message = format!("sources are nested deeper than the limit of {MAX_NESTING}");
            raise(Error::new(
                Kind::Limit,
                message,
                "Store an inner result in a table, and check that no view reads itself.",
            ));
        }
        if CEILING_WAS_REJECTED.load(Relaxed) && CEILING.get() == NO_CEILING {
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

impl Drop for CallGuard {
    fn drop(&mut self) {
        if DEPTH.fetch_sub(1, Relaxed) == 1 {
            set_alarm_threshold(usize::MAX);
            // Releasing memory would delay a cancel, so an unwinding call leaves that to the next
            // call.
            if !std::thread::panicking() {
                release_free_memory();
            }
        }
    }
}
