//! Planner support that estimates how many rows a function on layers returns. It applies only where
//! the sources are tables that are named by constants.

use std::ffi::c_char;

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Node, NodeTag, Oid};
use pgrx::{Internal, pg_extern};

use crate::call::scalar;
use crate::runtime::encoding::decode_c;
use crate::server::tables::size;

/// The assumed number of cells per feature, a rough mean for parcels and buildings.
const CELLS_PER_FEATURE: f64 = 25.0;

/// How the number of rows that a function returns depends on its sources.
struct RowModel {
    /// The number of sources that the function takes, as its first arguments.
    sources: usize,
    /// The expected number of result rows for each feature of the sources.
    rows_per_feature: f64,
}

fn row_model(function: &str) -> RowModel {
    match function {
        "complex_pieces" | "complex_relate" => RowModel {
            sources: 2,
            rows_per_feature: 1.0,
        },
        "complex_overlay" => RowModel {
            sources: 2,
            rows_per_feature: CELLS_PER_FEATURE,
        },
        "complex_dissolve" | "complex_polytopes" | "complex_clean" => RowModel {
            sources: 1,
            rows_per_feature: 1.0,
        },
        "complex_contacts" => RowModel {
            sources: 1,
            rows_per_feature: 3.0,
        },
        "complex_extrude" => RowModel {
            sources: 1,
            rows_per_feature: 3.0 * CELLS_PER_FEATURE,
        },
        _ => RowModel {
            sources: 1,
            rows_per_feature: CELLS_PER_FEATURE,
        },
    }
}

/// Answers the planner's request for the number of rows of a call, or declines with the null
/// pointer.
#[pg_extern(sql = false)]
fn complex_table_estimate(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the planner passes a request node, whose tag gives its type. It expects that request
    // or the null pointer back.
    let answer = scalar(fcinfo, |call| unsafe {
        let node = call.pointer::<Node>();
        if (*node).type_ != NodeTag::T_SupportRequestRows {
            return Ok(None);
        }
        let request = &mut *node.cast::<pg_sys::SupportRequestRows>();
        let Some(rows) = estimate_rows(request) else {
            return Ok(None);
        };
        request.rows = rows.max(1.0);
        Ok(Some(Datum::from(node)))
    });
    Some(answer.unwrap_or(Datum::null())).into()
}

/// Estimates the number of rows of a call, or returns `None` unless each source is a constant that
/// names a table.
///
/// # Safety
/// `request` must come from the planner, for a function whose sources have the type `text`.
unsafe fn estimate_rows(request: &pg_sys::SupportRequestRows) -> Option<f64> {
    // SAFETY: the caller guarantees that the request is the planner's. At this stage of planning,
    // the call has all its arguments, in their declared order.
    unsafe {
        let call = request
            .node
            .as_ref()
            .filter(|node| node.type_ == NodeTag::T_FuncExpr)
            .map(|_| request.node)?;
        let arguments = (*call.cast::<pg_sys::FuncExpr>()).args.as_ref()?;
        let RowModel {
            sources,
            rows_per_feature,
        } = row_model(&decode_c(pg_sys::get_func_name(request.funcid).as_ref()?));
        let mut features = 0.0;
        for index in 0..sources.min(arguments.length as usize) {
            features += estimate_features(table_named_by(
                (*arguments.elements.add(index)).ptr_value.cast(),
            )?);
        }
        Some(features * rows_per_feature)
    }
}

/// Returns the table or materialized view that an argument names, if the argument is a `text`
/// constant.
///
/// # Safety
/// `argument` must point to an expression node.
unsafe fn table_named_by(argument: *mut Node) -> Option<Oid> {
    // SAFETY: the caller guarantees that `argument` is an expression node. A non-null constant of
    // type `text` holds a `text` datum.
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

/// Looks up a relation by a name that may have a schema. A malformed or unknown name gives `None`
/// or the invalid OID. Planning must not fail on a name, as a cast to `regclass` may: the call
/// itself gives a better error, and may never run.
///
/// # Safety
/// `name` must be a writable, NUL-terminated string.
unsafe fn relation_named(name: *mut c_char) -> Option<Oid> {
    // SAFETY: the caller guarantees that `name` is a writable string. The list `parts` holds
    // pointers into it.
    unsafe {
        let mut parts: *mut pg_sys::List = std::ptr::null_mut();
        if !pg_sys::SplitIdentifierString(name, b'.' as c_char, &mut parts) {
            return None;
        }
        let parts = parts.as_ref()?;
        let part = |index: usize| (*parts.elements.add(index)).ptr_value.cast::<c_char>();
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

/// Estimates the number of features in a table from its number of rows. A table with a column
/// `sigma` is taken to have one row per cell, and any other one row per feature.
fn estimate_features(table: Oid) -> f64 {
    // SAFETY: this only looks up a column in the system catalog, by a NUL-terminated name.
    let has_cell_rows = unsafe { pg_sys::get_attnum(table, c"sigma".as_ptr()) } > 0;
    size(table.into()).rows
        / if has_cell_rows {
            CELLS_PER_FEATURE
        } else {
            1.0
        }
}
