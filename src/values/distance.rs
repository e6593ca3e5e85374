//! The functions about distance, and what lets the planner use the index for them.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Node, NodeTag, Oid};
use pgrx::{Internal, pg_extern};
use polytope_geometry::values::{Envelope, check_distance};

use super::index::NEAR;
use super::notices::{Remedy, warn_if_degrees};
use super::operators::boxes_allow;
use super::site::{make, run, stored};
use crate::server::names::function_beside;

#[pg_extern(sql = false)]
fn polytope_op_distance(fcinfo: FunctionCallInfo) -> Option<f64> {
    run(fcinfo, |call| {
        let a = call.operand();
        let b = call.operand();
        warn_if_degrees(call, &[&a, &b], Remedy::Projecting)?;
        a.unpack()?.distance(&*b.unpack()?)
    })
}

#[pg_extern(sql = false)]
fn polytope_dwithin(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        let a = call.operand();
        let b = call.operand();
        let distance = call.float("distance")?;
        check_distance(distance)?;
        warn_if_degrees(call, &[&a, &b], Remedy::Projecting)?;
        Ok(
            boxes_allow([&a, &b], |a, b| a.may_meet(&b.grown(distance)))?
                && a.unpack()?.is_within(&*b.unpack()?, distance)?,
        )
    })
}

#[pg_extern(sql = false)]
fn polytope_shortest_line(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        call.polytope()?
            .shortest_line(&*call.polytope()?)?
            .as_ref()
            .map(stored)
            .transpose()
    })
}

#[pg_extern(sql = false)]
fn polytope_buffer(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        let value = call.operand();
        let distance = call.float("distance")?;
        let error = call.float("error")?;
        warn_if_degrees(call, &[&value], Remedy::Projecting)?;
        value
            .unpack_once()?
            .buffer(distance, error, &mut call.ball())
    })
}

#[pg_extern(sql = false)]
fn polytope_sweep(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| call.polytope()?.sweep(&*call.polytope()?))
}

/// The key for all that may be within a distance of a value.
#[pg_extern(sql = false)]
fn polytope_reach(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let own = Envelope::of(&call.operand().header()?);
        let distance = call.float("distance")?;
        check_distance(distance)?;
        Ok(own
            .grown(distance)
            .write(&mut [0; Envelope::MOST_BYTES])
            .to_vec())
    })
}

/// The planner asks this about each call of `polytope_dwithin`.
#[pg_extern(sql = false)]
fn polytope_dwithin_support(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the planner passes a request, whose tag says what it is. The answer is a node or the
    // null pointer.
    let answer = run(fcinfo, |call| unsafe {
        let request = call.pointer::<Node>();
        Ok(match (*request).type_ {
            NodeTag::T_SupportRequestIndexCondition => {
                index_condition(&*request.cast()).map(Datum::from)
            }
            NodeTag::T_SupportRequestSelectivity => {
                // The same as the operators have.
                (*request.cast::<pg_sys::SupportRequestSelectivity>()).selectivity = 0.001;
                Some(request.into())
            }
            _ => None,
        })
    });
    Some(answer.unwrap_or(Datum::null())).into()
}

/// `column <&> polytope_reach(other, distance)`, in a list. The call itself stays as a filter.
///
/// # Safety
/// The request is the planner's.
unsafe fn index_condition(
    request: &pg_sys::SupportRequestIndexCondition,
) -> Option<*mut pg_sys::List> {
    // SAFETY: the caller's promise. A call of this function has three arguments, and new nodes are
    // the planner's to keep.
    unsafe {
        if (*request.node).type_ != NodeTag::T_FuncExpr || request.indexarg > 1 {
            return None;
        }
        let arguments = (*(*request.node.cast::<pg_sys::FuncExpr>()).args).elements;
        let argument = |place: i32| (*arguments.add(place as usize)).ptr_value.cast::<Node>();
        let column = argument(request.indexarg);
        let other = argument(1 - request.indexarg);
        let distance = argument(2);
        let polytope = pg_sys::getBaseType(pg_sys::exprType(column));
        let operator =
            pg_sys::get_opfamily_member(request.opfamily, polytope, pg_sys::BYTEAOID, NEAR as i16);
        let is_known = |node: *mut Node| {
            pg_sys::is_pseudo_constant_for_index(request.root, node, request.index)
        };
        if operator == Oid::INVALID || !is_known(other) || !is_known(distance) {
            return None;
        }
        let list = |items: &[*mut Node]| {
            items.iter().fold(std::ptr::null_mut(), |list, item| {
                pg_sys::lappend(list, item.cast())
            })
        };
        let arguments = [polytope, pg_sys::FLOAT8OID];
        let reach = function_beside(request.funcid, c"polytope_reach", &arguments)?;
        let none = Oid::INVALID;
        let plain_call = pg_sys::CoercionForm::COERCE_EXPLICIT_CALL;
        let key = pg_sys::makeFuncExpr(
            reach,
            pg_sys::BYTEAOID,
            list(&[other, distance]),
            none,
            none,
            plain_call,
        );
        Some(list(&[pg_sys::make_opclause(
            operator,
            pg_sys::BOOLOID,
            false,
            column.cast(),
            key.cast(),
            none,
            none,
        )
        .cast()]))
    }
}
