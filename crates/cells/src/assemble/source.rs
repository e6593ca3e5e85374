//! What was read from a source, in either form, on its way to becoming a layer.
//!
//! Cell rows say what bounds what, and need only be numbered. Geometry goes through the stages of
//! `rows.rs`. Either gives a layer, and the problems of the rows that could not become a part of
//! it. The ways to build differ in what becomes of those: they are returned, are an error, or are
//! skipped with a note. Whether the cells are valid is found later.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashSet;

use super::notices::{dropped_z, in_space};
use super::rows::{AssemblyOptions, Shapes};
use crate::complex::{Fault, Input, Layer, Problem, Rows};
use crate::repair::{OnInvalid, ValidationReport, problems_of};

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

        let (layer, mut problems) = self.build_leniently(AssemblyOptions::default())?;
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

    /// For geometry that is nothing but solids which are valid as they stand: their flat cells.
    /// Those share nothing, and are in no standard order.
    pub fn as_valid_solids(&self, policy: OnInvalid) -> Option<Layer> {
        match self {
            Self::Cells(_) => None,
            Self::Geometry(shapes) => shapes.as_valid_solids(policy),
        }
    }

    /// The layer of what is structurally valid, and the problems of the rest.
    pub fn build_leniently(self, building: AssemblyOptions) -> Result<(Layer, Vec<Problem>)> {
        match self {
            Self::Cells(rows) => Ok(rows.finish()),
            Self::Geometry(shapes) => shapes.build(
                building,
                OnInvalid::Skip,
                &mut ValidationReport::default(),
                &mut Vec::new(),
            ),
        }
    }

    /// Any problem is an error.
    pub fn build(self, building: AssemblyOptions) -> Result<Layer> {
        self.build_for(building, OnInvalid::Error, &mut Vec::new())
    }

    /// A layer that `policy` is then to settle. The rows that it leaves out or mends before there
    /// are cells are noted.
    pub fn build_for(
        self,
        building: AssemblyOptions,
        policy: OnInvalid,
        notices: &mut Vec<Notice>,
    ) -> Result<Layer> {
        let mut report = ValidationReport::default();
        let layer =
            self.build_with_report(building, policy, Input::Source, &mut report, notices)?;
        notices.extend(report.notices(&layer.name));
        Ok(layer)
    }

    /// The same, for a caller that gathers the findings of several layers before it makes notices of
    /// them.
    pub fn build_with_report(
        self,
        building: AssemblyOptions,
        policy: OnInvalid,
        input: Input,
        report: &mut ValidationReport,
        notices: &mut Vec<Notice>,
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
            Self::Geometry(shapes) => shapes.build(building, policy, report, notices)?,
        };
        for problem in problems {
            // Only a row of geometry can be left out by itself, and only if the fault lies in that
            // row alone.
            let is_own_fault = matches!(problem.fault, Fault::Unreadable | Fault::NotFinite);
            if !(layer.built && policy.skips() && is_own_fault) {
                return Err(problem.error_in(input, &layer.name));
            }
            report.skipped.push(vec![problem]);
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
        notices: &mut Vec<Notice>,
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
            notices.push(in_space([&a.name, &b.name]));
        }

        let mut build = |source: Self, flatten: bool| {
            if let Self::Geometry(shapes) = &source
                && flatten
                && shapes.any_has_z()
            {
                notices.push(dropped_z(&shapes.name));
            }
            let building = AssemblyOptions {
                flatten,
                ..AssemblyOptions::default()
            };
            source.build_for(building, policy, notices)
        };
        Ok([build(a, is_b_plane)?, build(b, is_a_plane)?])
    }
}
