//! Checks the parts of one feature, and applies `on_invalid` to those that fail.
//!
//! Each part of a geometry takes the first of three ways that fits it:
//!
//! 1. It is proven valid as it stands, as most are. Polygons on the map become a region. A solid, a
//!    line or a point becomes its cells.
//! 2. Under `repair`, polygons on the map whose edges cross are mended as rings.
//! 3. It is assembled into cells, and checked as cell rows are. This way serves for all, and names
//!    any fault. Without shortcuts it is the only one.
//!
//! A `Part` is one of the input, and `Parts` is what has passed.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use polytope_cells::assemble::valid_solid;
use polytope_cells::complex::{Complex, Fault, Feature, Incidence, Layer};
use polytope_cells::plane::{Region, are_simple_lines};
use polytope_cells::repair::{
    OnInvalid, ValidationReport, close_rings, gather_solids, mended, prepare, set_z_aside, validate,
};
use polytope_cells::shape::{Assembler, Part, Path, Shape, on_the_map, polygons_on_the_map};
use polytope_cells::spacetime::shadow;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::Polled;

use super::record::{decode, decode_simple_wkb};
use crate::features::prepared::Parts;
use crate::formats::Drape;

/// The cells are those of a layer that has just this feature.
const LABEL: u32 = 0;

/// For one feature. The settings are those of its builder.
pub struct Checker<'a> {
    pub source: &'a str,
    pub key: &'a str,
    pub n: usize,
    pub policy: OnInvalid,
    pub shortcuts: bool,
    pub drapes: bool,
    pub report: &'a mut ValidationReport,
    /// What has passed so far.
    pub parts: Parts,
    pub drape: Option<Drape>,
}

impl Checker<'_> {
    fn keeps_regions(&self) -> bool {
        self.shortcuts && self.n == 2
    }

    fn repairs(&self) -> bool {
        self.policy == OnInvalid::Repair
    }

    /// Cells in space stand for their shadow if the call is on the map.
    pub fn add_cells(&mut self, layer: Layer) -> Result<()> {
        let cells = self.checked(layer)?;
        if cells.n() == self.n || cells.is_empty() {
            self.parts.cells.push(cells);
        } else {
            self.drape = self.drapes.then(|| Drape::of_cells(&cells));
            self.parts.cells.push(shadow(&cells, &[0, 1]));
        }
        Ok(())
    }

    pub fn add_rows(&mut self, rows: &[Cow<[u8]>]) -> Result<()> {
        let mut shapes = Vec::new();
        for row in rows {
            // A row that is one ring on the map is read in place.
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

    pub fn add_shapes(&mut self, mut shapes: Vec<Shape>) -> Result<()> {
        let feature = Feature::named(self.key);
        self.settle_z(&feature, &mut shapes)?;

        let is_one_part = matches!(&shapes[..], [shape] if shape.parts().len() == 1);
        for shape in shapes.iter_mut().polled() {
            if self.repairs() {
                close_rings(shape, &feature, self.report);
            }
            if self.n == 2 {
                set_z_aside(shape);
            }
            if self.shortcuts {
                shape.retain_parts(|part| !self.add_if_valid(part, is_one_part));
            }
            if self.repairs() && self.keeps_regions() {
                shape.retain_parts(|part| !self.add_if_mended(&feature, part));
            }
        }
        self.assemble(feature, shapes)
    }

    /// In space a Z must be finite. On the map it need not be, but is then not given back.
    fn settle_z(&mut self, feature: &Feature, shapes: &mut Vec<Shape>) -> Result<()> {
        let with_z = || shapes.iter().filter(|shape| shape.has_z);
        match with_z().find_map(|shape| shape.infinite_point(3)) {
            Some(detail) if self.n == 3 => {
                let problem = feature.problem(Fault::NotFinite, detail);
                if !self.policy.skips() {
                    return Err(problem.error(self.source));
                }
                shapes.retain(|shape| shape.infinite_point(3).is_none());
                self.report.skipped.push(vec![problem]);
            }
            None if self.drapes && self.n == 2 => {
                // The rows that are regions already had no Z.
                let all_have_z = self.parts.regions.is_empty() && with_z().count() == shapes.len();
                self.drape = all_have_z.then(|| Drape::of_shapes(shapes));
            }
            _ => {}
        }
        Ok(())
    }

    /// The first way. Says whether the part was added.
    ///
    /// Points and lines must be the only part of their feature for it. The third way numbers the
    /// segments of all rows in one order, which is the order in which lines are exported.
    fn add_if_valid(&mut self, part: &Part, is_alone: bool) -> bool {
        let cells = match part {
            Part::Faces(polygons) if self.n == 2 => {
                let polygons = polygons_on_the_map(polygons);
                // The wider proof does not ask whose hole a ring is. Repair does: a hole outside
                // its own shell becomes a polygon.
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
            // A line in space is simple if it is on the map.
            Part::Lines(lines) if is_alone && lines.iter().all(|line| line.len() > 1) => {
                are_simple_lines(lines.iter().map(on_the_map).collect())
                    .then(|| polylines(self.n, lines))
            }
            _ => None,
        };
        let Some(cells) = cells else { return false };
        // A valid part does not meet itself, so there is nothing to unite if it is the only one.
        self.parts.are_proper = is_alone;
        self.parts.cells.push(cells);
        true
    }

    /// The second way. Says whether the part was added.
    fn add_if_mended(&mut self, feature: &Feature, part: &Part) -> bool {
        let Part::Faces(polygons) = part else {
            return false;
        };
        let Some((regions, detail)) = mended(polygons) else {
            return false;
        };
        self.parts.regions.extend(regions);
        self.report
            .repaired
            .push(vec![feature.problem(Fault::Crossing, detail)]);
        true
    }

    /// The third way, for all parts that are left.
    fn assemble(&mut self, feature: Feature, mut shapes: Vec<Shape>) -> Result<()> {
        // Faces may close a solid only with those of other rows.
        if self.n == 3
            && let Some(opening) = gather_solids(&mut Vec::from_iter(&mut shapes), self.repairs())
        {
            self.report.open.push((Some(self.key.into()), opening));
        }

        let mut assembler = None;
        for mut shape in shapes.into_iter().polled() {
            let closed_is_solid = true;
            prepare(&mut shape, self.n, closed_is_solid);
            // Parts that are added together would be checked against each other.
            for part in shape.parts().chunks(1) {
                let assembler = assembler.get_or_insert_with(|| Assembler::new(self.n));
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

        // The user is told if an inner shell was taken for a cavity.
        let (complex, labels) =
            assembler.finish_noting(|_| self.report.hollowed.push(Some(self.key.into())));
        let layer = Layer {
            labels,
            features: Rc::new(vec![feature]),
            built: true,
            ..Layer::new(self.source, complex)
        };
        let cells = self.checked(layer)?;
        self.parts.cells.push(cells);
        Ok(())
    }

    /// The flat and valid cells that `on_invalid` makes of a layer.
    fn checked(&mut self, layer: Layer) -> Result<Complex> {
        // Skipping gives the problem itself, for an error that names the source.
        let refuses = self.policy == OnInvalid::Error;
        let mut validated = validate(
            layer,
            if refuses {
                OnInvalid::Skip
            } else {
                self.policy
            },
        )?;
        let found = validated.take_report();
        if refuses && let Some(problems) = found.skipped.first() {
            return Err(problems[0].error(self.source));
        }
        self.report.extend(found);
        Ok(validated.flat().complex)
    }
}

/// The cells of lines that share no point, but where one ends at its own start. A point is a line
/// of one vertex.
fn polylines(n: usize, lines: &[Path]) -> Complex {
    let is_loop = |line: &Path| line.len() > 1 && line[0][..n] == line[line.len() - 1][..n];
    let vertex_count = |line: &Path| line.len() - usize::from(is_loop(line));
    let mut points = Points::new(n);
    for line in lines {
        for coord in line[..vertex_count(line)].iter().polled() {
            points.push(Point::plain(&coord[..n]));
        }
    }

    let mut complex = Complex::new(points);
    let mut first = 0;
    for line in lines {
        let count = vertex_count(line) as u32;
        for place in (1..line.len() as u32).polled() {
            let end = if place == count { first } else { first + place };
            complex.push(
                1,
                [
                    Incidence::new(first + place - 1, -1),
                    Incidence::new(end, 1),
                ],
            );
        }
        first += count;
    }
    complex
}
