//! Builds the track of a moving object from its position reports.

use polytope_cells::complex::{Complex, Incidence, Srid};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::{Polled, check_dimension, order, sort_by};
use polytope_kernel::notice::Notice;

use super::Polytope;
use super::time::{Micros, seconds};
use crate::features::{Prepared, Stratum};
use crate::formats::{Track, linearize_legs, short_legs};
use crate::space::common_srid;
use crate::space::map::longitude_near;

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
    /// without time, or an empty value, which is ignored. If any report `is_geography`, the legs
    /// are geodesics.
    pub fn add(&mut self, position: &Polytope, time: Micros, is_geography: bool) -> Result<()> {
        self.track.has_geodesics |= is_geography;
        self.srid = common_srid(self.srid, position.srid)?;
        let Some(feature) = position.feature() else {
            return Ok(());
        };
        let Some(point) = feature
            .as_single_point()
            .filter(|_| !position.axes.has_time)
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
    pub fn finish(self, max_gap: Option<Micros>, notices: &mut Vec<Notice>) -> Result<Polytope> {
        let Some(n) = self.check()? else {
            return Ok(Polytope::empty(self.srid));
        };
        let has_geodesics = self.track.has_geodesics;
        let wraps = n > 2 && (has_geodesics || self.srid.is_some_and(Srid::is_in_degrees));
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
            let mut runs = Vec::new();
            for run in line.chunk_by(is_joined) {
                if has_geodesics && run.len() > 1 {
                    for mut part in linearize_legs(run)? {
                        keep_one_position_per_time(&mut part, wraps, &mut Vec::new());
                        runs.push(part);
                    }
                } else if wraps {
                    runs.extend(short_legs(run.to_vec()));
                } else {
                    runs.push(run.to_vec());
                }
            }
            tracks.push(track_of_runs(n, &runs)?);
        }
        notices.extend(was_out_of_order.then(out_of_order_notice));
        let whole = if tracks.len() == 1 {
            tracks.pop()
        } else {
            Prepared::union_of(&tracks.iter().collect::<Vec<_>>())?
        };
        Polytope::new(whole, true, self.srid)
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
                longitude_near(step(0), 0.0)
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
