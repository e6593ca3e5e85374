//! The stated limits, and the hook through which the host stops a long call.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::iter::Inspect;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Kind, Result};

/// Coordinates of a point. A set of axes is one byte.
pub const MAX_DIM: usize = 8;
/// Cells of one complex. An incidence packs a cell and its sign into 32 bits.
pub const MAX_CELLS: usize = 500_000_000;
/// Collections inside collections, and calls inside sources.
pub const MAX_NESTING: usize = 32;
/// Digits of a numerator or denominator in `exact`.
pub const MAX_DIGITS: usize = 10_000;
/// Simplices in the decomposition of one complex.
pub const MAX_SIMPLICES: usize = 20_000_000;
/// Vertices that the arcs or the geodesics of one row may become.
pub const MAX_CURVE_VERTICES: usize = 10_000_000;

static HOOK: OnceLock<fn()> = OnceLock::new();

/// Installs the function that [`poll`] calls. It stops the call by unwinding.
pub fn set_hook(hook: fn()) {
    HOOK.get_or_init(|| hook);
}

static ALARM: OnceLock<&'static AtomicI32> = OnceLock::new();
static ROOM_HOOK: OnceLock<fn(usize)> = OnceLock::new();

/// Installs a flag that is not zero whenever the hook has something to do. Each [`poll`] then looks
/// at it.
pub fn set_alarm(alarm: &'static AtomicI32) {
    ALARM.get_or_init(|| alarm);
}

/// Installs the function that [`need_room`] calls. It stops the call by unwinding.
pub fn set_room_hook(hook: fn(usize)) {
    ROOM_HOOK.get_or_init(|| hook);
}

static MEMORY: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Says how many bytes the current call may use. The hook sees to that; what is only kept to save
/// time keeps within it.
pub fn set_memory_limit(bytes: usize) {
    MEMORY.store(bytes, Relaxed);
}

pub fn memory_limit() -> usize {
    MEMORY.load(Relaxed)
}

thread_local! {
    /// On a helper thread, the flag that tells it to stop.
    static STOP: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// From now on this thread calls no hook of the host's. Its polls unwind once `stop` is set and the
/// alarm sounds.
pub(crate) fn become_helper(stop: Arc<AtomicBool>) {
    STOP.with(|own| _ = own.set(stop));
}

/// Has the next poll of each thread look at its hook or its flag.
#[cold]
pub fn raise_alarm() {
    ALARM.get().inspect(|alarm| alarm.store(1, Relaxed));
}

/// Before a library takes memory of its own that it cannot do without. For a helper the host has
/// seen to that.
pub fn need_room(bytes: usize) {
    if let Some(hook) = ROOM_HOOK
        .get()
        .filter(|_| STOP.with(|stop| stop.get().is_none()))
    {
        hook(bytes);
    }
}

/// Gives the host a chance to cancel. Every loop whose length the input decides calls it.
#[inline]
pub fn poll() {
    if ALARM.get().is_none_or(|alarm| alarm.load(Relaxed) != 0) {
        poll_now();
    }
}

/// For loops that are written as chains of iterators.
pub trait Polled: Iterator + Sized {
    /// Calls [`poll`] before each item.
    #[inline]
    fn polled(self) -> Inspect<Self, impl FnMut(&Self::Item) + Copy> {
        self.inspect(|_| poll())
    }
}

impl<I: Iterator> Polled for I {}

/// Calls the hook, whatever the alarm says.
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

/// For coordinates, which are finite and so all ordered.
pub fn order<T: PartialOrd + ?Sized>(x: &T, y: &T) -> Ordering {
    x.partial_cmp(y).unwrap_or(Ordering::Equal)
}

/// An unstable sort that polls between pieces.
pub fn sort_by<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering + Copy) {
    const PIECE: usize = 1 << 15;
    if items.len() <= PIECE {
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

pub fn check_cells(count: usize) -> Result<()> {
    if count <= MAX_CELLS {
        return Ok(());
    }
    let message = format!("{count} cells are more than the limit of {MAX_CELLS}");
    Err(Error::new(
        Kind::Limit,
        message,
        "Filter the source, or work in batches with complex_overlay_into.",
    ))
}
