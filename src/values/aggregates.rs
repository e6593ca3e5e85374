//! The aggregates `polytope_union`, `polytope_intersection` and `polytope_track`. A *track* is the
//! path of a moving point, and a *report* is its position at one time.
//!
//! The state of each aggregate is a list of serialized values in a PostgreSQL memory context, so
//! PostgreSQL accounts for it, spills groups to disk and frees it. Two states are combined by
//! concatenating their lists. From time to time, a list is *folded*: replaced by the union or the
//! intersection of its values.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo};
use pgrx::{Internal, pg_extern};
use polytope_geometry::features::Header;
use polytope_geometry::values::{Micros, Polytope, TrackBuilder};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{Polled, memory_limit};

use super::site::{ValueCall, result_bytes, run, shape_to_polytope};
use super::time::{finish_track, interval_micros, timestamp_micros};
use crate::results::rows::check_size;
use crate::sources::shapes::{ShapeData, ShapeType};

/// The number of bytes of values that a union collects before it folds them, so that it can unite
/// neighbouring values first. A low memory limit reduces this number.
const UNION_BUFFER_BYTES: usize = 32 << 20;
/// The number of bytes of values that an intersection collects before it folds them.
const INTERSECTION_BUFFER_BYTES: usize = 64 << 10;
/// The size of the prefix before the point of each report in a track's state. The prefix holds the
/// report's time, the argument `max_gap`, which is negative if it was not given, and a byte that is
/// 1 for a report of the type `geography`.
const REPORT_PREFIX_BYTES: usize = 2 * size_of::<Micros>() + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Aggregate {
    Union,
    Intersection,
    Track,
}

/// The transition state of one group of an aggregate.
struct State {
    aggregate: Aggregate,
    /// The items collected so far, each preceded by its length as a `u32`.
    list: pg_sys::StringInfoData,
    /// The length of `list` in bytes just after the last fold.
    folded_len: usize,
}

impl State {
    /// Consumes the next argument, and returns the state that it points to. If the argument is
    /// NULL, this creates an empty state in the aggregate's memory context.
    fn get_or_create<'a>(
        fcinfo: FunctionCallInfo,
        call: &ValueCall,
        aggregate: impl FnOnce() -> Aggregate,
    ) -> Result<&'a mut Self> {
        let mut context = std::ptr::null_mut();
        // SAFETY: PostgreSQL passes a valid `fcinfo`.
        if unsafe { pg_sys::AggCheckCallContext(fcinfo, &mut context) } == 0 {
            let hint = "Call polytope_union, polytope_intersection or polytope_track.";
            return Err(Error::new(
                Kind::Source,
                "a step of an aggregate cannot be called by itself",
                hint,
            ));
        }
        // SAFETY: only a superuser can create an aggregate whose state is `internal`, so a non-null
        // argument is a `State` that this module created. It lives in `context` for as long as the
        // aggregate works on its group.
        unsafe {
            Ok(call
                .pointer::<Self>()
                .as_mut()
                .unwrap_or_else(|| Self::new(context, aggregate())))
        }
    }

    /// Allocates an empty state in `context`.
    ///
    /// # Safety
    /// `context` must outlive `'a`.
    unsafe fn new<'a>(context: pg_sys::MemoryContext, aggregate: Aggregate) -> &'a mut Self {
        // SAFETY: the caller guarantees that `context` outlives `'a`. A `StringInfo` grows in the
        // context in which it was initialized.
        unsafe {
            pgrx::PgMemoryContexts::For(context).switch_to(|_| {
                let state = pg_sys::palloc(size_of::<Self>()).cast::<Self>();
                state.write(Self {
                    aggregate,
                    list: pg_sys::StringInfoData::default(),
                    folded_len: 0,
                });
                pg_sys::initStringInfo(&raw mut (*state).list);
                &mut *state
            })
        }
    }

    /// Returns a pointer to this state, as the result of a transition function.
    fn as_internal(&mut self) -> Internal {
        Some(Datum::from(std::ptr::from_mut(self))).into()
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: `list.data` holds `list.len` initialized bytes.
        unsafe { std::slice::from_raw_parts(self.list.data.cast(), self.list.len as usize) }
    }

    /// Appends raw bytes to the list, without a length prefix.
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        check_size(self.bytes().len() + bytes.len())?;
        // SAFETY: `initStringInfo` has initialized the list, and `check_size` has shown that the
        // new length fits.
        unsafe {
            pg_sys::appendBinaryStringInfo(
                &mut self.list,
                bytes.as_ptr().cast(),
                bytes.len() as i32,
            )
        };
        Ok(())
    }

    /// Appends one item to the list, preceded by its length.
    fn push(&mut self, item: &[u8]) -> Result<()> {
        self.append(&(item.len() as u32).to_ne_bytes())?;
        self.append(item)
    }

    fn items(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = self.bytes();
        let next = move || {
            let length = u32::from_ne_bytes(*rest.split_off(..4)?.first_chunk()?);
            rest.split_off(..length as usize)
        };
        std::iter::from_fn(next).polled()
    }

    /// Folds the list when it has outgrown both the aggregate's buffer and twice its length after
    /// the last fold.
    fn fold_if_due(&mut self) -> Result<()> {
        let buffer_bytes = match self.aggregate {
            Aggregate::Intersection => INTERSECTION_BUFFER_BYTES,
            _ => UNION_BUFFER_BYTES,
        };
        let is_due = self.bytes().len()
            > buffer_bytes
                .min(memory_limit() / 64)
                .max(2 * self.folded_len);
        if is_due { self.fold() } else { Ok(()) }
    }

    /// Replaces the values in the list by their union or intersection. The reports of a track stay
    /// as they are.
    fn fold(&mut self) -> Result<()> {
        if self.aggregate == Aggregate::Track {
            return Ok(());
        }
        let is_folded = match self.items().take(2).collect::<Vec<_>>()[..] {
            [] => true,
            [only] => Header::read(only)?.is_stored_as_seen(),
            _ => false,
        };
        if is_folded {
            return Ok(());
        }
        let values: Vec<Polytope> = self
            .items()
            .map(|item| shape_to_polytope(ShapeData::Value(item)))
            .collect::<Result<_>>()?;
        let whole = match self.aggregate {
            Aggregate::Union => Polytope::union(&values.iter().collect::<Vec<_>>())?,
            _ => Polytope::intersection_of(&values)?,
        };
        let whole = whole.to_bytes()?;
        self.list.len = 0;
        self.push(&whole)?;
        self.folded_len = self.bytes().len();
        Ok(())
    }

    /// Returns the aggregate's serialized result, or `None` if the list is empty.
    fn finish(&mut self) -> Result<Option<Vec<u8>>> {
        if self.aggregate != Aggregate::Track {
            return self
                .fold()
                .map(|()| self.items().next().map(<[u8]>::to_vec));
        }
        let mut reports = TrackBuilder::default();
        let mut max_gap = None;
        for (prefix, point) in self
            .items()
            .filter_map(<[u8]>::split_first_chunk::<REPORT_PREFIX_BYTES>)
        {
            let [time, gap] =
                [0, 1].map(|index| Micros::from_ne_bytes(prefix.as_chunks().0[index]));
            let is_geography = prefix[REPORT_PREFIX_BYTES - 1] == 1;
            reports.add(
                &Polytope::of_stored_verbatim(&Header::read(point)?)?,
                time,
                is_geography,
            )?;
            // The least `max_gap` is used, so that the order of the rows does not matter.
            max_gap = max_gap.into_iter().chain((gap >= 0).then_some(gap)).min();
        }
        self.items()
            .next()
            .map(|_| result_bytes(&finish_track(reports, max_gap)?))
            .transpose()
    }
}

/// Adds the value of one row to the state of a union or an intersection. NULL is skipped.
fn transition(fcinfo: FunctionCallInfo, aggregate: Aggregate) -> Internal {
    run(fcinfo, |call| {
        let state = State::get_or_create(fcinfo, call, || aggregate)?;
        if let Some(value) = call.optional_operand() {
            state.push(value.bytes())?;
            state.fold_if_due()?;
        }
        Ok(state.as_internal())
    })
}

#[pg_extern(sql = false)]
fn polytope_union_step(fcinfo: FunctionCallInfo) -> Internal {
    transition(fcinfo, Aggregate::Union)
}

#[pg_extern(sql = false)]
fn polytope_intersection_step(fcinfo: FunctionCallInfo) -> Internal {
    transition(fcinfo, Aggregate::Intersection)
}

/// Adds one report to the state of a track. It serves the overloads with and without the argument
/// `max_gap`. A row whose point or time is NULL is skipped.
#[pg_extern(sql = false)]
fn polytope_track_step(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        let state = State::get_or_create(fcinfo, call, || Aggregate::Track)?;
        let (Some((point, shape_type)), Some(at)) = (call.optional_shape()?, call.optional())
        else {
            return Ok(state.as_internal());
        };
        let time = timestamp_micros(at.timestamp()).ok_or_else(|| {
            Error::new(
                Kind::Argument,
                "a report of a track has an infinite time",
                "Filter it out with isfinite(at).",
            )
        })?;
        let max_gap = call
            .has_more()
            .then(|| call.optional())
            .flatten()
            .map(interval_micros);
        if max_gap.is_some_and(|gap| gap < 0) {
            return Err(Error::new(
                Kind::Argument,
                "max_gap is negative",
                "Give an interval such as '10 minutes'.",
            ));
        }
        let point = shape_type.read(point, &mut Vec::new(), |shape| {
            shape_to_polytope(shape)?.to_bytes()
        })?;
        state.push(
            &[
                &time.to_ne_bytes()[..],
                &max_gap.unwrap_or(-1).to_ne_bytes(),
                &[u8::from(shape_type == ShapeType::Geography)],
                &point,
            ]
            .concat(),
        )?;
        Ok(state.as_internal())
    })
}

#[pg_extern(sql = false)]
fn polytope_state_combine(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        // SAFETY: the second argument is NULL or points to a `State`.
        let Some(other) = (unsafe { call.pointer_at::<State>(1).as_ref() }) else {
            return Ok(call.optional().map(|state| state.datum()).into());
        };
        let state = State::get_or_create(fcinfo, call, || other.aggregate)?;
        state.append(other.bytes())?;
        state.fold_if_due()?;
        Ok(state.as_internal())
    })
}

/// Serializes the state of a parallel worker, after folding it so that the worker does that work.
#[pg_extern(sql = false)]
fn polytope_state_serialize(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let state = State::get_or_create(fcinfo, call, || Aggregate::Union)?;
        state.fold()?;
        Ok([&[state.aggregate as u8], state.bytes()].concat())
    })
}

#[pg_extern(sql = false)]
fn polytope_state_deserialize(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        let Some((&aggregate, list)) = call
            .optional()
            .and_then(|bytes| bytes.bytes().split_first())
        else {
            return Ok(Internal::default());
        };
        let aggregate =
            [Aggregate::Union, Aggregate::Intersection, Aggregate::Track][usize::from(aggregate)];
        // SAFETY: PostgreSQL combines this state into another before it resets the current memory
        // context.
        let state = unsafe { State::new(pg_sys::CurrentMemoryContext, aggregate) };
        state.append(list).map(|()| state.as_internal())
    })
}

/// Returns the result of any of the three aggregates. Folding changes the state's list but not the
/// result that it represents, so a window aggregate may go on adding rows to the state.
#[pg_extern(sql = false)]
fn polytope_state_final(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        State::get_or_create(fcinfo, call, || Aggregate::Union)?.finish()
    })
}
