//! What was read from a source, in either form, on its way to becoming a layer.
//!
//! Cell rows say what bounds what, and need only be numbered. Geometry goes through the stages of
//! `rows.rs`. Either gives a layer, and the problems of the rows that could not become a part of
//! it. The ways to build differ in what becomes of those: they are returned, are an error, or are
//! skipped with a note. Whether the cells are sound is found later.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::notice::Note;
use rustc_hash::FxHashSet;

use super::notes::{dropped_z, in_space};
use super::rows::{Building, Shapes};
use crate::complex::{Fault, Input, Layer, Problem, Rows};
use crate::repair::{Findings, OnInvalid, problems_of};

pub enum Source {
    Cells(Box<Rows>),
    Geometry(Shapes),
}

impl Source {
    /// Every problem of its rows and cells.
    pub fn problems(self) -> Result<Vec<Problem>> {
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
        let is_suspect = |key: Option<&str>| match &suspects {
            Some(keys) => keys.contains(&key.map(Box::from)),
            None => true,
        };
        // A bad boundary cell comes up once for each top cell above it.
        let mut told = FxHashSet::default();
        for problem in problems_of(&layer, is_suspect) {
            if told.insert((
                problem.cell,
                problem.feature.clone(),
                problem.detail.clone(),
            )) {
                problems.push(problem);
            }
        }
        Ok(problems)
    }

    /// For geometry that is nothing but solids which are sound as they stand: their flat cells.
    /// Those share nothing, and are in no standard order.
    pub fn as_sound_solids(&self, policy: OnInvalid) -> Option<Layer> {
        match self {
            Self::Cells(_) => None,
            Self::Geometry(shapes) => shapes.as_sound_solids(policy),
        }
    }

    /// The layer of what is structurally sound, and the problems of the rest.
    pub fn build_leniently(self, building: Building) -> Result<(Layer, Vec<Problem>)> {
        match self {
            Self::Cells(rows) => Ok(rows.finish()),
            Self::Geometry(shapes) => shapes.build(
                building,
                OnInvalid::Skip,
                &mut Findings::default(),
                &mut Vec::new(),
            ),
        }
    }

    /// Any problem is an error.
    pub fn build(self, building: Building) -> Result<Layer> {
        self.build_for(building, OnInvalid::Error, &mut Vec::new())
    }

    /// A layer that `policy` is then to settle. The rows that it leaves out or mends before there
    /// are cells are noted.
    pub fn build_for(
        self,
        building: Building,
        policy: OnInvalid,
        notes: &mut Vec<Note>,
    ) -> Result<Layer> {
        let mut findings = Findings::default();
        let layer =
            self.build_with_findings(building, policy, Input::Source, &mut findings, notes)?;
        notes.extend(findings.notes(&layer.name));
        Ok(layer)
    }

    /// The same, for a caller that gathers the findings of several layers before it makes notes of
    /// them.
    pub fn build_with_findings(
        self,
        building: Building,
        policy: OnInvalid,
        input: Input,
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
            Self::Geometry(shapes) => shapes.build(building, policy, findings, notes)?,
        };
        for problem in problems {
            // Only a row of geometry can be left out by itself, and only if the fault lies in that
            // row alone.
            let is_own_fault = matches!(problem.fault, Fault::Unreadable | Fault::NotFinite);
            if !(layer.built && policy.skips() && is_own_fault) {
                return Err(problem.error_in(input, &layer.name));
            }
            findings.skipped.push(vec![problem]);
        }
        Ok(layer)
    }

    fn is_plane(&self) -> bool {
        match self {
            Self::Cells(rows) => rows.n() == 2,
            Self::Geometry(shapes) => !shapes.all_have_z(),
        }
    }

    /// Two layers for one call. Geometry loses its Z, with a note, if the other source is plane.
    pub fn build_pair(
        [a, b]: [Self; 2],
        policy: OnInvalid,
        notes: &mut Vec<Note>,
    ) -> Result<[Layer; 2]> {
        let is_a_plane = a.is_plane();
        let is_b_plane = b.is_plane();
        let lacks_solids = |shapes: &Shapes| !shapes.is_empty() && !shapes.has_solid();
        if let (Self::Geometry(a), Self::Geometry(b)) = (&a, &b)
            && !is_a_plane
            && !is_b_plane
            && lacks_solids(a)
            && lacks_solids(b)
        {
            notes.push(in_space([&a.name, &b.name]));
        }

        let mut build = |source: Self, flatten: bool| {
            if let Self::Geometry(shapes) = &source
                && flatten
                && shapes.any_has_z()
            {
                notes.push(dropped_z(&shapes.name));
            }
            let building = Building {
                flatten,
                ..Building::default()
            };
            source.build_for(building, policy, notes)
        };
        Ok([build(a, is_b_plane)?, build(b, is_a_plane)?])
    }
}
