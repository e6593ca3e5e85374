//! Collects the geometry rows of a source, and makes them one layer. [`GeometryRows::build`] lists
//! the steps.
//!
//! A query returns its rows in any order, and the cells must not depend on that order. So nothing
//! is built until all rows have arrived, and they are then processed in an order that depends only
//! on their content. A row that cannot be used is set aside, and its problem is recorded. The
//! caller decides whether that is an error.

use std::cmp::Ordering;
use std::rc::Rc;

use polytope_kernel::error::Result;
use polytope_kernel::index::{BoxScale, Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, check_cells, order, poll, sort_by};
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashSet;

use super::fast_path::{is_proven_valid_2d, valid_solid};
use super::notices::{dropped_z, missing_z_among_solids, straightened_arcs, unreadable};
use crate::complex::{ComplexBuilder, Fault, Feature, Layer, Problem, Srid};
use crate::repair::{
    OnInvalid, ValidationReport, close_rings, gather_solids, has_closed_part, has_solid, snap,
    split_surfaces_for_2d, standardize_shape,
};
use crate::shape::{Coord, Part, Shape, ShapeAssembler};

/// The options for turning shapes into cells.
#[derive(Clone, Copy, Debug)]
pub struct AssemblyOptions {
    /// Whether a closed surface becomes a solid.
    pub solids: bool,
    /// The snapping distance: vertices that are closer than this are merged. Zero turns snapping
    /// off.
    pub snap: f64,
    /// Whether the Z coordinates are dropped.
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

/// One geometry row: its shape, and the feature that the shape belongs to.
#[derive(Default)]
struct Row {
    feature: Feature,
    shape: Shape,
}

/// The geometry rows of one source, collected before they are built into a layer.
pub struct GeometryRows {
    /// The source as the user wrote it, for messages.
    pub(super) name: String,
    /// The usable rows. None of them is empty, and all their x and y coordinates are finite.
    rows: Vec<Row>,
    srid: Option<Srid>,
    /// The problems of the rows that were set aside.
    pub(super) problems: Vec<Problem>,
    /// The notices for the user that have come up so far, such as those of a file's parser.
    pub notices: Vec<Notice>,
}

impl GeometryRows {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            rows: Vec::new(),
            srid: None,
            problems: Vec::new(),
            notices: Vec::new(),
        }
    }

    /// Records the problem of a row that is set aside.
    fn add_problem(&mut self, feature: &Feature, fault: Fault, detail: String) {
        self.problems.push(feature.problem(fault, detail));
    }

    /// Adds one row. An empty shape is ignored. A shape whose x or y is not finite, or whose SRID
    /// differs from that of earlier rows, is recorded as a problem instead.
    pub fn push(&mut self, feature: Feature, shape: Shape) {
        if let Some(detail) = shape.non_finite_point_detail(2) {
            self.add_problem(&feature, Fault::NotFinite, detail);
        } else if let Some(detail) = shape.mixed_srid_detail(self.srid) {
            self.add_problem(&feature, Fault::Srid, detail);
        } else if !shape.parts.is_empty() {
            self.srid = Srid::join(self.srid, shape.srid);
            self.rows.push(Row { feature, shape });
        }
    }

    /// Adds one row, given the result of parsing its geometry. A parse error is recorded as a
    /// problem if `lenient` is set, and is returned otherwise.
    pub fn push_parsed(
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

    /// Returns the SRID of the rows. It is unknown if some are GeoJSON that cannot be in degrees.
    fn srid(&self) -> Option<Srid> {
        let is_projected = || self.rows.iter().any(|row| row.shape.is_projected_geojson);
        self.srid
            .filter(|&srid| srid != Srid::WGS_84 || !is_projected())
    }

    /// Returns a key that several rows have, if there is one.
    pub fn repeated_key(&self) -> Option<&str> {
        let mut seen = FxHashSet::default();
        self.rows
            .iter()
            .polled()
            .filter_map(|row| row.feature.key.as_deref())
            .find(|&key| !seen.insert(key))
    }

    /// Whether there are rows, all have Z, and none is a solid.
    pub fn is_3d_without_solid(&self) -> bool {
        !self.is_empty() && self.all_have_z() && !self.has_solid()
    }

    /// Makes each face of a surface a cell of its own, because the faces may overlap once Z is
    /// dropped.
    pub fn split_surfaces(&mut self) {
        for row in &mut self.rows {
            split_surfaces_for_2d(&mut row.shape);
        }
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

    /// Returns the keys of the rows that the fast path cannot prove valid. Returns `None` if any
    /// row has Z, in which case no proof is tried.
    pub(super) fn unproven_keys(&self) -> Option<FxHashSet<Option<Box<str>>>> {
        if self.any_has_z() {
            return None;
        }
        let is_unproven = |row: &&Row| !row.shape.parts().iter().all(is_proven_valid_2d);
        let unproven = self.rows.iter().polled().filter(is_unproven);
        Some(unproven.map(|row| row.feature.key.clone()).collect())
    }

    /// Returns whether a row has a solid, or the rows of one feature together enclose one.
    pub(super) fn has_solid(&self) -> bool {
        if self.rows.iter().polled().any(|row| has_solid(&row.shape)) {
            return true;
        }
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        sort_by(&mut rows, |x, y| compare_features(&x.feature, &y.feature));
        rows.chunk_by(|x, y| is_same_feature(&x.feature, &y.feature))
            .any(|rows| has_closed_part(rows.iter().map(|row| &row.shape)))
    }

    /// Returns a layer of flat cells if all rows are solids that are proven valid as they are
    /// given, and there is no problem or notice to report.
    pub(super) fn as_valid_solids(&self, policy: OnInvalid) -> Option<Layer> {
        if !self.problems.is_empty() || !self.notices.is_empty() || self.rows.is_empty() {
            return None;
        }
        let mut solids = Vec::new();
        let mut cell_count = 0;
        for (Row { shape, .. }, label) in self.rows.iter().zip(0..) {
            if !shape.has_z || shape.had_arcs || shape.non_finite_point_detail(3).is_some() {
                return None;
            }
            for part in shape.parts() {
                let (Part::Faces(faces) | Part::Solid(faces)) = part else {
                    return None;
                };
                let solid = valid_solid(faces, policy)?;
                cell_count += solid.len() as usize;
                check_cells(cell_count).ok()?;
                solids.push((solid, label));
            }
        }

        // The solids are the last cells, in their order.
        let mut labels = vec![NONE; cell_count - solids.len()];
        labels.extend(solids.iter().map(|&(_, label)| label));
        let complex = if solids.len() == 1 {
            solids.swap_remove(0).0
        } else {
            let mut builder = ComplexBuilder::new(3);
            solids
                .into_iter()
                .for_each(|(solid, _)| _ = builder.append(&solid));
            builder.finish().complex
        };
        Some(Layer {
            labels,
            features: Rc::new(self.rows.iter().map(|row| row.feature.clone()).collect()),
            srid: self.srid(),
            built: true,
            ..Layer::new(&self.name, complex)
        })
    }

    /// Builds the layer of the usable rows, and returns it with the problems of the other rows.
    /// `policy` matters only in whether it repairs. The steps are:
    ///
    /// 1. Choose between 2D and 3D.
    /// 2. Snap close vertices together, if the options ask for that.
    /// 3. Close open rings, if the policy repairs.
    /// 4. Find the solids among the separate faces of each feature, in 3D.
    /// 5. Normalize each shape, so that it does not depend on how it was written.
    /// 6. Make the cells, sharing the equal ones.
    pub(super) fn build(
        mut self,
        options: AssemblyOptions,
        policy: OnInvalid,
        report: &mut ValidationReport,
        notices: &mut Vec<Notice>,
    ) -> Result<(Layer, Vec<Problem>)> {
        let n = if options.flatten {
            2
        } else {
            self.choose_dimension()
        };
        if self.rows.iter().any(|row| row.shape.had_arcs) {
            notices.push(straightened_arcs(&self.name));
        }
        notices.append(&mut self.notices);

        self.clean_coordinates(n, options.snap, notices);
        if policy.repairs() {
            for Row { feature, shape } in &mut self.rows {
                close_rings(shape, feature, report);
            }
        }
        if n == 3 && options.solids {
            self.gather_solids(policy, report);
        }
        for row in &mut self.rows {
            standardize_shape(&mut row.shape, n, options.solids);
        }
        self.assemble(n, policy, report)
    }

    /// Returns the dimension of the layer's space, 2 or 3, and sets aside the rows that do not fit
    /// it. A source in which only some rows have Z is 2D, unless it has a solid.
    fn choose_dimension(&mut self) -> usize {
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
                self.problems.push(missing_z_among_solids(&row.feature));
            } else if let Some(detail) = row.shape.non_finite_point_detail(3) {
                self.add_problem(&row.feature, Fault::NotFinite, detail);
            } else {
                self.rows.push(row);
            }
        }
        3
    }

    /// Makes all coordinates finite, by replacing the non-finite Z values that a 2D layer may still
    /// have. Then snaps the vertices if `distance` is positive.
    fn clean_coordinates(&mut self, n: usize, distance: f64, notices: &mut Vec<Notice>) {
        for row in &mut self.rows {
            if n == 2 && row.shape.has_z {
                row.shape.zero_non_finite_z();
            }
        }
        if distance > 0.0 {
            notices.extend(snap(&mut shapes_of(&mut self.rows), distance, &self.name));
        }
    }

    /// Collects the separate faces of each feature, from all its rows, into solids where they are
    /// closed. A row whose faces have all moved to another row is dropped.
    fn gather_solids(&mut self, policy: OnInvalid, report: &mut ValidationReport) {
        sort_by(&mut self.rows, |x, y| {
            compare_features(&x.feature, &y.feature)
                .then_with(|| order(&x.shape.parts, &y.shape.parts))
        });
        let closes = policy.repairs();
        let features = self
            .rows
            .chunk_by_mut(|x, y| is_same_feature(&x.feature, &y.feature));
        for rows in features.polled() {
            if let Some(opening) = gather_solids(&mut shapes_of(rows), closes) {
                report.open.push((rows[0].feature.key.clone(), opening));
            }
        }
        self.rows.retain(|row| !row.shape.parts.is_empty());
    }

    /// Makes the cells of the normalized rows. Each shape is freed as soon as its cells are made.
    fn assemble(
        mut self,
        n: usize,
        policy: OnInvalid,
        report: &mut ValidationReport,
    ) -> Result<(Layer, Vec<Problem>)> {
        let srid = self.srid();
        let count_points = |row: &Row| row.shape.coords().count();
        let points: usize = self.rows.iter().polled().map(count_points).sum();
        check_cells(3 * points)?;

        let mut assembler = ShapeAssembler::new(n);
        assembler.reserve(points);
        let mut features = Vec::with_capacity(self.rows.len());
        for index in self.spatial_order() {
            let Row { feature, shape } = std::mem::take(&mut self.rows[index as usize]);
            let label = features.len() as u32;
            if policy.repairs() {
                assembler.add_repaired(&shape.parts, label, &feature, report);
            } else {
                assembler.add(&shape.parts, label);
            }
            features.push(feature);
        }
        drop(self.rows);
        let (complex, labels) = assembler.finish_reporting_cavities(|label| {
            report
                .assumed_cavities
                .push(features[label as usize].key.clone())
        });

        self.problems
            .sort_by(|x, y| (&x.feature, &x.detail).cmp(&(&y.feature, &y.detail)));
        let layer = Layer {
            srid,
            name: self.name,
            complex,
            ids: Vec::new(),
            labels,
            features: Rc::new(features),
            built: true,
        };
        Ok((layer, self.problems))
    }

    /// Returns the indexes of the rows in an order that depends only on their content, and that
    /// keeps rows which are close in space close in memory. It is the order of the leaves of a BVH
    /// over the rows' first points.
    fn spatial_order(&self) -> Vec<u32> {
        let first_point = |row: &Row| row.shape.coords().next().copied().unwrap_or_default();
        let rows = self.rows.iter().polled();
        let mut starts: Vec<(Coord, u32)> = rows.map(first_point).zip(0..).collect();
        sort_by(&mut starts, |(p, x), (q, y)| {
            let [x, y] = [x, y].map(|&index| &self.rows[index as usize]);
            order(p, q)
                .then_with(|| x.feature.key.cmp(&y.feature.key))
                .then_with(|| order(&x.shape.parts, &y.shape.parts))
                .then_with(|| order(&x.feature.interval, &y.feature.interval))
        });

        let box_scale = BoxScale::sampling(3, starts.len(), |index| &starts[index].0);
        let entry = |(point, index): &(Coord, u32)| Entry::new(*index, box_scale.bounds(point));
        let tree = Bvh::new(starts.iter().map(entry).collect());
        tree.items().collect()
    }
}

fn shapes_of(rows: &mut [Row]) -> Vec<&mut Shape> {
    rows.iter_mut().map(|row| &mut row.shape).collect()
}

/// Orders features by key, and then by interval.
fn compare_features(x: &Feature, y: &Feature) -> Ordering {
    x.key
        .cmp(&y.key)
        .then_with(|| order(&x.interval, &y.interval))
}

/// Returns whether two rows belong to the same feature. A row without a key is a feature by itself.
fn is_same_feature(x: &Feature, y: &Feature) -> bool {
    x.key.is_some() && compare_features(x, y).is_eq()
}
