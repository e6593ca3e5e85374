//! From what a feature is made of to its point set, checked, in the form that is quickest to work with.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

use super::intake::{decode, decode_lone};
use super::unite::unite_regions;
use super::{Body, Material, Plain, Stratum};
use crate::complex::{Complex, Embedding, Fault, Feature, Layer};
use crate::convex::simplex;
use crate::error::{Error, Kind, Result, place};
use crate::exact::{Point, Points};
use crate::formats::{Assembler, Drape, Part, Shape, close_rings, prepare, set_z_aside};
use crate::index::Lens;
use crate::limits::poll;
use crate::overlay::Inconsistency;
use crate::plane::Region;
use crate::sound::{Findings, OnInvalid, settle};
use crate::spacetime::shadow;

/// The point set of a feature.
pub struct Figure {
    /// One for each of its dimensions, the lowest first.
    pub strata: Vec<Stratum>,
    /// Made when first needed, for a region.
    body: OnceCell<Body>,
    /// The Z that was set aside, where it is wanted back.
    pub drape: Option<Drape>,
}

impl Figure {
    pub fn region(&self) -> Option<&Rc<Region>> {
        match &self.strata[..] {
            [Stratum::Region(region)] => Some(region),
            _ => None,
        }
    }

    /// The highest of its dimensions.
    pub fn dim(&self) -> usize {
        self.strata[self.strata.len() - 1].dim()
    }

    /// Its stratum of one dimension as a figure, if it has one.
    fn part_of(mut self, dim: usize) -> Option<Self> {
        if self.strata.len() > 1 {
            self.body.take();
        }
        self.strata.retain(|stratum| stratum.dim() == dim);
        (!self.strata.is_empty()).then_some(self)
    }

    /// The corners of the box of each stratum.
    pub fn corners(&self) -> impl Iterator<Item = smallvec::SmallVec<[f64; 4]>> {
        self.strata.iter().flat_map(Stratum::corners)
    }

    pub fn body(&self) -> &Body {
        self.body.get_or_init(|| match &self.strata[0] {
            Stratum::Region(region) => Body::proper(region.to_complex()),
            Stratum::Cells(points) => Body::proper(points.complex.clone()),
        })
    }
}

/// How the features of one source are built.
#[derive(Clone, Copy)]
pub struct Workshop<'a> {
    pub source: &'a str,
    /// The dimension of the space. A third coordinate beyond it is set aside.
    pub n: usize,
    pub lens: &'a Lens,
    pub policy: OnInvalid,
    /// Whether polygons may be kept as regions.
    pub regions: bool,
    pub drapes: bool,
    /// Whether a feature is only its part of the full dimension.
    pub only_full: bool,
}

/// The members of a feature, checked but not yet united.
#[derive(Default)]
struct Members {
    regions: Vec<Rc<Region>>,
    cells: Option<Complex>,
    drape: Option<Drape>,
}

impl Members {
    fn of_cells(cells: Complex) -> Self {
        Self { cells: Some(cells), ..Self::default() }
    }
}

fn vertices<'a>(n: usize, coords: impl IntoIterator<Item = &'a [f64]>) -> Complex {
    let mut points = Points::new(n);
    for coords in coords {
        points.push(Point::plain(coords));
    }
    Complex::new(points)
}

impl Workshop<'_> {
    /// `None` if all of the feature is left out.
    pub fn build(&self, key: &str, material: Material, findings: &mut Findings) -> Result<Option<Figure>> {
        poll();
        let members = match material {
            Material::Geometry(rows) => self.geometry_members(key, &rows, findings)?,
            Material::Cells(cells) => self.cell_members(cells.into_layer(self.source, key), findings)?,
        };
        let figure = self.unite(members).map_err(|failure| self.unsound(key, &failure))?;
        Ok(if self.only_full { figure.and_then(|figure| figure.part_of(self.n)) } else { figure })
    }

    /// This cannot fail, and leaves nothing out.
    pub fn build_plain(&self, plain: Plain) -> Figure {
        let cells = match plain {
            Plain::Point(coords) => vertices(2, [&coords[..]]),
            Plain::Simplex(coords) => simplex(coords, self.n),
        };
        let stratum = if self.regions && cells.n() == 2 && !cells.cells(2).is_empty() {
            Stratum::Region(Rc::new(Region::of_cell(&Embedding::with_lens(&cells, *self.lens), cells.len() - 1)))
        } else {
            super::Cells { complex: cells, trails: Vec::new() }.into()
        };
        Figure { strata: vec![stratum], body: OnceCell::new(), drape: None }
    }

    /// For a feature that only `trust` has let in.
    pub fn unsound(&self, key: &str, failure: &Inconsistency) -> Error {
        let message = format!("{}, or one that it meets, is not sound", Feature::named(key).place(self.source));
        let hint = "Use on_invalid => 'error', not 'trust'; complex_validate lists every problem.";
        Error::new(Kind::Data, message, hint).detail(format!("A result is not closed at {}.", place(&failure.location)))
    }

    fn cell_members(&self, layer: Layer, findings: &mut Findings) -> Result<Members> {
        let cells = self.checked(layer, findings)?;
        if cells.n() == self.n || cells.is_empty() {
            return Ok(Members::of_cells(cells));
        }
        let drape = self.drapes.then(|| Drape::of_cells(&cells));
        Ok(Members { cells: Some(shadow(&cells, &[0, 1])), drape, regions: Vec::new() })
    }

    /// Rows that are one simple ring become regions at once, if all others are polygons on the map too.
    fn geometry_members(&self, key: &str, rows: &[Cow<[u8]>], findings: &mut Findings) -> Result<Members> {
        let (mut regions, mut shapes) = (Vec::new(), Vec::new());
        for row in rows {
            let lone = decode_lone(row).filter(|_| self.regions && self.n == 2);
            match lone.and_then(|lone| Region::of_closed_ring(lone.coords().collect(), self.lens)) {
                Some(region) => regions.push(Rc::new(region)),
                None => shapes.push(decode(row)?),
            }
        }
        let is_flat = |shape: &Shape| !shape.has_z && shape.parts().iter().all(|part| matches!(part, Part::Faces(_)));
        if !regions.is_empty() && !shapes.iter().all(is_flat) {
            (regions, shapes) = (Vec::new(), rows.iter().map(|row| decode(row)).collect::<Result<_>>()?);
        }
        let mut members =
            if shapes.is_empty() { Members::default() } else { self.shape_members(key, shapes, findings)? };
        regions.append(&mut members.regions);
        Ok(Members { regions, ..members })
    }

    fn shape_members(&self, key: &str, mut shapes: Vec<Shape>, findings: &mut Findings) -> Result<Members> {
        let (feature, repairs) = (Feature::named(key), self.policy == OnInvalid::Repair);
        let infinite_z = shapes.iter().filter(|shape| shape.has_z).find_map(|shape| shape.infinite_point(3));
        let has_z = infinite_z.is_none() && shapes.iter().all(|shape| shape.has_z);
        if let Some(detail) = infinite_z.filter(|_| self.n == 3) {
            let problem = feature.problem(Fault::NotFinite, detail);
            if !self.policy.skips() {
                return Err(problem.error(self.source));
            }
            shapes.retain(|shape| shape.infinite_point(3).is_none());
            findings.skipped.push(vec![problem]);
        }
        let drape = (self.drapes && self.n == 2 && has_z).then(|| Drape::of_shapes(&shapes));
        for shape in &mut shapes {
            if repairs {
                close_rings(shape, &feature, findings);
            }
            if self.n == 2 {
                set_z_aside(shape);
            }
            prepare(shape, self.n, true);
        }
        let parts = || shapes.iter().flat_map(Shape::parts);
        if let (Some(Part::Points(coords)), 1) = (parts().next(), parts().count()) {
            return Ok(Members { drape, ..Members::of_cells(vertices(self.n, coords.iter().map(|coord| &coord[..]))) });
        }
        let only_polygons =
            self.regions && self.n == 2 && parts().all(|part| matches!(part, Part::Faces(_) | Part::Solid(_)));
        let (mut regions, mut assembler) = (Vec::new(), None);
        for part in parts() {
            match only_polygons.then(|| self.simple_polygon(part)).flatten() {
                Some(region) => regions.push(Rc::new(region)),
                None => {
                    let (assembler, parts) =
                        (assembler.get_or_insert_with(|| Assembler::new(self.n)), std::slice::from_ref(part));
                    if repairs { assembler.add_repaired(parts, 0, &feature, findings) } else { assembler.add(parts, 0) }
                }
            }
        }
        let checked = |assembler: Assembler| {
            let (complex, labels) = assembler.finish_noting(|_| findings.hollowed.push(Some(key.into())));
            let features = Rc::new(vec![feature]);
            self.checked(Layer { labels, features, built: true, ..Layer::new(self.source, complex) }, findings)
        };
        Ok(Members { regions, cells: assembler.map(checked).transpose()?, drape })
    }

    /// Most polygons are one ring, which is checked without making cells of it.
    fn simple_polygon(&self, part: &Part) -> Option<Region> {
        let Part::Faces(polygons) = part else { return None };
        let [rings] = &polygons[..] else { return None };
        let [ring] = &rings[..] else { return None };
        Region::of_closed_ring(ring.iter().map(|&[x, y, _]| [x + 0.0, y + 0.0]).collect(), self.lens)
    }

    /// The flat and sound cells that `on_invalid` makes of a layer.
    fn checked(&self, layer: Layer, findings: &mut Findings) -> Result<Complex> {
        let refuses = self.policy == OnInvalid::Error;
        let mut settled = settle(layer, if refuses { OnInvalid::Skip } else { self.policy })?;
        let found = settled.take_findings();
        if let Some(problems) = found.skipped.first().filter(|_| refuses) {
            return Err(problems[0].error(self.source));
        }
        findings.extend(found);
        Ok(settled.flat().complex)
    }

    fn unite(&self, members: Members) -> std::result::Result<Option<Figure>, Inconsistency> {
        let Members { mut regions, cells, drape } = members;
        if let Some(cells) = cells.filter(|cells| !cells.is_empty()) {
            if cells.len() == 1 {
                let strata = vec![super::Cells { complex: cells, trails: Vec::new() }.into()];
                return Ok(Some(Figure { strata, body: OnceCell::new(), drape }));
            }
            if !(self.regions && self.n == 2 && cells.tops()[0] >= cells.first(2)) {
                let body = Body::united(cells)?;
                return Ok(Some(Figure { strata: Stratum::all_of(&body), body: body.into(), drape }));
            }
            let space = Embedding::with_lens(&cells, *self.lens);
            regions.extend(cells.cells(2).map(|face| Rc::new(Region::of_cell(&space, face))));
        }
        if regions.is_empty() {
            return Ok(None);
        }
        Ok(Some(Figure { strata: vec![Stratum::Region(unite_regions(&regions)?)], body: OnceCell::new(), drape }))
    }
}
