//! Reads the bytes of a *varlena*, PostgreSQL's representation of a variable-length value.
//!
//! The server may have compressed a varlena or stored it out of line (TOAST). Such a value is
//! detoasted into the current memory context. Any other is read in place, without calling the
//! server.

use pgrx::pg_sys::{self, Datum};

/// Whether a varlena is neither compressed nor stored out of line.
///
/// # Safety
/// `pointer` must point to a varlena.
#[inline]
pub unsafe fn is_inline_uncompressed(pointer: *const pg_sys::varlena) -> bool {
    // SAFETY: the caller guarantees that `pointer` points to a varlena.
    unsafe {
        !pgrx::varatt_is_1b_e(pointer)
            && (pgrx::varatt_is_1b(pointer) || pgrx::varatt_is_4b_u(pointer))
    }
}

/// Returns all bytes of a varlena without its header, detoasting it if necessary.
///
/// # Safety
/// `datum` must point to a varlena. It and the current memory context must outlive `'a`.
#[inline(always)]
pub unsafe fn content<'a>(datum: Datum) -> &'a [u8] {
    // SAFETY: the caller guarantees a varlena, and one that is neither external nor compressed
    // holds its bytes in place.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        if !is_inline_uncompressed(pointer) {
            pointer = pg_sys::pg_detoast_datum_packed(pointer);
        }
        pgrx::varlena_to_byte_slice(pointer)
    }
}

/// Returns at least the first `length` bytes of a varlena's content, or all of a shorter one. The
/// server detoasts only a prefix where it can.
///
/// # Safety
/// `datum` must point to a varlena. It and the current memory context must outlive `'a`.
#[inline(always)]
pub unsafe fn content_prefix<'a>(datum: Datum, length: usize) -> &'a [u8] {
    // SAFETY: the caller guarantees a varlena, and one that is neither external nor compressed
    // holds its bytes in place.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        if !is_inline_uncompressed(pointer) {
            pointer = pg_sys::pg_detoast_datum_slice(pointer, 0, length as i32);
        }
        pgrx::varlena_to_byte_slice(pointer)
    }
}

/// Returns bytes that distinguish a varlena from any other during a statement, without fetching it
/// from disk. They start with the header, whose first bits tell whether the remaining bytes are the
/// value, its compressed form or its address on disk.
///
/// # Safety
/// `datum` must point to a varlena. It and the current memory context must outlive `'a`.
#[inline]
pub unsafe fn identity<'a>(datum: Datum) -> &'a [u8] {
    // SAFETY: the caller guarantees a varlena, whose header gives its true size.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        // An address in memory may soon be reused for another value, so it cannot identify this
        // one.
        if pgrx::varatt_is_1b_e(pointer)
            && u32::from(pgrx::vartag_1b_e(pointer)) != pg_sys::vartag_external::VARTAG_ONDISK
        {
            pointer = pg_sys::pg_detoast_datum_packed(pointer);
        }
        std::slice::from_raw_parts(pointer.cast(), pgrx::varsize_any(pointer))
    }
}
