//! From cell rows and incidence rows to a layer, with every structural problem on the way.

use std::rc::Rc;

use super::row::{Layout, Row};
use super::tidy::Tidy;
use crate::complex::{Complex, Fault, Feature, Incidence, Layer, Problem};
use crate::error::{Kind, Result, excerpt, place};
use crate::exact::{OwnedPoint, Point, Points, Sign, parse_fraction};
use crate::index::NONE;
use crate::limits::{MAX_CELLS, MAX_DIM, check_cells, check_dimension, poll, sort_by};
use crate::lists::Lists;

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
    srid: Option<i32>,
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
        (self.tidy.as_ref()?.labels.len() < MAX_CELLS
            && row.exact.is_empty()
            && self.inspect(row).is_none())
        .then_some(())?;
        self.tidy.as_mut()?.push(
            row,
            if row.feature.is_some() {
                self.features.len() as u32
            } else {
                NONE
            },
        )?;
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
        let (mut point, mut label) = (NONE, NONE);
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
        let context = |error: crate::error::Error| {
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

    /// The label that the next row gets if it has a feature.
    pub(crate) fn next_label(&self) -> usize {
        self.features.len()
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

    /// The layer of the cells that are structurally sound, with all their boundary, and the
    /// problems of the rest.
    pub fn finish(mut self) -> (Layer, Vec<Problem>) {
        if let Some(tidy) = self.tidy.take() {
            let (first_id, (complex, labels)) = (tidy.first_id, tidy.finish());
            let ids = (0..complex.len())
                .map(|cell| first_id + i64::from(cell))
                .collect();
            return self.into_layer(complex, ids, labels);
        }
        sort_by(&mut self.records, |x, y| x.id.cmp(&y.id));
        self.merge_repeated_ids();
        let boundaries = self.resolve();
        let dims = self.derive_dims(&boundaries);
        let n = self.n();
        let order = Lists::group(
            MAX_DIM + 2,
            dims.iter()
                .map(|&dim| u32::from(dim).min(MAX_DIM as u32 + 1))
                .zip(0u32..),
        );
        let mut kept: Vec<u32> = Vec::with_capacity(self.records.len());
        let mut places = vec![NONE; self.records.len()];
        let mut scratch = Vec::new();
        for &index in order.items() {
            poll();
            let boundary = boundaries.get(index);
            if self.records[index as usize].broken {
                continue;
            }
            if let Some((fault, detail)) =
                self.inspect_cell(index, boundary, &dims, n, &mut scratch)
            {
                self.report(index, fault, detail);
            } else if boundary
                .iter()
                .all(|face| places[face.cell() as usize] != NONE)
            {
                places[index as usize] = kept.len() as u32;
                kept.push(index);
            }
        }
        let record = |&index: &u32| self.records[index as usize];
        let (vertices, others) =
            kept.split_at(kept.partition_point(|&index| dims[index as usize] == 0));
        let mut points = Points::new(n);
        vertices
            .iter()
            .map(record)
            .for_each(|vertex| _ = points.push(self.points[n].get(vertex.point >> COUNT_BITS)));
        let mut complex = Complex::new(points);
        for &index in others {
            poll();
            complex.push(
                dims[index as usize].into(),
                boundaries
                    .get(index)
                    .iter()
                    .map(|face| face.on(places[face.cell() as usize])),
            );
        }
        let (ids, labels) = kept
            .iter()
            .map(record)
            .map(|record| (record.id, record.label))
            .unzip();
        self.into_layer(complex, ids, labels)
    }

    fn into_layer(
        mut self,
        complex: Complex,
        ids: Vec<i64>,
        labels: Vec<u32>,
    ) -> (Layer, Vec<Problem>) {
        self.problems
            .sort_by(|x, y| (x.cell, x.fault, &x.detail).cmp(&(y.cell, y.fault, &y.detail)));
        let layer = Layer {
            name: self.name,
            complex,
            ids,
            labels,
            features: Rc::new(self.features),
            srid: self.srid,
            built: false,
        };
        (layer, self.problems)
    }

    fn report(&mut self, index: u32, fault: Fault, detail: String) {
        let record = &mut self.records[index as usize];
        record.broken = true;
        let feature = self
            .features
            .get(record.label as usize)
            .and_then(|feature| feature.key.as_deref())
            .map(String::from);
        let points = &self.points[1 + (record.point & ((1 << COUNT_BITS) - 1)) as usize];
        let location =
            (record.point != NONE).then(|| points.get(record.point >> COUNT_BITS).coords.to_vec());
        self.problems.push(Problem {
            cell: Some(record.id),
            feature,
            fault,
            detail,
            location,
        });
    }

    /// Leaves one record an id. Incidence rows of one cell are joined; other repeats are problems.
    fn merge_repeated_ids(&mut self) {
        if self.records.is_sorted_by(|x, y| x.id < y.id) {
            return;
        }
        let (records, lists) = (
            std::mem::take(&mut self.records),
            std::mem::take(&mut self.faces),
        );
        let mut faces = Vec::new();
        for rows in records.chunk_by(|x, y| x.id == y.id) {
            poll();
            faces.clear();
            faces.extend(rows.iter().flat_map(|row| lists.get(row.list)));
            sort_by(&mut faces, Ord::cmp);
            let key = |row: &&Record| self.features[row.label as usize].key.clone();
            let labelled = rows.iter().filter(|row| row.label != NONE);
            let mut dims = rows.iter().filter_map(|row| row.dim);
            let (label, dim) = (
                labelled
                    .clone()
                    .max_by_key(key)
                    .map_or(NONE, |row| row.label),
                dims.next(),
            );
            let mut keys = labelled.filter_map(|row| key(&row));
            let disagree = keys
                .next()
                .is_some_and(|first| keys.any(|key| key != first))
                || dims.any(|other| Some(other) != dim);
            let point = rows.iter().map(|row| row.point).min().unwrap_or(NONE);
            let broken = rows.iter().any(|row| row.broken);
            self.records.push(Record {
                id: rows[0].id,
                list: self.faces.push(faces.iter().copied()),
                point,
                label,
                dim,
                broken,
            });
            let index = self.records.len() as u32 - 1;
            if self.layout == Layout::Cells && rows.len() > 1
                || rows.iter().filter(|row| row.point != NONE).count() > 1
            {
                self.report(
                    index,
                    Fault::Duplicate,
                    format!("{} rows have this id.", rows.len()),
                );
            } else if disagree {
                self.report(
                    index,
                    Fault::Duplicate,
                    "Its rows disagree on dim or feature.".into(),
                );
            }
        }
    }

    /// The boundaries with positions in `records` for ids.
    fn resolve(&mut self) -> Lists<Incidence> {
        let ids: Vec<i64> = self.records.iter().map(|record| record.id).collect();
        let find = |id: i64| {
            // Ids without gaps are found at once.
            let guess = id.wrapping_sub(ids[0]) as usize;
            if ids.get(guess) == Some(&id) {
                Some(guess)
            } else {
                ids.binary_search(&id).ok()
            }
        };
        let (faces, mut boundaries, mut missing) = (
            std::mem::take(&mut self.faces),
            Lists::default(),
            Vec::new(),
        );
        for index in 0..ids.len() as u32 {
            let resolve = |&(id, sigma): &(i64, Sign)| {
                poll();
                let found = find(id).map(|face| Incidence::new(face as u32, sigma));
                if found.is_none() {
                    missing.push(id);
                }
                found
            };
            boundaries.push(
                faces
                    .get(self.records[index as usize].list)
                    .iter()
                    .filter_map(resolve),
            );
            for id in missing.drain(..) {
                self.report(
                    index,
                    Fault::Dangling,
                    format!("Boundary cell {id} has no row."),
                );
            }
        }
        boundaries
    }

    /// One more than the highest dimension in the boundary, by a depth-first search that also finds
    /// the cycles. `UNKNOWN` for a cell that is broken or stands on a broken one.
    fn derive_dims(&mut self, boundaries: &Lists<Incidence>) -> Vec<u8> {
        const UNSEEN: u8 = 255;
        const OPEN: u8 = 254;
        let mut dims = vec![UNSEEN; self.records.len()];
        let mut stack: Vec<(u32, usize)> = Vec::new();
        for root in 0..dims.len() as u32 {
            if dims[root as usize] == UNSEEN {
                stack.push((root, 0));
            }
            while let Some((index, done)) = stack.pop() {
                poll();
                dims[index as usize] = OPEN;
                let boundary = boundaries.get(index);
                let dim_of = |face: &Incidence| dims[face.cell() as usize];
                if let Some(next) =
                    (done..boundary.len()).find(|&next| dim_of(&boundary[next]) == UNSEEN)
                {
                    stack.extend([(index, next + 1), (boundary[next].cell(), 0)]);
                    continue;
                }
                let below = boundary.iter().map(dim_of).max();
                if let Some(face) = boundary
                    .iter()
                    .find(|face| below == Some(OPEN) && dim_of(face) == OPEN)
                {
                    let id = self.records[face.cell() as usize].id;
                    self.report(
                        index,
                        Fault::Cycle,
                        format!("Its boundary cell {id} leads back to it."),
                    );
                }
                let dim = below.map_or(0, |below| (below + 1).min(UNKNOWN));
                dims[index as usize] = if self.records[index as usize].broken {
                    UNKNOWN
                } else {
                    dim
                };
            }
        }
        dims
    }

    /// What is wrong with a cell, given the dimensions of all.
    fn inspect_cell(
        &self,
        index: u32,
        boundary: &[Incidence],
        dims: &[u8],
        n: usize,
        sorted: &mut Vec<u32>,
    ) -> Option<(Fault, String)> {
        let (record, dim) = (
            self.records[index as usize],
            usize::from(dims[index as usize]),
        );
        let id = |cell: u32| self.records[cell as usize].id;
        let count = 1 + (record.point & ((1 << COUNT_BITS) - 1)) as usize;
        let is_facet = |face: &Incidence| usize::from(dims[face.cell() as usize]) + 1 == dim;
        sorted.clear();
        sorted.extend(boundary.iter().map(|face| face.cell()));
        sort_by(sorted, u32::cmp);
        Some(if dim == 0 && record.point == NONE {
            (
                Fault::Null,
                "It has neither a boundary nor coordinates.".into(),
            )
        } else if dim == 0 && count != n {
            (
                Fault::Coordinates,
                format!("It has {count} coordinates, and most vertices have {n}."),
            )
        } else if dim > 0 && record.point != NONE {
            (
                Fault::Coordinates,
                "It has a boundary, and only a vertex has coordinates.".into(),
            )
        } else if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            (
                Fault::Duplicate,
                format!(
                    "Boundary cell {} is listed twice; sigma 0 stands for both sides.",
                    id(pair[0])
                ),
            )
        } else if dim == usize::from(UNKNOWN) {
            return None;
        } else if dim == 1
            && (boundary.len() != 2 || boundary[0].sigma() * boundary[1].sigma() != -1)
        {
            (
                Fault::Sign,
                "An edge needs one start with sigma -1 and one end with +1.".into(),
            )
        } else if let Some(face) = boundary
            .iter()
            .find(|face| face.sigma() != 0 && !is_facet(face))
        {
            (
                Fault::Dimension,
                format!(
                    "Boundary cell {} is not of dimension {}, so its sigma must be 0.",
                    id(face.cell()),
                    dim - 1
                ),
            )
        } else if dim > 0 && boundary.iter().all(|face| face.sigma() == 0) {
            (
                Fault::Sign,
                "Every sigma is 0, so nothing encloses it.".into(),
            )
        } else if dim > n {
            (
                Fault::Dimension,
                format!("It has dimension {dim} in a space of {n}."),
            )
        } else if let Some(stated) = record.dim.filter(|&stated| stated as usize != dim) {
            (
                Fault::Dimension,
                format!("The column dim says {stated}, and its boundary says {dim}."),
            )
        } else {
            return None;
        })
    }
}

/// Above every real dimension. A chain of boundaries that reaches it has been reported lower down.
const UNKNOWN: u8 = 100;
