//! The allocator, which counts what is in use. It cannot refuse, since an allocator may not unwind;
//! but pages cost nothing until they are written, and a poll comes first. If the system refuses, it
//! ends this one connection.
//!
//! It is linked into every program that uses the crate with a `pg` feature, so it names no symbol
//! of the server's.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;
use polytope_kernel::limits::raise_alarm;

/// Unless there are helper threads, these are read and written in separate steps, which is much
/// quicker.
static USED: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
static LARGEST: AtomicUsize = AtomicUsize::new(0);
static THRESHOLD: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Whether there are helper threads.
static SHARED: AtomicBool = AtomicBool::new(false);
/// The size of a block that the system has refused to a helper.
static REFUSED: AtomicUsize = AtomicUsize::new(0);
static ON_REFUSAL: OnceLock<fn(usize)> = OnceLock::new();

thread_local! {
    /// What this thread has taken and not yet added to `USED`. `None` while it adds each block at
    /// once.
    static UNCOUNTED: Cell<Option<isize>> = const { Cell::new(None) };
    static OWNS_HELPERS: Cell<bool> = const { Cell::new(false) };
}

/// Threads would queue for the counter, so each lets this much gather.
const BATCH: usize = 32 << 10;

/// Blocks up to this size go to mimalloc: a cancel frees millions of them, which takes glibc too
/// long. Larger ones go to the system's allocator, which grows them without a copy and returns them
/// at once.
const SMALL: usize = 1024;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[inline]
pub fn used() -> usize {
    (USED.load(Relaxed) as isize).max(0) as usize
}

/// Since the last call ended.
pub fn largest_block() -> usize {
    LARGEST.load(Relaxed)
}

/// Installs the function that ends the connection, given the size of the block that was refused.
pub fn on_refusal(end: fn(usize)) {
    ON_REFUSAL.get_or_init(|| end);
}

/// Has each allocation that takes the use above `bytes` set the alarm.
pub fn set_alarm_threshold(bytes: usize) {
    THRESHOLD.store(bytes, Relaxed);
}

/// On the backend's thread, before helpers start and after they have ended.
pub fn set_shared(shared: bool) {
    count_in_batches(shared);
    OWNS_HELPERS.set(shared);
    SHARED.store(shared, Relaxed);
}

pub fn count_in_batches(batches: bool) {
    USED.fetch_add(
        UNCOUNTED.replace(batches.then_some(0)).unwrap_or(0) as usize,
        Relaxed,
    );
}

/// The use of all threads, unless this one keeps the change to itself for now.
#[inline(never)]
fn count_shared(change: isize) -> Option<usize> {
    let gathered = UNCOUNTED.get();
    let sum = UNCOUNTED.get().unwrap_or(0).wrapping_add(change);
    let waits = gathered.is_some() && sum.unsigned_abs() < BATCH;
    UNCOUNTED.set(gathered.map(|_| if waits { sum } else { 0 }));
    // What one thread frees another may not have counted yet, so the sum can dip below zero.
    (!waits).then(|| {
        (USED.fetch_add(sum as usize, Relaxed) as isize)
            .wrapping_add(sum)
            .max(0) as usize
    })
}

#[inline]
fn count(freed: usize, taken: usize) {
    let now = if SHARED.load(Relaxed) {
        count_shared(taken.wrapping_sub(freed) as isize).unwrap_or(0)
    } else {
        let now = USED.load(Relaxed).wrapping_sub(freed).wrapping_add(taken);
        USED.store(now, Relaxed);
        now
    };
    if taken > 0 {
        if now > PEAK.load(Relaxed) {
            PEAK.store(now, Relaxed);
        }
        if now > THRESHOLD.load(Relaxed) {
            raise_alarm();
        }
    }
}

/// Whether the system would now grant so much more. No page is touched.
pub fn system_has(bytes: usize) -> bool {
    // SAFETY: a new mapping of its own, which is removed at once.
    unsafe {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let block = libc::mmap(std::ptr::null_mut(), bytes, access, kind, -1, 0);
        block != libc::MAP_FAILED && libc::munmap(block, bytes) == 0
    }
}

/// Rust would abort at a null block, and the server would restart every connection. This ends only
/// its own.
#[inline]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        REFUSED.store(size, Relaxed);
        // Only the backend's thread may report. A helper stays here until that has ended the
        // process.
        while SHARED.load(Relaxed) && !OWNS_HELPERS.get() {
            raise_alarm();
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        end_if_refused();
    }
    block
}

/// Ends the connection if the system has refused a block to any thread.
#[cold]
pub fn end_if_refused() {
    if let (size @ 1.., Some(end)) = (REFUSED.load(Relaxed), ON_REFUSAL.get()) {
        end(size);
    }
}

/// Takes note of a large block. Asks for huge pages for one so large that it has a mapping to
/// itself. They are faster to fill, read and free.
#[inline]
fn large(block: *mut u8, size: usize) -> *mut u8 {
    let block = granted(block, size);
    if size > largest_block() {
        LARGEST.fetch_max(size, Relaxed);
    }
    #[cfg(target_os = "linux")]
    if size > 32 << 20 {
        // SAFETY: this advice changes no content, and is ignored where it fails.
        unsafe {
            let offset = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(
                block.wrapping_sub(offset).cast(),
                offset + size,
                libc::MADV_HUGEPAGE,
            );
        }
    }
    block
}

// SAFETY: a block's size decides which of two valid allocators has it, and the caller gives that
// size each time.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller's guarantees are those that either allocator needs.
        unsafe {
            if layout.size() <= SMALL {
                granted(MiMalloc.alloc(layout), layout.size())
            } else {
                large(System.alloc(layout), layout.size())
            }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: as above.
        unsafe {
            if layout.size() <= SMALL {
                granted(MiMalloc.alloc_zeroed(layout), layout.size())
            } else {
                large(System.alloc_zeroed(layout), layout.size())
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: as above.
        unsafe {
            if layout.size() <= SMALL {
                MiMalloc.dealloc(pointer, layout)
            } else {
                System.dealloc(pointer, layout)
            }
        }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above, and the caller guarantees that the new size makes a valid layout.
        unsafe {
            if layout.size().min(size) > SMALL {
                count(layout.size(), size);
                return large(System.realloc(pointer, layout, size), size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
            self.dealloc(pointer, layout);
            moved
        }
    }
}

/// glibc hands freed pages back at once, so that each call would fetch its arrays anew, until it
/// has seen a large block freed. From then on it keeps up to twice as much. This shows it one, of
/// which no page is touched.
pub fn keep_pages_between_calls() {
    // With a larger one, growing arrays leave gaps that take a call far beyond its limit.
    const BLOCK: usize = 8_000_000;
    // SAFETY: a block of its own, or null, which is freed at once.
    unsafe { libc::free(std::hint::black_box(libc::malloc(BLOCK))) }
}

/// After a large call. Both allocators keep what is freed, and a pooled backend lives long.
pub fn give_back() {
    const LARGE: usize = 128 << 20;
    unsafe extern "C" {
        safe fn mi_collect(force: bool);
    }
    LARGEST.store(0, Relaxed);
    if PEAK.swap(0, Relaxed) > LARGE {
        mi_collect(true);
        #[cfg(target_env = "gnu")]
        // SAFETY: it only releases memory that is free.
        unsafe {
            libc::malloc_trim(0);
        }
    }
}
