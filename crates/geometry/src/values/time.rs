//! Periods, instants and tracks. Time is the last axis of a value, in seconds since 1970.

use dashu_int::IBig;
use dashu_int::ops::DivEuclid;
use polytope_cells::complex::{Complex, Incidence, Srid};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::{Grid, OwnedPoint, Point, Points, round};
use polytope_kernel::limits::{Polled, check_dimension, order, sort_by};
use polytope_kernel::notice::Notice;

use super::shapes::clip_to_slab;
use super::{Polytope, common_srid};
use crate::features::{Prepared, Stratum};
use crate::formats::{Track, split_at_antimeridian};

/// A time in microseconds since 1970, or a duration in microseconds.
pub type Micros = i128;

const MICROS_PER_SECOND: Micros = 1_000_000;

/// Converts a time to the nearest `f64` of seconds, as `extract(epoch FROM ...)` gives it.
fn seconds(time: Micros) -> f64 {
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
fn micros(point: Point) -> Micros {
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
    /// Returns the value during the period between two `ends`, where `None` is an open end. A value
    /// that has time is clipped to the period. A value without time is extruded over the period,
    /// which must then have both ends.
    pub fn during(&self, ends: [Option<Micros>; 2]) -> Result<Self> {
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let space = self.signature.space;
        let ends = ends.map(|end| end.map(instant));
        if self.signature.has_time {
            let [lo, hi] = [
                feature.corners[0][space].next_down(),
                feature.corners[1][space].next_up(),
            ]
            .map(|x| [x]);
            let [start, end] = ends.each_ref().map(|end| end.as_ref().map(OwnedPoint::get));
            let ends = [
                start.unwrap_or(Point::plain(&lo)),
                end.unwrap_or(Point::plain(&hi)),
            ];
            return Ok(self.with(if ends[0].order(ends[1]).is_le() {
                clip_to_slab(feature, space, ends)?
            } else {
                None
            }));
        }
        let [Some(start), Some(end)] = ends else {
            let hint = "Keep the period in a range column beside the shape, as in EXCLUDE USING \
                        gist (shape WITH &&+, period WITH &&). Or give it an end.";
            return Err(Error::new(
                Kind::Argument,
                "a value cannot last for an open-ended period",
                hint,
            ));
        };
        Ok(Self::new(
            Some(feature.prism(space, [start.get(), end.get()])?),
            true,
            self.srid,
        ))
    }

    /// Whether the value is empty, or has time and consists only of points and lines.
    pub fn may_be_a_track(&self) -> bool {
        self.feature()
            .is_none_or(|feature| self.signature.has_time && feature.dim() < 2)
    }

    /// Returns the empty value with the SRID of this value.
    pub fn to_empty(&self) -> Self {
        self.with(None)
    }

    /// Returns the section of the value at `time`, without the time axis. A value without time
    /// exists at all times, and is returned unchanged. For any other value, a `time` of `None`
    /// gives the empty value.
    ///
    /// A period of the value may begin or end between two microseconds, and [`Self::periods`] then
    /// names the nearer one. If the value is absent at `time`, but `time` names such an end, the
    /// section is taken at that end.
    pub fn at(&self, time: Option<Micros>) -> Result<Self> {
        if !self.signature.has_time {
            return Ok(self.clone());
        }
        let Some(time) = time else {
            return Ok(self.to_empty());
        };
        let axis = self.signature.n() as i64;
        let section = self.slice_at(axis, instant(time).get())?;
        if section.feature.is_none()
            && let Some(end) = self.vertex_time_rounding_to(time)
        {
            return self.slice_at(axis, end.get());
        }
        Ok(section)
    }

    /// Returns the exact time of a vertex that rounds to `time`, as a point with one coordinate:
    /// the first after `time` if there is one, and otherwise the last before it. If the value is
    /// absent at `time`, that is the start or the end of a period.
    fn vertex_time_rounding_to(&self, time: Micros) -> Option<OwnedPoint> {
        let (feature, axis) = (self.feature()?, self.signature.space);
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
    pub fn periods(&self) -> Option<Vec<[Micros; 2]>> {
        let Some(feature) = self.feature() else {
            return Some(Vec::new());
        };
        let axis = self.signature.has_time.then_some(self.signature.space)?;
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
        Some(
            spans
                .into_iter()
                .polled()
                .map(|span| span.map(micros))
                .collect(),
        )
    }
}

/// Collects the position reports of one moving object, and builds its track. A report is the
/// coordinates of a position followed by a time.
#[derive(Default)]
pub struct TrackBuilder {
    track: Track,
    srid: Option<Srid>,
}

impl TrackBuilder {
    /// Reads the reports from a geometry of lines or points whose M is time.
    pub fn of_geometry(encoded: Encoded) -> Result<Self> {
        let mut track = Track::default();
        let srid = track
            .read(encoded, None)
            .map_err(|error| match error.kind {
                Kind::Data => Error {
                    hint: "Give a line with M, as from ST_AddMeasure. For points and timestamps \
                       there is the aggregate polytope_track(point, at)."
                        .into(),
                    ..error
                },
                _ => error,
            })?;
        Ok(Self { track, srid })
    }

    /// Adds the report that the object was at `position` at `time`. The position must be one point
    /// without time, or an empty value, which is ignored.
    pub fn add(&mut self, position: &Polytope, time: Micros) -> Result<()> {
        self.srid = common_srid(self.srid, position.srid)?;
        let Some(feature) = position.feature() else {
            return Ok(());
        };
        let Some(point) = feature
            .as_single_point()
            .filter(|_| !position.signature.has_time)
        else {
            let hint = "Give one point without time for each report, or a line with M to \
                        polytope_track(line).";
            return Err(Error::new(
                Kind::Argument,
                "a report of a track is not one point in space",
                hint,
            ));
        };
        self.track
            .reports
            .push([point.coords, &[seconds(time)]].concat());
        Ok(())
    }

    /// Builds the track, which has a gap wherever two consecutive reports are more than `max_gap`
    /// apart in time. In degrees the track is split at the antimeridian.
    pub fn finish(
        mut self,
        max_gap: Option<Micros>,
        notices: &mut Vec<Notice>,
    ) -> Result<Polytope> {
        let Some(n) = self.check()? else {
            return Ok(Polytope::new(None, false, self.srid));
        };
        let range = |[lo, hi]: [f64; 2], report: &Vec<f64>| [lo.min(report[0]), hi.max(report[0])];
        let [west, east] = self.track.all().fold([f64::MAX, f64::MIN], range);
        let wraps = n > 2
            && east - west > 180.0
            && (self.track.has_geodesics || self.srid.is_some_and(Srid::is_in_degrees));
        if self.track.has_geodesics {
            for line in &mut self.track.lines {
                keep_one_position_per_time(line, wraps, notices);
            }
            self.track.follow_geodesics()?;
        }
        let was_out_of_order = self.track.was_out_of_order;
        let mut lines = self.track.lines;
        lines.push(self.track.reports);
        lines.retain(|line| !line.is_empty());
        let mut tracks = Vec::new();
        for mut line in lines {
            keep_one_position_per_time(&mut line, wraps, notices);
            let is_joined = |x: &Vec<f64>, y: &Vec<f64>| {
                max_gap.is_none_or(|most| ((y[n - 1] - x[n - 1]) * 1e6).round() <= most as f64)
            };
            let runs = line.chunk_by(is_joined).map(<[Vec<f64>]>::to_vec);
            let runs: Vec<_> = if wraps {
                runs.flat_map(split_at_antimeridian).collect()
            } else {
                runs.collect()
            };
            tracks.push(track_of_runs(n, &runs)?);
        }
        notices.extend(was_out_of_order.then(out_of_order_notice));
        let whole = if tracks.len() == 1 {
            tracks.pop()
        } else {
            Prepared::union_of(&tracks.iter().collect::<Vec<_>>())?
        };
        Ok(Polytope::new(whole, true, self.srid))
    }

    /// Checks that all reports are finite and have the same number of axes. Returns that number,
    /// which includes time, or `None` if there are no reports.
    fn check(&self) -> Result<Option<usize>> {
        let Some(n) = self.track.all().next().map(Vec::len) else {
            return Ok(None);
        };
        check_dimension(n)?;
        for report in self.track.all().polled() {
            let fault = match report.len() {
                own if own != n => {
                    format!("has {} coordinates, and another has {}", own - 1, n - 1)
                }
                _ if !report.iter().all(|x| x.is_finite()) => "is not finite".into(),
                _ => continue,
            };
            let message = format!("the report {} of a track {fault}", format_point(report));
            return Err(Error::new(
                Kind::Data,
                message,
                "Correct it, or filter it out.",
            ));
        }
        Ok(Some(n))
    }
}

/// Returns the notice that the vertices of a line had to be sorted by M.
fn out_of_order_notice() -> Notice {
    Notice {
        warning: false,
        message: "the M of a line goes back and forth; joined its vertices in the order of time"
            .into(),
        detail: "ST_IsValidTrajectory finds such lines.".into(),
    }
}

/// Sorts reports by time, and keeps one position for each time: the one nearest to the previous
/// report, or at the first time the one nearest to the next report. `wraps` says whether X is a
/// longitude that wraps around at 360 degrees.
fn keep_one_position_per_time(line: &mut Vec<Vec<f64>>, wraps: bool, notices: &mut Vec<Notice>) {
    sort_by(line, |x, y| order(&(x.last(), x), &(y.last(), y)));
    line.dedup();
    if line.array_windows().all(|[x, y]| x.last() != y.last()) {
        return;
    }
    let squared_distance = |x: &[f64], y: &[f64]| {
        let step = |axis: usize| (x[axis] - y[axis]).abs();
        let short = |axis: usize| {
            if wraps && axis == 0 {
                step(0).min((360.0 - step(0)).abs())
            } else {
                step(axis)
            }
        };
        (0..x.len() - 1)
            .map(|axis| short(axis).powi(2))
            .sum::<f64>()
    };
    let mut kept: Vec<Vec<f64>> = Vec::new();
    for positions in line.chunk_by(|x, y| x.last() == y.last()).polled() {
        let neighbour = kept
            .last()
            .or(line.get(positions.len()))
            .unwrap_or(&positions[0]);
        let nearest = positions.iter().min_by(|x, y| {
            order(
                &squared_distance(x, neighbour),
                &squared_distance(y, neighbour),
            )
        });
        let nearest = nearest.unwrap_or(&positions[0]);
        if let Some(other) = positions
            .iter()
            .find(|other| squared_distance(other, nearest) > 0.0)
            .filter(|_| notices.is_empty())
        {
            notices.push(Notice {
                warning: false,
                message:
                    "a track is in two places at one time; kept the one nearer the report before"
                        .into(),
                detail: format!(
                    "One such report is {}, and {} is left out.",
                    format_point(nearest),
                    format_point(other)
                ),
            });
        }
        kept.push(nearest.clone());
    }
    *line = kept;
}

/// Builds a track from runs of reports. Each run becomes a polyline, or a point if it has one
/// report. Time advances along each run and from one run to the next, so no two segments cross and
/// no noding is needed.
fn track_of_runs(n: usize, runs: &[Vec<Vec<f64>>]) -> Result<Prepared> {
    let mut isolated = Points::new(n);
    let mut corners = Points::new(n);
    let mut segment_ends = Vec::new();
    for run in runs {
        let first = corners.len() as u32;
        let points = if run.len() == 1 {
            &mut isolated
        } else {
            &mut corners
        };
        run.iter()
            .polled()
            .for_each(|report| _ = points.push(Point::plain(report)));
        segment_ends.extend(first + 1..corners.len() as u32);
    }
    let mut line = Complex::new(corners);
    segment_ends
        .into_iter()
        .for_each(|end| _ = line.push(1, [Incidence::new(end - 1, -1), Incidence::new(end, 1)]));
    let strata = [Complex::new(isolated), line]
        .into_iter()
        .filter(|cells| !cells.is_empty())
        .map(Stratum::of_proper);
    Ok(Prepared::of_disjoint(
        strata
            .collect::<std::result::Result<_, _>>()
            .map_err(|failure| failure.to_feature_error())?,
    ))
}
