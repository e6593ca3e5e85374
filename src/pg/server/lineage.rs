//! Follows the columns of a query back to the tables that they come from, through views, joins, subqueries and CTEs.
//!
//! All that reads the server's tree is in [`Expression::step`], which goes one step and checks every index. The
//! searches around it are plain loops.

use std::ffi::CStr;
use std::rc::Rc;

use pgrx::pg_sys::{self, NodeTag, RTEKind};
use rustc_hash::FxHashSet;

use crate::limits::poll;

/// CTEs that each join the one before with itself mention a table exponentially often. [`Lineage::tables_read_by`]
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
    pub column: i16,
}

/// A query, and those around it that it may refer to.
struct Scope<'a> {
    query: &'a pg_sys::Query,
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

impl<'a> Scope<'a> {
    fn up(self: &Rc<Self>, levels: u32) -> Option<&Rc<Self>> {
        (0..levels).try_fold(self, |scope, _| scope.outer.as_ref())
    }

    fn expression(self: &Rc<Self>, node: &'a pg_sys::Node) -> Expression<'a> {
        Expression {
            scope: self.clone(),
            node,
        }
    }

    /// The rows of a set operation come from no one table.
    fn output(self: &Rc<Self>, place: usize) -> Option<Expression<'a>> {
        // SAFETY: a target list holds target entries in the order of the columns, each with an expression.
        let node = unsafe {
            nth::<pg_sys::TargetEntry>(self.query.targetList, place)?
                .expr
                .cast::<pg_sys::Node>()
                .as_ref()?
        };
        self.query
            .setOperations
            .is_null()
            .then(|| self.expression(node))
    }

    /// Of a variable of this very scope. `None` for a whole row, a system column, and what has no table behind it.
    fn resolve(self: &Rc<Self>, variable: &pg_sys::Var) -> Option<Step<'a>> {
        let entry_place = usize::try_from(variable.varno).ok()?.checked_sub(1)?;
        let column = usize::try_from(variable.varattno).ok()?.checked_sub(1)?;
        let path = [&self.path[..], &[entry_place]].concat();
        let output_of = |query: &'a pg_sys::Query, outer: &Rc<Self>| {
            Rc::new(Scope {
                query,
                path: path.clone(),
                outer: Some(outer.clone()),
            })
            .output(column)
            .map(Step::Same)
        };
        // SAFETY: a range table holds its entries, and only the fields of an entry's own kind are read.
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
                RTEKind::RTE_JOIN => Some(Step::Same(
                    self.expression(nth(entry.joinaliasvars, column)?),
                )),
                #[cfg(feature = "pg18")]
                RTEKind::RTE_GROUP => {
                    Some(Step::Same(self.expression(nth(entry.groupexprs, column)?)))
                }
                RTEKind::RTE_FUNCTION => {
                    let calls = items::<pg_sys::RangeTblFunction>(entry.functions);
                    let calls = calls.filter_map(|call| call.funcexpr.as_ref());
                    Some(Step::Computed(
                        calls.map(|call| self.expression(call)).collect(),
                    ))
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
        let (scope, node) = (&self.scope, std::ptr::from_ref(self.node));
        // SAFETY: the node belongs to an analysed query, and is read as what its tag says. The server only reads it too.
        // What it lists are variables, since only the planner makes placeholders.
        let step = unsafe {
            match self.node.type_ {
                NodeTag::T_Var => {
                    let variable = &*node.cast::<pg_sys::Var>();
                    scope
                        .up(variable.varlevelsup)
                        .and_then(|scope| scope.resolve(variable))
                }
                NodeTag::T_RelabelType => {
                    let argument = (*node.cast::<pg_sys::RelabelType>())
                        .arg
                        .cast::<pg_sys::Node>()
                        .as_ref();
                    argument.map(|argument| Step::Same(scope.expression(argument)))
                }
                _ => {
                    // A variable inside a subquery of the expression counts its levels from there, and is left out.
                    let variables =
                        items::<pg_sys::Var>(pg_sys::pull_vars_of_level(node.cast_mut(), 0))
                            .filter(|variable| variable.varlevelsup == 0)
                            .map(|variable| {
                                scope.expression(&*std::ptr::from_ref(variable).cast())
                            });
                    Some(Step::Computed(variables.collect()))
                }
            }
        };
        step.unwrap_or(Step::Computed(Vec::new()))
    }
}

/// Some or all rows of one table.
#[derive(Clone, Copy)]
pub struct Selection {
    pub table: u32,
    pub is_filtered: bool,
}

/// What a query reads, and whether under a condition, if that is one thing and each row of it gives one row at most.
fn only_input(query: &pg_sys::Query) -> Option<(&pg_sys::RangeTblEntry, bool)> {
    let has_no_lists = [query.groupClause, query.groupingSets, query.distinctClause]
        .iter()
        .all(|list| list.is_null());
    let clauses = [
        query.setOperations,
        query.havingQual,
        query.limitCount,
        query.limitOffset,
    ];
    let has_calls = query.hasAggs || query.hasWindowFuncs || query.hasTargetSRFs;
    (has_no_lists && clauses.iter().all(|clause| clause.is_null()) && !has_calls).then_some(())?;
    // SAFETY: the join tree lists nodes, of which one is read as what its tag says. A range table holds its entries.
    unsafe {
        let from = query.jointree.as_ref()?;
        let only = nth::<pg_sys::Node>(from.fromlist, 0)
            .filter(|_| nth::<pg_sys::Node>(from.fromlist, 1).is_none())?;
        (only.type_ == NodeTag::T_RangeTblRef).then_some(())?;
        let number = (*std::ptr::from_ref(only).cast::<pg_sys::RangeTblRef>()).rtindex;
        Some((
            nth(query.rtable, usize::try_from(number).ok()?.checked_sub(1)?)?,
            !from.quals.is_null(),
        ))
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

    /// `None` unless each row of the query is one row of one table, and the same each time that it runs. A condition on
    /// the query is then one on the table.
    pub fn selection(&self) -> Option<Selection> {
        let (mut query, mut is_filtered) = (self.0.query, false);
        // SAFETY: the server only reads the query.
        if unsafe {
            pg_sys::contain_volatile_functions(std::ptr::from_ref(query).cast_mut().cast())
        } {
            return None;
        }
        loop {
            poll();
            let (entry, has_condition) = only_input(query)?;
            is_filtered |= has_condition;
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

    /// The tables that the output column at `place` is computed from, or those that are found first.
    pub fn tables_read_by(&self, place: usize) -> Vec<Mention> {
        let mut pending: Vec<Expression> = self.0.output(place).into_iter().collect();
        let mut seen = FxHashSet::default();
        let mut tables = Vec::new();
        while let Some(expression) = pending.pop().filter(|_| seen.len() < MOST_STEPS) {
            if !seen.insert((
                expression.scope.path.clone(),
                std::ptr::from_ref(expression.node),
            )) {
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
