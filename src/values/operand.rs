//! An argument of the type `polytope`, which is fetched and unpacked only as far as it is needed.

use std::marker::PhantomData;
use std::rc::Rc;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo};
use polytope_geometry::features::Header;
use polytope_geometry::values::Polytope;
use polytope_kernel::error::Result;

use super::cache::{self, HeapSize};
use crate::runtime::guard::Guard;
use crate::runtime::report::raise;
use crate::server::varlena::{content, content_start, identity, is_in_place};

pub struct Operand<'a> {
    datum: Datum,
    call: PhantomData<&'a [u8]>,
}

/// Runs the body of an operator or a support function whose first `N` arguments are values.
///
/// The server calls these from exclusion constraints, hash tables and comparisons of rows, in memory
/// that lasts for the whole statement and with a new `FmgrInfo` each time. So nothing is kept in
/// `fn_extra`, and what is fetched from TOAST is freed before the call returns.
#[inline]
pub fn run_operator<const N: usize, T: HeapSize + Copy>(
    fcinfo: FunctionCallInfo,
    body: impl FnOnce(&[Operand; N]) -> Result<T>,
) -> T {
    let _guard = Guard::enter();
    // SAFETY: the function is declared strict, with that many arguments of the type `polytope`.
    let operands = std::array::from_fn(|place| unsafe {
        Operand::new((*(*fcinfo).args.as_ptr().add(place)).value)
    });
    let run = || cache::metered(|| body(&operands).unwrap_or_else(|error| raise(error)));
    if !operands.iter().any(Operand::is_toasted) {
        return run();
    }
    // SAFETY: the result is `Copy` and borrows nothing, so nothing outlives the scratch context.
    // After an error the context goes with its parent.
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
    /// # Safety
    /// `datum` is of the type `polytope`, and lives for `'a`, as does the current memory context.
    #[inline]
    pub unsafe fn new(datum: Datum) -> Self {
        Self {
            datum,
            call: PhantomData,
        }
    }

    /// Whether the value is compressed or stored out of line.
    #[inline]
    fn is_toasted(&self) -> bool {
        // SAFETY: the type is a varlena.
        !unsafe { is_in_place(self.datum.cast_mut_ptr()) }
    }

    #[inline]
    fn cache_key(&self) -> &'a [u8] {
        // SAFETY: the type is a varlena.
        unsafe { identity(self.datum) }
    }

    /// Fetches the value's stored form.
    pub fn bytes(&self) -> &'a [u8] {
        // SAFETY: the type is a varlena.
        unsafe { content(self.datum) }
    }

    /// Reads the header. Of a toasted value, this fetches only the start.
    #[inline]
    pub fn header(&self) -> Result<Header<'a>> {
        // SAFETY: the type is a varlena.
        Header::read(unsafe { content_start(self.datum, Header::MOST_BYTES) })
    }

    /// Reads the header, unless that takes a fetch and the value is cached anyway.
    #[inline]
    pub fn header_at_hand(&self) -> Result<Option<Header<'a>>> {
        if self.is_toasted() && cache::has_toasted(self.cache_key()) {
            return Ok(None);
        }
        self.header().map(Some)
    }

    /// Unpacks the value without caching it.
    pub fn unpack_once(&self) -> Result<Polytope> {
        Polytope::of_stored(&Header::read(self.bytes())?)
    }

    /// Unpacks the value, or finds it in the statement's cache.
    #[inline]
    pub fn unpack(&self) -> Result<Rc<Polytope>> {
        cache::get_or_unpack(self.cache_key(), self.is_toasted(), || self.unpack_once())
    }
}
