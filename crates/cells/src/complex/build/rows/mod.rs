//! From cell rows and incidence rows to a layer, with every structural problem on the way.
//!
//! Here the rows are collected, and each is checked by itself. `finish` puts them together.

mod finish;

use polytope_kernel::error::{Kind, Result, excerpt, place};
use polytope_kernel::exact::{OwnedPoint, Point, Points, Sign, parse_fraction};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{MAX_CELLS, MAX_DIM, check_cells, check_dimension, poll};
use polytope_kernel::lists::Lists;

use super::row::{Layout, Row};
use super::tidy::Tidy;
use crate::complex::{Fault, Feature, Problem, Srid};

#[derive(Clone, Copy)]
struct Record {
    id: i64,
    /// The row's list in `Rows::faces`.
    list: u32,
    /// Its place in `Rows::points`, or `NONE`.
    point: u32,
    label: u32,
    dim: Option<i8>,
    broken: bool,
}

/// Collects rows in any order.
pub struct Rows {
    name: String,
    layout: Layout,
    /// All rows so far, while they are tidy. Until then there are no records.
    tidy: Option<Tidy>,
    records: Vec<Record>,
    faces: Lists<(i64, Sign)>,
    /// By their number of coordinates: the most common number is taken for the right one.
    points: [Points; MAX_DIM + 1],
    features: Vec<Feature>,
    srid: Option<Srid>,
    problems: Vec<Problem>,
}

/// A point's number of coordinates sits below its index in `Record::point`.
const COUNT_BITS: u32 = 3;

impl Rows {
    pub fn new(name: &str, layout: Layout) -> Self {
        let (records, faces, features, problems) = Default::default();
        Self {
            name: name.into(),
            layout,
            tidy: None,
            records,
            faces,
            points: std::array::from_fn(Points::new),
            features,
            srid: None,
            problems,
        }
    }

    /// Only a limit is an error here. Anything else is kept as a problem.
    #[inline]
    pub fn push(&mut self, row: &Row) -> Result<()> {
        if self.push_tidily(row).is_some() {
            return Ok(());
        }
        self.push_record(row)
    }

    #[inline]
    fn push_tidily(&mut self, row: &Row) -> Option<()> {
        let is_first = self.tidy.is_none() && self.records.is_empty() && self.problems.is_empty();
        if is_first && self.layout == Layout::Cells && (1..=MAX_DIM).contains(&row.coords.len()) {
            self.tidy = Some(Tidy::new(row.cell?, row.coords.len()));
        }
        let has_room = self.tidy.as_ref()?.labels.len() < MAX_CELLS;
        if !has_room || !row.exact.is_empty() || self.inspect(row).is_some() {
            return None;
        }
        let label = if row.feature.is_some() {
            self.features.len() as u32
        } else {
            NONE
        };
        self.tidy.as_mut()?.push(row, label)?;
        if let Some(feature) = &row.feature {
            self.features.push(feature.clone());
        }
        self.srid = self.srid.or(row.srid);
        Some(())
    }

    /// Makes records of the tidy rows so far, since the next is not one.
    fn untidy(&mut self, tidy: Tidy) {
        let (first_id, n, (complex, labels)) = (tidy.first_id, tidy.n(), tidy.finish());
        let id = |cell: u32| first_id + i64::from(cell);
        self.points[n] = complex.points().clone();
        for (label, cell) in labels.into_iter().zip(0..) {
            poll();
            let list = self.faces.push(
                complex
                    .boundary(cell)
                    .iter()
                    .map(|face| (id(face.cell()), face.sigma())),
            );
            let point = if cell < complex.first(1) {
                cell << COUNT_BITS | (n as u32 - 1)
            } else {
                NONE
            };
            self.records.push(Record {
                id: id(cell),
                list,
                point,
                label,
                dim: None,
                broken: false,
            });
        }
    }

    #[inline(never)]
    fn push_record(&mut self, row: &Row) -> Result<()> {
        if let Some(tidy) = self.tidy.take() {
            self.untidy(tidy);
        }
        let (exact, broken) = self.examine(row)?;
        let Some(id) = row.cell else { return Ok(()) };
        self.srid = self.srid.or(row.srid);
        let mut point = NONE;
        let mut label = NONE;
        if !broken && !row.coords.is_empty() {
            let index = self.points[row.coords.len()].push(
                exact
                    .as_ref()
                    .map_or(Point::plain(&row.coords), OwnedPoint::get),
            );
            point = index << COUNT_BITS | (row.coords.len() as u32 - 1);
        }
        if let Some(feature) = &row.feature {
            label = self.features.len() as u32;
            self.features.push(feature.clone());
        }
        let list = self.faces.push(
            row.boundary
                .iter()
                .zip(&row.sigma)
                .map(|(&face, &sigma)| (face, sigma.signum() as Sign)),
        );
        self.records.push(Record {
            id,
            list,
            point,
            label,
            dim: row.dim.map(|dim| dim.clamp(-1, 127) as i8),
            broken,
        });
        Ok(())
    }

    /// The exact point of a row that has one, and whether the row is broken. Its problem is noted.
    #[inline]
    fn examine(&mut self, row: &Row) -> Result<(Option<OwnedPoint>, bool)> {
        let context = |error: polytope_kernel::error::Error| {
            error.within(format_args!(
                "cell {} of \"{}\"",
                row.cell.unwrap_or(0),
                excerpt(&self.name)
            ))
        };
        check_dimension(row.coords.len())
            .and(check_cells(self.records.len()))
            .map_err(context)?;
        let mut fault = self.inspect(row);
        let mut exact = None;
        if fault.is_none() && !row.exact.is_empty() {
            match row
                .exact
                .iter()
                .map(|text| parse_fraction(text))
                .collect::<Result<Vec<_>>>()
            {
                Ok(fractions) => exact = Some(OwnedPoint::from_fractions(&fractions)),
                Err(error) if error.kind == Kind::Limit => return Err(context(error)),
                Err(error) => fault = Some((Fault::Exact, format!("{error}."))),
            }
        }
        if let Some(rounded) = exact
            .as_ref()
            .map(|point| point.get().coords)
            .filter(|&rounded| rounded != row.coords)
        {
            fault = Some((
                Fault::Exact,
                format!(
                    "It rounds to {}, but coords is {}.",
                    place(rounded),
                    place(&row.coords)
                ),
            ));
        }
        let broken = fault.is_some();
        if let Some((fault, detail)) = fault {
            let feature = row
                .feature
                .as_ref()
                .and_then(|feature| feature.key.as_deref())
                .map(String::from);
            let location = (!row.coords.is_empty()).then(|| row.coords.clone());
            self.problems.push(Problem {
                cell: row.cell,
                feature,
                fault,
                detail,
                location,
            });
        }
        Ok((exact, broken))
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty() && self.tidy.is_none()
    }

    /// The dimension of the space; 0 without vertices.
    pub fn n(&self) -> usize {
        let commonest = || {
            (0..=MAX_DIM)
                .max_by_key(|&n| (self.points[n].len(), MAX_DIM - n))
                .unwrap_or(0)
        };
        self.tidy.as_ref().map_or_else(commonest, Tidy::n)
    }

    /// What is wrong with a row by itself.
    #[inline(always)]
    fn inspect(&self, row: &Row) -> Option<(Fault, String)> {
        Some(if row.cell.is_none() {
            (Fault::Null, "The column cell is NULL.".into())
        } else if let Some(column) = &row.null_in {
            (Fault::Null, format!("The column {column} holds a NULL."))
        } else if row.boundary.len() != row.sigma.len() {
            (
                Fault::Sign,
                format!(
                    "It has {} boundary cells and {} signs.",
                    row.boundary.len(),
                    row.sigma.len()
                ),
            )
        } else if let Some(sigma) = row.sigma.iter().find(|sigma| !(-1..=1).contains(*sigma)) {
            (Fault::Sign, format!("Sigma {sigma} is not -1, 0 or +1."))
        } else if row.coords.iter().any(|x| !x.is_finite()) {
            (
                Fault::NotFinite,
                format!("The coordinates are {}.", place(&row.coords)),
            )
        } else if ![0, row.coords.len()].contains(&row.exact.len()) {
            (
                Fault::Exact,
                format!(
                    "It has {} entries for {} coordinates.",
                    row.exact.len(),
                    row.coords.len()
                ),
            )
        } else if let Some((own, other)) =
            row.srid.zip(self.srid).filter(|(own, other)| own != other)
        {
            (
                Fault::Srid,
                format!("It has SRID {own}, and another row has {other}."),
            )
        } else {
            return None;
        })
    }
}
