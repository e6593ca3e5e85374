//! The global allocator, which counts the bytes in use.
//!
//! The allocator cannot enforce the memory limit itself, since an allocator may not unwind. Instead
//! it raises the *alarm*, the flag that makes the next `poll` (the cancellation check in every long
//! loop) check the limits. That is early enough, because pages cost nothing until they are written.
//! If the operating system refuses an allocation, the allocator ends this one connection.
//!
//! The allocator is linked into every program that uses the crate with a `pg` feature, so this file
//! refers to no symbol of the server.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;
use polytope_kernel::limits::raise_alarm;

/// The number of bytes in use. Without helper threads, the counters are updated by a separate load
/// and store, which is much faster than an atomic addition.
static USED: AtomicUsize = AtomicUsize::new(0);
/// The highest value of `USED` since the last call ended.
static PEAK: AtomicUsize = AtomicUsize::new(0);
/// The size of the largest block from the system allocator since the last call ended.
static LARGEST: AtomicUsize = AtomicUsize::new(0);
/// The number of bytes in use above which each allocation raises the alarm.
static ALARM_THRESHOLD: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Whether helper threads are running, and so share the counters with the backend's thread.
static HAS_HELPERS: AtomicBool = AtomicBool::new(false);
/// The size of a block that the system has refused, or 0. A helper thread leaves it here for the
/// backend's thread to report.
static REFUSED_SIZE: AtomicUsize = AtomicUsize::new(0);
/// The function that ends the connection after the system has refused a block.
static ON_REFUSAL: OnceLock<fn(usize)> = OnceLock::new();

thread_local! {
    /// The net bytes that this thread has allocated and not yet added to `USED`. `None` while the
    /// thread adds each block immediately.
    static UNCOUNTED: Cell<Option<isize>> = const { Cell::new(None) };
    /// Whether this thread is the backend's thread and has helper threads running.
    static OWNS_HELPERS: Cell<bool> = const { Cell::new(false) };
}

/// The number of bytes that a thread accumulates before it updates `USED`. Updating it for every
/// block would make the threads contend for the counter.
const MAX_UNCOUNTED: usize = 32 << 10;

/// The size of the largest block that goes to mimalloc. A cancel frees millions of small blocks,
/// which takes glibc too long. Larger blocks go to the system allocator, which grows them without
/// copying and returns them to the system at once.
const MAX_SMALL_BLOCK: usize = 1024;

/// An allocator that counts bytes, and delegates to mimalloc or the system allocator by block size.
struct CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

/// Returns the number of bytes that Rust code has allocated and not freed in this process.
#[inline]
pub fn used() -> usize {
    (USED.load(Relaxed) as isize).max(0) as usize
}

/// Returns the size of the largest block allocated since the last call ended. Small blocks, which
/// go to mimalloc, do not count.
pub fn largest_block() -> usize {
    LARGEST.load(Relaxed)
}

/// Installs the function that ends the connection, given the size of the block that was refused.
pub fn on_refusal(end_connection: fn(usize)) {
    ON_REFUSAL.get_or_init(|| end_connection);
}

/// Makes every allocation that takes the memory in use above `bytes` raise the alarm.
pub fn set_alarm_threshold(bytes: usize) {
    ALARM_THRESHOLD.store(bytes, Relaxed);
}

/// Switches between thread-safe and single-threaded counting. The backend's thread calls this
/// before helper threads start and after they have ended.
pub fn set_has_helpers(has_helpers: bool) {
    set_deferred_counting(has_helpers);
    OWNS_HELPERS.set(has_helpers);
    HAS_HELPERS.store(has_helpers, Relaxed);
}

/// Sets whether this thread accumulates its allocations before adding them to `USED`. Any bytes
/// accumulated so far are added.
pub fn set_deferred_counting(is_deferred: bool) {
    USED.fetch_add(
        UNCOUNTED.replace(is_deferred.then_some(0)).unwrap_or(0) as usize,
        Relaxed,
    );
}

/// Counts a change in memory use while helper threads run. Returns the bytes in use by all threads,
/// or `None` if this thread has only accumulated the change locally.
#[inline(never)]
fn count_shared(change: isize) -> Option<usize> {
    let uncounted = UNCOUNTED.get();
    let sum = UNCOUNTED.get().unwrap_or(0).wrapping_add(change);
    let stays_deferred = uncounted.is_some() && sum.unsigned_abs() < MAX_UNCOUNTED;
    UNCOUNTED.set(uncounted.map(|_| if stays_deferred { sum } else { 0 }));
    // One thread may free a block that another has not counted yet, so the total can dip below
    // zero.
    (!stays_deferred).then(|| {
        (USED.fetch_add(sum as usize, Relaxed) as isize)
            .wrapping_add(sum)
            .max(0) as usize
    })
}

/// Counts freed and allocated bytes, tracks the peak, and raises the alarm above the threshold.
#[inline]
fn count(freed: usize, allocated: usize) {
    let in_use = if HAS_HELPERS.load(Relaxed) {
        count_shared(allocated.wrapping_sub(freed) as isize).unwrap_or(0)
    } else {
        let in_use = USED
            .load(Relaxed)
            .wrapping_sub(freed)
            .wrapping_add(allocated);
        USED.store(in_use, Relaxed);
        in_use
    };
    if allocated > 0 {
        if in_use > PEAK.load(Relaxed) {
            PEAK.store(in_use, Relaxed);
        }
        if in_use > ALARM_THRESHOLD.load(Relaxed) {
            raise_alarm();
        }
    }
}

/// Whether the operating system would grant `bytes` more memory at this moment. The test maps that
/// much and unmaps it without touching a page.
pub fn system_can_allocate(bytes: usize) -> bool {
    // SAFETY: the mapping is new, private and removed immediately.
    unsafe {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let block = libc::mmap(std::ptr::null_mut(), bytes, access, kind, -1, 0);
        block != libc::MAP_FAILED && libc::munmap(block, bytes) == 0
    }
}

/// Returns `block`, or ends this connection if `block` is null. Rust would abort on a null block,
/// and the server would then restart every connection.
#[inline]
fn require_allocated(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        REFUSED_SIZE.store(size, Relaxed);
        // Only the backend's thread may report an error. A helper thread waits here until the
        // backend's thread has ended the process.
        while HAS_HELPERS.load(Relaxed) && !OWNS_HELPERS.get() {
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
    if let (size @ 1.., Some(end_connection)) = (REFUSED_SIZE.load(Relaxed), ON_REFUSAL.get()) {
        end_connection(size);
    }
}

/// Checks and records a block from the system allocator, and returns it. Requests huge pages for a
/// block so large that it has its own mapping, since they are faster to fill, read and free.
#[inline]
fn track_large_block(block: *mut u8, size: usize) -> *mut u8 {
    let block = require_allocated(block, size);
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

// SAFETY: a block's size decides which of two correct allocators owns it, and the caller passes
// that size with every call.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller guarantees a layout of nonzero size, as both allocators require.
        unsafe {
            if layout.size() <= MAX_SMALL_BLOCK {
                require_allocated(MiMalloc.alloc(layout), layout.size())
            } else {
                track_large_block(System.alloc(layout), layout.size())
            }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller guarantees a layout of nonzero size, as both allocators require.
        unsafe {
            if layout.size() <= MAX_SMALL_BLOCK {
                require_allocated(MiMalloc.alloc_zeroed(layout), layout.size())
            } else {
                track_large_block(System.alloc_zeroed(layout), layout.size())
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: the caller guarantees that `pointer` was allocated here with `layout`, so its
        // size selects the allocator that owns the block.
        unsafe {
            if layout.size() <= MAX_SMALL_BLOCK {
                MiMalloc.dealloc(pointer, layout)
            } else {
                System.dealloc(pointer, layout)
            }
        }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller guarantees that `pointer` was allocated here with `layout`, and that
        // the new size makes a valid layout.
        unsafe {
            if layout.size().min(size) > MAX_SMALL_BLOCK {
                count(layout.size(), size);
                return track_large_block(System.realloc(pointer, layout, size), size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
            self.dealloc(pointer, layout);
            moved
        }
    }
}

/// Makes glibc keep freed pages for reuse, so that each call need not fault its arrays in again.
///
/// glibc returns freed pages to the system at once until it has seen a large block freed. From then
/// on it keeps up to twice the size of that block. This function allocates and frees such a block
/// without touching its pages.
pub fn keep_pages_between_calls() {
    // With a larger block, growing arrays leave gaps that take a call far beyond its memory limit.
    const BLOCK: usize = 8_000_000;
    // SAFETY: `malloc` returns a new block or null, and `free` accepts both.
    unsafe { libc::free(std::hint::black_box(libc::malloc(BLOCK))) }
}

/// Resets the statistics at the end of a call, and returns free memory to the system if the call
/// used much. Both allocators otherwise keep freed memory, and a pooled backend lives long.
pub fn release_free_memory() {
    const LARGE_PEAK: usize = 128 << 20;
    unsafe extern "C" {
        safe fn mi_collect(force: bool);
    }
    LARGEST.store(0, Relaxed);
    if PEAK.swap(0, Relaxed) > LARGE_PEAK {
        mi_collect(true);
        #[cfg(target_env = "gnu")]
        // SAFETY: `malloc_trim` releases only memory that is free.
        unsafe {
            libc::malloc_trim(0);
        }
    }
}
