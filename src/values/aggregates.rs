//! The aggregates: union, intersection and track.
//!
//! The state of each is a list of stored values in the server's own memory, so the server counts
//! it, spills groups to disk and frees it. Two states combine by joining their lists. From time to
//! time a list is *folded* into the one value that it comes to.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo};
use pgrx::{Internal, pg_extern};
use polytope_geometry::features::Header;
use polytope_geometry::values::{Micros, Polytope, Reports};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{Polled, memory_limit};

use super::site::{ValueCall, polytope_of, run, stored};
use super::time::{duration, micros, track};
use crate::results::rows::check_size;
use crate::sources::shapes::ShapeData;

/// A union waits for this many bytes of values, so that it can unite neighbours first.
const PATIENCE: usize = 32 << 20;
/// Stands before each report of a track: its time, and the longest gap, which is negative if there
/// is none.
const STAMP: usize = 2 * size_of::<Micros>();

#[derive(Clone, Copy, PartialEq, Eq)]
enum Aggregate {
    Union,
    Intersection,
    Track,
}

struct State {
    aggregate: Aggregate,
    /// Each item after its length.
    list: pg_sys::StringInfoData,
    /// The length of the list when it was last folded.
    folded: usize,
}

impl State {
    /// The one in the next argument, or else a new one in the memory of the aggregate.
    fn of<'a>(
        fcinfo: FunctionCallInfo,
        call: &ValueCall,
        aggregate: impl FnOnce() -> Aggregate,
    ) -> Result<&'a mut Self> {
        let mut context = std::ptr::null_mut();
        // SAFETY: the server passes a valid call.
        if unsafe { pg_sys::AggCheckCallContext(fcinfo, &mut context) } == 0 {
            let hint = "Call polytope_union, polytope_intersection or polytope_track.";
            return Err(Error::new(
                Kind::Source,
                "a step of an aggregate cannot be called by itself",
                hint,
            ));
        }
        // SAFETY: only a superuser can make an aggregate whose state is internal, so a state is one
        // that was made here. It lives in that context for as long as the aggregate is at work on
        // its group.
        unsafe {
            Ok(call
                .pointer::<Self>()
                .as_mut()
                .unwrap_or_else(|| Self::new(context, aggregate())))
        }
    }

    /// # Safety
    /// `context` outlives `'a`.
    unsafe fn new<'a>(context: pg_sys::MemoryContext, aggregate: Aggregate) -> &'a mut Self {
        // SAFETY: the caller's promise. A list grows in the context in which it began.
        unsafe {
            pgrx::PgMemoryContexts::For(context).switch_to(|_| {
                let state = pg_sys::palloc(size_of::<Self>()).cast::<Self>();
                state.write(Self {
                    aggregate,
                    list: pg_sys::StringInfoData::default(),
                    folded: 0,
                });
                pg_sys::initStringInfo(&raw mut (*state).list);
                &mut *state
            })
        }
    }

    fn result(&mut self) -> Internal {
        Some(Datum::from(std::ptr::from_mut(self))).into()
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: the list has that many.
        unsafe { std::slice::from_raw_parts(self.list.data.cast(), self.list.len as usize) }
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        check_size(self.bytes().len() + bytes.len())?;
        // SAFETY: the list was begun by the server, and the length fits.
        unsafe {
            pg_sys::appendBinaryStringInfo(
                &mut self.list,
                bytes.as_ptr().cast(),
                bytes.len() as i32,
            )
        };
        Ok(())
    }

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

    fn fold_if_due(&mut self) -> Result<()> {
        let patience = if self.aggregate == Aggregate::Union {
            PATIENCE.min(memory_limit() / 64)
        } else {
            0
        };
        let is_due = self.aggregate == Aggregate::Intersection
            || self.bytes().len() > patience.max(2 * self.folded);
        if is_due { self.fold() } else { Ok(()) }
    }

    /// The reports of a track stay as they are.
    fn fold(&mut self) -> Result<()> {
        if self.aggregate == Aggregate::Track || self.items().nth(1).is_none() {
            return Ok(());
        }
        let values: Vec<Polytope> = self
            .items()
            .map(|item| polytope_of(ShapeData::Value(item)))
            .collect::<Result<_>>()?;
        let whole = match self.aggregate {
            Aggregate::Union => Polytope::union(&values.iter().collect::<Vec<_>>())?,
            _ => values[1..]
                .iter()
                .try_fold(values[0].clone(), |common, value| {
                    common.intersection(value)
                })?,
        };
        let whole = whole.to_bytes()?;
        self.list.len = 0;
        self.push(&whole)?;
        self.folded = self.bytes().len();
        Ok(())
    }

    fn finish(&mut self) -> Result<Option<Vec<u8>>> {
        if self.aggregate != Aggregate::Track {
            return self
                .fold()
                .map(|()| self.items().next().map(<[u8]>::to_vec));
        }
        let mut reports = Reports::default();
        let mut max_gap = None;
        for (stamp, point) in self.items().filter_map(<[u8]>::split_first_chunk::<STAMP>) {
            let [time, gap] = [0, 1].map(|place| Micros::from_ne_bytes(stamp.as_chunks().0[place]));
            reports.add(&Polytope::of_stored(&Header::read(point)?)?, time)?;
            // The order of the rows is not to matter.
            max_gap = max_gap.into_iter().chain((gap >= 0).then_some(gap)).min();
        }
        self.items()
            .next()
            .map(|_| stored(&track(reports, max_gap)?))
            .transpose()
    }
}

fn step(fcinfo: FunctionCallInfo, aggregate: Aggregate) -> Internal {
    run(fcinfo, |call| {
        let state = State::of(fcinfo, call, || aggregate)?;
        if let Some(value) = call.optional_operand() {
            state.push(value.bytes())?;
            state.fold_if_due()?;
        }
        Ok(state.result())
    })
}

#[pg_extern(sql = false)]
fn polytope_union_step(fcinfo: FunctionCallInfo) -> Internal {
    step(fcinfo, Aggregate::Union)
}

#[pg_extern(sql = false)]
fn polytope_intersection_step(fcinfo: FunctionCallInfo) -> Internal {
    step(fcinfo, Aggregate::Intersection)
}

/// With or without the argument `max_gap`. A report that lacks its point or its time is passed
/// over.
#[pg_extern(sql = false)]
fn polytope_track_step(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        let state = State::of(fcinfo, call, || Aggregate::Track)?;
        let (Some((point, shape_type)), Some(at)) = (call.optional_shape()?, call.optional())
        else {
            return Ok(state.result());
        };
        let time = micros(at.timestamp()).ok_or_else(|| {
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
            .map(duration);
        if max_gap.is_some_and(|gap| gap < 0) {
            return Err(Error::new(
                Kind::Argument,
                "max_gap is negative",
                "Give an interval such as '10 minutes'.",
            ));
        }
        let point =
            shape_type.read(point, &mut Vec::new(), |held| polytope_of(held)?.to_bytes())?;
        state.push(
            &[
                &time.to_ne_bytes()[..],
                &max_gap.unwrap_or(-1).to_ne_bytes(),
                &point,
            ]
            .concat(),
        )?;
        Ok(state.result())
    })
}

#[pg_extern(sql = false)]
fn polytope_state_combine(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        // SAFETY: the second argument is NULL or a state.
        let Some(other) = (unsafe { call.pointer_at::<State>(1).as_ref() }) else {
            return Ok(call.optional().map(|state| state.datum()).into());
        };
        let state = State::of(fcinfo, call, || other.aggregate)?;
        state.append(other.bytes())?;
        state.fold_if_due()?;
        Ok(state.result())
    })
}

/// A worker folds its share before it hands that over.
#[pg_extern(sql = false)]
fn polytope_state_serialize(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let state = State::of(fcinfo, call, || Aggregate::Union)?;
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
        // SAFETY: the server combines this state into another before it resets the current context.
        let state = unsafe { State::new(pg_sys::CurrentMemoryContext, aggregate) };
        state.append(list).map(|()| state.result())
    })
}

/// Folding changes what the state holds, but not what it stands for, so a window may go on with it.
#[pg_extern(sql = false)]
fn polytope_state_final(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        State::of(fcinfo, call, || Aggregate::Union)?.finish()
    })
}
