//! What was read from a source, in either form, on its way to becoming a layer.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::assembler::{Assembler, has_solid, prepare};
use super::proof::{is_sound_on_the_map, sound_solid};
use super::repair::close_rings;
use super::shells::{gather_solids, has_closed_part};
use super::snap::snap;
use crate::complex::{Derived, Draft, Fault, Feature, Layer, Problem, Rows};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::curves::straightened_arcs;
use crate::formats::shape::{Part, Shape};
use crate::index::{Entry, Lens, NONE, Tree};
use crate::limits::{Polled, check_cells, order, poll, sort_by};
use crate::sound::{Findings, Note, OnInvalid, problems_of};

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
        Self {
            solids: true,
            snap: 0.0,
            flatten: false,
        }
    }
}

/// Geometry rows.
pub struct Shapes {
    name: String,
    rows: Vec<(Feature, Shape)>,
    srid: Option<i32>,
    problems: Vec<Problem>,
    /// What the reader has to tell.
    pub(crate) notes: Vec<Note>,
}

impl Shapes {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            rows: Vec::new(),
            srid: None,
            problems: Vec::new(),
            notes: Vec::new(),
        }
    }

    fn report(&mut self, feature: &Feature, fault: Fault, detail: String) {
        self.problems.push(feature.problem(fault, detail));
    }

    pub fn push(&mut self, feature: Feature, shape: Shape) {
        if let Some(detail) = shape.infinite_point(2) {
            self.report(&feature, Fault::NotFinite, detail);
        } else if let Some(detail) = shape.other_srid(self.srid) {
            self.report(&feature, Fault::Srid, detail);
        } else if !shape.parts.is_empty() {
            self.srid = self.srid.or(shape.srid);
            self.rows.push((feature, shape));
        }
    }

    /// Adds one row, or deals with the error that reading it gave.
    pub(crate) fn push_read(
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
    pub(crate) fn repeated_key(&self) -> Option<&str> {
        let mut seen = FxHashSet::default();
        self.rows
            .iter()
            .polled()
            .filter_map(|row| row.0.key.as_deref())
            .find(|&key| !seen.insert(key))
    }

    fn count_with_z(&self) -> usize {
        self.rows.iter().filter(|row| row.1.has_z).count()
    }

    /// For a map, the keys of the rows that are not proven sound as they stand.
    fn suspects(&self) -> Option<FxHashSet<Option<Box<str>>>> {
        let unproven = self
            .rows
            .iter()
            .polled()
            .filter(|row| !row.1.parts().iter().all(is_sound_on_the_map));
        (self.count_with_z() == 0).then(|| unproven.map(|row| row.0.key.clone()).collect())
    }

    fn has_solid(&self) -> bool {
        self.rows.iter().polled().any(|row| has_solid(&row.1)) || {
            let mut rows: Vec<&(Feature, Shape)> = self.rows.iter().collect();
            sort_by(&mut rows, |x, y| by_feature(&x.0, &y.0));
            rows.chunk_by(|x, y| are_one(&x.0, &y.0))
                .any(|rows| has_closed_part(rows.iter().map(|row| &row.1)))
        }
    }

    /// Settles the dimension of the space, and reports the rows that do not fit it. A layer in which only some rows
    /// have Z is a map, unless it has a solid.
    fn dimension(&mut self, flatten: bool) -> usize {
        let with_z = self.count_with_z();
        if flatten || with_z == 0 {
            return 2;
        }
        if with_z < self.rows.len() && !self.has_solid() {
            self.notes.push(Note {
                detail: "Some of its rows have none.".into(),
                ..dropped_z(&self.name)
            });
            return 2;
        }
        for (feature, shape) in std::mem::take(&mut self.rows) {
            poll();
            if !shape.has_z {
                self.problems.push(plane_among_solids(&feature));
            } else if let Some(detail) = shape.infinite_point(3) {
                self.report(&feature, Fault::NotFinite, detail);
            } else {
                self.rows.push((feature, shape));
            }
        }
        3
    }

    /// The layer of the rows that have no problem so far, and the problems of the others. With `repairs`, polygons are
    /// mended.
    fn build(
        mut self,
        building: Building,
        repairs: bool,
        findings: &mut Findings,
        notes: &mut Vec<Note>,
    ) -> Result<(Layer, Vec<Problem>)> {
        let n = self.dimension(building.flatten);
        notes.extend(
            self.rows
                .iter()
                .any(|row| row.1.had_arcs)
                .then(|| straightened_arcs(&self.name)),
        );
        notes.append(&mut self.notes);
        if n == 2 {
            self.rows
                .iter_mut()
                .filter(|row| row.1.has_z)
                .for_each(|row| row.1.forget_infinite_z());
        }
        if building.snap > 0.0 {
            notes.extend(snap(
                &mut self
                    .rows
                    .iter_mut()
                    .map(|row| &mut row.1)
                    .collect::<Vec<_>>(),
                building.snap,
                &self.name,
            ));
        }
        if repairs {
            self.rows
                .iter_mut()
                .for_each(|(feature, shape)| close_rings(shape, feature, findings));
        }
        if n == 3 && building.solids {
            self.gather_solids(repairs, findings);
        }
        self.rows
            .iter_mut()
            .for_each(|(_, shape)| prepare(shape, n, building.solids));
        let points: usize = self
            .rows
            .iter()
            .polled()
            .map(|row| row.1.coords().count())
            .sum();
        check_cells(3 * points)?;
        let (mut assembler, mut features) =
            (Assembler::new(n), Vec::with_capacity(self.rows.len()));
        assembler.reserve(points);
        for place in self.spatial_order() {
            let (feature, shape) = std::mem::take(&mut self.rows[place as usize]);
            if repairs {
                assembler.add_repaired(&shape.parts, features.len() as u32, &feature, findings);
            } else {
                assembler.add(&shape.parts, features.len() as u32);
            }
            features.push(feature);
        }
        drop(self.rows);
        let (complex, labels) = assembler
            .finish_noting(|label| findings.hollowed.push(features[label as usize].key.clone()));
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

    /// Of each feature, from all its rows.
    fn gather_solids(&mut self, closes: bool, findings: &mut Findings) {
        sort_by(&mut self.rows, |x, y| {
            by_feature(&x.0, &y.0).then_with(|| order(&x.1.parts, &y.1.parts))
        });
        for rows in self.rows.chunk_by_mut(|x, y| are_one(&x.0, &y.0)).polled() {
            let opening = gather_solids(
                &mut rows.iter_mut().map(|row| &mut row.1).collect::<Vec<_>>(),
                closes,
            );
            findings
                .open
                .extend(opening.map(|opening| (rows[0].0.key.clone(), opening)));
        }
        self.rows.retain(|row| !row.1.parts.is_empty());
    }

    /// An order that the rows' content alone decides, and in which neighbours are near each other in memory.
    fn spatial_order(&self) -> Vec<u32> {
        let first = |row: &(Feature, Shape)| row.1.coords().next().copied().unwrap_or_default();
        let mut places: Vec<_> = self.rows.iter().polled().map(first).zip(0u32..).collect();
        sort_by(&mut places, |x, y| {
            let (a, b) = (&self.rows[x.1 as usize], &self.rows[y.1 as usize]);
            order(&x.0, &y.0)
                .then_with(|| a.0.key.cmp(&b.0.key))
                .then_with(|| order(&a.1.parts, &b.1.parts))
                .then_with(|| order(&a.0.interval, &b.0.interval))
        });
        let lens = Lens::sampling(3, places.len(), |place| &places[place].0);
        Tree::new(
            places
                .iter()
                .map(|(coord, place)| Entry::new(*place, lens.bounds(coord)))
                .collect(),
        )
        .items()
        .collect()
    }
}

fn by_feature(x: &Feature, y: &Feature) -> std::cmp::Ordering {
    x.key
        .cmp(&y.key)
        .then_with(|| order(&x.interval, &y.interval))
}

/// A row without a key is a feature by itself.
fn are_one(x: &Feature, y: &Feature) -> bool {
    x.key.is_some() && by_feature(x, y).is_eq()
}

pub enum Source {
    Cells(Box<Rows>),
    Geometry(Shapes),
}

impl Source {
    /// Every problem of its rows and cells.
    pub(crate) fn problems(self) -> Result<Vec<Problem>> {
        let suspects = match &self {
            Self::Geometry(shapes) => shapes.suspects(),
            Self::Cells(_) => None,
        };
        if let Self::Geometry(shapes) = &self
            && shapes.problems.is_empty()
            && suspects.as_ref().is_some_and(FxHashSet::is_empty)
        {
            return Ok(Vec::new());
        }
        let (layer, mut problems) = self.build_leniently(Building::default())?;
        let is_suspect = |key: Option<&str>| {
            suspects
                .as_ref()
                .is_none_or(|keys| keys.contains(&key.map(Box::from)))
        };
        // A bad boundary cell comes up once for each top cell above it.
        let mut told = FxHashSet::default();
        let geometric = problems_of(&layer, is_suspect).into_iter();
        problems.extend(
            geometric
                .filter(|own| told.insert((own.cell, own.feature.clone(), own.detail.clone()))),
        );
        Ok(problems)
    }

    /// For geometry that is nothing but solids which are sound as they stand: their flat cells. Those share nothing, and are
    /// in no standard order.
    pub(crate) fn as_sound_solids(&self, policy: OnInvalid) -> Option<Layer> {
        let Self::Geometry(shapes) = self else {
            return None;
        };
        (shapes.problems.is_empty() && shapes.notes.is_empty() && !shapes.rows.is_empty())
            .then_some(())?;
        let (mut draft, mut labels) = (Draft::new(3), Vec::new());
        for ((_, shape), label) in shapes.rows.iter().zip(0..) {
            (shape.has_z && !shape.had_arcs && shape.infinite_point(3).is_none()).then_some(())?;
            for part in shape.parts() {
                let (Part::Faces(faces) | Part::Solid(faces)) = part else {
                    return None;
                };
                draft.append(&sound_solid(faces, policy)?);
                check_cells(draft.len() as usize).ok()?;
                labels.resize(draft.len() as usize - 1, NONE);
                labels.push(label);
            }
        }
        let Derived {
            complex,
            origins: labels,
        } = draft.finish_from(&labels);
        let features = Rc::new(shapes.rows.iter().map(|row| row.0.clone()).collect());
        Some(Layer {
            labels,
            features,
            srid: shapes.srid,
            built: true,
            ..Layer::new(&shapes.name, complex)
        })
    }

    /// The layer of what is structurally sound, and the problems of the rest.
    pub fn build_leniently(self, building: Building) -> Result<(Layer, Vec<Problem>)> {
        match self {
            Self::Cells(rows) => Ok(rows.finish()),
            Self::Geometry(shapes) => {
                shapes.build(building, false, &mut Findings::default(), &mut Vec::new())
            }
        }
    }

    pub fn build(self, building: Building) -> Result<Layer> {
        self.build_for(building, OnInvalid::Error, &mut Vec::new())
    }

    /// A layer that `policy` is then to settle. The rows that it leaves out or mends before there are cells are noted.
    pub(crate) fn build_for(
        self,
        building: Building,
        policy: OnInvalid,
        notes: &mut Vec<Note>,
    ) -> Result<Layer> {
        let mut findings = Findings::default();
        let layer = self.build_with_findings(building, policy, &mut findings, notes)?;
        notes.extend(findings.notes(&layer.name));
        Ok(layer)
    }

    pub(crate) fn build_with_findings(
        self,
        building: Building,
        policy: OnInvalid,
        findings: &mut Findings,
        notes: &mut Vec<Note>,
    ) -> Result<Layer> {
        if !(0.0..f64::INFINITY).contains(&building.snap) {
            return Err(Error::new(
                Kind::Argument,
                format!("snap {} is not a distance", building.snap),
                "Use 0 or a finite positive number.",
            ));
        }
        let (layer, problems) = match self {
            Self::Cells(rows) => rows.finish(),
            Self::Geometry(shapes) => {
                shapes.build(building, policy == OnInvalid::Repair, findings, notes)?
            }
        };
        for problem in problems {
            if !(layer.built
                && policy.skips()
                && matches!(problem.fault, Fault::Unreadable | Fault::NotFinite))
            {
                return Err(problem.error(&layer.name));
            }
            findings.skipped.push(vec![problem]);
        }
        Ok(layer)
    }

    fn is_plane(&self) -> bool {
        match self {
            Self::Cells(rows) => rows.n() == 2,
            Self::Geometry(shapes) => shapes.count_with_z() < shapes.rows.len(),
        }
    }

    /// Two layers for one call. Geometry loses its Z, with a note, if the other source is plane.
    pub fn build_pair(sources: [Self; 2], notes: &mut Vec<Note>) -> Result<[Layer; 2]> {
        Self::build_pair_for(sources, OnInvalid::Error, notes)
    }

    /// The same, for `policy` to settle.
    pub(crate) fn build_pair_for(
        [a, b]: [Self; 2],
        policy: OnInvalid,
        notes: &mut Vec<Note>,
    ) -> Result<[Layer; 2]> {
        let planes = [a.is_plane(), b.is_plane()];
        if let ([false, false], Self::Geometry(a), Self::Geometry(b)) = (planes, &a, &b)
            && [a, b]
                .iter()
                .all(|shapes| !shapes.rows.is_empty() && !shapes.has_solid())
        {
            notes.push(in_space([&a.name, &b.name]));
        }
        let mut build = |source: Self, flatten: bool| {
            if let Self::Geometry(shapes) = &source
                && flatten
                && shapes.count_with_z() > 0
            {
                notes.push(dropped_z(&shapes.name));
            }
            source.build_for(
                Building {
                    flatten,
                    ..Building::default()
                },
                policy,
                notes,
            )
        };
        Ok([build(a, planes[1])?, build(b, planes[0])?])
    }
}

pub fn plane_among_solids(feature: &Feature) -> Problem {
    let detail =
        "It has no Z, and other rows are solids. ST_Force2D or ST_Force3D makes them alike.";
    feature.problem(Fault::Coordinates, detail.into())
}

pub fn dropped_z(source: &str) -> Note {
    Note {
        warning: false,
        message: format!("dropped the Z coordinates of \"{}\"", excerpt(source)),
        detail: "The other source is 2D.".into(),
    }
}

/// For two sources of geometry with Z and without a solid, which may well be meant as maps.
pub fn in_space([a, b]: [&str; 2]) -> Note {
    Note {
        warning: false,
        message: format!("\"{}\" and \"{}\" both have Z, so they are overlaid in space", excerpt(a), excerpt(b)),
        detail: "Things at different heights do not meet. For the map, use complex_pieces with plan => true, \
                 or ST_Force2D in a source."
            .into(),
    }
}

/// The problem of a row on which a reader gave this error.
pub fn unreadable(feature: &Feature, error: &Error) -> Problem {
    feature.problem(
        Fault::Unreadable,
        format!("{error}. {}", error.detail.as_ref().unwrap_or(&error.hint)),
    )
}
