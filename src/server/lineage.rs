//! Follows the columns of a query back to the tables that they come from, through views, joins,
//! subqueries and CTEs.
//!
//! The result shows which columns are a primary key, and which table's index can be used. In the
//! server's query tree, each query has a *range table*, a list of everything that it reads from. A
//! *variable* (`Var`) names a range table entry and a column of that entry. The entry may be a
//! subquery with a range table of its own.
//!
//! [`Expression::step`] follows one link of that chain, and checks the bounds of every list access.
//! The searches that call it are plain loops. Any node that is not understood counts as computed,
//! so a column is never attributed to the wrong table.

use std::ffi::CStr;
use std::rc::Rc;

use pgrx::pg_sys::{self, NodeTag, RTEKind};
use polytope_kernel::limits::poll;
use rustc_hash::FxHashSet;

/// The number of steps after which a search gives up. A chain of CTEs that each join the previous
/// one with itself refers to a table exponentially often.
const MAX_STEPS: usize = 100_000;

/// One occurrence of a table in a query. A table that is joined with itself has two, which differ
/// in their paths.
#[derive(Clone, PartialEq, Eq)]
pub struct TableReference {
    /// The positions in the nested range tables that lead to the table, outermost first.
    path: Vec<usize>,
    /// The OID of the table.
    pub table: u32,
}

/// The table column that an output column of a query comes from.
#[derive(PartialEq, Eq)]
pub struct ColumnOrigin {
    pub table_ref: TableReference,
    /// The column's attribute number in the table.
    pub column: i16,
}

/// A query, with the enclosing queries that it may refer to.
struct Scope<'a> {
    query: &'a pg_sys::Query,
    /// The positions in the nested range tables that lead to this query, outermost first.
    path: Vec<usize>,
    outer: Option<Rc<Scope<'a>>>,
}

/// An expression node, with the scope in which its variables are resolved.
struct Expression<'a> {
    scope: Rc<Scope<'a>>,
    node: &'a pg_sys::Node,
}

/// The result of following an expression one step toward its tables.
enum Step<'a> {
    /// The expression is a column of a table.
    Column(ColumnOrigin),
    /// The expression has exactly the value of this other expression.
    Same(Expression<'a>),
    /// The expression is computed from these expressions. The list is empty if it has no inputs
    /// that can be followed.
    Computed(Vec<Expression<'a>>),
}

/// Returns the item at `position` in a server list, or `None` if the item is missing or null.
///
/// # Safety
/// `list` must be null or a list of pointers, each null or pointing to a `T` that lives for `'a`.
unsafe fn nth<'a, T>(list: *mut pg_sys::List, position: usize) -> Option<&'a T> {
    // SAFETY: the caller guarantees a list of pointers to `T`, and the position is checked against
    // its length.
    unsafe {
        let list = list
            .as_ref()
            .filter(|list| position < list.length as usize)?;
        (*list.elements.add(position))
            .ptr_value
            .cast::<T>()
            .as_ref()
    }
}

/// Iterates over the items of a server list, up to the first null.
///
/// # Safety
/// `list` must be null or a list of pointers, each null or pointing to a `T` that lives for `'a`.
unsafe fn items<'a, T: 'a>(list: *mut pg_sys::List) -> impl Iterator<Item = &'a T> {
    // SAFETY: the caller guarantees a list of pointers to `T`, as `nth` requires.
    (0..).map_while(move |position| unsafe { nth(list, position) })
}

/// Converts one of the server's 1-based numbers to a 0-based position. Returns `None` for numbers
/// below 1, which denote no single range table entry or user column.
fn zero_based(number: impl TryInto<usize>) -> Option<usize> {
    number.try_into().ok()?.checked_sub(1)
}

impl<'a> Scope<'a> {
    /// Returns the scope that encloses this one by the given number of levels.
    fn up(self: &Rc<Self>, levels: u32) -> Option<&Rc<Self>> {
        (0..levels).try_fold(self, |scope, _| scope.outer.as_ref())
    }

    fn expression(self: &Rc<Self>, node: &'a pg_sys::Node) -> Expression<'a> {
        Expression {
            scope: self.clone(),
            node,
        }
    }

    /// Returns the expression of the query's output column at `position`. Returns `None` for a set
    /// operation such as UNION, whose rows come from no single table.
    fn output(self: &Rc<Self>, position: usize) -> Option<Expression<'a>> {
        if !self.query.setOperations.is_null() {
            return None;
        }
        // SAFETY: a target list holds target entries in the order of the columns, each with an
        // expression.
        let node = unsafe {
            let target: &pg_sys::TargetEntry = nth(self.query.targetList, position)?;
            target.expr.cast::<pg_sys::Node>().as_ref()?
        };
        Some(self.expression(node))
    }

    /// Resolves a variable that refers to this scope's range table. Returns `None` for a whole-row
    /// reference, a system column, or an entry that has no table behind it.
    fn resolve(self: &Rc<Self>, variable: &pg_sys::Var) -> Option<Step<'a>> {
        let entry_position = zero_based(variable.varno)?;
        let column = zero_based(variable.varattno)?;
        let path = [&self.path[..], &[entry_position]].concat();
        let output_of = |query: &'a pg_sys::Query, outer: &Rc<Self>| {
            let inner = Rc::new(Scope {
                query,
                path: path.clone(),
                outer: Some(outer.clone()),
            });
            inner.output(column).map(Step::Same)
        };

        // SAFETY: a range table is a list of `RangeTblEntry`, and only the fields that belong to an
        // entry's kind are read.
        unsafe {
            let entry: &pg_sys::RangeTblEntry = nth(self.query.rtable, entry_position)?;
            match entry.rtekind {
                RTEKind::RTE_RELATION => {
                    let table_ref = TableReference {
                        path,
                        table: entry.relid.to_u32(),
                    };
                    Some(Step::Column(ColumnOrigin {
                        table_ref,
                        column: variable.varattno,
                    }))
                }
                RTEKind::RTE_SUBQUERY => output_of(entry.subquery.as_ref()?, self),
                RTEKind::RTE_JOIN => {
                    let joined = nth(entry.joinaliasvars, column)?;
                    Some(Step::Same(self.expression(joined)))
                }
                #[cfg(feature = "pg18")]
                RTEKind::RTE_GROUP => {
                    Some(Step::Same(self.expression(nth(entry.groupexprs, column)?)))
                }
                RTEKind::RTE_FUNCTION => {
                    let calls = items::<pg_sys::RangeTblFunction>(entry.functions);
                    let nodes = calls.filter_map(|call| call.funcexpr.as_ref());
                    let parts = nodes.map(|node| self.expression(node)).collect();
                    Some(Step::Computed(parts))
                }
                RTEKind::RTE_CTE if !entry.self_reference => {
                    let owner = self.up(entry.ctelevelsup)?;
                    let name = CStr::from_ptr(entry.ctename);
                    let cte = items::<pg_sys::CommonTableExpr>(owner.query.cteList)
                        .find(|cte| CStr::from_ptr(cte.ctename) == name)?;
                    output_of(cte.ctequery.cast::<pg_sys::Query>().as_ref()?, owner)
                }
                _ => None,
            }
        }
    }
}

impl<'a> Expression<'a> {
    /// Follows the expression one step. A node that is not understood counts as computed.
    fn step(&self) -> Step<'a> {
        poll();
        self.follow().unwrap_or(Step::Computed(Vec::new()))
    }

    /// Follows the expression one step, or returns `None` for a node that is not understood.
    fn follow(&self) -> Option<Step<'a>> {
        let scope = &self.scope;
        let node = std::ptr::from_ref(self.node);
        // SAFETY: the node belongs to an analysed query, and is cast to the type that its tag
        // names. `pull_vars_of_level` only reads the node. It returns only `Var`s, since only the
        // planner makes placeholders.
        unsafe {
            match self.node.type_ {
                NodeTag::T_Var => {
                    let variable = &*node.cast::<pg_sys::Var>();
                    scope.up(variable.varlevelsup)?.resolve(variable)
                }
                // A binary-compatible cast leaves the value unchanged.
                NodeTag::T_RelabelType => {
                    let cast = &*node.cast::<pg_sys::RelabelType>();
                    let argument = cast.arg.cast::<pg_sys::Node>().as_ref()?;
                    Some(Step::Same(scope.expression(argument)))
                }
                _ => {
                    let variables = pg_sys::pull_vars_of_level(node.cast_mut(), 0);
                    let mut parts = Vec::new();
                    for variable in items::<pg_sys::Var>(variables) {
                        // A variable inside a subquery of the expression counts its levels from
                        // there, and is left out.
                        if variable.varlevelsup == 0 {
                            parts.push(scope.expression(&*std::ptr::from_ref(variable).cast()));
                        }
                    }
                    Some(Step::Computed(parts))
                }
            }
        }
    }
}

/// The rows of a query that returns some or all rows of one table.
#[derive(Clone, Copy)]
pub struct Selection {
    pub table: u32,
    /// Whether a WHERE clause may leave out some of the table's rows.
    pub is_filtered: bool,
}

/// The single FROM item of a query.
struct OnlyInput<'a> {
    entry: &'a pg_sys::RangeTblEntry,
    /// Whether the query has a WHERE.
    is_filtered: bool,
}

/// Whether a query only filters and sorts its input rows and computes columns from them.
fn is_row_by_row(query: &pg_sys::Query) -> bool {
    let groupings = [query.groupClause, query.groupingSets, query.distinctClause];
    let clauses = [
        query.setOperations,
        query.havingQual,
        query.limitCount,
        query.limitOffset,
    ];
    let has_calls_on_sets = query.hasAggs || query.hasWindowFuncs || query.hasTargetSRFs;
    groupings.iter().all(|list| list.is_null())
        && clauses.iter().all(|clause| clause.is_null())
        && !has_calls_on_sets
}

/// Returns the single FROM item of a query. Returns `None` unless there is exactly one, and each of
/// its rows gives at most one output row.
fn only_input(query: &pg_sys::Query) -> Option<OnlyInput<'_>> {
    if !is_row_by_row(query) {
        return None;
    }
    // SAFETY: the FROM list holds nodes, and the first is cast only to the type that its tag names.
    // A range table is a list of `RangeTblEntry`.
    unsafe {
        let from = query.jointree.as_ref()?;
        let first = nth::<pg_sys::Node>(from.fromlist, 0)?;
        let has_more = nth::<pg_sys::Node>(from.fromlist, 1).is_some();
        if has_more || first.type_ != NodeTag::T_RangeTblRef {
            return None;
        }
        let reference = &*std::ptr::from_ref(first).cast::<pg_sys::RangeTblRef>();
        Some(OnlyInput {
            entry: nth(query.rtable, zero_based(reference.rtindex)?)?,
            is_filtered: !from.quals.is_null(),
        })
    }
}

/// Traces the output columns of one analysed query back to their tables.
pub struct Lineage<'a>(Rc<Scope<'a>>);

impl<'a> Lineage<'a> {
    pub fn of(query: &'a pg_sys::Query) -> Self {
        Self(Rc::new(Scope {
            query,
            path: Vec::new(),
            outer: None,
        }))
    }

    /// Returns the table column that the output column at `position` passes on unchanged, if any.
    pub fn origin(&self, position: usize) -> Option<ColumnOrigin> {
        let mut expression = self.0.output(position)?;
        for _ in 0..MAX_STEPS {
            match expression.step() {
                Step::Column(origin) => return Some(origin),
                Step::Same(next) => expression = next,
                Step::Computed(_) => break,
            }
        }
        None
    }

    /// Returns the one table whose rows the query selects. Returns `None` unless each row of the
    /// query is one row of that table, and the query is not volatile. A condition on such a query
    /// is also a condition on the table.
    pub fn selection(&self) -> Option<Selection> {
        let mut query = self.0.query;
        let node = std::ptr::from_ref(query).cast_mut().cast();
        // SAFETY: the server only reads the query.
        let is_volatile = unsafe { pg_sys::contain_volatile_functions(node) };
        if is_volatile {
            return None;
        }

        let mut is_filtered = false;
        loop {
            poll();
            let input = only_input(query)?;
            let entry = input.entry;
            is_filtered |= input.is_filtered;
            match entry.rtekind {
                RTEKind::RTE_RELATION if entry.tablesample.is_null() => {
                    return Some(Selection {
                        table: entry.relid.to_u32(),
                        is_filtered,
                    });
                }
                RTEKind::RTE_SUBQUERY if !entry.security_barrier => {
                    // SAFETY: an `RTE_SUBQUERY` entry points to its query.
                    query = unsafe { entry.subquery.as_ref()? };
                }
                _ => return None,
            }
        }
    }

    /// Returns the tables that the output column at `position` is computed from. If the search
    /// exceeds `MAX_STEPS`, returns the tables found so far.
    pub fn tables_read_by(&self, position: usize) -> Vec<TableReference> {
        let mut pending: Vec<Expression> = self.0.output(position).into_iter().collect();
        let mut seen = FxHashSet::default();
        let mut tables = Vec::new();
        while seen.len() < MAX_STEPS
            && let Some(expression) = pending.pop()
        {
            // All references to a CTE share its nodes, so only the path tells them apart.
            let path = expression.scope.path.clone();
            if !seen.insert((path, std::ptr::from_ref(expression.node))) {
                continue;
            }
            match expression.step() {
                Step::Column(origin) => tables.push(origin.table_ref),
                Step::Same(next) => pending.push(next),
                Step::Computed(parts) => pending.extend(parts),
            }
        }
        tables
    }
}
