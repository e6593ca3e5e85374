//! Lines in space-time from position reports. The time is the last axis.

use polytope_cells::complex::{Collection, Srid};
use polytope_cells::shape::{Coord, Encoded, Part, Shape, Third};
use polytope_kernel::error::{Error, Kind, Result, place};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, order, sort_by};

use super::detect::{GEOGRAPHY, read_with};
use crate::formats::curves::put_on_the_map;

/// A position and then its time.
pub type Report = Vec<f64>;

/// What is known of one thing that moves.
#[derive(Default)]
pub struct Track {
    /// Reports that are all to be joined.
    pub reports: Vec<Report>,
    /// The reports of each line. Nothing is known of the time between two lines.
    pub lines: Vec<Vec<Report>>,
    /// Whether time went both forward and back along a line that was read.
    pub was_out_of_order: bool,
    /// Whether the lines are of geography, and their legs are yet to be followed.
    pub has_geodesics: bool,
}

impl Track {
    /// Adds points or lines with M, or points at a given `time`. Returns the SRID.
    pub fn read(&mut self, encoded: Encoded, time: Option<f64>) -> Result<Option<Srid>> {
        // The two readings must have the same vertices, so geodesics are followed afterwards.
        let (encoded, is_geography) = match encoded {
            Encoded::Binary([GEOGRAPHY, plain @ ..]) => (Encoded::Binary(plain), true),
            plain => (plain, false),
        };
        let shape = read_with(encoded, Third::Z)?;
        let measured = read_with(encoded, Third::M)?;
        let n = 2 + usize::from(shape.has_z);
        let reports = |path: &[Coord], times: &[Coord], time: Option<f64>| {
            let report =
                |(coord, m): (&Coord, &Coord)| [&coord[..n], &[time.unwrap_or(m[2])]].concat();
            path.iter()
                .zip(times)
                .polled()
                .map(report)
                .collect::<Vec<Report>>()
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
                    self.has_geodesics = is_geography;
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

    fn add_line(&mut self, line: Vec<Report>) {
        let times = line.iter().map(|report| report.last());
        self.was_out_of_order |= !(times.clone().is_sorted() || times.rev().is_sorted());
        self.lines.push(line);
    }

    /// Puts lines of geography on the map. Any report that is to be left out must be gone.
    pub fn follow_geodesics(&mut self) -> Result<()> {
        if std::mem::take(&mut self.has_geodesics) {
            for mut line in std::mem::take(&mut self.lines) {
                sort_by(&mut line, by_time);
                self.lines.extend(along_geodesics(&line)?);
            }
        }
        Ok(())
    }

    pub fn all(&self) -> impl Iterator<Item = &Report> {
        self.reports.iter().chain(self.lines.iter().flatten())
    }

    /// Adds an edge from each report to the next in time, or the vertex of a report that is alone.
    /// The reports have the dimension of the collection. `in_degrees`, a leg goes the short way
    /// round the globe.
    pub fn add_to(self, collection: &mut Collection, in_degrees: bool) -> Result<()> {
        check(self.all().collect(), in_degrees)?;
        let mut runs = self.lines;
        runs.push(self.reports);
        for run in &mut runs {
            sort_by(run, by_time);
            run.dedup();
        }
        sort_by(&mut runs, order);
        runs.dedup();
        if in_degrees {
            runs = runs.into_iter().flat_map(cut_where_the_map_ends).collect();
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

/// A line of geography on the map, in stretches between the antimeridian and the poles. Height and
/// time change evenly along each leg; along a meridian, evenly with the latitude.
fn along_geodesics(line: &[Report]) -> Result<Vec<Vec<Report>>> {
    // The third coordinate counts the reports, and so says where between two a new vertex lies.
    let numbered = (0..)
        .zip(line)
        .map(|(place, report)| [report[0], report[1], f64::from(place)]);
    let mut shape = Shape {
        parts: vec![Part::Lines(vec![numbered.collect()])],
        ..Shape::default()
    };
    put_on_the_map(&mut shape)?;

    let report = |&[x, y, place]: &Coord| {
        let (from, to) = (&line[place.floor() as usize], &line[place.ceil() as usize]);
        let between = |(p, q): (&f64, &f64)| p + (q - p) * place.fract();
        let others = from.iter().zip(to).skip(2).map(between);
        [x, y].into_iter().chain(others).collect()
    };
    let Some(Part::Lines(mut stretches)) = shape.parts.pop() else {
        unreachable!("lines stay lines")
    };
    // A leg between two names of one place, as of a pole, is not on the map. It is a stay there.
    let mut next_start = (line.len() - 1) as f64;
    for stretch in stretches.iter_mut().rev() {
        let [x, y, _] = stretch[stretch.len() - 1];
        stretch.push([x, y, next_start]);
        next_start = stretch[0][2];
    }
    let [x, y, _] = stretches[0][0];
    stretches[0].insert(0, [x, y, 0.0]);

    let reports = |stretch: &Vec<Coord>| stretch.iter().polled().map(report).collect();
    Ok(stretches.iter().map(reports).collect())
}

/// That is at 180 degrees, or at 360 for a leg with a longitude above 180.
pub fn cut_where_the_map_ends(run: Vec<Report>) -> Vec<Vec<Report>> {
    let (mut runs, mut current): (_, Vec<Report>) = (Vec::new(), Vec::new());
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
    // A report on the very edge is in the run on one side of it.
    if runs.iter().any(|run| run.len() > 1) {
        runs.retain(|run| run.len() > 1);
    }
    runs
}

fn by_time(x: &Report, y: &Report) -> std::cmp::Ordering {
    order(&(x.last(), x), &(y.last(), y))
}

fn check(mut reports: Vec<&Report>, in_degrees: bool) -> Result<()> {
    if let Some(report) = reports
        .iter()
        .polled()
        .find(|report| !report.iter().all(|x| x.is_finite()))
    {
        let message = format!("the report {} is not finite", place(report));
        return Err(Error::new(
            Kind::Data,
            message,
            "Correct the row, or filter it out in the source.",
        ));
    }
    sort_by(&mut reports, |x, y| by_time(x, y));
    let is_one_place = |p: &Report, q: &Report| {
        p == q
            || in_degrees
                && p[1..] == q[1..]
                && ((p[0] - q[0]).abs() == 360.0 || p[1].abs() == 90.0)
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
        place(&first[..last]),
        place(&second[..last]),
        first[last]
    );
    let hint = "Name the column that tells the tracks apart feature. Keep one report for each \
                time: DISTINCT ON (feature, t).";
    Err(Error::new(Kind::Data, message, hint))
}
