//! The functions about time. Ranges and intervals pass as their binary forms, which are the same in
//! every server.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};
use pgrx::{Internal, pg_extern};
use polytope_geometry::values::{Micros, Polytope, Reports};
use polytope_kernel::error::{Error, Kind, Result};

use super::site::{make, polytope_of, run};
use crate::runtime::report::send_notice_once;
use crate::server::datum::Value;
use crate::sources::shapes::ShapeData;
use crate::sources::srid::is_in_degrees;

/// The server counts from then.
const YEAR_2000: Micros = 946_684_800_000_000;
/// From 4714 BC to the end of 294276.
const TIMESTAMPS: std::ops::Range<Micros> =
    YEAR_2000 - 211_813_488_000_000_000..YEAR_2000 + 9_223_371_331_200_000_000;
const DAY: Micros = 86_400_000_000;

/// The flags of a range.
const EMPTY: u8 = 0x01;
const INCLUSIVE: u8 = 0x02 | 0x04;
const UNBOUNDED: [u8; 2] = [0x08, 0x10];

/// `None` for an infinite timestamp.
pub(super) fn micros(timestamp: i64) -> Option<Micros> {
    (![i64::MIN, i64::MAX].contains(&timestamp)).then(|| Micros::from(timestamp) + YEAR_2000)
}

/// A month has 30 days, as when intervals are compared.
pub(super) fn duration(interval: Value) -> Micros {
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

/// Each end of a range, if it is finite. `None` if no finite time is in it.
fn ends(range: Value) -> Option<[Option<Micros>; 2]> {
    let (&flags, bounds) = range
        .bytes()
        .split_first()
        .filter(|(flags, _)| *flags & EMPTY == 0)?;
    // Each has its length before it.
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
    (start != Some(i64::MAX) && end != Some(i64::MIN)).then(|| [start, end].map(|end| micros(end?)))
}

/// `None` stands for all times. Any other is among the `TIMESTAMPS`.
fn multirange(periods: Option<Vec<[Micros; 2]>>) -> Datum {
    let closed = |ends: [Micros; 2]| {
        let timestamp = |time: Micros| (time - YEAR_2000) as i64;
        let bounds =
            ends.map(|end| [&8u32.to_be_bytes()[..], &timestamp(end).to_be_bytes()].concat());
        [&[INCLUSIVE][..], &bounds[0], &bounds[1]].concat()
    };
    let ranges = periods.map_or_else(
        || vec![vec![UNBOUNDED[0] | UNBOUNDED[1]]],
        |all| all.into_iter().map(closed).collect(),
    );
    let mut bytes = (ranges.len() as u32).to_be_bytes().to_vec();
    for range in ranges {
        bytes.extend((range.len() as u32).to_be_bytes());
        bytes.extend(range);
    }
    let mut receive = Oid::INVALID;
    let mut parameter = Oid::INVALID;
    // SAFETY: the type's own receive function, which checks a buffer of the server's.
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
    make(fcinfo, |call| {
        let value = call.polytope()?;
        call.optional()
            .and_then(ends)
            .map_or_else(|| Ok(value.emptied()), |ends| value.during(ends))
    })
}

#[pg_extern(sql = false)]
fn polytope_at(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        call.polytope()?
            .at(call.optional().and_then(|at| micros(at.timestamp())))
    })
}

#[pg_extern(sql = false)]
fn polytope_when(fcinfo: FunctionCallInfo) -> Internal {
    run(fcinfo, |call| {
        let periods = call.operand().unpack_once()?.periods();
        let mut times = periods.iter().flatten().flatten();
        if !times.all(|time| TIMESTAMPS.contains(time)) {
            let message = "a time of the value is out of the range of timestamps";
            let hint = "Time is in seconds since 1970. Divide an M that is in a smaller unit.";
            return Err(Error::new(Kind::Range, message, hint));
        }
        Ok(Some(multirange(periods)).into())
    })
}

pub(super) fn track(reports: Reports, max_gap: Option<Micros>) -> Result<Polytope> {
    let mut notices = Vec::new();
    let track = reports.finish(
        max_gap,
        |srid| Ok(is_in_degrees(srid)? == Some(true)),
        &mut notices,
    )?;
    notices.into_iter().for_each(send_notice_once);
    Ok(track)
}

#[pg_extern(sql = false)]
fn polytope_track(fcinfo: FunctionCallInfo) -> Vec<u8> {
    make(fcinfo, |call| {
        let Some((line, shape_type)) = call.optional_shape()? else {
            return Ok(Polytope::default());
        };
        shape_type.read(line, &mut Vec::new(), |held| match held {
            ShapeData::Geometry(encoded) => track(Reports::of_geometry(encoded)?, None),
            ShapeData::Value(_) => Some(polytope_of(held)?)
                .filter(Polytope::may_be_a_track)
                .ok_or_else(|| {
                    let hint = "A value does not keep M. Give the geometry itself.";
                    Error::new(Kind::Data, "the value is no track, or has no time", hint)
                }),
        })
    })
}
