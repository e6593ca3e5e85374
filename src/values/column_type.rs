//! The type modifier of `polytope`, which declares the axes and the SRID of a column.

use std::ffi::{CStr, CString};

use pgrx::pg_extern;
use pgrx::pg_sys::{self, FunctionCallInfo};
use polytope_geometry::features::Header;
use polytope_geometry::values::{ColumnType, Polytope, checked_srid};
use polytope_kernel::error::Result;

use super::site::{result_bytes, run, run_for_value};

/// Returns a serialized value as a column with this type modifier stores it, or an error if the
/// column refuses it. A negative modifier declares nothing.
fn admitted(bytes: Vec<u8>, modifier: i32) -> Result<Vec<u8>> {
    if modifier < 0 {
        return Ok(bytes);
    }
    let header = Header::read(&bytes)?;
    match ColumnType(modifier).admit(&header)? {
        Some(srid) => result_bytes(&Polytope::of_stored_verbatim(&header)?.with_srid(Some(srid))?),
        None => Ok(bytes),
    }
}

/// Serializes the result of an input function for the column that it reads. PostgreSQL passes the
/// type modifier as a third argument, although the function declares only one.
pub(super) fn bytes_for_column(fcinfo: FunctionCallInfo, value: &Polytope) -> Result<Vec<u8>> {
    // SAFETY: `fcinfo` is valid, and a third argument of an input function is an integer.
    let modifier = unsafe {
        ((*fcinfo).nargs >= 3).then(|| pgrx::pg_getarg_datum_raw(fcinfo, 2).value() as i32)
    };
    admitted(result_bytes(value)?, modifier.unwrap_or(-1))
}

#[pg_extern(sql = false)]
fn polytope_typmod_in(fcinfo: FunctionCallInfo) -> i32 {
    run(fcinfo, |call| {
        let (mut words, mut count) = (std::ptr::null_mut(), 0);
        // SAFETY: the argument is an array of C strings, from which PostgreSQL takes `count`
        // elements. It raises an error for a NULL among them.
        let words: Vec<String> = unsafe {
            let array = pg_sys::pg_detoast_datum(call.pointer());
            pg_sys::deconstruct_array_builtin(
                array.cast(),
                pg_sys::CSTRINGOID,
                &mut words,
                std::ptr::null_mut(),
                &mut count,
            );
            let word = |index: i32| {
                CStr::from_ptr((*words.add(index as usize)).cast_mut_ptr())
                    .to_string_lossy()
                    .into()
            };
            (0..count).map(word).collect()
        };
        Ok(ColumnType::parse(&words)?.0)
    })
}

#[pg_extern(sql = false)]
fn polytope_typmod_out(fcinfo: FunctionCallInfo) -> CString {
    run(fcinfo, |call| {
        Ok(
            CString::new(ColumnType(call.integer("modifier")? as i32).to_string())
                .unwrap_or_default(),
        )
    })
}

/// Implements the cast that applies a type modifier.
#[pg_extern(sql = false)]
fn polytope_typmod_cast(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        admitted(
            call.operand().bytes().to_vec(),
            call.integer("modifier")? as i32,
        )
    })
}

#[pg_extern(sql = false)]
fn polytope_set_srid(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let value = Polytope::of_stored_verbatim(&Header::read(call.operand().bytes())?)?;
        value.with_srid(checked_srid(call.integer("srid")?)?)
    })
}
