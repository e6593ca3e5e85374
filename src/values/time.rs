//! The SQL functions on values that have a time axis.
//!
//! Ranges and intervals are read and written in their binary send/receive formats, which are the
//! same in every version of PostgreSQL.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};
use pgrx::{Internal, pg_extern};
use polytope_geometry::features::Header;
use polytope_geometry::values::{Bound, Micros, Polytope, TrackBuilder};
use polytope_kernel::error::{Error, Kind, Result};

use super::site::{run, run_for_value, shape_to_polytope};
use crate::runtime::report::send_notice_once;
use crate::server::datum::Value;
use crate::sources::shapes::ShapeData;

/// The epoch of PostgreSQL's timestamps, 2000-01-01, in microseconds since 1970.
const POSTGRES_EPOCH: Micros = 946_684_800_000_000;
/// The times that a PostgreSQL timestamp can hold, from 4714 BC to the end of 294276.
const TIMESTAMP_RANGE: std::ops::Range<Micros> =
    POSTGRES_EPOCH - 211_813_488_000_000_000..POSTGRES_EPOCH + 9_223_371_331_200_000_000;
const DAY: Micros = 86_400_000_000;
/// A track of more bytes than this is cached for `polytope_at`, and not read anew for each time.
const MAX_SCANNED_BYTES: usize = 64 << 10;

/// The flag of an empty range, in the binary format of ranges.
const EMPTY: u8 = 0x01;
/// The flags of a range that includes its lower bound, and of one that includes its upper bound.
const INCLUDED: [u8; 2] = [0x02, 0x04];
/// The flags of a range that has no lower bound, and of one that has no upper bound.
const UNBOUNDED: [u8; 2] = [0x08, 0x10];

/// Converts a PostgreSQL timestamp to microseconds since 1970, or returns `None` if it is infinite.
pub(super) fn timestamp_micros(timestamp: i64) -> Option<Micros> {
    (![i64::MIN, i64::MAX].contains(&timestamp)).then(|| Micros::from(timestamp) + POSTGRES_EPOCH)
}

/// Converts an `interval` to microseconds. A month counts as 30 days, as it does when PostgreSQL
/// compares intervals.
pub(super) fn interval_micros(interval: Value) -> Micros {
    let bytes = interval.bytes();
    let word = |at: usize| {
        bytes[at..]
            .first_chunk()
            .map_or(0, |&word| Micros::from(i32::from_be_bytes(word)))
    };
    bytes
        .first_chunk()
        .map_or(0, |&time| Micros::from(i64::from_be_bytes(time)))
        + DAY * (word(8) + 30 * word(12))
}

/// Returns the lower and upper bound of a `tstzrange`, each `None` if it is infinite or absent. The
/// whole result is `None` if the range contains no finite time.
fn range_bounds(range: Value) -> Option<[Option<Bound>; 2]> {
    let (&flags, bounds) = range
        .bytes()
        .split_first()
        .filter(|(flags, _)| *flags & EMPTY == 0)?;
    // Each bound is a 4-byte length followed by an 8-byte timestamp.
    let mut bounds = bounds
        .chunks(12)
        .filter_map(|bound| bound.last_chunk().copied().map(i64::from_be_bytes));
    let [start, end] = UNBOUNDED.map(|unbounded| {
        if flags & unbounded == 0 {
            bounds.next()
        } else {
            None
        }
    });
    let bound = |(timestamp, included): (Option<i64>, u8)| {
        Some(Bound {
            time: timestamp_micros(timestamp?)?,
            is_included: flags & included != 0,
        })
    };
    (start != Some(i64::MAX) && end != Some(i64::MIN))
        .then(|| [(start, INCLUDED[0]), (end, INCLUDED[1])].map(bound))
}

/// Builds a `tstzmultirange` from periods, whose ends must lie in [`TIMESTAMP_RANGE`].
/// `None` gives the multirange of all times.
fn multirange(periods: Option<Vec<[Bound; 2]>>) -> Datum {
    let range = |ends: [Bound; 2]| {
        let timestamp = |time: Micros| (time - POSTGRES_EPOCH) as i64;
        let bounds =
            ends.map(|end| [&8u32.to_be_bytes()[..], &timestamp(end.time).to_be_bytes()].concat());
        let flags = [0, 1].map(|end| INCLUDED[end] * u8::from(ends[end].is_included));
        [&[flags[0] | flags[1]][..], &bounds[0], &bounds[1]].concat()
    };
    let ranges = periods.map_or_else(
        || vec![vec![UNBOUNDED[0] | UNBOUNDED[1]]],
        |all| all.into_iter().map(range).collect(),
    );
    let mut bytes = (ranges.len() as u32).to_be_bytes().to_vec();
    for range in ranges {
        bytes.extend((range.len() as u32).to_be_bytes());
        bytes.extend(range);
    }
    let mut receive = Oid::INVALID;
    let mut parameter = Oid::INVALID;
    // SAFETY: this calls the multirange type's receive function, which validates its input, on a
    // buffer that PostgreSQL has allocated.
    unsafe {
        let buffer = pg_sys::makeStringInfo();
        pg_sys::appendBinaryStringInfo(
            buffer,
            bytes.as_ptr().cast(),
            bytes.len().try_into().unwrap_or(i32::MAX),
        );
        pg_sys::getTypeBinaryInputInfo(pg_sys::TSTZMULTIRANGEOID, &mut receive, &mut parameter);
        pg_sys::OidReceiveFunctionCall(receive, buffer, parameter, -1)
    }
}

#[pg_extern(sql = false)]
fn polytope_during(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let value = call.polytope()?;
        call.optional()
            .and_then(range_bounds)
            .map_or_else(|| Ok(value.to_empty()), |ends| value.during(ends))
    })
}

#[pg_extern(sql = false)]
fn polytope_at(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let value = call.operand();
        let time = call
            .optional()
            .and_then(|at| timestamp_micros(at.timestamp()));
        let may_be_a_track = value.header_if_cheap()?.is_some_and(|own| own.dim == 1);
        if let Some(time) = time.filter(|_| may_be_a_track && value.size() <= MAX_SCANNED_BYTES)
            && let Some(position) =
                Polytope::of_stored_track_at(&Header::read(value.bytes())?, time)
        {
            return position;
        }
        value.unpack()?.at(time)
    })
}

#[pg_extern(sql = false)]
fn polytope_when(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        checked_multirange(call.operand().unpack_uncached()?.periods())
    })
}

/// Implements the overload of `polytope_when` that takes two values and a distance.
#[pg_extern(sql = false)]
fn polytope_when_near(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        let (a, b) = (call.polytope()?, call.polytope()?);
        checked_multirange(a.periods_within(&b, call.float("distance")?)?)
    })
}

/// Returns the [`multirange`] of some periods, or an error if timestamps cannot hold their ends.
fn checked_multirange(periods: Option<Vec<[Bound; 2]>>) -> Result<Internal> {
    let mut times = periods.iter().flatten().flatten();
    if !times.all(|bound| TIMESTAMP_RANGE.contains(&bound.time)) {
        let message = "a time of the value is out of the range of timestamps";
        let hint = "Time is in seconds since 1970. Divide an M that is in a smaller unit.";
        return Err(Error::new(Kind::Range, message, hint));
    }
    Ok(Some(multirange(periods)).into())
}

/// Joins reports (timed positions) into a track, which is interrupted wherever two successive
/// reports are more than `max_gap` apart. Each distinct notice is sent once per statement.
pub(super) fn finish_track(reports: TrackBuilder, max_gap: Option<Micros>) -> Result<Polytope> {
    let mut notices = Vec::new();
    let track = reports.finish(max_gap, &mut notices)?;
    notices.into_iter().for_each(send_notice_once);
    Ok(track)
}

#[pg_extern(sql = false)]
fn polytope_track(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let Some((line, shape_type)) = call.optional_shape()? else {
            return Ok(Polytope::default());
        };
        shape_type.read(line, &mut Vec::new(), |shape| match shape {
            ShapeData::Geometry(encoded) => finish_track(TrackBuilder::of_geometry(encoded)?, None),
            ShapeData::Value(_) => Some(shape_to_polytope(shape)?)
                .filter(Polytope::may_be_a_track)
                .ok_or_else(|| {
                    let hint = "A value does not keep M. Give the geometry itself.";
                    Error::new(Kind::Data, "the value is no track, or has no time", hint)
                }),
        })
    })
}
