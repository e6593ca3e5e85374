//! An argument of the SQL type `polytope`, which is detoasted and unpacked only as far as needed.

use std::marker::PhantomData;
use std::rc::Rc;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo};
use polytope_geometry::features::{Header, StoredRing};
use polytope_geometry::values::Polytope;
use polytope_kernel::error::Result;

use super::cache::{self, HeapSize};
use crate::runtime::guard::CallGuard;
use crate::runtime::report::raise;
use crate::server::varlena::{content, content_prefix, identity, is_inline_uncompressed};

/// A `polytope` argument as PostgreSQL passed it: serialized, and possibly toasted.
pub struct Operand<'a> {
    datum: Datum,
    call: PhantomData<&'a [u8]>,
}

/// Runs the body of an operator or a support function whose first `N` arguments are values.
///
/// PostgreSQL calls such functions from exclusion constraints, hash tables and row comparisons, in
/// a memory context that lasts for the whole statement and with a new `FmgrInfo` each time. So
/// nothing is kept in `fn_extra`, and detoasted data is freed before the call returns.
#[inline]
pub fn run_operator<const N: usize, T: HeapSize + Copy>(
    fcinfo: FunctionCallInfo,
    body: impl FnOnce(&[Operand; N]) -> Result<T>,
) -> T {
    let _guard = CallGuard::enter();
    // SAFETY: the SQL function is declared strict, and its first `N` arguments have the type
    // `polytope`.
    let operands = std::array::from_fn(|index| unsafe {
        Operand::new((*(*fcinfo).args.as_ptr().add(index)).value)
    });
    let run =
        || cache::with_memory_accounting(|| body(&operands).unwrap_or_else(|error| raise(error)));
    if !operands.iter().any(Operand::is_toasted) {
        return run();
    }
    // SAFETY: the result is `Copy` and borrows nothing, so nothing outlives the scratch context.
    // After an error, the scratch context is freed with its parent.
    unsafe {
        let scratch = pg_sys::AllocSetContextCreateInternal(
            pg_sys::CurrentMemoryContext,
            c"pg_polytope operands".as_ptr(),
            pg_sys::ALLOCSET_DEFAULT_MINSIZE as usize,
            pg_sys::ALLOCSET_DEFAULT_INITSIZE as usize,
            pg_sys::ALLOCSET_DEFAULT_MAXSIZE as usize,
        );
        let previous = pg_sys::MemoryContextSwitchTo(scratch);
        let result = run();
        pg_sys::MemoryContextSwitchTo(previous);
        pg_sys::MemoryContextDelete(scratch);
        result
    }
}

impl<'a> Operand<'a> {
    /// Wraps a datum without reading it.
    ///
    /// # Safety
    /// `datum` must have the type `polytope`. Both it and the current memory context must live for
    /// `'a`.
    #[inline]
    pub unsafe fn new(datum: Datum) -> Self {
        Self {
            datum,
            call: PhantomData,
        }
    }

    /// Returns whether the datum is compressed or stored out of line.
    #[inline]
    pub fn is_toasted(&self) -> bool {
        // SAFETY: the datum is a `polytope`, which is a varlena.
        !unsafe { is_inline_uncompressed(self.datum.cast_mut_ptr()) }
    }

    #[inline]
    fn cache_key(&self) -> &'a [u8] {
        // SAFETY: the datum is a `polytope`, which is a varlena.
        unsafe { identity(self.datum) }
    }

    /// Returns the serialized value, detoasting it if necessary.
    pub fn bytes(&self) -> &'a [u8] {
        // SAFETY: the datum is a `polytope`, which is a varlena.
        unsafe { content(self.datum) }
    }

    /// Returns about how many bytes the serialized value has, without detoasting it.
    pub fn size(&self) -> usize {
        // SAFETY: the datum is a `polytope`, which is a varlena.
        unsafe { pg_sys::toast_raw_datum_size(self.datum) }
    }

    /// Reads the value's header. If the value is toasted, only its first bytes are fetched.
    #[inline]
    pub fn header(&self) -> Result<Header<'a>> {
        // SAFETY: the datum is a `polytope`, which is a varlena.
        Header::read(unsafe { content_prefix(self.datum, Header::MOST_BYTES) })
    }

    /// Reads the value's header, or returns `None` if the value is toasted and already in the
    /// cache. In that case, using the cached value is cheaper than fetching the header.
    #[inline]
    pub fn header_if_cheap(&self) -> Result<Option<Header<'a>>> {
        if self.is_toasted() && cache::has_toasted(self.cache_key()) {
            return Ok(None);
        }
        self.header().map(Some)
    }

    /// Deserializes the value without using the cache. This suits a function of one value, which
    /// seldom sees the same value twice.
    pub fn unpack_uncached(&self) -> Result<Polytope> {
        Polytope::of_stored(&Header::read(self.bytes())?)
    }

    /// Returns the value as one ring in the plane, if it is that and is not toasted.
    #[inline]
    pub fn as_ring(&self) -> Option<StoredRing> {
        (!self.is_toasted()).then_some(())?;
        StoredRing::of(&Header::read(self.bytes()).ok()?)
    }

    /// Calls `read` with the value, for a function that builds no index on it. Only a toasted value
    /// is worth caching then.
    #[inline]
    pub fn read<T>(&self, read: impl FnOnce(&Polytope) -> Result<T>) -> Result<T> {
        if self.is_toasted() {
            read(&*self.unpack()?)
        } else {
            read(&self.unpack_uncached()?)
        }
    }

    /// Returns the value from the statement's cache, deserializing it on a miss.
    #[inline]
    pub fn unpack(&self) -> Result<Rc<Polytope>> {
        self.cached(|| self.unpack_uncached())
    }

    /// Returns the value that the statement's cache has for this datum, calling `unpack` on a miss.
    #[inline]
    pub fn cached(&self, unpack: impl FnOnce() -> Result<Polytope>) -> Result<Rc<Polytope>> {
        cache::get_or_unpack(self.cache_key(), self.is_toasted(), unpack)
    }
}
