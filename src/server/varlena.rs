//! The bytes of a *varlena*, a value of variable length.
//!
//! The server may have compressed such a value, or stored it out of line. It is then fetched into
//! the current memory context. Any other is read where it is, without a call of the server.

use pgrx::pg_sys::{self, Datum};

/// Whether it is neither compressed nor out of line.
///
/// # Safety
/// `pointer` points to a varlena.
#[inline]
pub unsafe fn is_in_place(pointer: *const pg_sys::varlena) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        !pgrx::varatt_is_1b_e(pointer)
            && (pgrx::varatt_is_1b(pointer) || pgrx::varatt_is_4b_u(pointer))
    }
}

/// All its bytes, without the length word.
///
/// # Safety
/// `datum` points to a varlena.
#[inline(always)]
pub unsafe fn content<'a>(datum: Datum) -> &'a [u8] {
    // SAFETY: the caller's promise; a varlena that is neither external nor compressed holds its
    // bytes in place.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        if !is_in_place(pointer) {
            pointer = pg_sys::pg_detoast_datum_packed(pointer);
        }
        pgrx::varlena_to_byte_slice(pointer)
    }
}

/// At least the first `length` bytes, as far as there are so many. Nothing more is fetched or
/// decompressed.
///
/// # Safety
/// `datum` points to a varlena.
#[inline(always)]
pub unsafe fn content_start<'a>(datum: Datum, length: usize) -> &'a [u8] {
    // SAFETY: as above.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        if !is_in_place(pointer) {
            pointer = pg_sys::pg_detoast_datum_slice(pointer, 0, length as i32);
        }
        pgrx::varlena_to_byte_slice(pointer)
    }
}

/// Returns bytes that tell this value from any other during a statement, without fetching it. They
/// start with the length word, whose first bits tell whether the rest is the value, its compressed
/// form or its address on disk.
///
/// # Safety
/// `datum` points to a varlena.
#[inline]
pub unsafe fn identity<'a>(datum: Datum) -> &'a [u8] {
    // SAFETY: the caller's promise; a varlena has the size that it says.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        // An address in memory may soon be that of another value.
        if pgrx::varatt_is_1b_e(pointer)
            && u32::from(pgrx::vartag_1b_e(pointer)) != pg_sys::vartag_external::VARTAG_ONDISK
        {
            pointer = pg_sys::pg_detoast_datum_packed(pointer);
        }
        std::slice::from_raw_parts(pointer.cast(), pgrx::varsize_any(pointer))
    }
}
