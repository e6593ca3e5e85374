//! The allocator, which counts what is in use. It cannot refuse, since an allocator may not unwind; but pages cost
//! nothing until they are written, and a poll comes first.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;

/// A backend has one thread, so these are read and written in separate steps.
static USED: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// Blocks up to this size go to mimalloc: a cancel frees millions of them, which takes glibc too long. Larger ones go
/// to the system's allocator, which grows them without a copy and returns them at once.
const SMALL: usize = 1024;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[inline]
pub fn used() -> usize {
    USED.load(Relaxed)
}

#[inline]
fn count(freed: usize, taken: usize) {
    USED.store(used().wrapping_sub(freed).wrapping_add(taken), Relaxed);
    PEAK.store(PEAK.load(Relaxed).max(used()), Relaxed);
}

/// Asks for huge pages for a block so large that it has a mapping to itself. They are faster to fill, read and free.
#[inline]
fn in_huge_pages(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size > 32 << 20 && !block.is_null() {
        // SAFETY: this advice changes no content, and is ignored where it fails.
        unsafe {
            let offset = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(block.wrapping_sub(offset).cast(), offset + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: a block's size decides which of two sound allocators has it, and the caller gives that size each time.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller's guarantees are those that either allocator needs.
        unsafe {
            if layout.size() <= SMALL {
                MiMalloc.alloc(layout)
            } else {
                in_huge_pages(System.alloc(layout), layout.size())
            }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: as above.
        unsafe {
            if layout.size() <= SMALL {
                MiMalloc.alloc_zeroed(layout)
            } else {
                in_huge_pages(System.alloc_zeroed(layout), layout.size())
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: as above.
        unsafe {
            if layout.size() <= SMALL { MiMalloc.dealloc(pointer, layout) } else { System.dealloc(pointer, layout) }
        }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above, and the caller guarantees that the new size makes a valid layout.
        unsafe {
            if layout.size().min(size) > SMALL {
                count(layout.size(), size);
                return in_huge_pages(System.realloc(pointer, layout, size), size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
                self.dealloc(pointer, layout);
            }
            moved
        }
    }
}

/// After a large call. Both allocators keep what is freed, and a pooled backend lives long.
pub fn give_back() {
    const LARGE: usize = 128 << 20;
    unsafe extern "C" {
        safe fn mi_collect(force: bool);
    }
    if PEAK.swap(0, Relaxed) > LARGE {
        mi_collect(true);
        #[cfg(target_env = "gnu")]
        // SAFETY: it only releases memory that is free.
        unsafe {
            libc::malloc_trim(0);
        }
    }
}
