//! Periods and instants. Time is the last axis of a value, in seconds since 1970.

use dashu_int::IBig;
use dashu_int::ops::DivEuclid;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Grid, OwnedPoint, Point, round};
use polytope_kernel::limits::{Polled, sort_by};

use super::Polytope;
use crate::features::{Header, OpenEnd, Prepared, Stratum, leg_at};

/// A time in microseconds since 1970, or a duration in microseconds.
pub type Micros = i128;

/// The start or the end of a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bound {
    pub time: Micros,
    /// Whether the period includes `time` itself.
    pub is_included: bool,
}

const MICROS_PER_SECOND: Micros = 1_000_000;

/// Converts a time to the nearest `f64` of seconds, as `extract(epoch FROM ...)` gives it.
pub(super) fn seconds(time: Micros) -> f64 {
    // Below 2^53 both operands are exact in `f64`, so a single division rounds correctly.
    if time.abs() < 1 << 53 {
        time as f64 / 1e6
    } else {
        round(&time.into(), &MICROS_PER_SECOND.into()).0
    }
}

/// Converts a time to a point with one coordinate, in seconds. Up to the year 2242 the coordinate
/// is an `f64`, which still tells microseconds apart. After that it is an exact fraction.
fn instant(time: Micros) -> OwnedPoint {
    if time.abs() < MICROS_PER_SECOND << 33 {
        return Point::plain(&[seconds(time)]).to_owned();
    }
    OwnedPoint::from_homogeneous(vec![time.into(), MICROS_PER_SECOND.into()])
}

/// Converts the last coordinate of a point from seconds to the nearest microsecond, clamped to the
/// range of [`Micros`].
pub(super) fn micros(point: Point) -> Micros {
    let grid = Grid::new(&[point]);
    let twice: IBig =
        &grid.point(0)[point.coords.len() - 1] * (2 * MICROS_PER_SECOND) + &grid.scale;
    let nearest: IBig = twice.div_euclid(grid.scale << 1);
    nearest
        .clamp(Micros::MIN.into(), Micros::MAX.into())
        .try_into()
        .unwrap_or_default()
}

impl Polytope {
    /// Returns the value during the period between two `bounds`, where `None` is no bound. A value
    /// that has time is clipped to the period. A value without time is extruded over the period,
    /// which must then have both bounds.
    pub fn during(&self, bounds: [Option<Bound>; 2]) -> Result<Self> {
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let times = bounds.map(|bound| Some(instant(bound?.time)));
        let times = times
            .each_ref()
            .map(|time| time.as_ref().map(OwnedPoint::get));
        let whole = if self.axes.has_time {
            feature.during(times)?
        } else {
            Some(feature.prism(self.axes.space, both_ends(times)?)?)
        };

        let excluded = bounds.iter().flatten().filter(|bound| !bound.is_included);
        let mut sections: Vec<OpenEnd> = excluded
            .map(|bound| OpenEnd::empty_at(instant(bound.time).get()))
            .collect();
        sections.extend(whole.iter().flat_map(Prepared::open_ends).cloned());
        Self::new(Prepared::with_sections(whole, sections)?, true, self.srid)
    }

    /// Whether the value is empty, or has time and consists only of points and lines.
    pub fn may_be_a_track(&self) -> bool {
        self.feature()
            .is_none_or(|feature| self.axes.has_time && feature.dim() < 2)
    }

    /// Returns the empty value with the SRID of this value.
    pub fn to_empty(&self) -> Self {
        Self::empty(self.srid)
    }

    /// Returns the section of the value at `time`, without the time axis. A value without time
    /// exists at all times, and is returned unchanged. For any other value, a `time` of `None`
    /// gives the empty value.
    ///
    /// A period of the value may begin or end between two microseconds, and [`Self::periods`] then
    /// names the nearer one. If the value is absent at `time`, but `time` names such an end, the
    /// section is taken at that end.
    pub fn at(&self, time: Option<Micros>) -> Result<Self> {
        if !self.axes.has_time {
            return Ok(self.clone());
        }
        let Some(time) = time else {
            return Ok(self.to_empty());
        };
        let axis = self.axes.n() as i64;
        let section = self.slice_at(axis, instant(time).get())?;
        if section.feature.is_none()
            && let Some(end) = self.vertex_time_rounding_to(time)
        {
            return self.slice_at(axis, end.get());
        }
        Ok(section)
    }

    /// Does what [`Self::at`] does for a stored track, of which it reads only one leg. This fast
    /// path may decline with `None`.
    pub fn of_stored_track_at(header: &Header, time: Micros) -> Option<Result<Self>> {
        let is_served = header.is_stored_as_seen() && instant(time).get().is_plain();
        let leg = leg_at(header, seconds(time)).filter(|_| is_served)?;
        Some(Self::verbatim(Some(leg), true, header.srid).at(Some(time)))
    }

    /// Returns the exact time of a vertex that rounds to `time`, as a point with one coordinate:
    /// the first after `time` if there is one, and otherwise the last before it. If the value is
    /// absent at `time`, that is the start or the end of a period.
    fn vertex_time_rounding_to(&self, time: Micros) -> Option<OwnedPoint> {
        let (feature, axis) = (self.feature()?, self.axes.space);
        let window = seconds(time - 1).next_down()..=seconds(time + 1).next_up();
        let [first, last] = feature.corners.each_ref().map(|corner| corner[axis]);
        (first <= *window.end() && *window.start() <= last).then_some(())?;
        let vertices = feature.strata.iter().flat_map(Stratum::vertices).polled();
        let mut times: Vec<OwnedPoint> = vertices
            .filter(|&vertex| window.contains(&vertex.coords[axis]) && micros(vertex) == time)
            .map(|vertex| vertex.on_axis(axis))
            .collect();
        sort_by(&mut times, |x, y| x.get().order(y.get()));
        let now = instant(time);
        let later = times.partition_point(|other| other.get().order(now.get()).is_lt());
        times.get(later).or(times.last()).cloned()
    }

    /// Returns the maximal periods in which the value exists, in ascending order. Returns `None`
    /// for a non-empty value without time, which exists at all times.
    pub fn periods(&self) -> Option<Vec<[Bound; 2]>> {
        let Some(feature) = self.feature() else {
            return Some(Vec::new());
        };
        let axis = self.axes.has_time.then_some(self.axes.space)?;
        // A non-empty time slice has a vertex, which lies on an edge of the value or is an isolated
        // point. So the time spans of those cover all periods.
        let (all, mut spans): (Vec<_>, _) = (
            feature.strata.iter().map(Stratum::cells).collect(),
            Vec::new(),
        );
        for cells in &all {
            let isolated = cells
                .tops()
                .filter(|_| cells.dim() == 0)
                .map(|vertex| [vertex; 2]);
            for ends in cells
                .complex
                .cells(1)
                .map(|edge| cells.complex.ends(edge))
                .chain(isolated)
                .polled()
            {
                let [p, q] = ends.map(|end| cells.complex.point(end));
                spans.push(if p.compare(q, axis) <= 0 {
                    [p, q]
                } else {
                    [q, p]
                });
            }
        }
        sort_by(&mut spans, |x, y| x[0].compare(y[0], axis).cmp(&0));
        spans.dedup_by(|next, so_far| {
            let goes_on = next[0].compare(so_far[1], axis) <= 0;
            if goes_on && next[1].compare(so_far[1], axis) > 0 {
                so_far[1] = next[1];
            }
            goes_on
        });
        let mut periods = Vec::new();
        for span in spans.into_iter().polled() {
            add_without_gaps(feature, span, &mut periods);
        }
        Some(periods)
    }
}

/// Whether two ascending lists of disjoint periods have a time in common.
pub(super) fn have_common_time(own: &[[Bound; 2]], other: &[[Bound; 2]]) -> bool {
    let is_before = |end: Bound, start: Bound| {
        end.time < start.time || end.time == start.time && !(end.is_included && start.is_included)
    };
    own.iter().any(|&[start, end]| {
        let next = other.partition_point(|period| is_before(period[1], start));
        other
            .get(next)
            .is_some_and(|period| !is_before(end, period[0]))
    })
}

/// Returns the two ends of a period, or an error if it lacks one.
fn both_ends(times: [Option<Point>; 2]) -> Result<[Point; 2]> {
    if let [Some(start), Some(end)] = times {
        return Ok([start, end]);
    }
    let hint = "Keep the period in a range column beside the shape, as in EXCLUDE USING gist \
                (shape WITH &&+, period WITH &&). Or give it an end.";
    Err(Error::new(
        Kind::Argument,
        "a value cannot last for an open-ended period",
        hint,
    ))
}

/// Appends the periods from the time of one vertex to that of another, without the instants that
/// the feature leaves out altogether.
fn add_without_gaps(feature: &Prepared, span: [Point; 2], periods: &mut Vec<[Bound; 2]>) {
    let [first, last] = span.map(|vertex| vertex.on_axis(feature.n() - 1));
    let bound = |time: Point| Bound {
        time: micros(time),
        is_included: feature
            .open_end_at(time)
            .is_none_or(|end| end.section.is_some()),
    };
    let ends = feature.open_ends();
    let after_first =
        &ends[ends.partition_point(|end| end.time.get().order(first.get()).is_le())..];
    let inner = after_first
        .iter()
        .take_while(|end| end.time.get().order(last.get()).is_lt());
    let gaps = inner
        .filter(|end| end.section.is_none())
        .map(|end| end.time.get());

    let mut start = bound(first.get());
    for end in gaps.chain([last.get()]).map(bound) {
        periods.push([start, end]);
        start = end;
    }
}
