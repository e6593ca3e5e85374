//! The rows of a source of geometry, and the stages that make them one layer.
//!
//! A query gives its rows in any order, and the cells must not depend on that. So nothing is built
//! until all rows are there, and they are then taken in an order that their content decides. A row
//! that cannot be used is set aside with its problem. The caller decides whether that is an error.

use std::cmp::Ordering;
use std::rc::Rc;

use polytope_kernel::error::Result;
use polytope_kernel::index::{BoxScale, Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, check_cells, order, poll, sort_by};
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashSet;

use super::notices::{dropped_z, plane_among_solids, straightened_arcs, unreadable};
use super::proof::{is_valid_on_the_map, valid_solid};
use crate::complex::{ComplexBuilder, Derived, Fault, Feature, Layer, Problem, Srid};
use crate::repair::{
    OnInvalid, ValidationReport, close_rings, gather_solids, has_closed_part, has_solid, prepare,
    snap,
};
use crate::shape::{Assembler, Coord, Part, Shape};

/// How shapes become cells.
#[derive(Clone, Copy, Debug)]
pub struct AssemblyOptions {
    /// Whether a closed surface is a solid.
    pub solids: bool,
    /// Vertices that are closer than this become one.
    pub snap: f64,
    /// Whether Z is dropped.
    pub flatten: bool,
}

impl Default for AssemblyOptions {
    fn default() -> Self {
        Self {
            solids: true,
            snap: 0.0,
            flatten: false,
        }
    }
}

#[derive(Default)]
struct Row {
    feature: Feature,
    shape: Shape,
}

/// Geometry rows.
pub struct Shapes {
    pub(super) name: String,
    /// None is empty, and all have a finite x and y.
    rows: Vec<Row>,
    srid: Option<Srid>,
    /// Of the rows that were set aside.
    pub(super) problems: Vec<Problem>,
    /// What the reader has to tell.
    pub notices: Vec<Notice>,
}

impl Shapes {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            rows: Vec::new(),
            srid: None,
            problems: Vec::new(),
            notices: Vec::new(),
        }
    }

    fn report(&mut self, feature: &Feature, fault: Fault, detail: String) {
        self.problems.push(feature.problem(fault, detail));
    }

    /// Adds one row, unless it is empty or has a problem.
    pub fn push(&mut self, feature: Feature, shape: Shape) {
        if let Some(detail) = shape.infinite_point(2) {
            self.report(&feature, Fault::NotFinite, detail);
        } else if let Some(detail) = shape.other_srid(self.srid) {
            self.report(&feature, Fault::Srid, detail);
        } else if !shape.parts.is_empty() {
            self.srid = self.srid.or(shape.srid);
            self.rows.push(Row { feature, shape });
        }
    }

    /// Adds one row, or deals with the error that reading it gave.
    pub fn push_read(
        &mut self,
        feature: Feature,
        read: Result<Shape>,
        lenient: bool,
    ) -> Result<()> {
        match read {
            Ok(shape) => self.push(feature, shape),
            Err(error) if lenient => self.problems.push(unreadable(&feature, &error)),
            Err(error) => return Err(error.within(feature.place(&self.name))),
        }
        Ok(())
    }

    /// A key that several rows have.
    pub fn repeated_key(&self) -> Option<&str> {
        let mut seen = FxHashSet::default();
        self.rows
            .iter()
            .polled()
            .filter_map(|row| row.feature.key.as_deref())
            .find(|&key| !seen.insert(key))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub(super) fn any_has_z(&self) -> bool {
        self.rows.iter().any(|row| row.shape.has_z)
    }

    pub(super) fn all_have_z(&self) -> bool {
        self.rows.iter().all(|row| row.shape.has_z)
    }

    /// The keys of the rows that are not proven valid as they stand. `None` if a row has Z, for
    /// which no proof is tried.
    pub(super) fn suspects(&self) -> Option<FxHashSet<Option<Box<str>>>> {
        if self.any_has_z() {
            return None;
        }
        let is_unproven = |row: &&Row| !row.shape.parts().iter().all(is_valid_on_the_map);
        let unproven = self.rows.iter().polled().filter(is_unproven);
        Some(unproven.map(|row| row.feature.key.clone()).collect())
    }

    /// Whether a row has a solid, or the rows of one feature enclose one together.
    pub(super) fn has_solid(&self) -> bool {
        if self.rows.iter().polled().any(|row| has_solid(&row.shape)) {
            return true;
        }
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        sort_by(&mut rows, |x, y| by_feature(&x.feature, &y.feature));
        rows.chunk_by(|x, y| are_one(&x.feature, &y.feature))
            .any(|rows| has_closed_part(rows.iter().map(|row| &row.shape)))
    }

    /// If all rows are solids that are valid as they stand: their flat cells.
    pub(super) fn as_valid_solids(&self, policy: OnInvalid) -> Option<Layer> {
        if !self.problems.is_empty() || !self.notices.is_empty() || self.rows.is_empty() {
            return None;
        }
        let mut builder = ComplexBuilder::new(3);
        let mut labels = Vec::new();
        for (Row { shape, .. }, label) in self.rows.iter().zip(0..) {
            if !shape.has_z || shape.had_arcs || shape.infinite_point(3).is_some() {
                return None;
            }
            for part in shape.parts() {
                let (Part::Faces(faces) | Part::Solid(faces)) = part else {
                    return None;
                };
                builder.append(&valid_solid(faces, policy)?);
                check_cells(builder.len() as usize).ok()?;
                // The solid is the last cell of its closure.
                labels.resize(builder.len() as usize - 1, NONE);
                labels.push(label);
            }
        }

        let Derived { complex, origins } = builder.finish_from(&labels);
        Some(Layer {
            labels: origins,
            features: Rc::new(self.rows.iter().map(|row| row.feature.clone()).collect()),
            srid: self.srid,
            built: true,
            ..Layer::new(&self.name, complex)
        })
    }

    /// The layer of the rows that have no problem so far, and the problems of the others. Of the
    /// `policy` it matters only whether it repairs.
    pub(super) fn build(
        mut self,
        building: AssemblyOptions,
        policy: OnInvalid,
        report: &mut ValidationReport,
        notices: &mut Vec<Notice>,
    ) -> Result<(Layer, Vec<Problem>)> {
        let n = if building.flatten {
            2
        } else {
            self.settle_dimension()
        };
        if self.rows.iter().any(|row| row.shape.had_arcs) {
            notices.push(straightened_arcs(&self.name));
        }
        notices.append(&mut self.notices);

        self.settle_coordinates(n, building.snap, notices);
        if policy == OnInvalid::Repair {
            for Row { feature, shape } in &mut self.rows {
                close_rings(shape, feature, report);
            }
        }
        if n == 3 && building.solids {
            self.gather_solids(policy, report);
        }
        for row in &mut self.rows {
            prepare(&mut row.shape, n, building.solids);
        }
        self.assemble(n, policy, report)
    }

    /// The dimension of the space. The rows that do not fit it are set aside. A layer in which only
    /// some rows have Z is a map, unless it has a solid.
    fn settle_dimension(&mut self) -> usize {
        if !self.any_has_z() {
            return 2;
        }
        if !self.all_have_z() && !self.has_solid() {
            self.notices.push(Notice {
                detail: "Some of its rows have none.".into(),
                ..dropped_z(&self.name)
            });
            return 2;
        }
        for row in std::mem::take(&mut self.rows) {
            poll();
            if !row.shape.has_z {
                self.problems.push(plane_among_solids(&row.feature));
            } else if let Some(detail) = row.shape.infinite_point(3) {
                self.report(&row.feature, Fault::NotFinite, detail);
            } else {
                self.rows.push(row);
            }
        }
        3
    }

    /// Makes all coordinates finite, and snaps them if the `distance` is positive.
    fn settle_coordinates(&mut self, n: usize, distance: f64, notices: &mut Vec<Notice>) {
        for row in &mut self.rows {
            if n == 2 && row.shape.has_z {
                row.shape.forget_infinite_z();
            }
        }
        if distance > 0.0 {
            notices.extend(snap(&mut shapes_of(&mut self.rows), distance, &self.name));
        }
    }

    /// Of each feature, from all its rows. A row whose faces have all gone to another is dropped.
    fn gather_solids(&mut self, policy: OnInvalid, report: &mut ValidationReport) {
        sort_by(&mut self.rows, |x, y| {
            by_feature(&x.feature, &y.feature).then_with(|| order(&x.shape.parts, &y.shape.parts))
        });
        let closes = policy == OnInvalid::Repair;
        let features = self
            .rows
            .chunk_by_mut(|x, y| are_one(&x.feature, &y.feature));
        for rows in features.polled() {
            if let Some(opening) = gather_solids(&mut shapes_of(rows), closes) {
                report.open.push((rows[0].feature.key.clone(), opening));
            }
        }
        self.rows.retain(|row| !row.shape.parts.is_empty());
    }

    /// Makes the cells of prepared rows. Each shape is freed as soon as it has its cells.
    fn assemble(
        mut self,
        n: usize,
        policy: OnInvalid,
        report: &mut ValidationReport,
    ) -> Result<(Layer, Vec<Problem>)> {
        let count_points = |row: &Row| row.shape.coords().count();
        let points: usize = self.rows.iter().polled().map(count_points).sum();
        check_cells(3 * points)?;

        let mut assembler = Assembler::new(n);
        assembler.reserve(points);
        let mut features = Vec::with_capacity(self.rows.len());
        for place in self.spatial_order() {
            let Row { feature, shape } = std::mem::take(&mut self.rows[place as usize]);
            let label = features.len() as u32;
            if policy == OnInvalid::Repair {
                assembler.add_repaired(&shape.parts, label, &feature, report);
            } else {
                assembler.add(&shape.parts, label);
            }
            features.push(feature);
        }
        drop(self.rows);
        let (complex, labels) = assembler
            .finish_noting(|label| report.hollowed.push(features[label as usize].key.clone()));

        self.problems
            .sort_by(|x, y| (&x.feature, &x.detail).cmp(&(&y.feature, &y.detail)));
        let layer = Layer {
            name: self.name,
            complex,
            ids: Vec::new(),
            labels,
            features: Rc::new(features),
            srid: self.srid,
            built: true,
        };
        Ok((layer, self.problems))
    }

    /// An order that the rows' content alone decides, and in which neighbours are near each other
    /// in memory. It is that of a box tree over their first points.
    fn spatial_order(&self) -> Vec<u32> {
        let first_point = |row: &Row| row.shape.coords().next().copied().unwrap_or_default();
        let rows = self.rows.iter().polled();
        let mut starts: Vec<(Coord, u32)> = rows.map(first_point).zip(0..).collect();
        sort_by(&mut starts, |(p, x), (q, y)| {
            let [x, y] = [x, y].map(|&place| &self.rows[place as usize]);
            order(p, q)
                .then_with(|| x.feature.key.cmp(&y.feature.key))
                .then_with(|| order(&x.shape.parts, &y.shape.parts))
                .then_with(|| order(&x.feature.interval, &y.feature.interval))
        });

        let box_scale = BoxScale::sampling(3, starts.len(), |place| &starts[place].0);
        let entry = |(point, place): &(Coord, u32)| Entry::new(*place, box_scale.bounds(point));
        let tree = Bvh::new(starts.iter().map(entry).collect());
        tree.items().collect()
    }
}

fn shapes_of(rows: &mut [Row]) -> Vec<&mut Shape> {
    rows.iter_mut().map(|row| &mut row.shape).collect()
}

fn by_feature(x: &Feature, y: &Feature) -> Ordering {
    x.key
        .cmp(&y.key)
        .then_with(|| order(&x.interval, &y.interval))
}

/// A row without a key is a feature by itself.
fn are_one(x: &Feature, y: &Feature) -> bool {
    x.key.is_some() && by_feature(x, y).is_eq()
}
