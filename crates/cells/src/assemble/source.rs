//! Builds a layer from the rows that were read from a source.
//!
//! Cell rows say which cell bounds which, and only need to be numbered. Geometry rows go through
//! the steps in `rows.rs`. Either kind gives a layer, and the problems of the rows that could not
//! become a part of it. The `build` methods differ in what they do with those problems: return
//! them, raise an error, or skip the rows with a notice. Whether the cells are geometrically valid
//! is checked later.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashSet;

use super::notices::{dropped_z, overlaid_in_3d};
use super::rows::{AssemblyOptions, GeometryRows};
use crate::complex::{CellRowCollector, Fault, InputKind, Layer, Problem};
use crate::repair::{OnInvalid, ValidationReport, skipped_cell_problems};

/// The rows that were read from a source, before they are built into a layer.
pub enum Source {
    /// Rows that list cells and their boundaries.
    Cells(Box<CellRowCollector>),
    /// Rows that each have a geometry.
    Geometry(GeometryRows),
}

impl Source {
    /// Returns every problem of the source's rows and of the cells that they make.
    pub fn problems(self) -> Result<Vec<Problem>> {
        let unproven_keys = match &self {
            Self::Geometry(shapes) => shapes.unproven_keys(),
            Self::Cells(_) => None,
        };
        if let Self::Geometry(shapes) = &self
            && shapes.problems.is_empty()
            && unproven_keys.as_ref().is_some_and(FxHashSet::is_empty)
        {
            return Ok(Vec::new());
        }

        let (layer, mut problems) = self.build_leniently(AssemblyOptions::default())?;
        let is_suspect = |key: Option<&str>| match &unproven_keys {
            Some(keys) => keys.contains(&key.map(Box::from)),
            None => true,
        };
        // An invalid boundary cell comes up once for each top cell above it, but is reported only
        // once.
        let mut reported = FxHashSet::default();
        for problem in skipped_cell_problems(&layer, is_suspect) {
            if reported.insert((
                problem.cell,
                problem.feature.clone(),
                problem.detail.clone(),
            )) {
                problems.push(problem);
            }
        }
        Ok(problems)
    }

    /// Returns a layer of flat cells if the source has only solids that are proven valid as they
    /// are given. This is a fast path: the solids share no cells, and the cells are not in the
    /// canonical order.
    pub fn as_valid_solids(&self, policy: OnInvalid) -> Option<Layer> {
        match self {
            Self::Cells(_) => None,
            Self::Geometry(shapes) => shapes.as_valid_solids(policy),
        }
    }

    /// Returns the layer of the rows that are structurally valid, and the problems of the other
    /// rows.
    pub fn build_leniently(self, options: AssemblyOptions) -> Result<(Layer, Vec<Problem>)> {
        match self {
            Self::Cells(rows) => Ok(rows.finish()),
            Self::Geometry(shapes) => shapes.build(
                options,
                OnInvalid::Skip,
                &mut ValidationReport::default(),
                &mut Vec::new(),
            ),
        }
    }

    /// Builds the layer, and returns an error if any row has a problem.
    pub fn build(self, options: AssemblyOptions) -> Result<Layer> {
        self.build_with_policy(options, OnInvalid::Error, &mut Vec::new())
    }

    /// Builds a layer that the caller will then validate under `policy`. The rows that the policy
    /// skips or repairs before there are cells are reported in `notices`.
    pub fn build_with_policy(
        self,
        options: AssemblyOptions,
        policy: OnInvalid,
        notices: &mut Vec<Notice>,
    ) -> Result<Layer> {
        let mut report = ValidationReport::default();
        let layer =
            self.build_with_report(options, policy, InputKind::Source, &mut report, notices)?;
        notices.extend(report.notices(&layer.name));
        Ok(layer)
    }

    /// Builds a layer that the caller will then validate under `policy`. The rows that the policy
    /// skips or repairs before there are cells are added to `report`, so that the caller can
    /// combine the reports of several layers before it makes notices of them. `input` tells an
    /// error what kind of input the user gave.
    pub fn build_with_report(
        self,
        options: AssemblyOptions,
        policy: OnInvalid,
        input: InputKind,
        report: &mut ValidationReport,
        notices: &mut Vec<Notice>,
    ) -> Result<Layer> {
        if !(0.0..f64::INFINITY).contains(&options.snap) {
            return Err(Error::new(
                Kind::Argument,
                format!("snap {} is not a distance", options.snap),
                "Use 0 or a finite positive number.",
            ));
        }
        let (layer, problems) = match self {
            Self::Cells(rows) => rows.finish(),
            Self::Geometry(shapes) => shapes.build(options, policy, report, notices)?,
        };
        report.check_is_whole(policy, &layer.name)?;
        for problem in problems {
            // Only a geometry row can be skipped by itself, and only if the fault lies in that row
            // alone.
            let is_fault_of_row = matches!(problem.fault, Fault::Unreadable | Fault::NotFinite);
            if !(layer.built && policy.skips() && is_fault_of_row) {
                return Err(problem.error_in(input, &layer.name));
            }
            report.skipped.push(vec![problem]);
        }
        Ok(layer)
    }

    /// Returns whether the source counts as 2D: its cells lie in the plane, or one of its geometry
    /// rows has no Z.
    fn is_2d(&self) -> bool {
        match self {
            Self::Cells(rows) => rows.n() == 2,
            Self::Geometry(shapes) => !shapes.all_have_z(),
        }
    }

    /// Builds the layers of the two sources of one call. Geometry loses its Z coordinates, with a
    /// notice, if the other source is 2D.
    pub fn build_pair(
        [a, b]: [Self; 2],
        policy: OnInvalid,
        notices: &mut Vec<Notice>,
    ) -> Result<[Layer; 2]> {
        let a_is_2d = a.is_2d();
        let b_is_2d = b.is_2d();
        if let (Self::Geometry(a), Self::Geometry(b)) = (&a, &b)
            && a.is_3d_without_solid()
            && b.is_3d_without_solid()
        {
            notices.push(overlaid_in_3d([&a.name, &b.name]));
        }

        let mut build = |source: Self, flatten: bool| {
            if let Self::Geometry(shapes) = &source
                && flatten
                && shapes.any_has_z()
            {
                notices.push(dropped_z(&shapes.name));
            }
            let options = AssemblyOptions {
                flatten,
                ..AssemblyOptions::default()
            };
            source.build_with_policy(options, policy, notices)
        };
        Ok([build(a, b_is_2d)?, build(b, a_is_2d)?])
    }
}
