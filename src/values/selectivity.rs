//! Tells the planner how many rows a test of values lets through, from the samples that `ANALYZE`
//! keeps. Only the boxes count, so the estimate is an upper one.

use pgrx::pg_extern;
use pgrx::pg_sys::{self, FunctionCallInfo, List, Node, NodeTag, PlannerInfo};
use polytope_geometry::values::{DistanceQuery, Envelope, KeySample};

use super::operand::Operand;
use super::site::run;
use super::statistics::KEY_SAMPLE_KIND;
use crate::server::varlena::content;

/// The selectivity of a test about which nothing is known, as for PostgreSQL's own shapes.
const UNKNOWN: f64 = 0.001;

/// What is known about one operand of a test.
enum Side {
    Constant(Envelope),
    /// A column or an indexed expression, with its serialized sample and its share that is not
    /// NULL.
    Column(Vec<u8>, f64),
}

/// Returns the argument at `index`, simplified as far as an estimate allows.
///
/// # Safety
/// `root` and `arguments` must be the planner's, and the list must have that argument.
unsafe fn argument(root: *mut PlannerInfo, arguments: *mut List, index: usize) -> *mut Node {
    // SAFETY: the caller guarantees both.
    unsafe {
        pg_sys::estimate_expression_value(
            root,
            (*(*arguments).elements.add(index)).ptr_value.cast(),
        )
    }
}

/// Returns the datum of a constant that is not NULL.
///
/// # Safety
/// `node` must be an expression.
unsafe fn constant(node: *mut Node) -> Option<pg_sys::Datum> {
    // SAFETY: the tag of a node gives its type.
    unsafe {
        let own = ((*node).type_ == NodeTag::T_Const).then(|| &*node.cast::<pg_sys::Const>())?;
        (!own.constisnull).then_some(own.constvalue)
    }
}

impl Side {
    /// Returns `None` if nothing is known, or if the user may not read all rows of the column,
    /// since the estimates would tell where they lie.
    ///
    /// # Safety
    /// `root` must be the planner's, and `node` an expression of the type `polytope`.
    unsafe fn of(root: *mut PlannerInfo, node: *mut Node, relation: i32) -> Option<Self> {
        // SAFETY: the caller guarantees the arguments. A slot of this kind holds one `bytea` and
        // one number, which are copied before the statistics are released.
        unsafe {
            if let Some(datum) = constant(node) {
                return Some(Self::Constant(Envelope::of(
                    &Operand::new(datum).header().ok()?,
                )));
            }
            let mut variable = pg_sys::VariableStatData::default();
            pg_sys::examine_variable(root, node, relation, &raw mut variable);
            if variable.statsTuple.is_null() {
                return None;
            }
            let mut slot = pg_sys::AttStatsSlot::default();
            let flags = (pg_sys::ATTSTATSSLOT_VALUES | pg_sys::ATTSTATSSLOT_NUMBERS) as i32;
            let kind = KEY_SAMPLE_KIND.into();
            let has_sample = variable.acl_ok
                && pg_sys::get_attstatsslot(
                    &raw mut slot,
                    variable.statsTuple,
                    kind,
                    pg_sys::Oid::INVALID,
                    flags,
                );
            let side = has_sample
                .then(|| Self::Column(content(*slot.values).to_vec(), f64::from(*slot.numbers)));
            pg_sys::free_attstatsslot(&raw mut slot);
            if let Some(free) = variable.freefunc {
                free(variable.statsTuple);
            }
            side
        }
    }
}

/// Returns the selectivity of a test whether two values meet, or are within the distance that a
/// third argument gives. `relation` is the one relation whose columns vary, or 0 for all.
///
/// # Safety
/// `root` and `arguments` must be the planner's, for such a test.
pub unsafe fn estimate(root: *mut PlannerInfo, arguments: *mut List, relation: i32) -> f64 {
    // SAFETY: the caller guarantees two arguments of the type `polytope`, and that a third is a
    // float8, which is passed by value.
    let known = || unsafe {
        let distance = match (*arguments).length {
            2 => 0.0,
            _ => f64::from_bits(constant(argument(root, arguments, 2))?.value() as u64),
        };
        let side = |index| Side::of(root, argument(root, arguments, index), relation);
        match (side(0)?, side(1)?) {
            (Side::Column(sample, present), Side::Constant(envelope))
            | (Side::Constant(envelope), Side::Column(sample, present)) => Some(
                present
                    * KeySample(&sample).share_matching(&DistanceQuery { envelope, distance })?,
            ),
            (Side::Column(a, in_a), Side::Column(b, in_b)) => {
                Some(in_a * in_b * KeySample(&a).share_of_pairs(KeySample(&b), distance)?)
            }
            _ => None,
        }
    };
    known().unwrap_or(UNKNOWN)
}

/// Estimates the selectivity of an operator in a restriction.
#[pg_extern(sql = false)]
fn polytope_selectivity(fcinfo: FunctionCallInfo) -> f64 {
    // SAFETY: the planner passes its state, the operator, the operands and the relation.
    run(fcinfo, |_| unsafe {
        let [root, arguments, relation] =
            [0, 2, 3].map(|index| pgrx::pg_getarg_datum_raw(fcinfo, index));
        Ok(estimate(
            root.cast_mut_ptr(),
            arguments.cast_mut_ptr(),
            relation.value() as i32,
        ))
    })
}

/// Estimates the selectivity of an operator in a join. For a semijoin or an antijoin that would be
/// the share of the outer rows that have a match, which a sample cannot tell.
#[pg_extern(sql = false)]
fn polytope_join_selectivity(fcinfo: FunctionCallInfo) -> f64 {
    // SAFETY: the planner passes its state, the operator, the operands and the type of the join.
    run(fcinfo, |_| unsafe {
        let [root, arguments, join] =
            [0, 2, 3].map(|index| pgrx::pg_getarg_datum_raw(fcinfo, index));
        Ok(estimate_join(
            root.cast_mut_ptr(),
            arguments.cast_mut_ptr(),
            join.value() as _,
        ))
    })
}

/// Returns what [`estimate`] does for the pairs of a join of this type.
///
/// # Safety
/// As for [`estimate`].
pub unsafe fn estimate_join(
    root: *mut PlannerInfo,
    arguments: *mut List,
    join: pg_sys::JoinType::Type,
) -> f64 {
    if matches!(
        join,
        pg_sys::JoinType::JOIN_SEMI | pg_sys::JoinType::JOIN_ANTI
    ) {
        return UNKNOWN;
    }
    // SAFETY: the caller guarantees the arguments.
    unsafe { estimate(root, arguments, 0) }
}
