//! The SQL functions for distances, buffers and sweeps, and the planner support that lets
//! `polytope_dwithin` use the GiST index.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Node, NodeTag, Oid};
use pgrx::{Internal, pg_extern};
use polytope_geometry::values::{DistanceQuery, Envelope, check_distance};

use super::index::NEAR;
use super::selectivity::{estimate, estimate_join};
use super::site::{result_bytes, run, run_for_value};
use crate::server::names::function_in_same_schema;

#[pg_extern(sql = false)]
fn polytope_op_distance(fcinfo: FunctionCallInfo) -> Option<f64> {
    run(fcinfo, |call| {
        let a = call.operand();
        let b = call.operand();
        let headers = a.header_if_cheap()?.zip(b.header_if_cheap()?);
        if let Some(metres) = headers.and_then(|(a, b)| a.distance_of_places(&b)) {
            return Ok(Some(metres));
        }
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
        if let Some((a, b)) = a.header_if_cheap()?.zip(b.header_if_cheap()?) {
            if let Some(is_within) = a.are_places_within(&b, distance) {
                return Ok(is_within);
            }
            let envelope = Envelope::of(&b);
            if !(DistanceQuery { envelope, distance }).may_match(&Envelope::of(&a)) {
                return Ok(false);
            }
        }
        a.unpack()?.is_within(&*b.unpack()?, distance)
    })
}

#[pg_extern(sql = false)]
fn polytope_shortest_line(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        call.polytope()?
            .shortest_line(&*call.polytope()?)?
            .as_ref()
            .map(result_bytes)
            .transpose()
    })
}

#[pg_extern(sql = false)]
fn polytope_buffer(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let value = call.operand();
        let distance = call.float("distance")?;
        let error = call.float("error")?;
        value
            .unpack_uncached()?
            .buffer(distance, error, &mut call.cached_ball())
    })
}

#[pg_extern(sql = false)]
fn polytope_sweep(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| call.polytope()?.sweep(&*call.polytope()?))
}

/// Returns the right operand of `<&>` that finds every value within a distance of a value.
#[pg_extern(sql = false)]
fn polytope_reach(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let envelope = Envelope::of(&call.operand().header()?);
        let distance = call.float("distance")?;
        check_distance(distance)?;
        Ok(DistanceQuery { envelope, distance }.to_bytes())
    })
}

/// Answers the planner's requests for an index condition and for the selectivity of a call of
/// `polytope_dwithin`.
#[pg_extern(sql = false)]
fn polytope_dwithin_support(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the planner passes a request node, whose tag gives its type. It expects a node or the
    // null pointer back.
    let answer = run(fcinfo, |call| unsafe {
        let request = call.pointer::<Node>();
        Ok(match (*request).type_ {
            NodeTag::T_SupportRequestIndexCondition => {
                index_condition(&*request.cast()).map(Datum::from)
            }
            NodeTag::T_SupportRequestSelectivity => {
                let asked = &mut *request.cast::<pg_sys::SupportRequestSelectivity>();
                asked.selectivity = if asked.is_join {
                    estimate_join(asked.root, asked.args, asked.jointype)
                } else {
                    estimate(asked.root, asked.args, asked.varRelid)
                };
                Some(request.into())
            }
            _ => None,
        })
    });
    Some(answer.unwrap_or(Datum::null())).into()
}

/// Builds the index condition `column <&> polytope_reach(other, distance)` for a call of
/// `polytope_dwithin`, as a list of one clause. The condition is lossy, so the call stays as a
/// filter. Returns `None` if the index cannot be used.
///
/// # Safety
/// `request` must come from the planner, for a call of `polytope_dwithin`.
unsafe fn index_condition(
    request: &pg_sys::SupportRequestIndexCondition,
) -> Option<*mut pg_sys::List> {
    // SAFETY: the caller guarantees that the request is the planner's. A call of `polytope_dwithin`
    // has three arguments, and the planner takes ownership of the new nodes.
    unsafe {
        if (*request.node).type_ != NodeTag::T_FuncExpr || request.indexarg > 1 {
            return None;
        }
        let arguments = (*(*request.node.cast::<pg_sys::FuncExpr>()).args).elements;
        let argument = |index: i32| (*arguments.add(index as usize)).ptr_value.cast::<Node>();
        let column = argument(request.indexarg);
        let other = argument(1 - request.indexarg);
        let distance = argument(2);
        let polytope = pg_sys::getBaseType(pg_sys::exprType(column));
        let operator =
            pg_sys::get_opfamily_member(request.opfamily, polytope, pg_sys::BYTEAOID, NEAR as i16);
        let is_pseudo_constant = |node: *mut Node| {
            pg_sys::is_pseudo_constant_for_index(request.root, node, request.index)
        };
        if operator == Oid::INVALID || !is_pseudo_constant(other) || !is_pseudo_constant(distance) {
            return None;
        }
        let list = |items: &[*mut Node]| {
            items.iter().fold(std::ptr::null_mut(), |list, item| {
                pg_sys::lappend(list, item.cast())
            })
        };
        let arguments = [polytope, pg_sys::FLOAT8OID];
        let reach = function_in_same_schema(request.funcid, c"polytope_reach", &arguments)?;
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
