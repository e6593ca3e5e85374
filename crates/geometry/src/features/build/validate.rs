//! Validates the parts of one feature, and applies `on_invalid` to the parts that fail.
//!
//! Each part of a geometry takes the first of these paths that applies:
//!
//! 1. Fast path: the part is proven valid as it is, as most parts are. 2D polygons become a region.
//!    A solid, a line or a point is converted directly to cells.
//! 2. Ring repair: under `repair`, 2D polygons whose edges cross are repaired as rings.
//! 3. General path: the part is assembled into cells, and validated as cell rows are. This path
//!    handles every part, and can name any fault. Without fast paths it is the only one.
//!
//! A `Part` is a part of an input shape. `ValidatedParts` collects what has passed validation.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use polytope_cells::assemble::valid_solid;
use polytope_cells::complex::{Complex, Fault, Feature, Layer};
use polytope_cells::plane::{Region, are_simple_lines};
use polytope_cells::repair::{
    OnInvalid, ValidationReport, close_rings, gather_solids, repair_crossing_polygons,
    split_surfaces_for_2d, standardize_shape, validate,
};
use polytope_cells::shape::{Part, Path, Shape, ShapeAssembler, path_xy, polygons_xy};
use polytope_cells::spacetime::shadow;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::Polled;

use super::record::{decode, decode_simple_wkb};
use crate::features::prepared::ValidatedParts;
use crate::formats::Drape;

/// The feature index that all assembled cells get, because their layer has just this one feature.
const LABEL: u32 = 0;

/// Validates the parts of one feature and collects the valid ones. The settings are copied from the
/// `FeatureBuilder`, which documents them.
pub struct PartValidator<'a> {
    pub source: &'a str,
    pub key: &'a str,
    pub n: usize,
    pub policy: OnInvalid,
    pub fast_paths: bool,
    pub drapes: bool,
    pub report: &'a mut ValidationReport,
    /// The parts that have passed validation so far.
    pub parts: ValidatedParts,
    /// The heights of the feature, if its Z is dropped and is to be restored in the results.
    pub drape: Option<Drape>,
}

impl PartValidator<'_> {
    /// Whether polygons are kept as regions instead of being assembled into cells.
    fn keeps_regions(&self) -> bool {
        self.fast_paths && self.n == 2
    }

    fn repairs(&self) -> bool {
        self.policy.repairs()
    }

    /// Validates and adds cell input. In a 2D call, 3D cells are replaced by their projection onto
    /// X and Y.
    pub fn add_cells(&mut self, layer: Layer) -> Result<()> {
        let cells = self.validated_cells(layer)?;
        if cells.n() == self.n || cells.is_empty() {
            self.parts.cells.push(cells);
        } else {
            self.drape = self.drapes.then(|| Drape::of_cells(&cells));
            self.parts.cells.push(shadow(&cells, &[0, 1]));
        }
        Ok(())
    }

    /// Validates and adds geometry rows, which are encoded as in the module `record`.
    pub fn add_rows(&mut self, rows: &[Cow<[u8]>]) -> Result<()> {
        let mut shapes = Vec::new();
        for row in rows {
            // Fast path: a row that is one 2D ring is read straight from its WKB.
            if self.keeps_regions()
                && let Some(ring) = decode_simple_wkb(row)
                && let Some(region) = Region::of_polygons(vec![vec![ring.coords().collect()]])
            {
                self.parts.regions.push(Arc::new(region));
            } else {
                shapes.push(decode(row)?);
            }
        }
        if shapes.is_empty() {
            Ok(())
        } else {
            self.add_shapes(shapes)
        }
    }

    /// Validates and adds shapes. Each part takes the first of the module's three paths that
    /// applies.
    pub fn add_shapes(&mut self, mut shapes: Vec<Shape>) -> Result<()> {
        let feature = Feature::named(self.key);
        self.handle_z(&feature, &mut shapes)?;

        let is_one_part = matches!(&shapes[..], [shape] if shape.parts().len() == 1);
        for shape in shapes.iter_mut().polled() {
            if self.repairs() {
                close_rings(shape, &feature, self.report);
            }
            if self.n == 2 {
                split_surfaces_for_2d(shape);
            }
            if self.fast_paths {
                shape.retain_parts(|part| !self.add_if_valid(part, is_one_part));
            }
            if self.repairs() && self.keeps_regions() {
                shape.retain_parts(|part| !self.add_if_repaired(&feature, part));
            }
        }
        self.assemble(feature, shapes)
    }

    /// Handles the Z of the shapes. In 3D, a shape with a non-finite Z is an error or is skipped.
    /// In 2D a non-finite Z is allowed, but the drape is built only if all rows have a finite Z.
    fn handle_z(&mut self, feature: &Feature, shapes: &mut Vec<Shape>) -> Result<()> {
        let with_z = || shapes.iter().filter(|shape| shape.has_z);
        match with_z().find_map(|shape| shape.non_finite_point_detail(3)) {
            Some(detail) if self.n == 3 => {
                let problem = feature.problem(Fault::NotFinite, detail);
                if !self.policy.skips() {
                    return Err(problem.error(self.source));
                }
                shapes.retain(|shape| shape.non_finite_point_detail(3).is_none());
                self.report.skipped.push(vec![problem]);
            }
            None if self.drapes && self.n == 2 => {
                // A row that `add_rows` has already made a region had no Z.
                let all_have_z = self.parts.regions.is_empty() && with_z().count() == shapes.len();
                self.drape = all_have_z.then(|| Drape::of_shapes(shapes));
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds a part if a fast path proves it valid, and returns whether it did. `is_alone` says
    /// whether the part is the only one of its feature.
    ///
    /// Points and lines take the fast path only if they are alone. Otherwise they need the general
    /// path, which numbers the segments of all rows in one sequence: the order in which lines are
    /// exported.
    fn add_if_valid(&mut self, part: &Part, is_alone: bool) -> bool {
        let cells = match part {
            Part::Faces(polygons) if self.n == 2 => {
                let polygons = polygons_xy(polygons);
                // `of_touching_polygons` accepts more, but ignores which polygon a hole belongs to.
                // Repair must not: a hole outside its own shell becomes a polygon.
                let region = if self.repairs() {
                    Region::of_polygons(polygons)
                } else {
                    Region::of_touching_polygons(polygons)
                };
                let Some(region) = region else { return false };
                self.parts.regions.push(Arc::new(region));
                return true;
            }
            Part::Faces(faces) | Part::Solid(faces) if self.n == 3 => {
                valid_solid(faces, self.policy)
            }
            Part::Points(points) if is_alone && points.len() == 1 => {
                Some(polylines(self.n, std::slice::from_ref(points)))
            }
            // A 3D line is simple if its projection onto X and Y is simple.
            Part::Lines(lines) if is_alone && lines.iter().all(|line| line.len() > 1) => {
                are_simple_lines(lines.iter().map(path_xy).collect())
                    .then(|| polylines(self.n, lines))
            }
            _ => None,
        };
        let Some(cells) = cells else { return false };
        // A valid part does not intersect itself, so a feature's only part needs no union.
        self.parts.are_proper = is_alone;
        self.parts.cells.push(cells);
        true
    }

    /// Repairs and adds a part that consists of 2D polygons with crossing edges. Returns whether
    /// the part was added.
    fn add_if_repaired(&mut self, feature: &Feature, part: &Part) -> bool {
        let Part::Faces(polygons) = part else {
            return false;
        };
        let Some((regions, detail)) = repair_crossing_polygons(polygons) else {
            return false;
        };
        self.parts.regions.extend(regions);
        self.report
            .repaired
            .push(vec![feature.problem(Fault::Crossing, detail)]);
        true
    }

    /// Assembles all remaining parts into cells, validates the cells and adds them. This is the
    /// general path.
    fn assemble(&mut self, feature: Feature, mut shapes: Vec<Shape>) -> Result<()> {
        // The faces of one row may form a closed solid only together with those of other rows.
        if self.n == 3
            && let Some(opening) = gather_solids(&mut Vec::from_iter(&mut shapes), self.repairs())
        {
            self.report.open.push((Some(self.key.into()), opening));
        }

        let mut assembler = None;
        for mut shape in shapes.into_iter().polled() {
            let closed_is_solid = true;
            standardize_shape(&mut shape, self.n, closed_is_solid);
            // Add the parts one at a time, or they would be validated against each other.
            for part in shape.parts().chunks(1) {
                let assembler = assembler.get_or_insert_with(|| ShapeAssembler::new(self.n));
                if self.repairs() {
                    assembler.add_repaired(part, LABEL, &feature, self.report);
                } else {
                    assembler.add(part, LABEL);
                }
            }
        }
        let Some(assembler) = assembler else {
            return Ok(());
        };

        // Report each inner shell that was interpreted as a cavity.
        let (complex, labels) = assembler.finish_reporting_cavities(|_| {
            self.report.assumed_cavities.push(Some(self.key.into()))
        });
        let layer = Layer {
            labels,
            features: Rc::new(vec![feature]),
            built: true,
            ..Layer::new(self.source, complex)
        };
        let cells = self.validated_cells(layer)?;
        self.parts.cells.push(cells);
        Ok(())
    }

    /// Validates a layer under the `on_invalid` policy, and returns the resulting flat, valid
    /// cells.
    fn validated_cells(&mut self, layer: Layer) -> Result<Complex> {
        // Validate with `Skip` instead of `Error`: it reports the problem itself, from which an
        // error that names the source is made below.
        let fails_on_invalid = self.policy == OnInvalid::Error;
        let mut validated = validate(
            layer,
            if fails_on_invalid {
                OnInvalid::Skip
            } else {
                self.policy
            },
        )?;
        let report_of_layer = validated.take_report();
        if fails_on_invalid && let Some(problems) = report_of_layer.skipped.first() {
            return Err(problems[0].error(self.source));
        }
        self.report.extend(report_of_layer);
        self.report.check_is_whole(self.policy, self.source)?;
        Ok(validated.flat().complex)
    }
}

/// Converts polylines to a complex. The lines must share no point, except that a line may end at
/// its own start. A line of one vertex is a point.
fn polylines(n: usize, lines: &[Path]) -> Complex {
    let is_loop = |line: &Path| line.len() > 1 && line[0][..n] == line[line.len() - 1][..n];
    let vertex_count = |line: &Path| line.len() - usize::from(is_loop(line));
    let size = lines.iter().map(Vec::len).sum();
    let mut points = Points::new(n);
    points.reserve(size);
    for line in lines {
        for coord in line[..vertex_count(line)].iter().polled() {
            points.push(Point::plain(&coord[..n]));
        }
    }

    let mut edges = Vec::with_capacity(size);
    let mut first = 0;
    for line in lines {
        let count = vertex_count(line) as u32;
        for index in (1..line.len() as u32).polled() {
            let end = if index == count { first } else { first + index };
            edges.push([first + index - 1, end]);
        }
        first += count;
    }
    Complex::of_edges(points, edges)
}
