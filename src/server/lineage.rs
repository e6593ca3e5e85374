//! Follows the columns of a query back to the tables that they come from, through views, joins,
//! subqueries and CTEs.
//!
//! That shows which columns are a primary key, and whose index can be used. In the server's tree
//! each query has a *range table*, a list of all that it reads from. A *variable* names an entry of
//! that and a column of the entry, which may be a subquery with a range table of its own.
//!
//! [`Expression::step`] goes one step along that chain, and checks every index. The searches around
//! it are plain loops. Whatever is not understood counts as computed, so a column is never put down
//! to a table that it is not from.

use std::ffi::CStr;
use std::rc::Rc;

use pgrx::pg_sys::{self, NodeTag, RTEKind};
use polytope_kernel::limits::poll;
use rustc_hash::FxHashSet;

/// CTEs that each join the one before with itself mention a table exponentially often. A search
/// gives up after so many steps.
const MOST_STEPS: usize = 100_000;

/// One mention of a table. A table that is joined with itself has two, which differ in their paths.
#[derive(Clone, PartialEq, Eq)]
pub struct Mention {
    /// The places in the range tables that lead to it.
    path: Vec<usize>,
    pub table: u32,
}

/// A column of a table.
#[derive(PartialEq, Eq)]
pub struct Origin {
    pub mention: Mention,
    /// Its number in the table.
    pub column: i16,
}

/// A query, and those around it that it may refer to.
struct Scope<'a> {
    query: &'a pg_sys::Query,
    /// As that of a [`Mention`].
    path: Vec<usize>,
    outer: Option<Rc<Scope<'a>>>,
}

/// A node of the tree of a scope.
struct Expression<'a> {
    scope: Rc<Scope<'a>>,
    node: &'a pg_sys::Node,
}

/// What an expression stands for.
enum Step<'a> {
    Column(Origin),
    /// The very value of another.
    Same(Expression<'a>),
    /// Something that is computed from these, or from nothing that we follow.
    Computed(Vec<Expression<'a>>),
}

/// # Safety
/// `list` is null or a list of pointers, each null or to a `T` that lives for `'a`.
unsafe fn nth<'a, T>(list: *mut pg_sys::List, place: usize) -> Option<&'a T> {
    // SAFETY: the caller's promise, and the place is within the list.
    unsafe {
        let list = list.as_ref().filter(|list| place < list.length as usize)?;
        (*list.elements.add(place)).ptr_value.cast::<T>().as_ref()
    }
}

/// # Safety
/// As for [`nth`]. The items end at a null.
unsafe fn items<'a, T: 'a>(list: *mut pg_sys::List) -> impl Iterator<Item = &'a T> {
    // SAFETY: the caller's promise.
    (0..).map_while(move |place| unsafe { nth(list, place) })
}

/// From a number of the server's, which counts from 1. Those below stand for no one entry or
/// column.
fn place_of(number: impl TryInto<usize>) -> Option<usize> {
    number.try_into().ok()?.checked_sub(1)
}

impl<'a> Scope<'a> {
    /// The scope so many levels further out.
    fn up(self: &Rc<Self>, levels: u32) -> Option<&Rc<Self>> {
        (0..levels).try_fold(self, |scope, _| scope.outer.as_ref())
    }

    fn expression(self: &Rc<Self>, node: &'a pg_sys::Node) -> Expression<'a> {
        Expression {
            scope: self.clone(),
            node,
        }
    }

    /// The expression of a column of the query. The rows of a set operation come from no one table,
    /// so it has none.
    fn output(self: &Rc<Self>, place: usize) -> Option<Expression<'a>> {
        if !self.query.setOperations.is_null() {
            return None;
        }
        // SAFETY: a target list holds target entries in the order of the columns, each with an
        // expression.
        let node = unsafe {
            let target: &pg_sys::TargetEntry = nth(self.query.targetList, place)?;
            target.expr.cast::<pg_sys::Node>().as_ref()?
        };
        Some(self.expression(node))
    }

    /// Of a variable of this very scope. `None` for a whole row, a system column, and what has no
    /// table behind it.
    fn resolve(self: &Rc<Self>, variable: &pg_sys::Var) -> Option<Step<'a>> {
        let entry_place = place_of(variable.varno)?;
        let column = place_of(variable.varattno)?;
        let path = [&self.path[..], &[entry_place]].concat();
        let output_of = |query: &'a pg_sys::Query, outer: &Rc<Self>| {
            let inner = Rc::new(Scope {
                query,
                path: path.clone(),
                outer: Some(outer.clone()),
            });
            inner.output(column).map(Step::Same)
        };

        // SAFETY: a range table holds its entries, and only the fields of an entry's own kind are
        // read.
        unsafe {
            let entry: &pg_sys::RangeTblEntry = nth(self.query.rtable, entry_place)?;
            match entry.rtekind {
                RTEKind::RTE_RELATION => {
                    let mention = Mention {
                        path,
                        table: entry.relid.to_u32(),
                    };
                    Some(Step::Column(Origin {
                        mention,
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
    fn step(&self) -> Step<'a> {
        poll();
        self.follow().unwrap_or(Step::Computed(Vec::new()))
    }

    /// `None` for what is not understood.
    fn follow(&self) -> Option<Step<'a>> {
        let scope = &self.scope;
        let node = std::ptr::from_ref(self.node);
        // SAFETY: the node belongs to an analysed query, and is read as what its tag says. The
        // server only reads it too. What it lists are variables, since only the planner makes
        // placeholders.
        unsafe {
            match self.node.type_ {
                NodeTag::T_Var => {
                    let variable = &*node.cast::<pg_sys::Var>();
                    scope.up(variable.varlevelsup)?.resolve(variable)
                }
                // A cast that changes no byte.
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

/// Some or all rows of one table.
#[derive(Clone, Copy)]
pub struct Selection {
    pub table: u32,
    pub is_filtered: bool,
}

/// The one thing that a query reads.
struct OnlyInput<'a> {
    entry: &'a pg_sys::RangeTblEntry,
    /// Whether the query has a WHERE.
    is_filtered: bool,
}

/// Whether a query does no more to the rows that it reads than filter and sort them, and compute
/// columns.
fn goes_row_by_row(query: &pg_sys::Query) -> bool {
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

/// `None` unless the query reads one thing, and each row of that gives one row at most.
fn only_input(query: &pg_sys::Query) -> Option<OnlyInput<'_>> {
    if !goes_row_by_row(query) {
        return None;
    }
    // SAFETY: the join tree lists nodes, of which one is read as what its tag says. A range table
    // holds its entries.
    unsafe {
        let from = query.jointree.as_ref()?;
        let first = nth::<pg_sys::Node>(from.fromlist, 0)?;
        let has_more = nth::<pg_sys::Node>(from.fromlist, 1).is_some();
        if has_more || first.type_ != NodeTag::T_RangeTblRef {
            return None;
        }
        let reference = &*std::ptr::from_ref(first).cast::<pg_sys::RangeTblRef>();
        Some(OnlyInput {
            entry: nth(query.rtable, place_of(reference.rtindex)?)?,
            is_filtered: !from.quals.is_null(),
        })
    }
}

/// Of the columns of one analysed query.
pub struct Lineage<'a>(Rc<Scope<'a>>);

impl<'a> Lineage<'a> {
    pub fn of(query: &'a pg_sys::Query) -> Self {
        Self(Rc::new(Scope {
            query,
            path: Vec::new(),
            outer: None,
        }))
    }

    /// The column of a table that the output column at `place` hands on unchanged.
    pub fn origin(&self, place: usize) -> Option<Origin> {
        let mut expression = self.0.output(place)?;
        for _ in 0..MOST_STEPS {
            match expression.step() {
                Step::Column(origin) => return Some(origin),
                Step::Same(next) => expression = next,
                Step::Computed(_) => break,
            }
        }
        None
    }

    /// `None` unless each row of the query is one row of one table, and the same each time that it
    /// runs. A condition on the query is then one on the table.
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
                    // SAFETY: an entry of this kind has its query.
                    query = unsafe { entry.subquery.as_ref()? };
                }
                _ => return None,
            }
        }
    }

    /// The tables that the output column at `place` is computed from, or those that are found
    /// first.
    pub fn tables_read_by(&self, place: usize) -> Vec<Mention> {
        let mut pending: Vec<Expression> = self.0.output(place).into_iter().collect();
        let mut seen = FxHashSet::default();
        let mut tables = Vec::new();
        while seen.len() < MOST_STEPS
            && let Some(expression) = pending.pop()
        {
            // The nodes of a CTE are shared by all its mentions, which only the path tells apart.
            let path = expression.scope.path.clone();
            if !seen.insert((path, std::ptr::from_ref(expression.node))) {
                continue;
            }
            match expression.step() {
                Step::Column(origin) => tables.push(origin.mention),
                Step::Same(next) => pending.push(next),
                Step::Computed(parts) => pending.extend(parts),
            }
        }
        tables
    }
}
