//! Time as the last axis, in seconds since 1970: periods, instants and tracks.

use dashu_int::IBig;
use dashu_int::ops::DivEuclid;
use polytope_cells::complex::{Complex, Incidence, Srid};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, place};
use polytope_kernel::exact::{Grid, OwnedPoint, Point, Points, round};
use polytope_kernel::limits::{Polled, check_dimension, order, sort_by};
use polytope_kernel::notice::Notice;

use super::shapes::between;
use super::{Polytope, common_srid};
use crate::features::{Prepared, Stratum};
use crate::formats::{Track, cut_where_the_map_ends};

/// Since 1970.
pub type Micros = i128;

const IN_A_SECOND: Micros = 1_000_000;

/// The nearest float, as `extract(epoch FROM ...)` gives it.
fn seconds(time: Micros) -> f64 {
    // Below 2^53 both numbers are floats, and one division rounds correctly.
    if time.abs() < 1 << 53 {
        time as f64 / 1e6
    } else {
        round(&time.into(), &IN_A_SECOND.into()).0
    }
}

/// A point of one coordinate. Floats tell microseconds apart up to the year 2242, and after that it
/// is a fraction.
fn instant(time: Micros) -> OwnedPoint {
    if time.abs() < IN_A_SECOND << 33 {
        return Point::plain(&[seconds(time)]).to_owned();
    }
    OwnedPoint::from_homogeneous(vec![time.into(), IN_A_SECOND.into()])
}

/// The nearest to the last coordinate of a point, or the nearest that there is.
fn micros(point: Point) -> Micros {
    let grid = Grid::new(&[point]);
    let twice: IBig = &grid.point(0)[point.coords.len() - 1] * (2 * IN_A_SECOND) + &grid.scale;
    let nearest: IBig = twice.div_euclid(grid.scale << 1);
    nearest
        .clamp(Micros::MIN.into(), Micros::MAX.into())
        .try_into()
        .unwrap_or_default()
}

impl Polytope {
    /// For the period between two `ends`, each of which is `None` if it is open. A value that has
    /// time is cut to it.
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
                between(feature, space, ends)?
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

    /// Whether it is empty, or is points and lines that have time.
    pub fn may_be_a_track(&self) -> bool {
        self.feature()
            .is_none_or(|feature| self.signature.has_time && feature.dim() < 2)
    }

    /// Nothing, in the same system.
    pub fn emptied(&self) -> Self {
        self.with(None)
    }

    /// What is there at that time, without the axis. A value without time is there at all times.
    pub fn at(&self, time: Option<Micros>) -> Result<Self> {
        match time {
            _ if !self.signature.has_time => Ok(self.clone()),
            None => Ok(self.emptied()),
            Some(time) => self.slice_at(self.signature.n() as i64, instant(time).get()),
        }
    }

    /// The periods in which there is anything, ascending. `None` stands for all times.
    pub fn periods(&self) -> Option<Vec<[Micros; 2]>> {
        let Some(feature) = self.feature() else {
            return Some(Vec::new());
        };
        let axis = self.signature.has_time.then_some(self.signature.space)?;
        // A slice that is not empty has a corner, which lies on an edge or is a vertex.
        let (all, mut spans): (Vec<_>, _) = (
            feature.strata.iter().map(Stratum::cells).collect(),
            Vec::new(),
        );
        for cells in &all {
            let lone = cells
                .tops()
                .filter(|_| cells.dim() == 0)
                .map(|vertex| [vertex; 2]);
            for ends in cells
                .complex
                .cells(1)
                .map(|edge| cells.complex.ends(edge))
                .chain(lone)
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

/// What is known of one thing that moves. A report is a position and then its time.
#[derive(Default)]
pub struct Reports {
    track: Track,
    srid: Option<Srid>,
}

impl Reports {
    /// Of lines or points with M.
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

    /// An empty value is passed over.
    pub fn add(&mut self, position: &Polytope, time: Micros) -> Result<()> {
        self.srid = common_srid(self.srid, position.srid)?;
        let Some(feature) = position.feature() else {
            return Ok(());
        };
        let Some(point) = feature
            .lone_point()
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

    /// The track breaks where two reports are more than `max_gap` apart. `is_in_degrees` is asked
    /// about the SRID only if a leg spans more than 180 units.
    pub fn finish(
        mut self,
        max_gap: Option<Micros>,
        is_in_degrees: impl Fn(Srid) -> Result<bool>,
        notices: &mut Vec<Notice>,
    ) -> Result<Polytope> {
        let Some(n) = self.check()? else {
            return Ok(Polytope::new(None, false, self.srid));
        };
        let range = |[lo, hi]: [f64; 2], report: &Vec<f64>| [lo.min(report[0]), hi.max(report[0])];
        let [west, east] = self.track.all().fold([f64::MAX, f64::MIN], range);
        let wraps =
            n > 2 && east - west > 180.0 && self.srid.map(is_in_degrees).transpose()? == Some(true);
        if self.track.has_geodesics {
            for line in &mut self.track.lines {
                keep_one_place_at_a_time(line, wraps, notices);
            }
            self.track.follow_geodesics()?;
        }
        let was_out_of_order = self.track.was_out_of_order;
        let mut lines = self.track.lines;
        lines.push(self.track.reports);
        lines.retain(|line| !line.is_empty());
        let mut tracks = Vec::new();
        for mut line in lines {
            keep_one_place_at_a_time(&mut line, wraps, notices);
            let is_joined = |x: &Vec<f64>, y: &Vec<f64>| {
                max_gap.is_none_or(|most| ((y[n - 1] - x[n - 1]) * 1e6).round() <= most as f64)
            };
            let runs = line.chunk_by(is_joined).map(<[Vec<f64>]>::to_vec);
            let runs: Vec<_> = if wraps {
                runs.flat_map(cut_where_the_map_ends).collect()
            } else {
                runs.collect()
            };
            tracks.push(of_runs(n, &runs)?);
        }
        notices.extend(was_out_of_order.then(out_of_order));
        let whole = if tracks.len() == 1 {
            tracks.pop()
        } else {
            Prepared::union_of(&tracks.iter().collect::<Vec<_>>())?
        };
        Ok(Polytope::new(whole, true, self.srid))
    }

    /// Returns the number of axes. `None` without reports.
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
            let message = format!("the report {} of a track {fault}", place(report));
            return Err(Error::new(
                Kind::Data,
                message,
                "Correct it, or filter it out.",
            ));
        }
        Ok(Some(n))
    }
}

fn out_of_order() -> Notice {
    Notice {
        warning: false,
        message: "the M of a line goes back and forth; joined its vertices in the order of time"
            .into(),
        detail: "ST_IsValidTrajectory finds such lines.".into(),
    }
}

/// Puts reports in the order of time. Of several places at one time, the nearest to the report
/// before is kept. At the start it is the nearest to the report after.
fn keep_one_place_at_a_time(line: &mut Vec<Vec<f64>>, wraps: bool, notices: &mut Vec<Notice>) {
    sort_by(line, |x, y| order(&(x.last(), x), &(y.last(), y)));
    line.dedup();
    if line.array_windows().all(|[x, y]| x.last() != y.last()) {
        return;
    }
    let squared = |x: &[f64], y: &[f64]| {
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
    for places in line.chunk_by(|x, y| x.last() == y.last()).polled() {
        let neighbour = kept.last().or(line.get(places.len())).unwrap_or(&places[0]);
        let nearest = places
            .iter()
            .min_by(|x, y| order(&squared(x, neighbour), &squared(y, neighbour)));
        let nearest = nearest.unwrap_or(&places[0]);
        if let Some(other) = places
            .iter()
            .find(|other| squared(other, nearest) > 0.0)
            .filter(|_| notices.is_empty())
        {
            notices.push(Notice {
                warning: false,
                message:
                    "a track is in two places at one time; kept the one nearer the report before"
                        .into(),
                detail: format!(
                    "One such report is {}, and {} is left out.",
                    place(nearest),
                    place(other)
                ),
            });
        }
        kept.push(nearest.clone());
    }
    *line = kept;
}

/// Time goes on along each run and from one to the next, so no two legs cross.
fn of_runs(n: usize, runs: &[Vec<Vec<f64>>]) -> Result<Prepared> {
    let mut lone = Points::new(n);
    let mut corners = Points::new(n);
    let mut legs = Vec::new();
    for run in runs {
        let first = corners.len() as u32;
        let points = if run.len() == 1 {
            &mut lone
        } else {
            &mut corners
        };
        run.iter()
            .polled()
            .for_each(|report| _ = points.push(Point::plain(report)));
        legs.extend(first + 1..corners.len() as u32);
    }
    let mut line = Complex::new(corners);
    legs.into_iter()
        .for_each(|end| _ = line.push(1, [Incidence::new(end - 1, -1), Incidence::new(end, 1)]));
    let strata = [Complex::new(lone), line]
        .into_iter()
        .filter(|cells| !cells.is_empty())
        .map(Stratum::of_proper);
    Ok(Prepared::of_disjoint(
        strata
            .collect::<std::result::Result<_, _>>()
            .map_err(|failure| failure.of_features())?,
    ))
}
