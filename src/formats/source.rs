//! What was read from a source, in either form, on its way to becoming a layer.

use std::rc::Rc;

use super::assemble::{Assembler, prepare};
use super::shape::{Encoded, Shape};
use super::{read_geometry, snap::snap};
use crate::complex::{Fault, Feature, Layer, Problem, Rows};
use crate::error::{Error, Kind, Result, excerpt};
use crate::index::{Entry, Lens, Tree};
use crate::limits::{check_cells, order, poll, sort_by};
use crate::sound::Note;

/// How shapes become cells.
#[derive(Clone, Copy, Debug)]
pub struct Building {
    /// Whether a closed surface is a solid.
    pub solids: bool,
    pub snap: f64,
    /// Whether Z is dropped.
    pub flatten: bool,
}

impl Default for Building {
    fn default() -> Self {
        Self { solids: true, snap: 0.0, flatten: false }
    }
}

/// Geometry rows.
pub struct Shapes {
    name: String,
    rows: Vec<(Feature, Shape)>,
    srid: Option<i32>,
    problems: Vec<Problem>,
}

impl Shapes {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), rows: Vec::new(), srid: None, problems: Vec::new() }
    }

    fn report(&mut self, feature: &Feature, fault: Fault, detail: String) {
        self.problems.push(Problem {
            cell: None,
            feature: feature.key.as_deref().map(String::from),
            fault,
            detail,
            location: None,
        });
    }

    pub fn push(&mut self, feature: Feature, shape: Shape) {
        if let Some(detail) = shape.infinite_point(3) {
            self.report(&feature, Fault::NotFinite, detail);
        } else if let Some(detail) = shape.other_srid(self.srid) {
            self.report(&feature, Fault::Srid, detail);
        } else if !shape.parts.is_empty() {
            self.srid = self.srid.or(shape.srid);
            self.rows.push((feature, shape));
        }
    }

    /// Reads and adds one row. If it cannot be read, a `lenient` caller gets a problem in place of the error.
    pub fn read(&mut self, feature: Feature, encoded: Encoded, lenient: bool) -> Result<()> {
        match read_geometry(encoded) {
            Ok(shape) => self.push(feature, shape),
            Err(error) if lenient => self.report(
                &feature,
                Fault::Unreadable,
                format!("{error}. {}", error.detail.as_ref().unwrap_or(&error.hint)),
            ),
            Err(error) => return Err(error.within(feature.place(&self.name))),
        }
        Ok(())
    }

    fn count_with_z(&self) -> usize {
        self.rows.iter().filter(|row| row.1.has_z).count()
    }

    /// The layer of the rows that have no problem so far, and the problems of the others.
    fn build(mut self, building: Building) -> Result<(Layer, Vec<Problem>)> {
        let n = if building.flatten || 2 * self.count_with_z() <= self.rows.len() { 2 } else { 3 };
        let odd: Vec<_> = self.rows.extract_if(.., |row| !building.flatten && row.1.has_z != (n == 3)).collect();
        for (feature, _) in odd {
            self.report(
                &feature,
                Fault::Coordinates,
                format!("Most rows have {n} coordinates. ST_Force2D or ST_Force3D makes them alike."),
            );
        }
        if building.snap > 0.0 {
            snap(&mut self.rows.iter_mut().map(|row| &mut row.1).collect::<Vec<_>>(), building.snap);
        }
        self.rows.iter_mut().for_each(|row| prepare(&mut row.1, n, building.solids));
        let points: usize = self.rows.iter().inspect(|_| poll()).map(|row| row.1.coords().count()).sum();
        check_cells(3 * points)?;
        let (mut assembler, mut features) = (Assembler::new(n), Vec::with_capacity(self.rows.len()));
        assembler.reserve(points);
        for place in self.spatial_order() {
            let (feature, shape) = std::mem::take(&mut self.rows[place as usize]);
            assembler.add(&shape.parts, features.len() as u32);
            features.push(feature);
        }
        drop(self.rows);
        let (complex, labels) = assembler.finish();
        self.problems.sort_by(|x, y| (&x.feature, &x.detail).cmp(&(&y.feature, &y.detail)));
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

    /// An order that the rows' content alone decides, and in which neighbours are near each other in memory.
    fn spatial_order(&self) -> Vec<u32> {
        let first = |row: &(Feature, Shape)| row.1.coords().next().copied().unwrap_or_default();
        let mut places: Vec<_> = self.rows.iter().inspect(|_| poll()).map(first).zip(0u32..).collect();
        sort_by(&mut places, |x, y| {
            let (a, b) = (&self.rows[x.1 as usize], &self.rows[y.1 as usize]);
            order(&x.0, &y.0)
                .then_with(|| a.0.key.cmp(&b.0.key))
                .then_with(|| order(&a.1.parts, &b.1.parts))
                .then_with(|| order(&a.0.interval, &b.0.interval))
        });
        let lens = Lens::sampling(3, places.len(), |place| &places[place].0);
        Tree::new(places.iter().map(|(coord, place)| Entry::new(*place, lens.bounds(coord))).collect())
            .items()
            .collect()
    }
}

pub enum Source {
    Cells(Box<Rows>),
    Geometry(Shapes),
}

impl Source {
    /// The layer of what is structurally sound, and the problems of the rest.
    pub fn build_leniently(self, building: Building) -> Result<(Layer, Vec<Problem>)> {
        match self {
            Self::Cells(rows) => Ok(rows.finish()),
            Self::Geometry(shapes) => shapes.build(building),
        }
    }

    pub fn build(self, building: Building) -> Result<Layer> {
        if !(0.0..f64::INFINITY).contains(&building.snap) {
            return Err(Error::new(
                Kind::Argument,
                format!("snap {} is not a distance", building.snap),
                "Use 0 or a finite positive number.",
            ));
        }
        let (layer, problems) = self.build_leniently(building)?;
        problems.first().map_or(Ok(()), |problem| Err(problem.error(&layer.name)))?;
        Ok(layer)
    }

    fn is_plane(&self) -> bool {
        match self {
            Self::Cells(rows) => rows.n() == 2,
            Self::Geometry(shapes) => shapes.count_with_z() < shapes.rows.len(),
        }
    }

    /// Two layers for one call. Geometry loses its Z, with a note, if the other source is plane.
    pub fn build_pair([a, b]: [Self; 2], notes: &mut Vec<Note>) -> Result<[Layer; 2]> {
        let planes = [a.is_plane(), b.is_plane()];
        let mut build = |source: Self, flatten: bool| {
            if let Self::Geometry(shapes) = &source
                && flatten
                && shapes.count_with_z() > 0
            {
                notes.push(dropped_z(&shapes.name));
            }
            source.build(Building { flatten, ..Building::default() })
        };
        Ok([build(a, planes[1])?, build(b, planes[0])?])
    }
}

pub fn dropped_z(source: &str) -> Note {
    Note {
        warning: false,
        message: format!("dropped the Z coordinates of \"{}\"", excerpt(source)),
        detail: "The other source is 2D.".into(),
    }
}
