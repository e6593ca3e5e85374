//! Builds a layer from cell rows or incidence rows, and finds all their structural problems.
//!
//! | File | Contents |
//! | --- | --- |
//! | `mod.rs` | Collects the rows, and checks each row by itself |
//! | `finish.rs` | Links the rows into a complex, and checks each cell against its boundary |

mod finish;

use polytope_kernel::error::{Kind, Result, excerpt, format_point};
use polytope_kernel::exact::{OwnedPoint, Point, Points, Sign, parse_fraction};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{MAX_CELLS, MAX_DIM, check_cells, check_dimension, poll};
use polytope_kernel::lists::Lists;

use super::ordered_rows::OrderedRows;
use super::row::{Layout, Row};
use crate::complex::{Fault, Feature, Problem, Srid};

/// The compact form of one row, kept until all rows have been read.
#[derive(Clone, Copy)]
struct Record {
    id: i64,
    /// The index of the row's boundary in `CellRowCollector::faces`.
    list: u32,
    /// The row's point in `CellRowCollector::points`, packed as [`COUNT_BITS`] describes, or
    /// `NONE`.
    point: u32,
    /// The index of the row's feature in `CellRowCollector::features`, or `NONE`.
    label: u32,
    /// The value of the column `dim`, if the row has one.
    dim: Option<i8>,
    /// Whether a problem has been reported for the row.
    broken: bool,
}

/// A collector of the cell rows or incidence rows of one source, which may come in any order.
/// [`Self::finish`] turns them into a layer.
pub struct CellRowCollector {
    /// The name of the source, for messages.
    name: String,
    layout: Layout,
    /// The fast path, which holds all rows for as long as they qualify for it. While it is in use,
    /// `records` is empty.
    ordered: Option<OrderedRows>,
    records: Vec<Record>,
    /// The boundary of each record, as pairs of an id and a sigma.
    faces: Lists<(i64, Sign)>,
    /// The points, grouped by their number of coordinates. The most common number is taken as the
    /// dimension of the space.
    points: [Points; MAX_DIM + 1],
    features: Vec<Feature>,
    srid: Option<Srid>,
    problems: Vec<Problem>,
}

/// The number of low bits of `Record::point` that hold the point's number of coordinates minus one.
/// The higher bits hold the point's index among the points with that many coordinates.
const COUNT_BITS: u32 = 3;

impl CellRowCollector {
    pub fn new(name: &str, layout: Layout) -> Self {
        let (records, faces, features, problems) = Default::default();
        Self {
            name: name.into(),
            layout,
            ordered: None,
            records,
            faces,
            points: std::array::from_fn(Points::new),
            features,
            srid: None,
            problems,
        }
    }

    /// Adds a row. Only exceeding a limit is an error. Any other fault is kept as a problem, which
    /// [`Self::finish`] returns.
    #[inline]
    pub fn push(&mut self, row: &Row) -> Result<()> {
        if self.push_ordered(row).is_some() {
            return Ok(());
        }
        self.push_record(row)
    }

    /// Adds a row on the fast path, or returns `None` if the row or an earlier one does not qualify
    /// for it.
    #[inline]
    fn push_ordered(&mut self, row: &Row) -> Option<()> {
        let is_first =
            self.ordered.is_none() && self.records.is_empty() && self.problems.is_empty();
        if is_first && self.layout == Layout::Cells && (1..=MAX_DIM).contains(&row.coords.len()) {
            self.ordered = Some(OrderedRows::new(row.cell?, row.coords.len()));
        }
        let has_room = self.ordered.as_ref()?.labels.len() < MAX_CELLS;
        if !has_room || !row.exact.is_empty() || self.row_fault(row).is_some() {
            return None;
        }
        let label = if row.feature.is_some() {
            self.features.len() as u32
        } else {
            NONE
        };
        self.ordered.as_mut()?.push(row, label)?;
        if let Some(feature) = &row.feature {
            self.features.push(feature.clone());
        }
        self.srid = Srid::join(self.srid, row.srid);
        Some(())
    }

    /// Converts the rows of the fast path to records, after a row has failed to qualify for it.
    fn leave_fast_path(&mut self, ordered: OrderedRows) {
        let (first_id, n, (complex, labels)) = (ordered.first_id, ordered.n(), ordered.finish());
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

    /// Adds a row on the general path, and leaves the fast path if it is still in use.
    #[inline(never)]
    fn push_record(&mut self, row: &Row) -> Result<()> {
        if let Some(ordered) = self.ordered.take() {
            self.leave_fast_path(ordered);
        }
        let (exact, broken) = self.check_row(row)?;
        let Some(id) = row.cell else { return Ok(()) };
        self.srid = Srid::join(self.srid, row.srid);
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

    /// Checks a row by itself, and records its problem if it has one. Returns the point parsed from
    /// the column `exact`, if any, and whether the row has a problem.
    #[inline]
    fn check_row(&mut self, row: &Row) -> Result<(Option<OwnedPoint>, bool)> {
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
        let mut fault = self.row_fault(row);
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
                    format_point(rounded),
                    format_point(&row.coords)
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
        self.records.is_empty() && self.ordered.is_none()
    }

    /// Returns the dimension of the space, or 0 if there are no vertices.
    pub fn n(&self) -> usize {
        let commonest = || {
            (0..=MAX_DIM)
                .max_by_key(|&n| (self.points[n].len(), MAX_DIM - n))
                .unwrap_or(0)
        };
        self.ordered.as_ref().map_or_else(commonest, OrderedRows::n)
    }

    /// Returns the first fault that a row has regardless of its boundary cells, with its detail.
    #[inline(always)]
    fn row_fault(&self, row: &Row) -> Option<(Fault, String)> {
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
                format!("The coordinates are {}.", format_point(&row.coords)),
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
        } else if let Some((own, other)) = Srid::conflict(row.srid, self.srid) {
            (
                Fault::Srid,
                format!("It has SRID {own}, and another row has {other}."),
            )
        } else {
            return None;
        })
    }
}
