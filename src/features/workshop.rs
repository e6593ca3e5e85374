//! From what a feature is made of to its point set, checked and prepared.
//!
//! Most geometry is proven sound as it stands: polygons become a region, and lines their cells. What cannot be proven so is
//! assembled into cells and checked as those are. Then all parts are united.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::body::{proper, united};
use super::intake::{decode, decode_lone, decode_value};
use super::mend::mended;
use super::{Batch, Cells, Fit, Material, Plain, Prepared, Reach, Stratum, Z, unpack};
use crate::complex::{Complex, Embedding, Fault, Feature, Incidence, Layer};
use crate::convex::simplex;
use crate::error::{Error, Kind, Result, place};
use crate::exact::{Point, Points};
use crate::formats::{
    Assembler, Drape, Part, Path, Shape, close_rings, gather_solids, on_the_map,
    polygons_on_the_map, prepare, set_z_aside, sound_solid,
};
use crate::limits::{Polled, poll};
use crate::overlay::Inconsistency;
use crate::plane::{Region, are_simple_lines};
use crate::sound::{Findings, OnInvalid, settle};
use crate::spacetime::shadow;

/// How the features of one source are built.
#[derive(Clone, Copy)]
pub struct Workshop<'a> {
    pub source: &'a str,
    /// The dimension of the space. A third coordinate beyond it is set aside.
    pub n: usize,
    pub policy: OnInvalid,
    /// Without them, everything is assembled into cells and stays so.
    pub shortcuts: bool,
    pub drapes: bool,
    /// Whether a feature is only its part of the full dimension.
    pub only_full: bool,
    /// For a call in which a source has values, with how far the other source reaches.
    pub fit: Option<(Fit, Reach)>,
}

/// The parts of a feature, checked but not yet united.
#[derive(Default)]
struct Parts {
    regions: Vec<Arc<Region>>,
    /// Flat and sound, but they may overlap.
    cells: Vec<Complex>,
    /// Whether no two cells within one of those meet.
    are_proper: bool,
    drape: Option<Drape>,
}

impl<'a> Workshop<'a> {
    pub fn plain(source: &'a str, n: usize, policy: OnInvalid) -> Self {
        Self {
            source,
            n,
            policy,
            shortcuts: true,
            drapes: false,
            only_full: false,
            fit: None,
        }
    }

    pub fn has_time(&self) -> bool {
        self.fit.is_some_and(|(fit, _)| fit.all.has_time)
    }

    pub fn lifts(&self) -> bool {
        self.fit.is_some_and(|(fit, _)| fit.lifts())
    }

    /// `None` if all of the feature is left out.
    pub fn build(
        &self,
        key: &str,
        material: Material,
        findings: &mut Findings,
    ) -> Result<Option<Prepared>> {
        poll();
        let mut feature = match (material, self.fit) {
            (Material::Values(rows), Some((fit, reach))) => self.of_values(&rows, fit, reach)?,
            (material, Some((fit, reach))) if fit.lifts() => {
                let own = Self {
                    n: fit.own.n(),
                    drapes: false,
                    ..*self
                }
                .of_material(key, material, findings)?;
                own.map(|own| own.lifted(fit.own, fit.all, reach))
                    .transpose()?
            }
            (material, _) => self.of_material(key, material, findings)?,
        };
        if self.only_full {
            feature = feature
                .and_then(|mut own| own.strata.pop())
                .filter(|full| full.dim() == self.n)
                .map(Prepared::from);
        }
        Ok(feature)
    }

    fn of_material(
        &self,
        key: &str,
        material: Material,
        findings: &mut Findings,
    ) -> Result<Option<Prepared>> {
        let mut parts = Parts::default();
        match material {
            Material::Geometry(rows) => self.add_rows(key, &rows, &mut parts, findings)?,
            Material::Shape(shape) => self.add_shapes(key, vec![shape], &mut parts, findings)?,
            Material::Cells(cells) => {
                self.add_cells(cells.into_layer(self.source, key), &mut parts, findings)?
            }
            // Only a plan that has been tampered with comes without a fit.
            Material::Values(_) => {
                return Err(Error::new(
                    Kind::Changed,
                    "the plan has no axes",
                    "Start the job afresh.",
                ));
            }
        }
        let drape = parts.drape.take().map(Box::new);
        let mut feature = self
            .unite(parts)
            .map_err(|failure| self.unsound(key, &failure))?;
        if let Some(feature) = &mut feature {
            feature.drape = drape;
        }
        Ok(feature)
    }

    /// Values were checked when they were made.
    fn of_values(&self, rows: &[Cow<[u8]>], fit: Fit, reach: Reach) -> Result<Option<Prepared>> {
        let (mut features, mut with_z) = (Vec::with_capacity(rows.len()), Vec::new());
        for row in rows {
            let header = decode_value(row)?;
            let (Some(mut feature), mut own) = (unpack(&header)?, header.signature) else {
                continue;
            };
            if fit.drops_z && own.space == 3 {
                with_z.extend(self.drapes.then(|| feature.cells().complex.clone()));
                feature =
                    feature.shadow(&(0..own.n()).filter(|&axis| axis != Z).collect::<Vec<_>>())?;
                own.space = 2;
            }
            features.push(if own == fit.all {
                feature
            } else {
                feature.lifted(own, fit.all, reach)?
            });
        }
        let (count, is_lifted) = (
            features.len(),
            features.iter().any(|feature| feature.is_lifted),
        );
        let mut parts = Parts::default();
        for stratum in features
            .iter()
            .filter(|_| count > 1)
            .flat_map(|feature| &feature.strata)
        {
            match stratum {
                Stratum::Region(region) => parts.regions.push(region.clone()),
                Stratum::Cells(_) => parts.cells.push(stratum.uncut()),
            }
        }
        let mut whole = if count == 1 {
            features.pop()
        } else {
            self.unite(parts).map_err(|own| own.of_features())?
        };
        if let Some(whole) = &mut whole {
            whole.is_lifted = is_lifted;
            let drape = || Box::new(Drape::of_cells(&Batch::of(3, with_z.iter()).complex));
            whole.drape = (with_z.len() == count).then(drape);
        }
        Ok(whole)
    }

    pub(super) fn unite_sound(
        &self,
        cells: Vec<Complex>,
    ) -> std::result::Result<Option<Prepared>, Inconsistency> {
        self.unite(Parts {
            cells,
            ..Parts::default()
        })
    }

    /// This cannot fail, and leaves nothing out.
    pub fn build_plain(&self, plain: Plain) -> Prepared {
        match plain {
            Plain::Point(coords) => Prepared::of_point(Point::plain(&coords[..self.n])),
            Plain::Simplex(coords) => {
                let cells = simplex(coords, self.n);
                let region = || {
                    Stratum::Region(Arc::new(Region::of_cell(
                        &Embedding::new(&cells),
                        cells.len() - 1,
                    )))
                };
                if self.keeps_regions() {
                    region()
                } else {
                    Cells::from(cells).into()
                }
                .into()
            }
        }
    }

    /// For a feature that only `trust` has let in.
    pub fn unsound(&self, key: &str, failure: &Inconsistency) -> Error {
        let message = format!(
            "{}, or one that it meets, is not sound",
            Feature::named(key).place(self.source)
        );
        let hint = "Use on_invalid => 'error', not 'trust'; complex_validate lists every problem.";
        Error::new(Kind::Data, message, hint).detail(format!(
            "A result is not closed at {}.",
            place(&failure.location)
        ))
    }

    fn keeps_regions(&self) -> bool {
        self.shortcuts && self.n == 2
    }

    fn add_cells(&self, layer: Layer, parts: &mut Parts, findings: &mut Findings) -> Result<()> {
        let cells = self.checked(layer, findings)?;
        if cells.n() == self.n || cells.is_empty() {
            parts.cells.push(cells);
        } else {
            parts.drape = self.drapes.then(|| Drape::of_cells(&cells));
            parts.cells.push(shadow(&cells, &[0, 1]));
        }
        Ok(())
    }

    /// A row that is one ring on the map is read in place.
    fn add_rows(
        &self,
        key: &str,
        rows: &[Cow<[u8]>],
        parts: &mut Parts,
        findings: &mut Findings,
    ) -> Result<()> {
        let mut shapes = Vec::new();
        for row in rows {
            let lone = decode_lone(row).filter(|_| self.keeps_regions());
            match lone.and_then(|lone| Region::of_polygons(vec![vec![lone.coords().collect()]])) {
                Some(region) => parts.regions.push(Arc::new(region)),
                None => shapes.push(decode(row)?),
            }
        }
        if shapes.is_empty() {
            Ok(())
        } else {
            self.add_shapes(key, shapes, parts, findings)
        }
    }

    fn add_shapes(
        &self,
        key: &str,
        mut shapes: Vec<Shape>,
        parts: &mut Parts,
        findings: &mut Findings,
    ) -> Result<()> {
        let (feature, repairs) = (Feature::named(key), self.policy == OnInvalid::Repair);
        let infinite_z = shapes
            .iter()
            .filter(|shape| shape.has_z)
            .find_map(|shape| shape.infinite_point(3));
        let has_z = infinite_z.is_none()
            && parts.regions.is_empty()
            && shapes.iter().all(|shape| shape.has_z);
        if let Some(detail) = infinite_z.filter(|_| self.n == 3) {
            let problem = feature.problem(Fault::NotFinite, detail);
            if !self.policy.skips() {
                return Err(problem.error(self.source));
            }
            shapes.retain(|shape| shape.infinite_point(3).is_none());
            findings.skipped.push(vec![problem]);
        }
        parts.drape = (self.drapes && self.n == 2 && has_z).then(|| Drape::of_shapes(&shapes));
        let is_one_part = matches!(&shapes[..], [shape] if shape.parts().len() == 1);
        for shape in shapes.iter_mut().polled() {
            if repairs {
                close_rings(shape, &feature, findings);
            }
            if self.n == 2 {
                set_z_aside(shape);
            }
            if self.shortcuts {
                shape.retain_parts(|part| !self.add_if_sound(part, is_one_part, parts));
            }
            if repairs && self.keeps_regions() {
                shape.retain_parts(|part| {
                    let Part::Faces(polygons) = part else {
                        return true;
                    };
                    let Some((regions, detail)) = mended(polygons) else {
                        return true;
                    };
                    parts.regions.extend(regions);
                    findings
                        .repaired
                        .push(vec![feature.problem(Fault::Crossing, detail)]);
                    false
                });
            }
        }
        if self.n == 3
            && let Some(opening) =
                gather_solids(&mut shapes.iter_mut().collect::<Vec<_>>(), repairs)
        {
            findings.open.push((Some(key.into()), opening));
        }
        let mut assembler = None;
        for mut shape in shapes.into_iter().polled() {
            prepare(&mut shape, self.n, true);
            for part in shape.parts().chunks(1) {
                let assembler = assembler.get_or_insert_with(|| Assembler::new(self.n));
                if repairs {
                    assembler.add_repaired(part, 0, &feature, findings)
                } else {
                    assembler.add(part, 0)
                }
            }
        }
        if let Some(assembler) = assembler {
            let (complex, labels) =
                assembler.finish_noting(|_| findings.hollowed.push(Some(key.into())));
            let layer = Layer {
                labels,
                features: Rc::new(vec![feature]),
                built: true,
                ..Layer::new(self.source, complex)
            };
            parts.cells.push(self.checked(layer, findings)?);
        }
        Ok(())
    }

    /// Adds a part that is proven sound as it stands, and says whether it was. Points and lines must be alone for that,
    /// since the order of the segments counts.
    fn add_if_sound(&self, part: &Part, is_alone: bool, parts: &mut Parts) -> bool {
        let cells = match part {
            Part::Faces(polygons) if self.n == 2 => {
                // Repair minds whose hole a ring is.
                let prove = if self.policy == OnInvalid::Repair {
                    Region::of_polygons
                } else {
                    Region::of_touching_polygons
                };
                let region = prove(polygons_on_the_map(polygons));
                return region
                    .map(|region| parts.regions.push(Arc::new(region)))
                    .is_some();
            }
            Part::Faces(faces) | Part::Solid(faces) if self.n == 3 => {
                sound_solid(faces, self.policy)
            }
            Part::Points(points) if is_alone && points.len() == 1 => {
                Some(self.polylines(std::slice::from_ref(points)))
            }
            // A line in space is simple if it is on the map.
            Part::Lines(lines) if is_alone && lines.iter().all(|line| line.len() > 1) => {
                are_simple_lines(lines.iter().map(on_the_map).collect())
                    .then(|| self.polylines(lines))
            }
            _ => None,
        };
        parts.are_proper = is_alone && cells.is_some();
        cells.map(|cells| parts.cells.push(cells)).is_some()
    }

    /// The cells of lines that share no point, but where one ends at its own start.
    fn polylines(&self, lines: &[Path]) -> Complex {
        let is_loop =
            |line: &Path| line.len() > 1 && line[0][..self.n] == line[line.len() - 1][..self.n];
        let mut points = Points::new(self.n);
        for line in lines {
            for coord in line[..line.len() - usize::from(is_loop(line))]
                .iter()
                .polled()
            {
                points.push(Point::plain(&coord[..self.n]));
            }
        }
        let (mut complex, mut first) = (Complex::new(points), 0);
        for line in lines {
            let count = line.len() as u32 - u32::from(is_loop(line));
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

    /// The flat and sound cells that `on_invalid` makes of a layer.
    fn checked(&self, layer: Layer, findings: &mut Findings) -> Result<Complex> {
        let refuses = self.policy == OnInvalid::Error;
        let mut settled = settle(
            layer,
            if refuses {
                OnInvalid::Skip
            } else {
                self.policy
            },
        )?;
        let found = settled.take_findings();
        if let Some(problems) = found.skipped.first().filter(|_| refuses) {
            return Err(problems[0].error(self.source));
        }
        findings.extend(found);
        Ok(settled.flat().complex)
    }

    fn unite(&self, parts: Parts) -> std::result::Result<Option<Prepared>, Inconsistency> {
        let Parts {
            mut regions,
            mut cells,
            are_proper,
            ..
        } = parts;
        cells.retain(|cells| !cells.is_empty());
        if are_proper
            && regions.is_empty()
            && cells.len() == 1
            && let Some(only) = cells.pop()
        {
            let tops: Vec<u32> = only.cells(only.dim(only.len() - 1)).collect();
            return Ok(Some(Stratum::from(proper(only, &tops)).into()));
        }
        if cells.is_empty()
            || self.keeps_regions() && cells.iter().all(|own| own.tops()[0] >= own.first(2))
        {
            for space in cells.iter().map(Embedding::new) {
                regions.extend(
                    space
                        .cells(2)
                        .map(|face| Arc::new(Region::of_cell(&space, face))),
                );
            }
            return Prepared::of_strata(regions.into_iter().map(Stratum::Region).collect());
        }
        cells.extend(regions.iter().map(|region| region.to_complex()));
        let all = if cells.len() == 1 {
            cells.swap_remove(0)
        } else {
            Batch::welded(self.n, &cells)
        };
        Ok(Some(Prepared::of_cells(united(all)?)))
    }
}
