//! The backend's cache of unpacked values, which lasts for one statement.
//!
//! A value that comes again, as a constant or the inner side of a join does, is unpacked once and
//! keeps the trees that operations have built on it. All functions share the cache, so its size
//! does not depend on how many expressions, partitions or rechecks a statement has.
//!
//! A cached value grows as it is used. So the cache's size is measured, not estimated: it is what
//! the calls that used the cache have left allocated, apart from their results.

use std::cell::RefCell;
use std::ffi::{CString, c_void};
use std::hash::{BuildHasherDefault, Hasher};
use std::rc::Rc;

use lru::LruCache;
use pgrx::{Internal, pg_sys};
use polytope_geometry::values::Polytope;
use polytope_kernel::error::Result;
use polytope_kernel::limits::memory_limit;
use rustc_hash::FxHasher;

use crate::runtime::memory::used;

/// A value with fewer bytes than this is cheap to unpack, so only the latest of them are kept.
const LARGE_BYTES: usize = 512;
const MOST_SMALL_VALUES: usize = 128;
/// The cache may take this many times `work_mem`, since a value is that much larger unpacked.
const WORK_MEMS: usize = 16;
/// This many large values stay even if they exceed that size, so that a join can alternate
/// between a few huge operands.
const PINNED_VALUES: usize = 8;

struct Entry {
    value: Rc<Polytope>,
    /// The number of the last call that used the value.
    last_call: u64,
}

/// The keys are the datums as they came. For a value that is stored out of line, that is only its
/// address on disk.
type Entries = LruCache<Box<[u8]>, Entry, BuildHasherDefault<SamplingHasher>>;

struct Cache {
    small: Entries,
    large: Entries,
    /// The memory that the entries take.
    bytes: usize,
    /// The number of the running call, counting those that used the cache.
    call: u64,
    is_used_by_call: bool,
    /// Whether the server will empty the cache at the end of the statement.
    is_registered: bool,
}

thread_local!(static CACHE: RefCell<Cache> = RefCell::new(Cache::new()));

/// Returns the cached value for a datum, after calling `unpack` if there is none.
#[inline]
pub fn get_or_unpack(
    datum: &[u8],
    is_toasted: bool,
    unpack: impl FnOnce() -> Result<Polytope>,
) -> Result<Rc<Polytope>> {
    let is_large = is_toasted || datum.len() >= LARGE_BYTES;
    if let Some(value) = CACHE.with_borrow_mut(|cache| cache.get(datum, is_large)) {
        return Ok(value);
    }
    let value = Rc::new(unpack()?);
    CACHE.with_borrow_mut(|cache| cache.insert(datum, is_large, value.clone()));
    Ok(value)
}

/// Whether the value for a toasted datum is cached.
pub fn has_toasted(datum: &[u8]) -> bool {
    CACHE.with_borrow(|cache| cache.large.contains(datum))
}

/// Runs the body of a function, charges the cache for what that has added to it, and then evicts.
#[inline]
pub fn metered<T: HeapSize>(body: impl FnOnce() -> T) -> T {
    /// An error leaves unknown how much the entries have grown, so it empties the cache.
    struct EmptyOnUnwind;
    impl Drop for EmptyOnUnwind {
        fn drop(&mut self) {
            CACHE.with_borrow_mut(Cache::clear);
        }
    }

    let others = used().wrapping_sub(CACHE.with_borrow(|cache| cache.bytes));
    let on_unwind = EmptyOnUnwind;
    let result = body();
    std::mem::forget(on_unwind);
    CACHE.with_borrow_mut(|cache| {
        if cache.is_used_by_call {
            cache.end_call(others.wrapping_add(result.heap_size()));
        }
    });
    result
}

impl Cache {
    fn new() -> Self {
        Self {
            small: Entries::unbounded_with_hasher(Default::default()),
            large: Entries::unbounded_with_hasher(Default::default()),
            bytes: 0,
            call: 0,
            is_used_by_call: false,
            is_registered: false,
        }
    }

    fn clear(&mut self) {
        *self = Self {
            is_registered: self.is_registered,
            ..Self::new()
        };
    }

    fn entries(&mut self, is_large: bool) -> &mut Entries {
        if is_large {
            &mut self.large
        } else {
            &mut self.small
        }
    }

    #[inline]
    fn get(&mut self, datum: &[u8], is_large: bool) -> Option<Rc<Polytope>> {
        self.is_used_by_call = true;
        let call = self.call;
        let entry = self.entries(is_large).get_mut(datum)?;
        entry.last_call = call;
        Some(entry.value.clone())
    }

    fn insert(&mut self, datum: &[u8], is_large: bool, value: Rc<Polytope>) {
        if !self.is_registered {
            register_for_end_of_statement();
            self.is_registered = true;
        }
        let last_call = self.call;
        self.entries(is_large)
            .put(datum.into(), Entry { value, last_call });
    }

    /// Evicts the least recently used values until the rest fit. The operands of the call that ends
    /// always stay. `others` is the memory in use that does not belong to the cache.
    fn end_call(&mut self, others: usize) {
        // SAFETY: it only reads a setting.
        let work_mem = unsafe { pg_sys::work_mem } as usize * 1024;
        let most_bytes = memory_limit() / 4;
        let usual_bytes = most_bytes.min(WORK_MEMS * work_mem);
        loop {
            self.bytes = (used().wrapping_sub(others) as isize).max(0) as usize;
            let is_pinned = self.large.len() <= PINNED_VALUES && self.bytes <= most_bytes;
            let is_full = self.bytes > usual_bytes && !is_pinned;
            let Some(is_large) = self.next_to_evict(is_full) else {
                break;
            };
            self.entries(is_large).pop_lru();
        }
        self.call += 1;
        self.is_used_by_call = false;
    }

    /// Says whether the next value to evict is among the large ones. `None` if all may stay.
    fn next_to_evict(&self, is_full: bool) -> Option<bool> {
        if !is_full {
            return (self.small.len() > MOST_SMALL_VALUES).then_some(false);
        }
        let oldest = |entries: &Entries| {
            let (_, entry) = entries.peek_lru()?;
            Some(entry.last_call).filter(|&call| call < self.call)
        };
        match (oldest(&self.small), oldest(&self.large)) {
            (Some(small), Some(large)) => Some(large < small),
            (None, None) => None,
            (_, large) => Some(large.is_some()),
        }
    }
}

/// Has the server empty the cache when it frees the memory of the running statement. Planning has
/// no portal, and a background worker has no client message either.
#[cold]
fn register_for_end_of_statement() {
    extern "C-unwind" fn empty_cache(_: *mut c_void) {
        // The process may be exiting, in which case the cache is gone already.
        let _ = CACHE.try_with(|cache| cache.replace(Cache::new()));
    }
    // SAFETY: functions run inside a transaction, so the last context exists. The callback lives in
    // the context whose reset calls it.
    unsafe {
        let context = [pg_sys::PortalContext, pg_sys::MessageContext]
            .into_iter()
            .find(|context| !context.is_null())
            .unwrap_or(pg_sys::TopTransactionContext);
        let callback =
            pg_sys::MemoryContextAllocZero(context, size_of::<pg_sys::MemoryContextCallback>())
                .cast::<pg_sys::MemoryContextCallback>();
        (*callback).func = Some(empty_cache);
        pg_sys::MemoryContextRegisterResetCallback(context, callback);
    }
}

/// Hashes evenly spaced samples of a long key, so that a lookup costs little more than comparing
/// the key once.
#[derive(Default)]
struct SamplingHasher(FxHasher);

impl Hasher for SamplingHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        const SAMPLES: usize = 16;
        const SAMPLE_BYTES: usize = 64;
        if bytes.len() <= SAMPLES * SAMPLE_BYTES {
            return self.0.write(bytes);
        }
        for part in bytes.chunks_exact(bytes.len() / SAMPLES) {
            self.0.write(&part[..SAMPLE_BYTES]);
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}

/// The result of a function, whose memory must not be charged to the cache.
pub trait HeapSize {
    fn heap_size(&self) -> usize {
        0
    }
}

impl HeapSize for () {}
impl HeapSize for bool {}
impl HeapSize for i32 {}
impl HeapSize for i64 {}
impl HeapSize for f64 {}
impl HeapSize for Internal {}
impl HeapSize for pg_sys::Datum {}

impl HeapSize for CString {
    fn heap_size(&self) -> usize {
        self.as_bytes_with_nul().len()
    }
}

impl<T: Copy> HeapSize for Vec<T> {
    fn heap_size(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

impl<T: HeapSize> HeapSize for Option<T> {
    fn heap_size(&self) -> usize {
        self.as_ref().map_or(0, T::heap_size)
    }
}
