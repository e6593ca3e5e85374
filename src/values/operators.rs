//! The functions behind the operators, and the hash.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::Srid;
use polytope_geometry::values::{Envelope, Polytope, common_srid};
use polytope_kernel::error::Result;

use super::operand::{Operand, run_operator};

/// What the boxes of two values allow, if they can be had without fetching one that has been
/// unpacked before.
pub(super) fn boxes_allow(
    [a, b]: [&Operand; 2],
    may: impl Fn(&Envelope, &Envelope) -> bool,
) -> Result<bool> {
    let headers = a.header_at_hand()?.zip(b.header_at_hand()?);
    Ok(headers.is_none_or(|(a, b)| may(&Envelope::of(&a), &Envelope::of(&b))))
}

/// Runs the `exact` test on two values, unless their boxes show that it cannot pass.
#[inline]
fn test(
    [a, b]: [&Operand; 2],
    may: impl Fn(&Envelope, &Envelope) -> bool,
    exact: impl Fn(&Polytope, &Polytope) -> Result<bool>,
) -> Result<bool> {
    Ok(boxes_allow([a, b], may)? && exact(&*a.unpack()?, &*b.unpack()?)?)
}

#[pg_extern(sql = false)]
fn polytope_op_intersects(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[a, b]| {
        test([a, b], Envelope::may_meet, Polytope::intersects)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_overlaps(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[a, b]| {
        test([a, b], Envelope::may_meet, Polytope::overlaps)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_covers(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[outer, inner]| {
        test([outer, inner], Envelope::may_cover, Polytope::covers)
    })
}

#[pg_extern(sql = false)]
fn polytope_op_within(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[inner, outer]| {
        test([outer, inner], Envelope::may_cover, Polytope::covers)
    })
}

/// Whether two values are the same set on the same axes, if `srids_agree` on their SRIDs.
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

/// The operator `=`. The server takes it for an equivalence that it may apply to any two values, so
/// an unknown SRID differs from any other, and nothing is an error.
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

/// The test behind `polytope_equals`, which treats SRIDs as `&&` does.
#[pg_extern(sql = false)]
fn polytope_op_same(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |both| {
        are_same(both, |a, b| common_srid(a, b).map(|_| true))
    })
}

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
