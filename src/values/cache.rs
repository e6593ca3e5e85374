//! The backend's cache of unpacked (deserialized) `polytope` values, which lasts for one statement.
//!
//! A value that recurs, such as a constant or the inner side of a join, is unpacked once and keeps
//! the BVHs that operations have built on it. All functions share the cache, so its size does not
//! depend on how many expressions, partitions or rechecks a statement has.
//!
//! A cached value grows as it is used. So the cache's size is measured, not estimated: it is the
//! memory that the calls that used the cache have left allocated, apart from their results.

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

/// The size from which a datum counts as large. A smaller one is cheap to unpack, so only the most
/// recently used small values are kept.
const LARGE_BYTES: usize = 512;
/// The maximum number of small values in the cache.
const MAX_SMALL_VALUES: usize = 128;
/// The cache's soft limit as a multiple of `work_mem`. A value is about this many times larger when
/// it is unpacked.
const WORK_MEM_FACTOR: usize = 16;
/// The number of large values that may stay even if they exceed the soft limit, so that a join can
/// alternate between a few huge operands. The hard limit, a quarter of the memory limit, still
/// applies.
const PINNED_VALUES: usize = 8;

struct Entry {
    value: Rc<Polytope>,
    /// The sequence number of the last call that used the value.
    last_call: u64,
}

/// An LRU map from a datum, as PostgreSQL passed it, to its unpacked value. The key of a value that
/// is stored out of line is only its TOAST pointer.
type Entries = LruCache<Box<[u8]>, Entry, BuildHasherDefault<SamplingHasher>>;

struct Cache {
    /// The values whose datums are not toasted and are shorter than [`LARGE_BYTES`].
    small: Entries,
    /// The values whose datums are toasted or have at least [`LARGE_BYTES`].
    large: Entries,
    /// The memory that the entries take, in bytes.
    bytes: usize,
    /// The sequence number of the running call, counting only calls that used the cache.
    call: u64,
    /// Whether the running call has looked up a value.
    is_used_by_call: bool,
    /// Whether the callback that empties the cache at the end of the statement is registered.
    is_registered: bool,
}

thread_local!(static CACHE: RefCell<Cache> = RefCell::new(Cache::new()));

/// Returns the cached value for a datum. On a miss, it calls `unpack` and caches the result.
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

/// Returns whether the value of a toasted datum is in the cache.
pub fn has_toasted(datum: &[u8]) -> bool {
    CACHE.with_borrow(|cache| cache.large.contains(datum))
}

/// Runs the body of a SQL function, charges the cache for the memory that the body has left
/// allocated, and then evicts values until the cache fits its limits.
#[inline]
pub fn with_memory_accounting<T: HeapSize>(body: impl FnOnce() -> T) -> T {
    /// A guard that empties the cache on an error, after which the growth of the entries is
    /// unknown.
    struct EmptyOnUnwind;
    impl Drop for EmptyOnUnwind {
        fn drop(&mut self) {
            CACHE.with_borrow_mut(Cache::clear);
        }
    }

    let other_bytes = used().wrapping_sub(CACHE.with_borrow(|cache| cache.bytes));
    let on_unwind = EmptyOnUnwind;
    let result = body();
    std::mem::forget(on_unwind);
    CACHE.with_borrow_mut(|cache| {
        if cache.is_used_by_call {
            cache.end_call(other_bytes.wrapping_add(result.heap_size()));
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

    /// Evicts the least recently used values until the remaining ones fit. The operands of the call
    /// that is ending always stay. `other_bytes` is the memory in use that does not belong to the
    /// cache.
    fn end_call(&mut self, other_bytes: usize) {
        // SAFETY: this only reads the global variable of a setting.
        let work_mem = unsafe { pg_sys::work_mem } as usize * 1024;
        let hard_limit = memory_limit() / 4;
        let soft_limit = hard_limit.min(WORK_MEM_FACTOR * work_mem);
        loop {
            self.bytes = (used().wrapping_sub(other_bytes) as isize).max(0) as usize;
            let is_pinned = self.large.len() <= PINNED_VALUES && self.bytes <= hard_limit;
            let is_full = self.bytes > soft_limit && !is_pinned;
            let Some(is_large) = self.next_to_evict(is_full) else {
                break;
            };
            self.entries(is_large).pop_lru();
        }
        self.call += 1;
        self.is_used_by_call = false;
    }

    /// Chooses the list from which to evict next: `Some(true)` for the large values, `Some(false)`
    /// for the small ones, and `None` if all values may stay.
    fn next_to_evict(&self, is_full: bool) -> Option<bool> {
        if !is_full {
            return (self.small.len() > MAX_SMALL_VALUES).then_some(false);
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

/// Registers a callback that empties the cache when PostgreSQL frees the memory of the running
/// statement. That is the portal's context if there is one. Planning has no portal, so it uses the
/// context of the client's message. A background worker has neither, so it uses the transaction's.
#[cold]
fn register_for_end_of_statement() {
    extern "C-unwind" fn empty_cache(_: *mut c_void) {
        // The process may be exiting, in which case the cache is gone already.
        let _ = CACHE.try_with(|cache| cache.replace(Cache::new()));
    }
    // SAFETY: functions run inside a transaction, so `TopTransactionContext` exists. The callback
    // is allocated in the context whose reset calls it.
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

/// A hasher that reads only evenly spaced samples of a long key, so that a lookup costs little more
/// than comparing the key once.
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

/// A type that a SQL function returns. Its heap memory is still allocated when the call ends, and
/// must not be charged to the cache.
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
