//! Builds tracks, which are lines in space-time, from position reports. Time is the last axis. A
//! *leg* is the segment between two consecutive reports.

use polytope_cells::complex::{FeatureLayerBuilder, Srid};
use polytope_cells::shape::{Coord, Encoded, Part, Shape, ThirdOrdinate};
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::Point;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, order, sort_by};

use super::detect::{GEOGRAPHY_PREFIX, read_with};
use crate::formats::curves::linearize_geography;
use crate::space::map::{fits_the_globe, longitude_near};

/// A position report: the coordinates of a position, followed by its time.
pub type PositionReport = Vec<f64>;

/// The position reports of one moving object.
#[derive(Default)]
pub struct Track {
    /// The reports that were given as separate points. All of them are joined into one line, in the
    /// order of time.
    pub reports: Vec<PositionReport>,
    /// The reports of each input line. The object's position between two lines is unknown, so lines
    /// are not joined.
    pub lines: Vec<Vec<PositionReport>>,
    /// Whether time went both forward and backward along some input line.
    pub was_out_of_order: bool,
    /// Whether the reports come from a geography, so that the legs between them are geodesics.
    pub has_geodesics: bool,
}

impl Track {
    /// Adds the reports of a geometry: points or lines whose M is the time, or points at the given
    /// `time`. Returns the geometry's SRID.
    pub fn read(&mut self, encoded: Encoded, time: Option<f64>) -> Result<Option<Srid>> {
        // The geometry is read twice, for Z and for M. Both readings must have the same vertices,
        // so geodesics are approximated later.
        let (encoded, is_geography) = match encoded {
            Encoded::Binary([GEOGRAPHY_PREFIX, inner @ ..]) => (Encoded::Binary(inner), true),
            inner => (inner, false),
        };
        let shape = read_with(encoded, ThirdOrdinate::Z)?;
        let measured = read_with(encoded, ThirdOrdinate::M)?;
        let n = 2 + usize::from(shape.has_z);
        self.has_geodesics |= is_geography;
        let reports = |path: &[Coord], times: &[Coord], time: Option<f64>| {
            let report =
                |(coord, m): (&Coord, &Coord)| [&coord[..n], &[time.unwrap_or(m[2])]].concat();
            path.iter()
                .zip(times)
                .polled()
                .map(report)
                .collect::<Vec<PositionReport>>()
        };
        for parts in shape.parts.iter().zip(&measured.parts) {
            match parts {
                (Part::Points(points), Part::Points(times)) if time.is_some() || measured.has_z => {
                    self.reports.extend(reports(points, times, time));
                }
                (Part::Lines(lines), Part::Lines(times)) if measured.has_z => {
                    for (line, times) in lines.iter().zip(times) {
                        self.add_line(reports(line, times, None));
                    }
                }
                _ => {
                    let hint = "Give lines with M, as from ST_AddMeasure, or points with M or \
                                with a column t.";
                    return Err(Error::new(
                        Kind::Data,
                        "geometry is no track, or has no time",
                        hint,
                    ));
                }
            }
        }
        Ok(shape.srid)
    }

    fn add_line(&mut self, line: Vec<PositionReport>) {
        let times = line.iter().map(|report| report.last());
        self.was_out_of_order |= !(times.clone().is_sorted() || times.rev().is_sorted());
        self.lines.push(line);
    }

    /// Returns all reports, both the separate points and the vertices of the lines.
    pub fn all(&self) -> impl Iterator<Item = &PositionReport> {
        self.reports.iter().chain(self.lines.iter().flatten())
    }

    /// Adds the track to a collection, as an edge from each report to the next in time, or as a
    /// vertex for a report that has no neighbour. The reports must have the dimension of the
    /// collection. If `in_degrees` is set, each leg takes the short way round the globe.
    pub fn add_to(self, collection: &mut FeatureLayerBuilder, in_degrees: bool) -> Result<()> {
        check_reports(self.all().collect(), in_degrees)?;
        let mut runs = self.lines;
        runs.push(self.reports);
        for run in &mut runs {
            sort_by(run, by_time);
            run.dedup();
        }
        sort_by(&mut runs, order);
        runs.dedup();
        if self.has_geodesics {
            let mut followed = Vec::new();
            for run in runs {
                followed.extend(if run.len() > 1 {
                    linearize_legs(&run)?
                } else {
                    vec![run]
                });
            }
            followed.iter_mut().for_each(Vec::dedup);
            runs = followed;
        } else if in_degrees {
            runs = runs.into_iter().flat_map(short_legs).collect();
        }
        for run in runs {
            let cells: Vec<u32> = match &run[..] {
                [alone] => vec![collection.welder.builder.vertex(Point::plain(alone))],
                _ => {
                    let ends: Vec<u32> = run
                        .iter()
                        .map(|report| collection.welder.vertex(Point::plain(report)))
                        .collect();
                    ends.windows(2)
                        .map(|pair| collection.welder.builder.edge(pair[0], pair[1]))
                        .collect()
                }
            };
            cells.into_iter().for_each(|cell| collection.claim(cell));
        }
        Ok(())
    }
}

/// Approximates the geodesic legs of a line by segments, and cuts the line at the antimeridian and
/// the poles. Height and time change uniformly along each leg. On a meridian they change uniformly
/// with the latitude.
pub fn linearize_legs(line: &[PositionReport]) -> Result<Vec<Vec<PositionReport>>> {
    // The third coordinate holds the index of the report, so its interpolated value says where
    // between two reports a new vertex lies.
    let numbered = (0..)
        .zip(line)
        .map(|(index, report)| [report[0], report[1], f64::from(index)]);
    let mut shape = Shape {
        parts: vec![Part::Lines(vec![numbered.collect()])],
        ..Shape::default()
    };
    linearize_geography(&mut shape)?;

    let report = |&[x, y, index]: &Coord| {
        let (from, to) = (&line[index.floor() as usize], &line[index.ceil() as usize]);
        let between = |(p, q): (&f64, &f64)| p + (q - p) * index.fract();
        let others = from.iter().zip(to).skip(2).map(between);
        [x, y].into_iter().chain(others).collect()
    };
    let Some(Part::Lines(mut runs)) = shape.parts.pop() else {
        unreachable!("lines stay lines")
    };
    // A leg between two coordinate pairs for the same place, such as a pole, has been cut out. Put
    // it back as a stop at that place.
    let mut next_start = (line.len() - 1) as f64;
    for run in runs.iter_mut().rev() {
        let [x, y, _] = run[run.len() - 1];
        run.push([x, y, next_start]);
        next_start = run[0][2];
    }
    let [x, y, _] = runs[0][0];
    runs[0].insert(0, [x, y, 0.0]);

    let reports = |run: &Vec<Coord>| run.iter().polled().map(report).collect();
    Ok(runs.iter().map(reports).collect())
}

/// Makes each leg between reports in degrees go the short way round the globe, and along a meridian
/// to or from a pole. Returns the runs of reports that are connected on the map. Longitudes are
/// brought between -180 and 180, unless all are between 0 and 360.
pub fn short_legs(mut run: Vec<PositionReport>) -> Vec<Vec<PositionReport>> {
    if !run
        .iter()
        .all(|report| fits_the_globe(Extent::at([report[0], report[1]])))
    {
        return vec![run];
    }
    if !run.iter().all(|report| (0.0..=360.0).contains(&report[0])) {
        for report in &mut run {
            report[0] = longitude_near(report[0], 0.0);
        }
    }
    split_at_poles(run)
        .into_iter()
        .flat_map(split_at_antimeridian)
        .collect()
}

/// Gives each report at a pole the longitude of the report before it. Where the track leaves along
/// another meridian, a new run starts.
fn split_at_poles(run: Vec<PositionReport>) -> Vec<Vec<PositionReport>> {
    let is_at_a_pole = |report: &PositionReport| report[1].abs() == 90.0;
    let mut runs = Vec::new();
    let mut current: Vec<PositionReport> = Vec::new();
    for mut to in run.into_iter().polled() {
        match current.last() {
            Some(from) if is_at_a_pole(&to) => to[0] = from[0],
            Some(from) if is_at_a_pole(from) && from[0] != to[0] => {
                let start = [&to[..1], &from[1..]].concat();
                let arrival = std::mem::replace(&mut current, vec![start]);
                runs.extend((arrival.len() > 1).then_some(arrival));
            }
            _ => {}
        }
        current.push(to);
    }
    runs.push(current);
    runs
}

/// Splits a sequence of reports wherever a leg, taking the short way round the globe, leaves the
/// range of longitudes. The cut is at 180 degrees, or at 360 degrees for a leg that has a longitude
/// above 180.
fn split_at_antimeridian(run: Vec<PositionReport>) -> Vec<Vec<PositionReport>> {
    let (mut runs, mut current): (_, Vec<PositionReport>) = (Vec::new(), Vec::new());
    for to in run.into_iter().polled() {
        if let Some(from) = current
            .last()
            .filter(|from| (to[0] - from[0]).abs() > 180.0)
            .cloned()
        {
            let east = if from[0].max(to[0]) > 180.0 {
                360.0
            } else {
                180.0
            };
            let [leaves, enters] = if from[0] > to[0] {
                [east, east - 360.0]
            } else {
                [east - 360.0, east]
            };
            let before = (leaves - from[0]).abs();
            let after = (to[0] - enters).abs();
            let share = if before == 0.0 {
                0.0
            } else {
                before / (before + after)
            };
            let between = |(p, q): (&f64, &f64)| {
                if share == 1.0 {
                    *q
                } else {
                    p + (q - p) * share
                }
            };
            let at = |longitude: f64| {
                [longitude]
                    .into_iter()
                    .chain(from.iter().zip(&to).skip(1).map(between))
                    .collect()
            };
            current.push(at(leaves));
            runs.push(std::mem::replace(&mut current, vec![at(enters)]));
        }
        current.push(to);
    }
    runs.push(current);
    runs.iter_mut().for_each(Vec::dedup);
    // A report exactly on the cut already belongs to the run on one side, so a run of that report
    // alone is dropped.
    if runs.iter().any(|run| run.len() > 1) {
        runs.retain(|run| run.len() > 1);
    }
    runs
}

/// Orders reports by time, and then by position.
fn by_time(x: &PositionReport, y: &PositionReport) -> std::cmp::Ordering {
    order(&(x.last(), x), &(y.last(), y))
}

/// Fails if a report is not finite, or if two reports put the object in different places at the
/// same time.
fn check_reports(mut reports: Vec<&PositionReport>, in_degrees: bool) -> Result<()> {
    if let Some(report) = reports
        .iter()
        .polled()
        .find(|report| !report.iter().all(|x| x.is_finite()))
    {
        let message = format!("the report {} is not finite", format_point(report));
        return Err(Error::new(
            Kind::Data,
            message,
            "Correct the row, or filter it out in the source.",
        ));
    }
    sort_by(&mut reports, |x, y| by_time(x, y));
    let is_one_place = |p: &PositionReport, q: &PositionReport| {
        p == q
            || in_degrees
                && p[1..] == q[1..]
                && ((p[0] - q[0]) % 360.0 == 0.0 || p[1].abs() == 90.0)
    };
    let clash = reports
        .windows(2)
        .polled()
        .find(|pair| pair[0].last() == pair[1].last() && !is_one_place(pair[0], pair[1]));
    let Some(&[first, second]) = clash else {
        return Ok(());
    };
    let last = first.len() - 1;
    let message = format!(
        "a track is at {} and at {} at the time {}",
        format_point(&first[..last]),
        format_point(&second[..last]),
        first[last]
    );
    let hint = "Name the column that tells the tracks apart feature. Keep one report for each \
                time: DISTINCT ON (feature, t).";
    Err(Error::new(Kind::Data, message, hint))
}
