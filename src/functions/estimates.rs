//! Tells the planner about how many rows a function on layers returns, where its sources are tables
//! named by constants.

use std::ffi::c_char;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Node, NodeTag, Oid};
use pgrx::{Internal, pg_extern};

use crate::call::scalar;
use crate::runtime::encoding::decode_c;
use crate::server::tables::size;

/// A rough mean for parcels and buildings.
const CELLS_OF_A_FEATURE: f64 = 25.0;

/// What a function returns.
struct Yield {
    /// It takes that many sources, as its first arguments.
    sources: usize,
    /// For each of their features.
    rows: f64,
}

fn yield_of(function: &str) -> Yield {
    match function {
        "complex_pieces" | "complex_relate" => Yield {
            sources: 2,
            rows: 1.0,
        },
        "complex_overlay" => Yield {
            sources: 2,
            rows: CELLS_OF_A_FEATURE,
        },
        "complex_dissolve" | "complex_polytopes" | "complex_clean" => Yield {
            sources: 1,
            rows: 1.0,
        },
        "complex_contacts" => Yield {
            sources: 1,
            rows: 3.0,
        },
        "complex_extrude" => Yield {
            sources: 1,
            rows: 3.0 * CELLS_OF_A_FEATURE,
        },
        _ => Yield {
            sources: 1,
            rows: CELLS_OF_A_FEATURE,
        },
    }
}

#[pg_extern(sql = false)]
fn complex_table_estimate(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the planner passes a request, whose tag says what it is. The answer is that request
    // or the null pointer.
    let answer = scalar(fcinfo, |call| unsafe {
        let node = call.pointer::<Node>();
        if (*node).type_ != NodeTag::T_SupportRequestRows {
            return Ok(None);
        }
        let request = &mut *node.cast::<pg_sys::SupportRequestRows>();
        let Some(rows) = rows_of(request) else {
            return Ok(None);
        };
        request.rows = rows.max(1.0);
        Ok(Some(Datum::from(node)))
    });
    Some(answer.unwrap_or(Datum::null())).into()
}

/// # Safety
/// The request is the planner's, for a function whose sources are of type text.
unsafe fn rows_of(request: &pg_sys::SupportRequestRows) -> Option<f64> {
    // SAFETY: the caller's promise. By now the call has all its arguments, in their order.
    unsafe {
        let call = request
            .node
            .as_ref()
            .filter(|node| node.type_ == NodeTag::T_FuncExpr)
            .map(|_| request.node)?;
        let arguments = (*call.cast::<pg_sys::FuncExpr>()).args.as_ref()?;
        let Yield { sources, rows } =
            yield_of(&decode_c(pg_sys::get_func_name(request.funcid).as_ref()?));
        let mut features = 0.0;
        for place in 0..sources.min(arguments.length as usize) {
            features += features_of(table_named_by(
                (*arguments.elements.add(place)).ptr_value.cast(),
            )?);
        }
        Some(features * rows)
    }
}

/// # Safety
/// `argument` is an expression.
unsafe fn table_named_by(argument: *mut Node) -> Option<Oid> {
    // SAFETY: the caller's promise. A constant of type text that is not NULL has a datum of text.
    unsafe {
        let constant =
            ((*argument).type_ == NodeTag::T_Const).then(|| &*argument.cast::<pg_sys::Const>())?;
        if constant.constisnull || constant.consttype != pg_sys::TEXTOID {
            return None;
        }
        let text = pg_sys::pg_detoast_datum_packed(constant.constvalue.cast_mut_ptr());
        let relation = relation_named(pg_sys::text_to_cstring(text))?;
        let tables = [
            pg_sys::RELKIND_RELATION,
            pg_sys::RELKIND_MATVIEW,
            pg_sys::RELKIND_PARTITIONED_TABLE,
        ];
        tables
            .contains(&(pg_sys::get_rel_relkind(relation) as u8))
            .then_some(relation)
    }
}

/// Planning must not fail on a name, as a cast to `regclass` may: the call has the better error,
/// and may never run.
///
/// # Safety
/// `name` is a string that may be written to.
unsafe fn relation_named(name: *mut c_char) -> Option<Oid> {
    // SAFETY: the caller's promise. The list has pointers into that string.
    unsafe {
        let mut parts: *mut pg_sys::List = std::ptr::null_mut();
        if !pg_sys::SplitIdentifierString(name, b'.' as c_char, &mut parts) {
            return None;
        }
        let parts = parts.as_ref()?;
        let part = |place: usize| (*parts.elements.add(place)).ptr_value.cast::<c_char>();
        match parts.length {
            1 => Some(pg_sys::RelnameGetRelid(part(0))),
            2 => Some(pg_sys::get_relname_relid(
                part(1),
                pg_sys::get_namespace_oid(part(0), true),
            )),
            _ => None,
        }
    }
}

fn features_of(table: Oid) -> f64 {
    // SAFETY: a catalog lookup.
    let has_cell_rows = unsafe { pg_sys::get_attnum(table, c"sigma".as_ptr()) } > 0;
    size(table.into()).rows
        / if has_cell_rows {
            CELLS_OF_A_FEATURE
        } else {
            1.0
        }
}
