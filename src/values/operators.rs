//! The functions behind the boolean operators of `polytope`, and its hash functions.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_geometry::features::Header;
use polytope_geometry::space::common_srid;
use polytope_geometry::values::{Envelope, Polytope};
use polytope_kernel::error::Result;

use super::operand::{Operand, run_operator};

/// Applies the filter `box_test` to the bounding boxes of two values. Returns true without testing
/// if either value is toasted and already cached, since reading its box would take a fetch.
pub(super) fn passes_box_filter(
    [a, b]: [&Operand; 2],
    box_test: impl Fn(&Envelope, &Envelope) -> bool,
) -> Result<bool> {
    let headers = a.header_if_cheap()?.zip(b.header_if_cheap()?);
    Ok(headers.is_none_or(|(a, b)| box_test(&Envelope::of(&a), &Envelope::of(&b))))
}

/// Returns whether two values pass first the filter `box_test` on their bounding boxes and then
/// `exact_test`.
#[inline]
fn filter_and_refine(
    [a, b]: [&Operand; 2],
    box_test: impl Fn(&Envelope, &Envelope) -> bool,
    exact_test: impl Fn(&Polytope, &Polytope) -> Result<bool>,
) -> Result<bool> {
    Ok(passes_box_filter([a, b], box_test)? && exact_test(&*a.unpack()?, &*b.unpack()?)?)
}

#[pg_extern(sql = false)]
fn polytope_op_intersects(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[a, b]| {
        filter_and_refine([a, b], Envelope::may_meet, Polytope::intersects)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_overlaps(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[a, b]| {
        filter_and_refine([a, b], Envelope::may_meet, Polytope::overlaps)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_covers(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[outer, inner]| {
        filter_and_refine([outer, inner], Envelope::may_cover, Polytope::covers)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_within(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[inner, outer]| {
        filter_and_refine([outer, inner], Envelope::may_cover, Polytope::covers)
    })
}

/// Returns whether two values are the same point set on the same axes.
fn are_same_set([a, b]: &[Operand; 2]) -> Result<bool> {
    Ok(a.bytes() == b.bytes() || a.unpack()?.equals(&*b.unpack()?)?)
}

/// Implements the operator `=`. PostgreSQL treats it as an equivalence relation that it may apply
/// to any two values, so an unknown SRID differs from every known one, and no pair of values is an
/// error. Equal values must have the same hash, and so the same stored box.
fn are_equal(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |both @ [a, b]| {
        let [a, b] = [a.header()?, b.header()?];
        Ok(a.srid == b.srid && a.has_axes_and_box_of(&b) && are_same_set(both)?)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_equals(fcinfo: FunctionCallInfo) -> bool {
    are_equal(fcinfo)
}

#[pg_extern(sql = false)]
fn polytope_op_differs(fcinfo: FunctionCallInfo) -> bool {
    !are_equal(fcinfo)
}

/// Implements the operator `~=`, which `polytope_equals` calls. Unlike `=`, it treats SRIDs as `&&`
/// does: an unknown SRID matches any, and two that conflict are an error.
#[pg_extern(sql = false)]
fn polytope_op_same(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |both @ [a, b]| {
        let [a, b] = [a.header()?, b.header()?];
        let srid = common_srid(a.srid, b.srid)?;
        let is_as_seen = |mut header: Header| {
            header.srid = srid;
            header.is_stored_as_seen()
        };
        let may_be_same = a.has_axes_and_box_of(&b) || !is_as_seen(a) || !is_as_seen(b);
        Ok(may_be_same && are_same_set(both)?)
    })
}

/// Hashes the axes and the bounding box of the first argument, which equal values share.
fn hash(fcinfo: FunctionCallInfo, seed: i64) -> i64 {
    run_operator(fcinfo, |[value]| {
        Ok(Envelope::of(&value.header()?).hash(seed as u64) as i64)
    })
}

#[pg_extern(sql = false)]
fn polytope_hash(fcinfo: FunctionCallInfo) -> i32 {
    hash(fcinfo, 0) as i32
}

#[pg_extern(sql = false)]
fn polytope_hash_extended(fcinfo: FunctionCallInfo) -> i64 {
    // SAFETY: the function is declared strict, with a bigint as its second argument.
    let seed = unsafe { pgrx::pg_getarg_datum_raw(fcinfo, 1) };
    hash(fcinfo, seed.value() as i64)
}
