//! The functions behind the operators, and the hash.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;

use super::site::{Operand, run};
use crate::error::Result;
use crate::values::{Envelope, Polytope};

/// What the boxes of two values allow, if they can be had without fetching one that has been
/// unpacked before.
pub(super) fn boxes_allow(
    [a, b]: [&Operand; 2],
    may: impl Fn(&Envelope, &Envelope) -> bool,
) -> Result<bool> {
    let headers = a.header_at_hand()?.zip(b.header_at_hand()?);
    Ok(headers.is_none_or(|(a, b)| may(&Envelope::of(&a), &Envelope::of(&b))))
}

/// The `exact` test is made only if the boxes `may` pass it.
#[inline]
fn test(
    [a, b]: [Operand; 2],
    may: impl Fn(&Envelope, &Envelope) -> bool,
    exact: impl Fn(&Polytope, &Polytope) -> Result<bool>,
) -> Result<bool> {
    Ok(boxes_allow([&a, &b], may)? && exact(&*a.unpack()?, &*b.unpack()?)?)
}

#[pg_extern(sql = false)]
fn polytope_op_intersects(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        test(
            [call.operand(), call.operand()],
            Envelope::may_meet,
            Polytope::intersects,
        )
    })
}

#[pg_extern(sql = false)]
fn polytope_op_overlaps(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        test(
            [call.operand(), call.operand()],
            Envelope::may_meet,
            Polytope::overlaps,
        )
    })
}

#[pg_extern(sql = false)]
fn polytope_op_covers(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        test(
            [call.operand(), call.operand()],
            Envelope::may_cover,
            Polytope::covers,
        )
    })
}

#[pg_extern(sql = false)]
fn polytope_op_within(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        let inner = call.operand();
        let outer = call.operand();
        test([outer, inner], Envelope::may_cover, Polytope::covers)
    })
}

/// It keeps no value, since the server keeps the site that compares arrays and rows until the
/// session ends.
fn are_equal(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        let a = call.operand();
        let b = call.operand();
        let first = Envelope::of(&a.header()?);
        let second = Envelope::of(&b.header()?);
        if !(first.may_equal(&second) && second.may_equal(&first)) {
            return Ok(false);
        }
        Ok(a.bytes() == b.bytes() || a.unpack_once()?.equals(&b.unpack_once()?)?)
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

#[pg_extern(sql = false)]
fn polytope_hash(fcinfo: FunctionCallInfo) -> i32 {
    run(fcinfo, |call| {
        Ok(Envelope::of(&call.operand().header()?).hash(0) as i32)
    })
}

#[pg_extern(sql = false)]
fn polytope_hash_extended(fcinfo: FunctionCallInfo) -> i64 {
    run(fcinfo, |call| {
        let envelope = Envelope::of(&call.operand().header()?);
        let seed = call.integer("seed")?;
        Ok(envelope.hash(seed as u64) as i64)
    })
}
