//! The functions behind the boolean operators of `polytope`, and its hash functions.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::Srid;
use polytope_geometry::values::{Envelope, Polytope, common_srid};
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

/// Returns whether two values are the same point set on the same axes, and `srids_agree` accepts
/// their SRIDs.
fn are_same(
    [a, b]: &[Operand; 2],
    srids_agree: impl Fn(Option<Srid>, Option<Srid>) -> Result<bool>,
) -> Result<bool> {
    let [first, second] = [a.header()?, b.header()?];
    if !srids_agree(first.srid, second.srid)? || !first.has_axes_and_box_of(&second) {
        return Ok(false);
    }
    Ok(a.bytes() == b.bytes() || a.unpack()?.equals(&*b.unpack()?)?)
}

/// Implements the operator `=`. PostgreSQL treats it as an equivalence relation that it may apply
/// to any two values, so an unknown SRID differs from every known one, and no pair of values is an
/// error.
fn are_equal(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |both| are_same(both, |a, b| Ok(a == b)))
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
    run_operator(fcinfo, |both| {
        are_same(both, |a, b| common_srid(a, b).map(|_| true))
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
