//! The documented size limits, and the hooks through which the host (the PostgreSQL backend) stops
//! a long call.
//!
//! Cancellation is cooperative. Long loops call [`poll`], which reads the *alarm*: a flag that is
//! raised when something needs attention, such as a cancel request or growing memory use. If the
//! alarm is raised, `poll` calls the host's hook, which may stop the call by unwinding.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::iter::Inspect;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Kind, Result};

/// The maximum number of coordinates of a point. A set of axes must fit in one byte.
pub const MAX_DIM: usize = 8;
/// The maximum number of cells in one complex. An incidence packs a cell and its sign into 32 bits.
pub const MAX_CELLS: usize = 500_000_000;
/// The maximum nesting depth of geometry collections, and of calls inside the queries that other
/// calls read as sources.
pub const MAX_NESTING: usize = 32;
/// The maximum number of digits of a numerator or denominator in the SQL column `exact`.
pub const MAX_DIGITS: usize = 10_000;
/// The maximum number of simplices in the decomposition of one complex.
pub const MAX_SIMPLICES: usize = 20_000_000;
/// The maximum number of vertices that may approximate the arcs or the geodesics of one row.
pub const MAX_CURVE_VERTICES: usize = 10_000_000;

static HOOK: OnceLock<fn()> = OnceLock::new();

/// Installs the function that [`poll`] calls. The hook stops the current call by unwinding.
pub fn set_hook(hook: fn()) {
    HOOK.get_or_init(|| hook);
}

static ALARM: OnceLock<&'static AtomicI32> = OnceLock::new();
static MEMORY_HOOK: OnceLock<fn(usize)> = OnceLock::new();

/// Installs the alarm: a flag that is nonzero whenever the hook of [`set_hook`] has something to
/// do. [`poll`] then calls the hook only while the flag is nonzero.
pub fn set_alarm(alarm: &'static AtomicI32) {
    ALARM.get_or_init(|| alarm);
}

/// Installs the function that [`require_memory`] calls with a number of bytes. The hook stops the
/// current call by unwinding if that much memory is not available.
pub fn set_memory_hook(hook: fn(usize)) {
    MEMORY_HOOK.get_or_init(|| hook);
}

static MEMORY_LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Sets how many bytes the current call may use. The host's hook enforces the limit, and caches
/// read it in order to stay within it.
pub fn set_memory_limit(bytes: usize) {
    MEMORY_LIMIT.store(bytes, Relaxed);
}

/// Returns how many bytes the current call may use.
pub fn memory_limit() -> usize {
    MEMORY_LIMIT.load(Relaxed)
}

thread_local! {
    /// The flag that tells this thread to stop. Only helper threads have one.
    static STOP: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Marks the current thread as a helper thread, which never calls the host's hooks. Instead,
/// [`poll`] unwinds on this thread once `stop` is set and the alarm is raised.
pub(crate) fn become_helper(stop: Arc<AtomicBool>) {
    STOP.with(|cell| _ = cell.set(stop));
}

/// Raises the alarm, so that the next [`poll`] calls the host's hook or, on a helper thread, checks
/// the stop flag.
#[cold]
pub fn raise_alarm() {
    ALARM.get().inspect(|alarm| alarm.store(1, Relaxed));
}

/// Has the host check that `bytes` more memory are available. Call this before a library makes an
/// allocation of its own that must not fail. It does nothing on a helper thread, because the host
/// checks for that memory before it starts helpers.
pub fn require_memory(bytes: usize) {
    if let Some(hook) = MEMORY_HOOK
        .get()
        .filter(|_| STOP.with(|stop| stop.get().is_none()))
    {
        hook(bytes);
    }
}

/// Gives the host a chance to cancel the current call by unwinding. Every loop whose length depends
/// on the input calls this function.
#[inline]
pub fn poll() {
    if ALARM.get().is_none_or(|alarm| alarm.load(Relaxed) != 0) {
        poll_now();
    }
}

/// An iterator extension that makes a chain of iterators cancellable.
pub trait Polled: Iterator + Sized {
    /// Calls [`poll`] before each item.
    #[inline]
    fn polled(self) -> Inspect<Self, impl FnMut(&Self::Item) + Copy> {
        self.inspect(|_| poll())
    }
}

impl<I: Iterator> Polled for I {}

/// Calls the host's hook whether or not the alarm is raised. On a helper thread, it instead unwinds
/// if the stop flag is set.
#[cold]
#[inline(never)]
pub fn poll_now() {
    match (
        STOP.with(|stop| stop.get().map(|stop| stop.load(Relaxed))),
        HOOK.get(),
    ) {
        (Some(true), _) => std::panic::resume_unwind(Box::new(())),
        (None, Some(hook)) => hook(),
        _ => {}
    }
}

/// Compares two coordinates, or two sequences of coordinates. They are finite, so the order is
/// total.
pub fn order<T: PartialOrd + ?Sized>(x: &T, y: &T) -> Ordering {
    x.partial_cmp(y).unwrap_or(Ordering::Equal)
}

/// Sorts like `sort_unstable_by`, but can be cancelled: a long slice is partitioned into chunks,
/// with a [`poll`] before each chunk is sorted.
pub fn sort_by<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering + Copy) {
    const CHUNK: usize = 1 << 15;
    if items.len() <= CHUNK {
        poll();
        return items.sort_unstable_by(order);
    }
    let polling = |x: &T, y: &T| {
        poll();
        order(x, y)
    };
    if items.is_sorted_by(|x, y| polling(x, y).is_le()) {
        return;
    }
    let (low, _, high) = items.select_nth_unstable_by(items.len() / 2, polling);
    sort_by(low, order);
    sort_by(high, order);
}

/// Fails if the dimension `n` exceeds [`MAX_DIM`].
pub fn check_dimension(n: usize) -> Result<()> {
    if n <= MAX_DIM {
        return Ok(());
    }
    let message = format!("{n} dimensions are more than the limit of {MAX_DIM}");
    Err(Error::new(
        Kind::Limit,
        message,
        "Drop an axis, or slice along one.",
    ))
}

/// Fails if `count` exceeds [`MAX_CELLS`].
pub fn check_cells(count: usize) -> Result<()> {
    if count <= MAX_CELLS {
        return Ok(());
    }
    let message = format!("{count} cells are more than the limit of {MAX_CELLS}");
    Err(Error::new(
        Kind::Limit,
        message,
        "Filter the source, or work in batches with complex_pieces_into.",
    ))
}
