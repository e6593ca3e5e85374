//! Lines in space-time from position reports. The time is the last axis.

use super::detect::read_with;
use crate::complex::Collection;
use crate::error::{Error, Kind, Result, place};
use crate::exact::Point;
use crate::formats::shape::{Coord, Encoded, Part, Third};
use crate::limits::{Polled, order, sort_by};

/// A position and then its time.
pub type Report = Vec<f64>;

/// What is known of one thing that moves.
#[derive(Default)]
pub struct Track {
    /// Reports that are all to be joined.
    pub reports: Vec<Report>,
    /// The reports of each line. Nothing is known of the time between two lines.
    pub lines: Vec<Vec<Report>>,
}

impl Track {
    /// Adds points or lines with M, or points at a given `time`. Returns the SRID.
    pub fn read(&mut self, encoded: Encoded, time: Option<f64>) -> Result<Option<i32>> {
        let (shape, measured) = (read_with(encoded, Third::Z)?, read_with(encoded, Third::M)?);
        let n = 2 + usize::from(shape.has_z);
        let reports = |path: &[Coord], times: &[Coord], time: Option<f64>| {
            let report = |(coord, m): (&Coord, &Coord)| [&coord[..n], &[time.unwrap_or(m[2])]].concat();
            path.iter().zip(times).polled().map(report).collect::<Vec<Report>>()
        };
        for parts in shape.parts.iter().zip(&measured.parts) {
            match parts {
                (Part::Points(points), Part::Points(times)) if time.is_some() || measured.has_z => {
                    self.reports.extend(reports(points, times, time));
                }
                (Part::Lines(lines), Part::Lines(times)) if measured.has_z => {
                    self.lines.extend(lines.iter().zip(times).map(|(line, times)| reports(line, times, None)));
                }
                _ => {
                    let hint = "Give lines with M, as from ST_AddMeasure, or points with M or with a column t.";
                    return Err(Error::new(Kind::Data, "geometry is no track, or has no time", hint));
                }
            }
        }
        Ok(shape.srid)
    }

    pub fn all(&self) -> impl Iterator<Item = &Report> {
        self.reports.iter().chain(self.lines.iter().flatten())
    }

    /// Adds an edge from each report to the next in time, or the vertex of a report that is alone. The reports have the
    /// dimension of the collection.
    pub fn add_to(self, collection: &mut Collection) -> Result<()> {
        check(self.all().collect())?;
        let mut runs = self.lines;
        runs.push(self.reports);
        for run in &mut runs {
            sort_by(run, by_time);
            run.dedup();
        }
        sort_by(&mut runs, order);
        runs.dedup();
        for run in runs {
            let cells: Vec<u32> = match &run[..] {
                [alone] => vec![collection.welder.draft.vertex(Point::plain(alone))],
                _ => {
                    let ends: Vec<u32> =
                        run.iter().map(|report| collection.welder.vertex(Point::plain(report))).collect();
                    ends.windows(2).map(|pair| collection.welder.draft.edge(pair[0], pair[1])).collect()
                }
            };
            cells.into_iter().for_each(|cell| collection.claim(cell));
        }
        Ok(())
    }
}

fn by_time(x: &Report, y: &Report) -> std::cmp::Ordering {
    order(&(x.last(), x), &(y.last(), y))
}

fn check(mut reports: Vec<&Report>) -> Result<()> {
    if let Some(report) = reports.iter().polled().find(|report| !report.iter().all(|x| x.is_finite())) {
        let message = format!("the report {} is not finite", place(report));
        return Err(Error::new(Kind::Data, message, "Correct the row, or filter it out in the source."));
    }
    sort_by(&mut reports, |x, y| by_time(x, y));
    let clash = reports.windows(2).polled().find(|pair| pair[0].last() == pair[1].last() && pair[0] != pair[1]);
    let Some(&[first, second]) = clash else { return Ok(()) };
    let last = first.len() - 1;
    let message = format!(
        "a track is at {} and at {} at the time {}",
        place(&first[..last]),
        place(&second[..last]),
        first[last]
    );
    let hint =
        "Name the column that tells the tracks apart feature. Keep one report for each time: DISTINCT ON (feature, t).";
    Err(Error::new(Kind::Data, message, hint))
}
