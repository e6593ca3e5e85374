//! The support function that lets GiST build an index from sorted keys.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, SortSupport};
use pgrx::{pg_extern, pg_guard};
use polytope_geometry::values::KeyOrder;

use crate::server::varlena::content;

/// Sets up the sort of index keys. PostgreSQL shows each key to the function that abbreviates it
/// before it compares any, which lets the order adapt to the keys. So abbreviation is asked for,
/// although all abbreviations are equal.
#[pg_extern(sql = false)]
fn polytope_gist_sortsupport(fcinfo: FunctionCallInfo) {
    // SAFETY: GiST passes the `SortSupport` to fill in, whose context lasts as long as the sort.
    unsafe {
        let sort =
            &mut *pgrx::pg_getarg_datum_raw(fcinfo, 0).cast_mut_ptr::<pg_sys::SortSupportData>();
        sort.ssup_extra = pg_sys::MemoryContextAlloc(sort.ssup_cxt, size_of::<KeyOrder>());
        sort.ssup_extra
            .cast::<KeyOrder>()
            .write(KeyOrder::default());
        sort.comparator = Some(compare);
        if sort.abbreviate {
            sort.abbrev_converter = Some(see);
            sort.abbrev_abort = Some(never_abort);
            sort.abbrev_full_comparator = sort.comparator.replace(are_equal);
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn see(key: Datum, sort: SortSupport) -> Datum {
    // SAFETY: a key is a `bytea`, and `ssup_extra` has been set to a `KeyOrder`.
    unsafe { (*(*sort).ssup_extra.cast::<KeyOrder>()).see(content(key)) };
    Datum::from(0)
}

#[pg_guard]
unsafe extern "C-unwind" fn compare(a: Datum, b: Datum, sort: SortSupport) -> c_int {
    // SAFETY: a key is a `bytea`, and `ssup_extra` has been set to a `KeyOrder`.
    unsafe { (*(*sort).ssup_extra.cast::<KeyOrder>()).compare(content(a), content(b)) as c_int }
}

extern "C-unwind" fn are_equal(_: Datum, _: Datum, _: SortSupport) -> c_int {
    0
}

extern "C-unwind" fn never_abort(_: c_int, _: SortSupport) -> bool {
    false
}
