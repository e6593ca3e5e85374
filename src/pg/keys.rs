//! Finds a primary key among the columns of a query, by following each to the table that it comes from.

use std::ffi::CStr;

use pgrx::pg_sys::{self, NodeTag, RTEKind};

use super::datum::Value;
use super::query::{Query, first_text};
use crate::error::Result;

/// One mention of a table. A table that is joined with itself has two, which differ in their paths.
#[derive(Clone, PartialEq, Eq)]
struct Mention {
    path: Vec<i32>,
    table: u32,
}

/// A query, and those around it that it may refer to.
struct Scope<'a> {
    query: &'a pg_sys::Query,
    path: Vec<i32>,
    outer: Option<&'a Scope<'a>>,
}

/// A column of a table that an expression reads.
struct Origin {
    mention: Mention,
    column: i16,
    /// Whether the expression is just that column.
    is_bare: bool,
}

/// # Safety
/// `list` is null or a list of pointers to `T`, which live for `'a`.
unsafe fn items<'a, T: 'a>(list: *mut pg_sys::List) -> impl Iterator<Item = &'a T> {
    // SAFETY: the caller's promise.
    unsafe {
        let length = list.as_ref().map_or(0, |list| list.length as usize);
        (0..length).filter_map(move |place| (*(*list).elements.add(place)).ptr_value.cast::<T>().as_ref())
    }
}

impl Scope<'_> {
    fn up(&self, levels: u32) -> Option<&Scope<'_>> {
        (0..levels).try_fold(self, |scope, _| scope.outer)
    }

    /// Of the output column with this number. The rows of a set operation come from no one table.
    fn origins_of_column(&self, number: i16, is_bare: bool, found: &mut Vec<Origin>) {
        // SAFETY: a target list holds target entries.
        let entry = unsafe { items::<pg_sys::TargetEntry>(self.query.targetList) }.find(|entry| entry.resno == number);
        if let Some(entry) = entry.filter(|_| self.query.setOperations.is_null()) {
            self.origins(entry.expr.cast(), is_bare, found);
        }
    }

    fn origins(&self, node: *mut pg_sys::Node, is_bare: bool, found: &mut Vec<Origin>) {
        // SAFETY: the nodes belong to an analysed query, and each is read as what its tag says.
        unsafe {
            pg_sys::check_stack_depth();
            match node.as_ref().map(|node| node.type_) {
                Some(NodeTag::T_Var) => self.origins_of_variable(&*node.cast(), is_bare, found),
                Some(NodeTag::T_RelabelType) => {
                    self.origins((*node.cast::<pg_sys::RelabelType>()).arg.cast(), is_bare, found)
                }
                // What a geometry is computed from is only a preference, so one level of variables is enough.
                Some(_) => items::<pg_sys::Var>(pg_sys::pull_vars_of_level(node, 0))
                    .for_each(|variable| self.origins_of_variable(variable, false, found)),
                None => {}
            }
        }
    }

    fn origins_of_variable(&self, variable: &pg_sys::Var, is_bare: bool, found: &mut Vec<Origin>) {
        let (Some(scope), number @ 1..) = (self.up(variable.varlevelsup), variable.varattno) else { return };
        #[allow(clippy::unnecessary_cast, reason = "it is unsigned before PostgreSQL 15")]
        let path = [&scope.path[..], &[variable.varno as i32]].concat();
        // SAFETY: a range table holds its entries, and each has the fields of its kind.
        unsafe {
            let Some(entry) = items::<pg_sys::RangeTblEntry>(scope.query.rtable).nth(variable.varno as usize - 1)
            else {
                return;
            };
            let nth = |list: *mut pg_sys::List| (*(*list).elements.add(number as usize - 1)).ptr_value.cast();
            match entry.rtekind {
                RTEKind::RTE_RELATION => found.push(Origin {
                    mention: Mention { path, table: entry.relid.to_u32() },
                    column: number,
                    is_bare,
                }),
                RTEKind::RTE_SUBQUERY => Scope { query: &*entry.subquery, path, outer: Some(scope) }
                    .origins_of_column(number, is_bare, found),
                RTEKind::RTE_JOIN => scope.origins(nth(entry.joinaliasvars), is_bare, found),
                #[cfg(feature = "pg18")]
                RTEKind::RTE_GROUP => scope.origins(nth(entry.groupexprs), is_bare, found),
                RTEKind::RTE_FUNCTION => items::<pg_sys::RangeTblFunction>(entry.functions)
                    .for_each(|call| scope.origins(call.funcexpr, false, found)),
                RTEKind::RTE_CTE if !entry.self_reference => {
                    let Some(owner) = scope.up(entry.ctelevelsup) else { return };
                    let is_it =
                        |cte: &&pg_sys::CommonTableExpr| CStr::from_ptr(cte.ctename) == CStr::from_ptr(entry.ctename);
                    if let Some(cte) = items(owner.query.cteList).find(is_it) {
                        Scope { query: &*cte.ctequery.cast(), path, outer: Some(owner) }
                            .origins_of_column(number, is_bare, found);
                    }
                }
                _ => {}
            }
        }
    }
}

/// The places of the columns that make a key for the rows of a query; none if it selects no whole primary key. That of
/// the table which the column `geometry` is from goes before others, and several together make one.
pub fn primary_key(query: &Query, geometry: usize) -> Result<Vec<usize>> {
    let scope = Scope { query: query.tree(), path: Vec::new(), outer: None };
    let origins = |place: usize| {
        let mut found = Vec::new();
        scope.origins_of_column(place as i16 + 1, true, &mut found);
        found
    };
    // SAFETY: a target list holds target entries. The junk ones come last.
    let count = unsafe { items::<pg_sys::TargetEntry>(scope.query.targetList) }.filter(|entry| !entry.resjunk).count();
    let columns: Vec<Option<Origin>> =
        (0..count).map(|place| origins(place).pop().filter(|origin| origin.is_bare)).collect();
    let of_geometry: Vec<Mention> = origins(geometry).into_iter().map(|origin| origin.mention).collect();
    let (mut seen, mut own, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for mention in columns.iter().flatten().map(|origin| &origin.mention) {
        if seen.contains(&mention) {
            continue;
        }
        seen.push(mention);
        let numbers = first_text(&format!(
            "SELECT pg_catalog.array_to_string(conkey, ' ') FROM pg_catalog.pg_constraint \
             WHERE conrelid = {}::pg_catalog.oid AND contype = 'p'",
            mention.table
        ))?;
        let place = |number: &str| {
            let is_it = |origin: &Origin| origin.mention == *mention && number.parse() == Ok(origin.column);
            columns.iter().position(|origin| origin.as_ref().is_some_and(is_it))
        };
        let places: Option<Vec<usize>> = numbers.and_then(|numbers| numbers.split(' ').map(place).collect());
        if of_geometry.contains(mention) { &mut own } else { &mut others }.extend(places.into_iter().flatten());
    }
    Ok(if own.is_empty() { others } else { own })
}

/// As the server writes a row: `(a,7)`.
pub fn row_text<'a>(values: impl Iterator<Item = Option<Value<'a>>>) -> String {
    let field = |value: Option<Value>| {
        let Some(text) = value.map(Value::output) else { return String::new() };
        if text.is_empty() || text.contains(|c: char| "\"\\(),\x0b".contains(c) || c.is_ascii_whitespace()) {
            format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\"\""))
        } else {
            text
        }
    };
    format!("({})", values.map(field).collect::<Vec<_>>().join(","))
}
